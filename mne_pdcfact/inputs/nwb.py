"""The adapter for an NWB ``ElectricalSeries``, which stays in its file and is read in chunks."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..notices import Caution
from .channels import channel_names, pick_from_names
from .source import Given, Source, real
from .splicing import follow_clock
from .timestamps import Clock, read_clock


def is_electrical_series(data: Any) -> bool:
    """Recognize a series of pynwb, without importing that."""
    return hasattr(data, "electrodes") and hasattr(data, "channel_conversion")


def open_electrical_series(series: Any, given: Given) -> Source | None:
    """Open a series on the clock of its file, without the file's ``invalid_times``."""
    if not is_electrical_series(series):
        return None
    shape = series.data.shape
    if len(shape) != 2:
        raise ValueError(
            f"The series '{series.name}' has shape {shape}. It must be (times, channels)."
        )
    n_times, n_channels = shape
    names = channel_names(_labels(series) if given.names is None else given.names, n_channels)
    rows = pick_from_names(names, given.picks)
    gains = np.full(n_channels, float(series.conversion))
    if series.channel_conversion is not None:
        gains *= series.channel_conversion[:]

    def read(start: int, stop: int) -> Array:
        return gains[rows, None] * real(np.asarray(series.data[start:stop]).T[rows])

    clock = _clock(series, n_times, given.sfreq)
    assert clock.sfreq is not None
    picked = [names[row] for row in rows]
    source = Source(picked, clock.sfreq, n_times, clock.onsets[0], read, all_names=names)
    source = follow_clock(replace(source, cautions=clock.cautions), clock)
    return _without_times(source, _invalid_times(series))


def _labels(series: Any) -> list[str]:
    """Name the channels by a column of the electrodes' table, or else by their ids."""
    table, rows = series.electrodes.table, np.asarray(series.electrodes.data[:])
    for column in ("channel_name", "label", "name"):
        if column in table.colnames:
            labels = [str(label) for label in np.asarray(table[column].data[:])[rows]]
            if len(set(labels)) == len(labels):
                return labels
    return [str(number) for number in np.asarray(table.id[:])[rows]]


def _clock(series: Any, n_times: int, sfreq: float | None) -> Clock:
    if series.rate:
        return Clock(float(series.rate), [float(series.starting_time or 0)])
    stamps = np.asarray(series.timestamps[:], float)
    if len(stamps) != n_times or n_times < 2:
        raise ValueError(
            f"The series '{series.name}' has {len(stamps)} timestamps for {n_times} samples. It "
            "needs one for each of many samples, with time as its first axis."
        )
    return read_clock(stamps, f"The clock of the series '{series.name}'", 1.0, sfreq)


def _invalid_times(series: Any) -> Array:
    """List the ``(start, stop)``, in seconds, that the file marks as invalid for this series."""
    file = series.get_ancestor("NWBFile")
    table = None if file is None else file.invalid_times
    if table is None:
        return np.empty((0, 2))
    spans = np.column_stack([table["start_time"].data[:], table["stop_time"].data[:]])
    if "timeseries" not in table.colnames:
        return spans
    # A row that names some series concerns no others.
    named = [[each.timeseries for each in table["timeseries"][row]] for row in range(len(table))]
    return spans[[not row or any(each is series for each in row) for row in named]]


def _without_times(source: Source, spans: Array) -> Source:
    """Treat spans in seconds as MNE's ``BAD`` annotations are treated."""
    if len(spans) == 0:
        return source
    samples = np.round((spans - source.first_time) * source.sfreq)
    samples[:, 1] = np.nan_to_num(samples[:, 1], nan=source.n_times)  # no end was noted
    bad_spans = np.clip(np.nan_to_num(samples), 0, source.n_times).astype(int)

    def gaps(reject_by_annotation: bool) -> Array:
        pauses = source.gaps(reject_by_annotation)
        return np.vstack([pauses, bad_spans]) if reject_by_annotation else pauses

    seconds = np.diff(bad_spans).sum() / source.sfreq
    note = Caution(f"The file's invalid_times mark {seconds:.4g} s as bad.")
    return replace(source, gaps=gaps, cautions=(*source.cautions, note))
