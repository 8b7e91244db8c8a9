"""Recognize an average reference, and give the channels back the dimension that it took."""

from dataclasses import replace

import numpy as np

from ..samples.recording import Recording
from ..samples.signal import level_and_change
from ..samples.storage import release

# With fewer, there are too few absent links to tell mixing from those that are present.
FEWEST_CHANNELS = 4
# The share of the channels' variance that their sum keeps. It is 1 for unrelated channels, and
# under this after an average reference and rounding to a tenth of a deviation.
_CANCELLED = 1e-3


def with_average_restored(recording: Recording) -> Recording:
    """Add a stand-in for the average to the channels of a type whose sum is zero, in place.

    The stand-in gives the spectrum full rank, so that no channel is left out. It has no say in the
    result, since the fit of the reference replaces it.
    """
    signal, scales = recording.signal, recording.scales
    _, changes = level_and_change(signal)
    kinds = np.array(recording.kinds or ["misc"] * len(recording.names))[recording.kept]
    for kind in np.unique(kinds):
        is_member = (kinds == kind) & (np.diagonal(changes) > 0)
        weights = is_member * scales
        variances = weights**2 * np.diagonal(changes)
        is_cancelled = weights @ changes @ weights < _CANCELLED * variances.sum()
        if is_member.sum() >= FEWEST_CHANNELS and is_cancelled:
            typical = np.flatnonzero(is_member)[
                np.argsort(variances[is_member])[is_member.sum() // 2]
            ]
            pattern = is_member / scales * scales[typical] / np.sqrt(is_member.sum())
            _add_reversed(recording, typical, pattern)
            return replace(recording, average_pattern=pattern)
    return recording


def _add_reversed(recording: Recording, row: int, pattern: np.ndarray) -> None:
    """Add one row played backwards, which has the right spectrum and is unrelated to the rest."""
    samples = recording.signal.samples
    stand_in = np.zeros(samples.shape[1])
    for start, stop in recording.signal.spans:
        stand_in[start:stop] = samples[row, start:stop][::-1]
    for own, amount in zip(samples, pattern, strict=True):
        own += amount * stand_in
        release(samples)
