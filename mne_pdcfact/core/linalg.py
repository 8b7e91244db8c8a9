"""Linear algebra on one matrix per frequency or lag, which run along the first axis."""

import numpy as np
from scipy.linalg import lapack

from .arrays import Array, adjoint
from .threads import in_slices


@in_slices(axis=0)
def multiply(left: Array, right: Array) -> Array:
    """Give ``left @ right``. For one matrix at all frequencies, pass ``matrix[None]``."""
    if left.shape[-2:] == right.shape[-2:] == (2, 2):  # BLAS would spend its time on overhead
        return left[..., :1] * right[..., :1, :] + left[..., 1:] * right[..., 1:, :]
    if left.dtype.kind == "f" and right.dtype.kind == "c":  # half the work of a complex product
        return (left @ np.ascontiguousarray(right).view(float)).view(complex)
    return left @ right


@in_slices(axis=0)
def invert(matrices: Array) -> Array:
    """Invert each matrix."""
    return np.linalg.inv(matrices)


@in_slices(axis=0)
def divide(left: Array, right: Array) -> Array:
    """Give ``left @ right^-1``."""
    return np.linalg.solve(right.mT, left.mT).mT


@in_slices(axis=0)
def filtered_spectrum(response: Array, spectrum: Array) -> Array:
    """Give ``F S F^H``: the cross-spectrum ``S`` behind the filter ``F``."""
    return multiply(multiply(response, spectrum), adjoint(response))


def invert_triangular(lower: Array) -> Array:
    """Invert lower triangular matrices ``(..., n, n)``."""
    matrices = lower.reshape(-1, *lower.shape[-2:])
    inverses = [lapack.dtrtri(matrix.T)[0].T for matrix in matrices]
    return np.reshape(inverses, lower.shape)


def summed_outer_products(coefficients: Array) -> Array:
    """Sum ``X X^H`` over the last axis of ``(n_freqs, ..., n_channels, n)``, as ``Re + Im``.

    The real part of a Hermitian matrix is symmetric and the imaginary part antisymmetric, so their
    sum holds both, for half the work and memory. Such sums can be added up, and
    ``to_hermitian`` then separates the two parts.
    """
    n_channels = coefficients.shape[-2]
    total = np.empty((*coefficients.shape[:-1], n_channels))
    step = max(1, 2**14 // coefficients[0].size)  # frequencies whose copies stay in the cache
    for first in range(0, len(total), step):
        part = np.ascontiguousarray(coefficients[first : first + step])
        # Re(x conj(y)) + Im(x conj(y)) is the real dot product of x and (1 + i) y.
        rotated = part * (1 + 1j)
        np.matmul(part.view(float), rotated.view(float).mT, out=total[first : first + step])
    return total


@in_slices(axis=0)
def to_hermitian(real_plus_imaginary: Array) -> Array:
    """Turn a result of ``summed_outer_products`` into complex matrices."""
    matrices = np.empty(real_plus_imaginary.shape, complex)
    matrices.real = (real_plus_imaginary + real_plus_imaginary.mT) / 2
    matrices.imag = real_plus_imaginary - matrices.real
    return matrices
