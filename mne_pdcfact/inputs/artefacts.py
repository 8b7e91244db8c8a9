"""Artefacts so large that a few samples decide the result."""

import numpy as np

from ..notices import Notices, listing
from .reading import Reading
from .signal import Signal

_N_PROBES = 256
# The RMS over the 90th percentile of the magnitude; Gaussian data has 0.6.
_DOMINANT = 5.0
_LARGEST_RMS = 2.0  # of one of two conditions that are standardized together
# One step, as a share of all of a channel's steps, and in multiples of their mean square.
_GLITCH_SHARE, _GLITCH_HEIGHT = 0.05, 100


def warn_of_artefacts(reading: Reading, names: list[str], notices: Notices) -> None:
    """Warn of what dominates a standardized channel, or else of a glitch in several."""
    rows, sample = _dominated(reading.signal)
    finding = "A few samples hold nearly all the variance of {}, as at {}"
    if not rows:
        rows, sample = _glitching(reading.signal)
        finding = "Channels {} jump together at {}, far more than anywhere else"
    spans = reading.signal.spans
    span = np.searchsorted(spans[:, 1], sample, side="right")
    if not rows or span == len(spans) or sample < spans[span, 0]:  # or already trimmed away
        return
    when = f"{reading.onsets[span] + (sample - spans[span, 0]) / reading.sfreq:.3f} s"
    remedy = "Cover them with BAD_ annotations"
    if reading.epoch_indices is not None:
        when, remedy = f"{when} of an epoch", "Drop those epochs"
    notices.warn(
        f"{finding.format(listing([names[row] for row in rows]), when)}. Such artefacts hide "
        f"links, and make false ones. {remedy}, or leave those channels out."
    )


def _dominated(signal: Signal) -> tuple[list[int], int]:
    """Find the channels in which a few samples hold nearly all variance, and one such sample."""
    samples = signal.samples
    # Steps of the golden ratio lock to no rhythm and to no epoch length.
    places = (np.arange(_N_PROBES) * (np.sqrt(5) - 1) / 2 % 1 * samples.shape[1]).astype(int)
    probes = np.sort(samples[:, places], axis=1)
    usual = (probes[:, -_N_PROBES // 20] - probes[:, _N_PROBES // 20]) / 2
    rows = [
        int(row)
        for row in np.flatnonzero(_DOMINANT * usual < _LARGEST_RMS)  # spares most a full pass
        if np.sqrt(np.mean(samples[row] ** 2)) > max(_DOMINANT * usual[row], 1e-10)
    ]
    return rows, int(np.argmax(np.abs(samples[rows[0]]))) if rows else 0


def _glitching(signal: Signal) -> tuple[list[int], int]:
    """Find channels that share one huge step, which makes each seem to predict the others."""
    joins = signal.spans[:-1, 1] - 1
    peaks = {}
    for row, samples in enumerate(signal.samples):
        steps = np.diff(samples)
        steps[joins] = 0
        np.square(steps, out=steps)
        peak, total = int(np.argmax(steps)), steps.sum()
        if steps[peak] > total * max(_GLITCH_SHARE, _GLITCH_HEIGHT / len(steps)):
            peaks[row] = peak
    for peak in peaks.values():
        if len(rows := [row for row in peaks if abs(peaks[row] - peak) <= 2]) > 1:
            return rows, peak + 1
    return [], 0
