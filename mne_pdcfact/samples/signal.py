"""Unbroken stretches of signal, and the segments cut from them."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array
from ..core.stacks import take
from ..core.threads import thread_map
from .nuisance import MEAN, project_out
from .storage import release

Result = TypeVar("Result")
Filter = Callable[[Array], Array]
_CHUNK_VALUES = 2**19
# Spans shorter than this many segments cannot spare one for a filter's start-up.
_FEW_SEGMENTS = 8


@dataclass(frozen=True)
class Signal:
    """Samples ``[..., channel, time]``, unbroken within each ``[start, stop)`` span."""

    samples: Array
    spans: Array

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return self.samples.shape[-2]

    @property
    def lengths(self) -> Array:
        """The number of samples in each span."""
        return self.spans[:, 1] - self.spans[:, 0]

    def take(self, members: Array) -> "Signal":
        """Pick members of a stack."""
        return Signal(take(self.samples, members), self.spans)

    def block_starts(self, length: int) -> Array:
        """List the starts of the disjoint blocks of this length that fit."""
        return cut(self.spans, length, length).starts

    def gather(self, starts: Array, length: int) -> Array:
        """Copy blocks to ``(n_channels, n_blocks, length)``."""
        return _gather(self.samples, starts, length)

    def within(self, spans: Array) -> "Signal":
        """Copy other spans of the same samples into a signal of their own."""
        pieces = [self.samples[:, start:stop] for start, stop in spans]
        return Signal(np.concatenate(pieces, axis=1), end_to_end(spans[:, 1] - spans[:, 0]))


@dataclass(frozen=True)
class Segments:
    """Where segments of one length start, and their step within a span."""

    starts: Array
    length: int
    hop: int


def end_to_end(lengths: Array) -> Array:
    """Lay spans of these lengths one after another."""
    stops = np.cumsum(lengths)
    return np.column_stack([stops - lengths, stops])


def usual_length(lengths: Array) -> int:
    """Give the greatest length that the spans holding three quarters of the data reach."""
    ordered = np.sort(lengths)
    return int(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 4)])


def cut(spans: Array, length: int, hop: int, history: int = 0) -> Segments:
    """Place segments so that each has ``history`` samples before it in its span.

    In short spans, such as epochs, segments shrink to make that room.
    """
    lengths = spans[:, 1] - spans[:, 0]
    longest = int(lengths.max())
    if longest < _FEW_SEGMENTS * length:
        length, hop = (
            max(1, min(n, longest) * (longest - history) // longest) for n in (length, hop)
        )
    counts = np.maximum(0, (lengths - history - length) // hop + 1)
    position = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return Segments(np.repeat(spans[:, 0] + history, counts) + position * hop, length, hop)


@dataclass(frozen=True)
class Chunks:
    """Copies of a signal's segments, some at a time, as ``[..., channel, segment, time]``.

    ``before`` filters the samples, using up ``history`` of them at the start, and
    ``after`` changes each chunk. Both run in the thread that takes the chunk.
    """

    signal: Signal
    segments: Segments
    history: int = 0
    before: Filter | None = None
    after: Filter | None = None

    def groups(self, in_halves: bool = False) -> list[Array]:
        """List each chunk's starts; ``in_halves``, as many for either half of the segments."""
        starts, n_channels = self.segments.starts, self.signal.n_channels
        # Products over segments only run at full speed on enough of them.
        fitting = _CHUNK_VALUES // (n_channels * self.segments.length)
        size = max(fitting, min(n_channels, 8 * fitting, 64), n_channels // 8, 1)
        halves = np.array_split(starts, min(1 + in_halves, len(starts)))
        count = min(-(-len(halves[0]) // size), len(halves[-1]))
        return [group for half in halves for group in np.array_split(half, count)]

    def map(self, function: Callable[[Array], Result], in_halves: bool = False) -> Iterator[Result]:
        """Yield ``function`` of each chunk, in order."""
        segments, n_rows = self.segments, self.signal.samples[..., 0].size
        # Handing out less than a chunk's worth takes longer than doing it.
        few = n_rows * len(segments.starts) * segments.length < _CHUNK_VALUES
        run = map if few else thread_map
        return run(lambda group: function(self._cut(group)), self.groups(in_halves))

    def sum(self, function: Callable[[Array], Array]) -> Array:
        """Add up ``function`` of each chunk."""
        return reduce(operator.iadd, self.map(function))

    def _cut(self, starts: Array) -> Array:
        length = self.segments.length
        samples = self.signal.samples[..., starts[0] - self.history : starts[-1] + length]
        if self.before is not None:
            samples = self.before(samples)
        chunk = _gather(samples, starts - starts[0], length)
        release(self.signal.samples)
        return chunk if self.after is None else self.after(chunk)


def level_and_change(signal: Signal) -> tuple[Array, Array]:
    """Give the covariance of the samples within short blocks, and of their changes."""
    # Blocks must fit in most of the data, or too few are left to show the rank.
    length = min(256, usual_length(signal.lengths))
    blocks = cut(signal.spans, length, length)
    spare = len(blocks.starts) * length // max(2**14, 200 * signal.n_channels)
    blocks = replace(blocks, starts=blocks.starts[:: max(1, spare)])

    def products(chunk: Array) -> Array:
        parts = (project_out(part, MEAN).reshape(len(part), -1) for part in (np.diff(chunk), chunk))
        return np.stack([part @ part.T for part in parts])

    changes, levels = Chunks(signal, blocks).sum(products) / (len(blocks.starts) * length)
    return levels, changes


def _gather(samples: Array, starts: Array, length: int) -> Array:
    windows = sliding_window_view(samples.reshape(-1, samples.shape[-1]), length, axis=1)
    if len(starts) * length < samples.shape[-1] / 4:
        # Far more of a file is brought in than these blocks, so each row is handed back at once.
        blocks = np.empty((len(windows), len(starts), length))
        for own, row in zip(blocks, windows, strict=True):
            own[:] = row[starts]
            release(samples)
    else:
        blocks = windows[np.arange(len(windows))[:, None], starts]
    release(samples)
    return blocks.reshape(*samples.shape[:-1], len(starts), length)
