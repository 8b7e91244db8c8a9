"""Fourier transforms between lags and frequencies, which run along the first axis.

A *grid* of ``n_grid`` points means the frequencies ``numpy.fft.rfftfreq(n_grid)``.
"""

import numpy as np
from scipy import fft

from .arrays import Array, adjoint, real_bins
from .linalg import multiply
from .threads import in_slices

# Up to so many lags of at least so many entries, a matrix product is over twice as fast as FFTs.
_FEW_LAGS, _MANY_ENTRIES = 64, 256


@in_slices(axis=1)
def _rfft(lags: Array, *, n_grid: int) -> Array:
    return fft.rfft(lags, n_grid, axis=0)


@in_slices(axis=1)
def _irfft(response: Array, *, n_grid: int, count: int) -> Array:
    return fft.irfft(response, n_grid, axis=0)[:count]


def _phase_factors(bins: Array, n_lags: int, n_grid: int) -> Array:
    """Give ``exp(-2πi f k)``, shape ``(n_bins, n_lags)``."""
    roots_of_unity = np.exp(-2j * np.pi * np.arange(n_grid) / n_grid)
    return roots_of_unity[np.outer(bins, np.arange(n_lags)) % n_grid]


def frequency_response(lags: Array, n_grid: int) -> Array:
    """Evaluate ``sum_k lags[k] exp(-2πi f k)`` on a grid: ``(n_lags, ...) -> (n_freqs, ...)``."""
    if len(lags) <= _FEW_LAGS and lags[0].size >= _MANY_ENTRIES:
        return response_at(lags, np.arange(n_grid // 2 + 1), n_grid)
    if len(lags) > n_grid:  # folding the later lags onto the grid is exact; rfft would cut them
        folded = np.zeros((n_grid, *lags.shape[1:]))
        for start in range(0, len(lags), n_grid):
            block = lags[start : start + n_grid]
            folded[: len(block)] += block
        lags = folded
    return _rfft(lags, n_grid=n_grid)


def response_at(lags: Array, bins: Array, n_grid: int) -> Array:
    """Evaluate a filter at some bins of a grid: ``(n_lags, ...) -> (n_bins, ...)``."""
    factors = _phase_factors(bins, len(lags), n_grid)
    # Each lag stands once as a real and once as an imaginary number, so that one real product
    # writes the complex result.
    flat = lags.reshape(len(lags), -1)
    both_parts = np.concatenate([flat, flat * 1j]).view(float)
    response = np.hstack([factors.real, factors.imag]) @ both_parts
    return response.view(complex).reshape(len(bins), *lags.shape[1:])


def first_lags(response: Array, n_grid: int, count: int | None = None) -> Array:
    """Invert ``frequency_response``, and keep the first ``count`` lags; by default all."""
    count = min(count or n_grid, n_grid)
    if count > _FEW_LAGS or response[0].size < _MANY_ENTRIES:
        return _irfft(response, n_grid=n_grid, count=count)
    factors = _phase_factors(np.arange(len(response)), count, n_grid).T * (2 / n_grid)
    factors[:, real_bins(n_grid)] /= 2  # the other bins also stand for their negative frequency
    return _real_product(response, factors=np.hstack([factors.real, factors.imag]))


@in_slices(axis=1)
def _real_product(response: Array, *, factors: Array) -> Array:
    return np.tensordot(factors, np.concatenate([response.real, response.imag]), 1)


def spectrum_from_covariances(covariances: Array, n_grid: int) -> Array:
    """Give the cross-spectrum of the covariances ``(n_lags, ..., p, p)`` from lag 0 on."""
    spectrum = frequency_response(covariances, n_grid)
    spectrum += adjoint(spectrum)  # the negative lags
    spectrum -= covariances[0]
    return spectrum


def in_series(left: Array, right: Array, n_grid: int) -> Array:
    """Give the response of the filter ``right`` followed by ``left``, from the lags of both."""
    n_needed = fft.next_fast_len(len(left) + len(right) - 1, real=True)
    n_product = min(n_needed, n_grid) if n_needed <= _FEW_LAGS else n_grid
    product = multiply(frequency_response(left, n_product), frequency_response(right, n_product))
    return regrid(product, n_product, n_grid)


def convolve_lags(left: Array, right: Array) -> Array:
    """Give the lags of the filter ``right`` followed by ``left``."""
    n_lags = len(left) + len(right) - 1
    n_grid = fft.next_fast_len(n_lags, real=True)
    return first_lags(in_series(left, right, n_grid), n_grid, n_lags)


def regrid(response: Array, n_grid: int, n_new: int) -> Array:
    """Move a causal filter's response to another grid."""
    if n_grid % n_new == 0:
        return response[:: n_grid // n_new]
    return frequency_response(first_lags(response, n_grid), n_new)


def interpolate_spectrum(spectrum: Array, n_grid: int, n_new: int) -> Array:
    """Move a spectrum to a finer grid, by padding its positive and negative lags with zeros."""
    if n_new == n_grid:
        return spectrum
    lags = first_lags(spectrum, n_grid)
    half = n_grid // 2
    if n_grid % 2 == 0:
        lags[half] /= 2  # this lag stands for both signs
    padded = np.zeros((n_new, *lags.shape[1:]))
    padded[: half + 1] = lags[: half + 1]
    padded[n_new - half :] = lags[n_grid - half :]
    return frequency_response(padded, n_new)
