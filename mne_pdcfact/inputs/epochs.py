"""What epochs have in common: an evoked response, and samples where they overlap."""

import numpy as np
from scipy.signal import fftconvolve

from ..core.arrays import Array
from ..notices import Notices
from .signal import Signal

_FEWEST_OF_A_KIND = 5


def _by_epoch(signal: Signal) -> Array:
    return signal.samples.reshape(signal.n_channels, len(signal.spans), -1)


def subtract_evoked(signal: Signal, event_codes: Array) -> Signal:
    """Remove each kind of event's mean over epochs, in place, leaving one epoch fewer of each.

    Its last epoch is shared out among the rest (a Householder reflection). Every sum
    of products is that of the plain differences from the mean, but the epochs stay
    uncorrelated, so variances and permutations need no further correction.
    """
    epochs, kinds = _by_epoch(signal), _kinds(event_codes)
    for members in kinds:
        rows = members if len(kinds) > 1 else slice(None)  # a slice spares a copy
        evoked = epochs[:, rows].mean(axis=1, keepdims=True)
        epochs[:, rows] -= evoked + (epochs[:, members[-1:]] - evoked) / (np.sqrt(len(members)) + 1)
    kept = np.delete(np.arange(epochs.shape[1]), [members[-1] for members in kinds])
    for position in np.flatnonzero(kept != np.arange(len(kept))):
        epochs[:, position] = epochs[:, kept[position]]
    return Signal(signal.samples[:, : signal.spans[len(kept) - 1, 1]], signal.spans[: len(kept)])


def _kinds(event_codes: Array) -> list[Array]:
    """Group the epochs by event; kinds too rare for a mean of their own go together."""
    _, kind, counts = np.unique(event_codes, return_inverse=True, return_counts=True)
    rare = counts[kind] < _FEWEST_OF_A_KIND
    kind[rare] = -1 if rare.sum() > 1 else np.argmax(counts)
    return [np.flatnonzero(kind == each) for each in np.unique(kind)]


def overlap_inflation(signal: Signal, event_samples: Array, notices: Notices) -> float:
    """Give the factor by which samples that are in several epochs inflate the variance."""
    epochs = _by_epoch(signal)
    originals = _originals(epochs)
    counts = np.bincount(originals)
    repeats = float(counts @ counts / len(originals))
    if repeats > 1.05:
        notices.warn(
            f"{len(originals) - np.count_nonzero(counts)} of the "
            f"{len(originals)} epochs are copies of others. The variances allow for that, which "
            "costs power. Give each epoch once."
        )
    return repeats * _overlap(epochs, event_samples, notices)


def _originals(epochs: Array) -> Array:
    """Give, for each epoch, the first one that is equal to it."""
    fingerprints = epochs[:, :, epochs.shape[2] // 2].sum(axis=0) + epochs[0, :, 1]
    _, firsts, groups = np.unique(fingerprints, return_index=True, return_inverse=True)
    originals = firsts[groups]
    for index in np.flatnonzero(originals != np.arange(len(originals))):
        if not np.array_equal(epochs[:, originals[index]], epochs[:, index]):
            originals[index] = index
    return originals


def _overlap(epochs: Array, event_samples: Array, notices: Notices) -> float:
    """Count how often a sample lies in overlapping epochs.

    Events may count samples at another rate, so the data of the two nearest epochs
    says whether they overlap, and by how much.
    """
    gaps = np.diff(event_samples)
    if not (gaps > 0).any():
        return 1.0
    nearest = int(np.argmin(np.where(gaps > 0, gaps, np.inf)))
    shift = _matching_shift(np.diff(epochs[:, nearest]), np.diff(epochs[:, nearest + 1]))
    if shift is None:
        return 1.0
    steps = np.minimum(np.diff(np.unique(event_samples)) * shift / gaps[nearest], epochs.shape[2])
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
    shifts = np.arange(length - 16)
    products = fftconvolve(earlier, later[:, ::-1], axes=1).sum(axis=0)[length - 1 + shifts]
    energy = np.cumsum((earlier**2).sum(axis=0)[::-1]) + np.cumsum((later**2).sum(axis=0))
    likeness = 2 * products / np.maximum(energy[length - 1 - shifts], 1e-300)
    matches = shifts[likeness > 0.97]
    # A strong rhythm matches at every period.
    if not len(matches) or np.ptp(matches) >= len(matches) or len(matches) > length // 8:
        return None
    # A strong evoked response matches best without a shift.
    return int(np.argmax(likeness)) or None
