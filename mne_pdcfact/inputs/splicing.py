"""Lay stretches of continuous data on one time axis, so that no segment reaches across them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Array
from .source import Source, plain_place
from .timestamps import Clock


def spliced(parts: Sequence[Source], noun: str) -> Source:
    """Join sources of the same channels and rate end to end, from time 0."""
    starts = np.cumsum([0] + [part.n_times for part in parts[:-1]])
    sfreq = parts[0].sfreq

    def place(time: float, epoch: int | None) -> str:
        index = _part_at(starts, round(time * sfreq))
        own_time = parts[index].first_time + time - starts[index] / sfreq
        return f"{parts[index].place(own_time, None)} of {noun} {index}"

    return replace(_joined(parts, starts), first_time=0.0, place=place)


def at_own_times(parts: Sequence[Source]) -> Source:
    """Join sources that share a clock, each at its ``first_time``, with gaps for the pauses."""
    starts, end = [], 0
    for part in parts:
        on_time = round((part.first_time - parts[0].first_time) * part.sfreq)
        starts.append(max(on_time, end))  # jitter must not make two overlap
        end = starts[-1] + part.n_times
    return replace(_joined(parts, np.array(starts)), place=plain_place)


def follow_clock(source: Source, clock: Clock) -> Source:
    """Move the stretches of a source, which counts its stored samples, to their true times."""
    if not clock.has_pauses:
        return source

    def read(offset: int, start: int, stop: int) -> Array:
        assert source.read is not None
        return source.read(offset + start, offset + stop)

    lengths = np.diff([*clock.first_samples, source.n_times]).tolist()
    stretches = [
        replace(source, n_times=length, first_time=onset, read=partial(read, offset))
        for offset, length, onset in zip(clock.first_samples, lengths, clock.onsets, strict=True)
    ]
    return at_own_times(stretches)


def _part_at(starts: Array, sample: int) -> int:
    return max(0, int(np.searchsorted(starts, sample, side="right")) - 1)


def _joined(parts: Sequence[Source], starts: Array) -> Source:
    """Put each part at its sample of ``starts``; what lies between two is a gap."""
    stops = starts + [part.n_times for part in parts]

    def read(start: int, stop: int) -> Array:
        index = _part_at(starts, start)
        read_part = parts[index].read
        assert read_part is not None
        assert stop <= stops[index], "no span reaches into a gap"
        return read_part(int(start - starts[index]), int(stop - starts[index]))

    def gaps(reject_by_annotation: bool) -> Array:
        within = [
            start + np.clip(part.gaps(reject_by_annotation), 0, part.n_times)
            for part, start in zip(parts, starts, strict=True)
        ]
        between = np.column_stack([stops[:-1], starts[1:]])
        return np.vstack([*within, between])

    cautions = {str(caution): caution for part in parts for caution in part.cautions}
    return replace(
        parts[0], n_times=int(stops[-1]), read=read, gaps=gaps, cautions=tuple(cautions.values())
    )
