"""What epochs have in common: an evoked response, and samples where they overlap."""

import numpy as np
from scipy.signal import fftconvolve

from ..core.arrays import Array
from ..notices import Notices
from .signal import Signal


def _by_epoch(signal: Signal) -> Array:
    return signal.samples.reshape(signal.n_channels, len(signal.spans), -1)


def subtract_evoked(signal: Signal) -> Signal:
    """Remove the mean over epochs, in place, leaving one epoch fewer.

    The last epoch is shared out among the rest (a Householder reflection). Every sum
    of products is that of the plain differences from the mean, but the epochs stay
    uncorrelated, so variances and permutations need no further correction.
    """
    epochs = _by_epoch(signal)
    evoked = epochs.mean(axis=1, keepdims=True)
    epochs[:, :-1] -= evoked + (evoked - epochs[:, -1:]) / (np.sqrt(epochs.shape[1]) + 1)
    return Signal(signal.samples[:, : signal.spans[-2, 1]], signal.spans[:-1])


def overlap_inflation(signal: Signal, event_samples: Array, notices: Notices) -> float:
    """Give the factor by which overlap between epochs inflates the variance.

    Events may count samples at another rate, so the data of the two nearest epochs
    says whether they overlap, and by how much.
    """
    gaps = np.diff(event_samples)
    if not (gaps > 0).any():
        return 1.0
    nearest = int(np.argmin(np.where(gaps > 0, gaps, np.inf)))
    epochs = _by_epoch(signal)
    shift = _matching_shift(np.diff(epochs[:, nearest]), np.diff(epochs[:, nearest + 1]))
    if shift is None:
        return 1.0
    steps = np.minimum(np.diff(np.sort(event_samples)) * shift / gaps[nearest], epochs.shape[2])
    starts = np.round(np.append(0, np.cumsum(steps))).astype(int)
    coverage = np.bincount((starts[:, None] + np.arange(epochs.shape[2])).ravel())
    inflation = float(coverage @ coverage / coverage.sum())
    if inflation > 1.05:
        notices.warn(
            f"The epochs overlap in time, so each sample counts {inflation:.2f} times. The "
            "variances allow for that, which costs power. Use epochs that do not overlap, a "
            "shorter tmin to tmax, or the Raw itself."
        )
    return inflation


def _matching_shift(earlier: Array, later: Array) -> int | None:
    """Find the one shift at which ``earlier`` continues as ``later``."""
    length = earlier.shape[1]
    shifts = np.arange(1, length - 16)
    products = fftconvolve(earlier, later[:, ::-1], axes=1).sum(axis=0)[length - 1 + shifts]
    energy = np.cumsum((earlier**2).sum(axis=0)[::-1]) + np.cumsum((later**2).sum(axis=0))
    likeness = 2 * products / np.maximum(energy[length - 1 - shifts], 1e-300)
    matches = shifts[likeness > 0.97]
    # A strong rhythm matches at every period.
    if not len(matches) or np.ptp(matches) >= len(matches) or len(matches) > length // 8:
        return None
    return int(shifts[np.argmax(likeness)])
