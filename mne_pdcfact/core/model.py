"""A fitted autoregressive model, and the matrices that follow from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Array, adjoint, diagonal, power
from .linalg import invert, multiply
from .threads import in_slices


@dataclass(frozen=True)
class Model:
    """The process ``F x = e``, with white innovations ``e``.

    Here and in all of the fit, ``...`` is empty for one model, and counts the pairs when many
    pairs of channels are fitted as a batch.

    Attributes
    ----------
    whitening : shape (n_freqs, ..., n_targets, n_sources)
        ``F(f) = I - A(f)`` at ``rfftfreq(n_fft)``, with ``A`` the autoregressive coefficients.
        The entry ``F_ij`` is zero at all frequencies if ``j`` has no direct link to ``i``.
    noise_cov : shape (..., n_channels, n_channels)
        The innovations' covariance ``Σ``.
    scales : shape (..., n_channels)
        What each channel was divided by before the fit.
    """

    whitening: Array
    noise_cov: Array
    scales: Array
    n_fft: int

    def at(self, bins: Array | slice) -> "Model":
        """Keep some frequencies, for formulas that treat each one alone."""
        return replace(self, whitening=self.whitening[bins])

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return self.noise_cov.shape[-1]

    @property
    def noise_variance(self) -> Array:
        """The diagonal of ``Σ``."""
        return diagonal(self.noise_cov)

    @cached_property
    def noise_precision(self) -> Array:
        """``W = Σ^-1``."""
        return np.linalg.inv(self.noise_cov)

    @cached_property
    def _sphering(self) -> Array:
        return np.linalg.inv(np.linalg.cholesky(self.noise_cov))

    def sphered(self) -> Array:
        """Give ``Σ^-1/2 F``, whose outputs are independent and of unit variance."""
        return multiply(self._sphering[None], self.whitening)

    @cached_property
    def transfer(self) -> Array:
        """The transfer function ``H = F^-1``."""
        return invert(self.whitening)

    @cached_property
    def spectrum(self) -> Array:
        """The cross-spectrum ``S = H Σ H^H``."""
        return multiply(self.transfer @ self.noise_cov, adjoint(self.transfer))

    @cached_property
    def inverse_spectrum(self) -> Array:
        """``S^-1 = F^H W F``."""
        sphered = self.sphered()
        return multiply(adjoint(sphered), sphered)

    @cached_property
    def power(self) -> Array:
        """The diagonal of ``S``, shape ``(n_freqs, ..., n_channels)``."""
        return _power(self.whitening, noise_root=np.linalg.cholesky(self.noise_cov))

    @property
    def inverse_power(self) -> Array:
        """The diagonal of ``S^-1``, shape ``(n_freqs, ..., n_channels)``."""
        return self._column_squares[..., 0].real

    @property
    def column_phase(self) -> Array:
        """``[F^T W F]_jj / [F^H W F]_jj``, which makes the error of ``F`` non-circular."""
        return self._column_squares[..., 1] / self.inverse_power

    @cached_property
    def _column_squares(self) -> Array:
        return _column_squares(self.whitening, sphering=self._sphering)


@in_slices(axis=0)
def _power(whitening: Array, *, noise_root: Array) -> Array:
    return power(np.linalg.solve(whitening, noise_root[None])).sum(axis=-1)


@in_slices(axis=0)
def _column_squares(whitening: Array, *, sphering: Array) -> Array:
    """Give the diagonals of ``F^H W F`` and ``F^T W F``, stacked along the last axis."""
    columns = multiply(sphering[None], whitening)
    with_conjugate = np.einsum("...ij,...ij->...j", columns.conj(), columns)
    without_conjugate = np.einsum("...ij,...ij->...j", columns, columns)
    return np.stack([with_conjugate, without_conjugate], axis=-1)
