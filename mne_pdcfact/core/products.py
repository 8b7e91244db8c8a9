"""Products of stacks of matrices, spread over threads."""

import numpy as np

from .arrays import Array
from .slices import by_slices, for_slices


def packed_outer_sum(coefficients: Array) -> Array:
    """Sum ``X X^H`` over the rows of ``[frequency, ..., row, channel]``, as real plus imaginary.

    One part is symmetric and the other antisymmetric, so their sum holds both, for half the
    work and memory.
    """
    n_channels = coefficients.shape[-1]
    total = np.empty((*coefficients.shape[:-2], n_channels, n_channels), coefficients.real.dtype)
    step = max(1, 2**14 // coefficients[0].size)
    for first in range(0, len(total), step):
        part, out = coefficients[first : first + step], total[first : first + step]
        real, imaginary = part.real.copy(), part.imag.copy()
        np.matmul(real.mT, real - imaginary, out)
        real += imaginary
        out += imaginary.mT @ real
    return total


def unpack(packed: Array) -> Array:
    """Give the Hermitian matrices that were packed."""
    matrices = np.empty(packed.shape, np.result_type(packed, 1j))

    def fill(part: slice) -> None:
        half = packed[part] / 2
        np.add(half, half.mT, matrices[part].real)
        np.subtract(half, half.mT, matrices[part].imag)

    for_slices(fill, matrices)
    return matrices


def outer_sum(coefficients: Array) -> Array:
    """Sum ``X X^H`` over the middle axes of ``[frequency, ..., channel]``."""
    rows = coefficients.reshape(len(coefficients), -1, coefficients.shape[-1])
    return unpack(packed_outer_sum(rows))


def are_short(n_channels: int, length: int) -> bool:
    """Tell whether ``all_products`` of such segments costs less than their transforms."""
    return n_channels * length <= 128


def all_products(segments: Array) -> Array:
    """Sum ``x_i(s) x_j(t)`` over ``[..., channel, segment, time]``, as ``[..., i, j, s, t]``."""
    return segments[..., :, None, :, :].mT @ segments[..., None, :, :, :]


def matmul(left: Array, right: Array) -> Array:
    """``left @ right``, written out for stacks of 2 × 2 matrices, where BLAS is mostly overhead."""
    if right.shape[-2:] != (2, 2) or right.size < 256:
        return left @ right
    product = np.empty(right.shape, np.result_type(left, right))
    for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
        product[..., i, j] = left[..., i, 0] * right[..., 0, j] + left[..., i, 1] * right[..., 1, j]
    return product


def multiply(left: Array, right: Array) -> Array:
    """``left @ right`` for a complex ``right``; a ``left`` that lacks its first axis is real."""
    if right.shape[-2:] == (2, 2):
        return matmul(left, right)
    product = np.empty(right.shape, np.result_type(left, right))

    def fill(part: slice) -> None:
        if left.ndim < right.ndim:
            parts = np.ascontiguousarray(right[part], product.dtype).view(product.real.dtype)
            np.matmul(left, parts, product[part].view(parts.dtype))
        else:
            np.matmul(left[part], right[part], product[part])

    for_slices(fill, product)
    return product


def invert(stack: Array) -> Array:
    """Invert each matrix."""
    return by_slices(np.linalg.inv, stack)


def divide(left: Array, right: Array) -> Array:
    """``left @ right^-1``, for the price of the inverse."""
    return by_slices(lambda above, below: np.linalg.solve(below.mT, above.mT).mT, left, right)
