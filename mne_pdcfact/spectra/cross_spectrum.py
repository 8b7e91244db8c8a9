"""Cross-spectra from MNE's Fourier coefficients, a chunk of segments at a time."""

from collections.abc import Iterable

import numpy as np
from mne.time_frequency import psd_array_welch

from ..core.arrays import Array, adjoint


def fourier_coefficients(segments: Array, taper: Array, n_grid: int) -> Array:
    """Transform ``(..., length)`` under a taper scaled to unit energy."""
    coefficients, _ = psd_array_welch(
        segments,
        sfreq=1.0,
        n_fft=n_grid,
        n_per_seg=len(taper),
        window=taper,
        average=None,
        remove_dc=False,
        output="complex",
        n_jobs=1,
        verbose="warning",
    )
    return coefficients[..., 0]


def tapered_coefficients(segments: Array, tapers: Array, n_grid: int) -> Array:
    """Transform ``(p, n, length)`` to ``[frequency, channel, taper, segment]``."""
    n_channels, n_segments, _ = segments.shape
    stacked = np.empty((n_grid // 2 + 1, n_channels, len(tapers), n_segments), complex)
    for index, taper in enumerate(tapers):
        coefficients = fourier_coefficients(segments, taper, n_grid).transpose(2, 0, 1)
        np.multiply(coefficients, np.linalg.norm(taper), out=stacked[:, :, index])
    return stacked


def outer_sum(coefficients: Array) -> Array:
    """Sum ``X X^H`` over all axes after ``[frequency, channel]``."""
    flat = coefficients.reshape(*coefficients.shape[:2], -1)
    return flat @ adjoint(flat)


def cross_spectrum(segment_chunks: Iterable[Array], tapers: Array, n_grid: int) -> Array:
    """Average ``X X^H`` at ``rfftfreq(n_grid)``; unit white noise gives the identity.

    That is the two-sided density for a sampling rate of 1.
    """
    total: Array | float = 0.0
    count = 0
    for segments in segment_chunks:
        total += outer_sum(tapered_coefficients(segments, tapers, n_grid))
        count += segments.shape[1]
    return np.divide(total, count)
