"""Recognize an average reference, and give the channels back the dimension that it took."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..samples.recording import Recording
from ..samples.signal import level_and_change
from ..samples.storage import release
from .correlations import zero_lag_correlation

# With fewer, there are too few absent links to tell mixing from those that are present.
FEWEST_CHANNELS = 4
# The share of the channels' variance that their sum keeps. It is 1 for unrelated channels, and
# under this after an average reference and rounding to a tenth of a deviation.
_CANCELLED = 1e-3


def with_average_restored(recording: Recording, needs_full_rank: bool) -> Recording:
    """Add a stand-in for the average to any channels whose sum is zero, in place.

    The stand-in gives the spectrum full rank, so that no channel is left out. The fit of the
    reference then replaces it. If that fit ``needs_full_rank``, nothing is added to channels that
    depend on each other in a second way.
    """
    scales, (_, changes) = recording.scales, level_and_change(recording.signal)
    if needs_full_rank and _n_cancelling_mixes(changes) > 1:
        return recording
    covariance = changes * np.outer(scales, scales)
    for members in _likely_members(recording, changes):
        own = covariance[np.ix_(members, members)]
        if len(members) >= FEWEST_CHANNELS and own.sum() < _CANCELLED * own.trace():
            typical = members[np.argsort(np.diagonal(own))[len(members) // 2]]
            pattern = np.zeros(len(scales))
            pattern[members] = scales[typical] / scales[members] / np.sqrt(len(members))
            _add_reversed(recording, typical, pattern)
            return replace(recording, average_pattern=pattern)
    return recording


def _n_cancelling_mixes(changes: Array) -> int:
    rows = np.flatnonzero(np.diagonal(changes) > 0)
    correlation = zero_lag_correlation(changes[np.ix_(rows, rows)])
    return int(np.sum(np.linalg.eigvalsh(correlation) < _CANCELLED))


def _likely_members(recording: Recording, changes: Array) -> Iterator[Array]:
    """Yield the rows of each type of channel, and then those of the mix that cancels best."""
    rows = np.flatnonzero(np.diagonal(changes) > 0)
    kinds = np.array(recording.kinds or ["misc"] * len(recording.names))[recording.kept[rows]]
    yield from (rows[kinds == kind] for kind in np.unique(kinds))
    if len(rows) > FEWEST_CHANNELS:
        mix = np.linalg.eigh(changes[np.ix_(rows, rows)])[1][:, 0]
        weights = np.abs(mix / recording.scales[rows])
        yield rows[weights > weights.max() / 2]


def _add_reversed(recording: Recording, row: int, pattern: Array) -> None:
    """Add one row played backwards, which has the right spectrum and is unrelated to the rest."""
    samples = recording.signal.samples
    stand_in = np.zeros(samples.shape[1])
    for start, stop in recording.signal.spans:
        stand_in[start:stop] = samples[row, start:stop][::-1]
    for own, amount in zip(samples, pattern, strict=True):
        own += amount * stand_in
        release(samples)


def stand_in_removal(pattern: Array) -> Array:
    """Give the matrix that refers the channels to their average again."""
    weights = np.divide(1, pattern, out=np.zeros(len(pattern)), where=pattern != 0)
    return np.asarray(np.eye(len(pattern)) - np.outer(pattern, weights) / (weights @ pattern))
