"""Spike trains with too few spikes for any test."""

from collections.abc import Sequence

import numpy as np

from ..notices import Caution, Notices, listing
from ..options import Options
from ..samples.recording import Recording

# Per fit. A unit's link to a field is a mean over its spikes, which must be about Gaussian.
_FEWEST_SPIKES = 20


def without_sparse_units(
    conditions: Sequence[Recording], options: Options, notices: Notices
) -> list[Recording]:
    """Leave out the units that seldom fire in a condition. A dead electrode's blips look alike."""
    first = conditions[0]
    fewest = np.full(len(first.names), np.inf)
    for condition in conditions:
        for node, count in condition.spike_counts.items():
            fewest[node] = min(fewest[node], count)
    counts = fewest[first.kept]
    is_sparse = counts < _FEWEST_SPIKES
    if is_sparse.any():
        where = "in one condition" if len(conditions) > 1 else "in all"
        what = _too_few(first.names_of(np.flatnonzero(is_sparse)), counts.min(), where)
        remedy = (
            "Use more data, or add such units up into multi-unit activity. If they are dead "
            "electrodes, mark them as bad."
        )
        if np.count_nonzero(~is_sparse) < 2:
            raise ValueError(str(Caution(what, remedy=remedy)))
        notices.warn(Caution(what, "They are left out, with NaN links.", remedy))

    per_window = counts * _share_of_a_window(first, options)
    if (too_few := np.flatnonzero(~is_sparse & (per_window < _FEWEST_SPIKES))).size:
        what = _too_few(first.names_of(too_few), per_window[too_few].min(), "per window")
        raise ValueError(f"{what} Use longer windows or more trials, or leave such units out.")
    return [condition.with_rows(np.flatnonzero(~is_sparse)) for condition in conditions]


def _too_few(names: list[str], count: float, where: str) -> str:
    return (
        f"Too few spikes in {listing(names)}: as few as {count:.3g} {where}, and a test needs "
        f"{_FEWEST_SPIKES}."
    )


def _share_of_a_window(recording: Recording, options: Options) -> float:
    start, stop = recording.time_range
    seconds = stop - start
    if recording.n_epochs is None:
        seconds = recording.signal.lengths.sum() / recording.sfreq
    return 1.0 if options.duration is None else min(1.0, options.duration / seconds)
