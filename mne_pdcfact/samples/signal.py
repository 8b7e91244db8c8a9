"""Unbroken spans of signal, and the segments that are cut from them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array
from ..core.threads import thread_map
from .nuisance import MEAN, project_out
from .storage import release

Result = TypeVar("Result")

_CHUNK_VALUES = 2**18  # enough to outweigh Python's overhead, and few enough for the cache
# In low-passed windows, links that are absent kept their level from about so many lags on.
_AMPLE_HISTORY = 32
SPARED_RESIDUALS = 4  # without any before a window, a link is dated half its delay too early
# Spans shorter than this many segments cannot spare one for a filter's start-up.
_FEW_SEGMENTS = 8


@dataclass(frozen=True)
class Signal:
    """Samples ``(..., n_channels, n_times)``, and the ``[start, stop)`` of each unbroken span.

    A span is an epoch, or a stretch of continuous data between two gaps. The spans of a time window
    name the samples to be predicted, and each has ``n_past`` more before it to predict them from.
    """

    samples: Array
    spans: Array
    n_past: int | None = None

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return self.samples.shape[-2]

    @property
    def lengths(self) -> Array:
        """The number of samples in each span."""
        return self.spans[:, 1] - self.spans[:, 0]

    def block_starts(self, length: int) -> Array:
        """List the starts of the disjoint blocks of this length that fit."""
        return cut(self.spans, length, length).starts

    def gather(self, starts: Array, length: int) -> Array:
        """Copy blocks to ``(n_channels, n_blocks, length)``."""
        return _gather(self.samples, starts, length)

    def window(self, spans: Array, n_past: int) -> "Signal":
        """Copy some spans, each with ``n_past`` samples before it, into a signal of their own."""
        pieces = [self.samples[:, start - n_past : stop] for start, stop in spans]
        copied = end_to_end(n_past + spans[:, 1] - spans[:, 0])
        return Signal(np.concatenate(pieces, axis=1), copied + np.array([n_past, 0]), n_past)

    def predicted_spans(self, history: int) -> Array:
        """Give the part of each span that has ``history`` samples before it.

        A window with too little past also loses as much at its end, so that its centre stays put.
        """
        if self.n_past is None:
            return self.spans + np.array([history, 0])
        n_missing = max(0, history - self.n_past)
        return self.spans + np.array([n_missing, -n_missing])

    def most_history(self, span_length: int) -> int:
        """Give the longest history that leaves enough of a span of this length to predict.

        A window uses its own samples as history only while its past is short, as that narrows it.
        """
        if self.n_past is None:
            return span_length // 2
        ample = max(_AMPLE_HISTORY, span_length // 2)
        with_own_samples = min(self.n_past + span_length // 4, ample)
        return max(self.n_past - SPARED_RESIDUALS, with_own_samples)

    def segments(self, length: int, hop: int, history: int = 0) -> "Segments":
        """Place segments so that each has ``history`` samples before it.

        In short spans, such as epochs, segments shrink to make that room.
        """
        predicted = self.predicted_spans(history)
        longest, longest_predicted = int(self.lengths.max()), int(np.diff(predicted).max())
        if longest < _FEW_SEGMENTS * length:
            length = max(1, min(length, longest) * longest_predicted // longest)
            hop = max(1, min(hop, longest) * longest_predicted // longest)
        if self.n_past is not None:  # a window leaves as much unused at either end
            predicted[:, 0] += (np.diff(predicted).ravel() - length) % hop // 2
        return _placed(predicted, length, hop)


@dataclass(frozen=True)
class Segments:
    """Where segments of one length start, and their step within a span."""

    starts: Array
    length: int
    hop: int

    @property
    def n_overlapping(self) -> int:
        """How many segments share a sample; so many steps apart, they hardly overlap."""
        return max(1, self.length // self.hop)

    def subset(self, which: Array | slice) -> "Segments":
        """Keep some of the segments."""
        return replace(self, starts=self.starts[which])


def end_to_end(lengths: Array) -> Array:
    """Lay spans of these lengths one after another."""
    stops = np.cumsum(lengths)
    return np.column_stack([stops - lengths, stops])


def between_gaps(start: int, stop: int, gaps: Array) -> list[tuple[int, int]]:
    """Split ``[start, stop)`` at the gaps, which may overlap."""
    spans = []
    for gap_start, gap_stop in [*sorted(gaps.tolist()), (stop, stop)]:
        if min(gap_start, stop) > start:
            spans.append((start, min(gap_start, stop)))
        start = max(start, gap_stop)
    return spans


def count_covering(spans: Array, n_times: int) -> Array:
    """Count, for each of ``n_times`` samples, the ``[start, stop)`` that hold it."""
    counts = np.zeros(n_times)
    for start, stop in spans:
        counts[max(0, start) : stop] += 1
    return counts


def usual_length(lengths: Array) -> int:
    """Give the greatest length that the spans holding three quarters of the data reach."""
    ordered = np.sort(lengths)
    return int(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 4)])


def cut(spans: Array, length: int, hop: int) -> Segments:
    """Place segments in the spans, of this length or else that of the longest span."""
    longest = int(np.diff(spans).max())
    return _placed(spans, min(length, longest), min(hop, longest))


def _placed(spans: Array, length: int, hop: int) -> Segments:
    counts = np.maximum(0, (spans[:, 1] - spans[:, 0] - length) // hop + 1)
    position = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return Segments(np.repeat(spans[:, 0], counts) + position * hop, length, hop)


def sample_blocks(signal: Signal, length: int, most_values: int) -> Array:
    """Copy disjoint blocks, spread evenly, to ``(n_channels, n_blocks, length)``; 32 at least."""
    starts = signal.block_starts(length)
    return signal.gather(
        spread(starts, max(32, most_values // (signal.n_channels * length))), length
    )


def spread(items: Array, most: int) -> Array:
    """Keep at most so many items, evenly from the first to the last."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def map_segments(
    function: Callable[[Array], Result],
    signal: Signal,
    segments: Segments,
    prefilter: Callable[[Array], Array] | None = None,
    history: int = 0,
) -> Iterator[Result]:
    """Yield ``function`` of the segments, a chunk at a time and in threads.

    This is the one way in which a fit goes over the data. A chunk is a copy, of shape
    ``(..., n_channels, n_segments, length)``. Before it is cut, its samples pass ``prefilter``,
    which uses up ``history`` samples at the start.
    """
    n_rows = signal.samples[..., 0].size
    # Most functions return channels² values per frequency, which a chunk should outweigh.
    per_chunk = max(_CHUNK_VALUES // (n_rows * segments.length), signal.n_channels // 2, 1)
    per_chunk += -per_chunk % segments.n_overlapping  # so that all chunks start alike
    groups = np.split(segments.starts, range(per_chunk, len(segments.starts), per_chunk))

    def of_chunk(starts: Array) -> Result:
        samples = signal.samples[..., starts[0] - history : starts[-1] + segments.length]
        if prefilter is not None:
            samples = prefilter(samples)
        chunk = _gather(samples, starts - starts[0], segments.length)
        release(signal.samples)
        return function(chunk)

    return thread_map(of_chunk, groups) if len(groups) > 1 else map(of_chunk, groups)


def level_and_change(signal: Signal, in_full: bool = False) -> tuple[Array, Array]:
    """Give the covariance of the samples within short blocks, and of their changes.

    Some thousands of samples are enough, but sparse signals must be read ``in_full``.
    """
    # Blocks must fit in most of the data, or too few are left to show the rank.
    length = min(256, usual_length(signal.lengths))
    blocks = cut(signal.spans, length, length)
    spare = len(blocks.starts) * length // max(2**14, 200 * signal.n_channels)
    if not in_full:
        blocks = blocks.subset(slice(None, None, max(1, spare)))

    def products(chunk: Array) -> Array:
        parts = (project_out(part, MEAN).reshape(len(part), -1) for part in (np.diff(chunk), chunk))
        return np.stack([part @ part.T for part in parts])

    total = sum(map_segments(products, signal, blocks), np.zeros(()))
    changes, levels = total / (len(blocks.starts) * length)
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
