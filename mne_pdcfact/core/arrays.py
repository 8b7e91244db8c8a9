"""The array type, and small helpers for arrays of matrices."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def adjoint(matrices: Array) -> Array:
    """Conjugate and transpose the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def diagonal(matrices: Array) -> Array:
    """Take the real diagonal: ``(..., p, p) -> (..., p)``."""
    return np.diagonal(matrices, axis1=-2, axis2=-1).real


def leading(values: Array, n_axes: int) -> Array:
    """Reshape a vector so that it broadcasts along the first of ``n_axes`` axes."""
    return values.reshape(-1, *[1] * (n_axes - 1))


def power(values: Array) -> Array:
    """Square the modulus."""
    return np.abs(values) ** 2


def mean_of_finite(values: Array, axis: int = 0) -> Array:
    """Average the values that there are; NaN, and no warning, where there are none."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)


def real_bins(n_fft: int) -> list[int]:
    """List the bins at which a real filter's response is real."""
    return [0] if n_fft % 2 else [0, n_fft // 2]


def true_runs(flags: Array) -> Array:
    """List the ``[start, stop)`` of each run of True."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def golden_sequence(count: int) -> Array:
    """Spread points over [0, 1) by the golden ratio, which locks to no rhythm or sequence."""
    return np.arange(count) * (np.sqrt(5) - 1) / 2 % 1


def inverse_root(covariance: Array) -> Array:
    """Compute the symmetric inverse square root of positive definite matrices."""
    eigenvalues, vectors = np.linalg.eigh(covariance)
    if not (eigenvalues[..., 0] > 0).all():
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return (vectors / np.sqrt(eigenvalues)[..., None, :]) @ vectors.mT


def outer(vectors: Array) -> Array:
    """Give ``v v^H`` at each frequency: ``(..., p) -> (..., p, p)``."""
    return vectors[..., None] * vectors[..., None, :].conj()
