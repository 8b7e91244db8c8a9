"""Spike trains with too few spikes for any test."""

from ..notices import listing
from ..options import Options
from ..samples.recording import Recording

# Per fit. A unit's link to a field is a mean over its spikes, which must be about Gaussian.
_FEWEST_SPIKES = 20


def check_spike_counts(recording: Recording, options: Options) -> None:
    """Refuse the units that fire too seldom in this condition, or in an average window of it."""
    start, stop = recording.time_range
    seconds = stop - start
    if recording.n_epochs is None:
        seconds = recording.signal.lengths.sum() / recording.sfreq
    share = 1.0 if options.duration is None else min(1.0, options.duration / seconds)
    per_fit = {
        recording.names[node]: share * count
        for node, count in recording.spike_counts.items()
        if node in recording.kept
    }
    sparse = [name for name, count in per_fit.items() if count < _FEWEST_SPIKES]
    if not sparse:
        return
    where = "per window" if share < 1 else "in one condition" if options.conditions else "in all"
    more = "longer windows or more trials" if share < 1 else "more data"
    raise ValueError(
        f"Too few spikes in {listing(sparse)}: as few as {min(per_fit.values()):.3g} {where}, and "
        f"a test needs {_FEWEST_SPIKES}. Use {more}, add such units up into multi-unit activity, "
        "or leave them out."
    )
