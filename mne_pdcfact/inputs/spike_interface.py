"""The adapter for a SpikeInterface recording, which is read in chunks."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..core.arrays import Array
from .channels import channel_names, pick_from_names
from .source import Given, Source, real
from .splicing import at_own_times, follow_clock, spliced
from .timestamps import Clock, read_clock


def is_recording(data: Any) -> bool:
    """Recognize a recording of SpikeInterface, without importing that."""
    return hasattr(data, "get_traces") and hasattr(data, "get_num_segments")


def open_recording(recording: Any, given: Given) -> Source | None:
    """Open the segments at their own times if they follow each other, and else as runs."""
    if not is_recording(recording):
        return None
    ids = recording.get_channel_ids()
    names = channel_names(ids if given.names is None else given.names, len(ids))
    rows = pick_from_names(names, given.picks)
    segments = [
        _open_segment(recording, index, names, rows)
        for index in range(recording.get_num_segments())
    ]
    if all(_follows(before, after) for before, after in pairwise(segments)):
        return at_own_times(segments)
    return spliced(segments, "segment")


def _follows(before: Source, after: Source) -> bool:
    return round((after.first_time - before.first_time) * before.sfreq) >= before.n_times


def _open_segment(recording: Any, index: int, names: list[str], rows: Array) -> Source:
    ids = recording.get_channel_ids()[rows]
    gains = recording.get_channel_gains()  # to µV; an offset changes no link
    volts = 1.0 if gains is None else 1e-6 * np.asarray(gains, float)[rows, None]

    def read(start: int, stop: int) -> Array:
        traces = recording.get_traces(
            segment_index=index, start_frame=int(start), end_frame=int(stop), channel_ids=ids
        )
        return volts * real(traces.T)

    if recording.has_time_vector(segment_index=index):
        stamps = np.asarray(recording.get_times(segment_index=index))
        clock = read_clock(stamps, f"The clock of segment {index}", 1.0, None)
    else:
        clock = Clock(onsets=[float(recording.get_start_time(segment_index=index))])
    # Times that were aligned to another device run a little off the stated rate, and count.
    stated = float(recording.get_sampling_frequency())
    sfreq = clock.sfreq if clock.sfreq and recording.get_num_segments() == 1 else stated
    n_times = int(recording.get_num_samples(segment_index=index))
    picked = [names[row] for row in rows]
    source = Source(picked, sfreq, n_times, clock.onsets[0], read, all_names=names)
    return follow_clock(replace(source, cautions=clock.cautions), clock)
