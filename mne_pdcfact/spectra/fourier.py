"""Tapered Fourier coefficients, from MNE."""

from functools import lru_cache

import numpy as np
from mne.time_frequency import psd_array_welch

from ..core.arrays import Array
from ..core.products import all_products, are_short, packed_outer_sum
from ..notices import hushed
from .estimator import Estimator

_CALL_VALUES = 2**18


def summed_spectra(segments: Array, estimator: Estimator, n_grid: int) -> Array:
    """Sum ``X X^H`` over ``[..., channel, segment, time]`` and the tapers, packed."""
    n_channels, _, length = segments.shape[-3:]
    if not are_short(n_channels, length):
        return _summed(tapered_coefficients(segments, estimator.tapers(length), n_grid))
    products = all_products(segments)
    packed = _weights(estimator, length, n_grid) @ products.reshape(-1, length**2).T
    return packed.reshape(-1, *products.shape[:-2])


@lru_cache(maxsize=32)
def _weights(estimator: Estimator, length: int, n_grid: int) -> Array:
    """Weigh each product of two samples: the sum is linear in those, so impulses tell it all."""
    impulses = tapered_coefficients(np.eye(length)[:, None], estimator.tapers(length), n_grid)
    return _summed(impulses).reshape(-1, length**2)


def _summed(coefficients: Array) -> Array:
    *outer, _, _, n_channels = coefficients.shape
    return packed_outer_sum(coefficients.reshape(*outer, -1, n_channels))


def tapered_coefficients(segments: Array, tapers: Array, n_grid: int) -> Array:
    """Transform ``[..., channel, segment, time]`` to ``[frequency, ..., segment, taper, channel]``.

    Single precision stays single.
    """
    *stack, n_channels, n_segments, length = segments.shape
    shape = (*stack, n_segments, len(tapers), n_channels)
    stacked = np.empty((n_grid // 2 + 1, *shape), np.result_type(segments, np.complex64))
    # MNE scales by the energy of its own window, a boxcar here.
    scaled = (tapers[:, None, :] * np.sqrt(n_grid)).astype(segments.dtype)
    step = max(1, _CALL_VALUES * n_segments // (stacked[0].size * n_grid))
    padded = np.zeros((*stack, min(step, n_segments), *shape[-2:], n_grid), segments.dtype)
    with hushed():
        for first in range(0, n_segments, step):
            part = segments[..., first : first + step, :].swapaxes(-2, -3)[..., None, :, :]
            tapered = padded[..., : part.shape[-4], :, :, :]
            np.multiply(part, scaled, out=tapered[..., :length])
            coefficients, _ = psd_array_welch(
                tapered,
                sfreq=1.0,
                n_fft=n_grid,
                window="boxcar",
                average=None,
                remove_dc=False,
                output="complex",
                n_jobs=1,
            )
            stacked[..., first : first + step, :, :] = np.moveaxis(coefficients[..., 0], -1, 0)
    return stacked
