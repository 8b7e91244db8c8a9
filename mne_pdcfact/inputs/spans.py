"""Which samples are usable: the time range, annotations, and padding."""

import mne
import numpy as np

from ..core.arrays import Array, true_runs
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


def between_gaps(start: int, stop: int, gaps: Array) -> list[tuple[int, int]]:
    """Split ``[start, stop)`` at the gaps, which may overlap."""
    spans = []
    for gap_start, gap_stop in [*sorted(gaps.tolist()), (stop, stop)]:
        if min(gap_start, stop) > start:
            spans.append((start, min(gap_start, stop)))
        start = max(start, gap_stop)
    return spans


def unchanged(samples: Array) -> Array:
    """Flag the steps in ``(..., channels, times)`` at which no channel changes."""
    flags = samples[..., 0, 1:] == samples[..., 0, :-1]
    for channel in range(1, samples.shape[-2]):
        if not flags.any():
            break
        flags &= samples[..., channel, 1:] == samples[..., channel, :-1]
    return flags


def frozen_runs(flags: Array, sfreq: float) -> Array:
    """Find padding and drop-outs: ``[start, stop)`` of long runs without any change."""
    runs = true_runs(flags)
    at_an_end = (runs[:, 0] == 0) | (runs[:, 1] == len(flags))
    # Coarse samples may repeat by chance, but not for 50 ms. Padding at an end may be shorter.
    shortest = np.where(at_an_end, 3, max(8, sfreq / 20))
    long_runs = runs[runs[:, 1] - runs[:, 0] >= shortest]
    long_runs[:, 1] += 1  # n steps join n + 1 samples
    return long_runs
