"""Filter samples ``(..., n_channels, n_times)``.

Only the outputs whose whole past is there are kept, so a filter of order ``q`` drops ``q`` samples.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .arrays import Array


def filter_each_channel(taps: Array, samples: Array) -> Array:
    """Apply one scalar filter, whose first tap is 1, to every channel."""
    if len(taps) == 1:
        return samples
    return np.apply_along_axis(np.convolve, -1, samples, taps, "valid")


def filter_by_lags(lags: Array, samples: Array) -> Array:
    """Apply ``(n_lags, ..., n_targets, n_sources)``, whose lag 0 is the identity."""
    order = len(lags) - 1
    filtered = samples[..., order:].copy()
    for lag in range(1, order + 1):
        filtered += lags[lag] @ samples[..., order - lag : -lag]
    return filtered


def filter_by_blocks(response: Array, order: int, samples: Array) -> Array:
    """Apply a filter by overlap-save, from its response on a grid of even size."""
    n_grid = 2 * len(response) - 2
    n_outputs = samples.shape[-1] - order
    step = n_grid - order
    n_blocks = -(-n_outputs // step)
    padded = np.zeros((*samples.shape[:-1], order + step * n_blocks))
    padded[..., : samples.shape[-1]] = samples
    spectra = fft.rfft(sliding_window_view(padded, n_grid, axis=-1)[..., ::step, :])
    product = response @ np.ascontiguousarray(np.moveaxis(spectra, -1, 0))
    blocks = fft.irfft(np.moveaxis(product, 0, -1))[..., order:]
    return blocks.reshape(*samples.shape[:-1], -1)[..., :n_outputs]
