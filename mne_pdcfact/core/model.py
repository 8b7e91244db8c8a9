"""A fitted whitening filter, and the matrices that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, adjoint, diagonal, power
from .products import invert, multiply
from .slices import by_slices


@dataclass(frozen=True)
class Model:
    """The process ``F x = e``, for channels divided by ``scales``.

    Stacks are ``[frequency, ..., target, source]`` at ``rfftfreq(n_fft)``.
    """

    whitening: Array
    noise_cov: Array
    scales: Array
    n_fft: int

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return self.noise_cov.shape[-1]

    @cached_property
    def noise_precision(self) -> Array:
        """``W = Σ^-1``."""
        return np.linalg.inv(self.noise_cov)

    @cached_property
    def _root(self) -> Array:
        return np.linalg.cholesky(self.noise_cov)

    @cached_property
    def _sphere(self) -> Array:
        return np.linalg.inv(self._root)

    def sphered(self, dtype: DTypeLike = complex) -> Array:
        """Give ``Σ^-1/2 F``, whose outputs are independent and of unit variance."""
        return by_slices(
            lambda part: multiply(self._sphere, part).astype(dtype, copy=False), self.whitening
        )

    @cached_property
    def transfer(self) -> Array:
        """``H = F^-1``."""
        return invert(self.whitening)

    @cached_property
    def inverse_spectrum(self) -> Array:
        """``S^-1 = F^H W F``."""
        sphered = self.sphered()
        return multiply(adjoint(sphered), sphered)

    @cached_property
    def spectrum(self) -> Array:
        """``S = H Σ H^H``."""
        return multiply(self.transfer @ self.noise_cov, adjoint(self.transfer))

    @cached_property
    def _column_sums(self) -> Array:
        def sums(whitening: Array) -> Array:
            columns = multiply(self._sphere.astype(whitening.real.dtype), whitening)
            sphered = columns.view(columns.real.dtype)
            squares = np.einsum("...ij,...ij->...j", sphered, sphered)
            pseudo = np.einsum("...ij,...ij->...j", columns, columns)
            return np.stack([squares[..., ::2] + squares[..., 1::2], pseudo], axis=-1)

        return by_slices(sums, self.whitening)

    @property
    def inverse_power(self) -> Array:
        """The diagonal of ``S^-1``, as ``[frequency, ..., channel]``."""
        return self._column_sums[..., 0].real

    @property
    def column_phase(self) -> Array:
        """``[F^T W F]_jj / [F^H W F]_jj``."""
        return self._column_sums[..., 1] / self.inverse_power

    @cached_property
    def power(self) -> Array:
        """The diagonal of ``S = H Σ H^H``, as ``[frequency, ..., channel]``."""
        return by_slices(
            lambda part: power(np.linalg.solve(part, self._root[None])).sum(axis=-1), self.whitening
        )

    @property
    def noise_variance(self) -> Array:
        """The diagonal of ``Σ``."""
        return diagonal(self.noise_cov)
