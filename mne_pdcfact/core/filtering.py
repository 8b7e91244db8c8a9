"""Filter samples ``[..., channel, time]``, and keep the outputs whose whole past is there."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .arrays import Array
from .slices import by_slices


def filter_each(taps: Array, samples: Array) -> Array:
    """Apply ``[lag, ...]``, which start with 1, to every channel."""
    if len(taps) == 1:
        return samples
    filtered = np.empty((*samples.shape[:-1], samples.shape[-1] - len(taps) + 1))
    for row in np.ndindex(samples.shape[:-1]):
        filtered[row] = np.convolve(samples[row], taps[:, *row[:-1]], "valid")
    return filtered


def filter_by_lags(lags: Array, samples: Array) -> Array:
    """Apply ``[lag, ..., target, source]``, which start with the identity, a lag at a time."""
    order = len(lags) - 1

    def apply(part: Array, own: Array) -> Array:
        filtered = part[..., order:].copy()
        for lag in range(1, order + 1):
            filtered += own[..., lag, :, :] @ part[..., order - lag : -lag]
        return filtered

    by_member = np.moveaxis(lags, 0, -3)
    return by_slices(apply, samples, by_member) if samples.ndim > 2 else apply(samples, by_member)


def filter_by_blocks(response: Array, history: int, samples: Array) -> Array:
    """Apply a filter that looks ``history`` samples back, by overlap-save on its even grid."""
    n_grid, n_out = 2 * len(response) - 2, samples.shape[-1] - history
    step = n_grid - history
    padded = np.zeros((*samples.shape[:-1], history + step * -(-n_out // step)), samples.dtype)
    padded[..., : samples.shape[-1]] = samples
    spectra = fft.rfft(sliding_window_view(padded, n_grid, axis=-1)[..., ::step, :])
    product = response @ np.ascontiguousarray(np.moveaxis(spectra, -1, 0))
    blocks = fft.irfft(np.moveaxis(product, 0, -1))[..., history:]
    return blocks.reshape(*samples.shape[:-1], -1)[..., :n_out]
