"""Continuous data in pieces that fit the memory, and the resampled signal that they make up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import lcm

import numpy as np

from ..core.arrays import Array
from ..samples.signal import Signal, end_to_end
from ..samples.storage import allocate, release
from . import source as sources
from .resampling import Resampler


@dataclass(frozen=True)
class Piece:
    """Samples with ``before`` and ``after`` of context, and their ``place`` once resampled."""

    samples: Array
    before: int
    after: int
    place: int

    def blocks(self, length: int) -> Array:
        """Cut all but the context into ``(channels, n, length)``."""
        count = (self.samples.shape[1] - self.before - self.after) // length
        inside = self.samples[:, self.before : self.before + count * length]
        return inside.reshape(len(inside), count, length)


def piece_length(size: int, resampler: Resampler) -> int:
    """Give about how many samples of ``size`` channels are read at a time."""
    return max(sources.CHUNK_VALUES // size, 8 * resampler.margin)


def cut_pieces(
    read: Callable[[int, int], Array], size: int, spans: Array, resampler: Resampler, unit: int = 1
) -> Iterator[Piece]:
    """Read the spans of ``size`` channels, in multiples of ``unit`` samples."""
    step, margin = piece_length(size, resampler), resampler.margin
    step += -step % lcm(resampler.down, unit)
    for (start, stop), (place, _) in zip(spans, _layout(spans, resampler), strict=True):
        for first in range(start, stop, step):
            last = min(first + step, stop)
            low, high = max(start, first - margin), min(stop, last + margin)
            yield Piece(
                read(low, high), first - low, high - last, place + resampler.n_out(first - start)
            )


def room_for(size: int, spans: Array, resampler: Resampler) -> Signal:
    """Give the signal into which the pieces of these spans go."""
    layout = _layout(spans, resampler)
    return Signal(allocate(size, layout[-1, 1]), layout)


def store(piece: Piece, resampler: Resampler, signal: Signal) -> None:
    """Resample a piece into its place."""
    resampled = resampler.apply(piece.samples, piece.before, piece.after)
    signal.samples[:, piece.place : piece.place + resampled.shape[1]] = resampled
    release(signal.samples)


def _layout(spans: Array, resampler: Resampler) -> Array:
    return end_to_end(resampler.n_out(np.diff(spans).ravel()))
