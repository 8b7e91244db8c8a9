"""Which samples are usable: the time range, and annotations."""

import mne
import numpy as np

from ..core.arrays import Array
from ..notices import Caution, Notices
from .source import Source

# MNE's splices, then EEGLAB's and BrainVision's.
_SPLICES = ("EDGE", "BOUNDARY", "NEW SEGMENT")


def time_range(
    source: Source, tmin: float | None, tmax: float | None, notices: Notices
) -> tuple[int, int]:
    """Turn ``tmin`` and ``tmax``, both included, into ``[start, stop)``."""
    first, n_times = source.first_time, source.n_times
    start = 0 if tmin is None else round((tmin - first) * source.sfreq)
    stop = n_times if tmax is None else round((tmax - first) * source.sfreq) + 1
    last = first + (n_times - 1) / source.sfreq
    extent = f"The data runs from {first:g} to {last:g} s"
    limits = {"tmin": tmin, "tmax": tmax}
    asked = " and ".join(f"{name}={time:g}" for name, time in limits.items() if time is not None)
    if max(start, 0) >= min(stop, n_times) - 1:
        fault = f"with {asked} no stretch of it is left" if asked else "has one sample"
        raise ValueError(f"{extent}, and {fault}. Use a longer time range.")
    if start < -1 or stop > n_times + 1:  # one sample too many is rounding
        what = f"{extent}, so the range of {asked} was cut to fit."
        notices.warn(Caution(what, remedy="Times are in seconds."))
    return max(start, 0), min(stop, n_times)


def annotated_gaps(raw: mne.io.BaseRaw, reject_by_annotation: bool) -> Array:
    """List the ``[start, stop)`` of bad spans and splices; a splice is empty."""
    prefixes = (*_SPLICES, "BAD") if reject_by_annotation else _SPLICES
    annotations = raw.annotations
    texts = [str(text).upper() for text in annotations.description]
    is_gap = [text.startswith(prefixes) for text in texts]
    # EEGLAB's boundary lasts as long as the data that was cut out, which is gone.
    is_boundary = [text.startswith("BOUNDARY") for text in texts]
    onsets = annotations.onset - raw.first_time
    ends = onsets + np.where(is_boundary, 0, annotations.duration)
    seconds = np.column_stack([onsets, ends])[is_gap]
    return np.round(seconds * raw.info["sfreq"]).astype(int)
