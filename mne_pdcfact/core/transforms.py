"""Between lags and frequencies, which run along the first axis."""

from functools import partial

import numpy as np
from scipy import fft

from .arrays import Array, real_bins
from .products import multiply, unpack
from .slices import by_slices

# Bins × lags, up to which a matrix product beats the transforms, given enough entries.
_PRODUCT_TERMS, _ENOUGH_ENTRIES = 12_000, 256


def frequency_response(lags: Array, n_grid: int) -> Array:
    """Evaluate ``sum_k lags[k] exp(-2πi f k)`` at ``rfftfreq(n_grid)``.

    Lags past the grid are folded onto it, which is exact; ``rfft`` would cut them.
    """
    if len(lags) > n_grid:
        whole, lags = lags, np.zeros((n_grid, *lags.shape[1:]), lags.dtype)
        for start in range(0, len(whole), n_grid):
            block = whole[start : start + n_grid]
            lags[: len(block)] += block
    n_bins = n_grid // 2 + 1
    if n_bins * len(lags) <= _PRODUCT_TERMS and lags[0].size >= _ENOUGH_ENTRIES:
        return response_at(lags, np.arange(n_bins), n_grid)
    n_bytes = 16 * n_bins * lags[0].size
    return by_slices(partial(fft.rfft, n=n_grid, axis=0), lags, axis=1, n_bytes=n_bytes)


def response_at(lags: Array, bins: Array, n_grid: int) -> Array:
    """Evaluate a filter at some bins of ``rfftfreq(n_grid)``."""
    turns = np.exp(-2j * np.pi / n_grid * (np.outer(bins, np.arange(len(lags))) % n_grid))
    weights = np.vstack([turns.real, turns.imag]).astype(lags.dtype)
    n_bytes = 16 * len(bins) * lags[0].size
    return by_slices(partial(_complex_product, weights), lags, axis=1, n_bytes=n_bytes)


def _product(weights: Array, values: Array) -> Array:
    return (weights @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def _complex_product(weights: Array, lags: Array) -> Array:
    response = np.empty((len(weights) // 2, *lags.shape[1:]), np.result_type(lags, 1j))
    response.real, response.imag = _product(weights, lags).reshape(2, *response.shape)
    return response


def first_lags(response: Array, n_grid: int, count: int | None = None) -> Array:
    """Go back to the lags: the first ``count``, or all."""
    n_bins = len(response)
    if n_bins * min(count or n_grid, n_grid) > _PRODUCT_TERMS or response[0].size < _ENOUGH_ENTRIES:
        return by_slices(lambda part: fft.irfft(part, n_grid, axis=0)[:count], response, axis=1)
    weights = _inverse_weights(n_grid, count).astype(response.real.dtype)
    return by_slices(
        lambda part: _product(weights, np.concatenate([part.real, part.imag])), response, axis=1
    )


def _inverse_weights(n_grid: int, count: int | None) -> Array:
    """Give the lags as a product with the real parts of the bins, and then the imaginary ones."""
    angles = np.outer(np.arange(n_grid)[:count], np.arange(n_grid // 2 + 1)) % n_grid
    turns = np.exp(-2j * np.pi / n_grid * np.arange(n_grid))[angles] * (2 / n_grid)
    turns[:, real_bins(n_grid)] = turns[:, real_bins(n_grid)].real / 2
    return np.hstack([turns.real, turns.imag])


def lags_of_packed(packed: Array, n_grid: int, count: int) -> Array:
    """Give the first lags of a spectrum that is packed as its real plus its imaginary part."""
    n_bins = len(packed)
    if n_bins * count > _PRODUCT_TERMS or packed[0].size < _ENOUGH_ENTRIES:
        return first_lags(unpack(packed), n_grid, count)
    # The two parts are half the sum and half the difference of the matrix and its transpose.
    weights = _inverse_weights(n_grid, count).astype(packed.dtype)
    real, imaginary = weights[:, :n_bins] / 2, weights[:, n_bins:] / 2
    lags = by_slices(partial(_product, real + imaginary), packed, axis=1)
    lags += by_slices(partial(_product, real - imaginary), packed, axis=1).mT
    return lags


def in_series(left: Array, right: Array, n_grid: int) -> Array:
    """Give the response of two filters' product, multiplying on no finer a grid than it needs."""
    n_coarse = fft.next_fast_len(len(left) + len(right) - 1, real=True)
    if 2 * n_coarse > n_grid or left[0].size < _ENOUGH_ENTRIES:
        n_coarse = n_grid
    product = multiply(frequency_response(left, n_coarse), frequency_response(right, n_coarse))
    return regrid(product, n_coarse, n_grid)


def regrid(response: Array, n_grid: int, n_new: int) -> Array:
    """Move a causal filter's response to another grid."""
    if n_grid % n_new == 0:
        return response[:: n_grid // n_new]
    return frequency_response(first_lags(response, n_grid), n_new)


def interpolate_spectrum(spectrum: Array, n_grid: int, n_new: int) -> Array:
    """Move a half spectrum to a finer grid by padding its lags with zeros."""
    if n_new == n_grid:
        return spectrum
    lags = fft.irfft(spectrum, n_grid, axis=0)
    half = n_grid // 2
    if n_grid % 2 == 0:
        lags[half] /= 2  # this lag stands for both signs
    padded = np.zeros((n_new, *lags.shape[1:]))
    padded[: half + 1] = lags[: half + 1]
    padded[n_new - half :] = lags[n_grid - half :]
    return fft.rfft(padded, axis=0)
