"""Unbroken stretches of signal, and the segments cut from them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array

Filter = Callable[[Array], Array]
_CHUNK_VALUES = 2**16
# Spans shorter than this many segments cannot spare one for a filter's start-up.
_FEW_SEGMENTS = 8


@dataclass(frozen=True)
class Signal:
    """Samples ``(n_channels, n_times)``, unbroken within each ``[start, stop)`` span."""

    samples: Array
    spans: Array

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return len(self.samples)

    @property
    def lengths(self) -> Array:
        """The number of samples in each span."""
        return self.spans[:, 1] - self.spans[:, 0]

    def block_starts(self, length: int) -> Array:
        """List the starts of the disjoint blocks of this length that fit."""
        return cut(self.spans, length, length).starts

    def gather(self, starts: Array, length: int) -> Array:
        """Copy blocks to ``(n_channels, n_blocks, length)``."""
        return np.ascontiguousarray(sliding_window_view(self.samples, length, axis=1)[:, starts])

    def within(self, spans: Array) -> "Signal":
        """Copy other spans of the same samples into a signal of their own."""
        pieces = [self.samples[:, start:stop] for start, stop in spans]
        return Signal(np.concatenate(pieces, axis=1), end_to_end(spans[:, 1] - spans[:, 0]))

    def reversed(self) -> "Signal":
        """Turn time around."""
        return Signal(self.samples[:, ::-1], self.samples.shape[1] - self.spans[::-1, ::-1])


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


def cut(spans: Array, length: int, hop: int, history: int = 0) -> Segments:
    """Place segments so that each has ``history`` samples before it in its span.

    In short spans, such as epochs, segments shrink to make that room.
    """
    lengths = spans[:, 1] - spans[:, 0]
    longest = int(lengths.max())
    if longest < _FEW_SEGMENTS * length:
        length, hop = (max(1, n * (longest - history) // longest) for n in (length, hop))
    counts = np.maximum(0, (lengths - history - length) // hop + 1)
    position = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return Segments(np.repeat(spans[:, 0] + history, counts) + position * hop, length, hop)


def chunks(
    signal: Signal,
    segments: Segments,
    history: int = 0,
    causal_filter: Filter | None = None,
) -> Iterator[Array]:
    """Yield copies of the segments, some at a time, as ``(n_channels, n, length)``.

    ``causal_filter`` uses up ``history`` samples at the start of what it is given.
    """
    # Matrix products over segments only run at full speed on enough of them.
    per_chunk = max(_CHUNK_VALUES // (signal.n_channels * segments.length), signal.n_channels // 2)
    for first in range(0, len(segments.starts), max(per_chunk, 1)):
        starts = segments.starts[first : first + max(per_chunk, 1)]
        samples = signal.samples[:, starts[0] - history : starts[-1] + segments.length]
        if causal_filter is not None:
            samples = causal_filter(samples)
        yield Signal(samples, signal.spans[:0]).gather(starts - starts[0], segments.length)
