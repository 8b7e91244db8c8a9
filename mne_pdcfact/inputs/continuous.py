"""Read continuous data: its usable stretches, a piece at a time."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain
from math import lcm

import numpy as np

from ..core.arrays import Array
from ..core.threads import thread_map
from ..notices import Caution, progress_bar
from ..samples.signal import Signal, cut
from . import source as sources
from .excerpt import Excerpt, Result, Samples
from .finite import is_tame, refuse_non_finite
from .pieces import Piece, cut_pieces, piece_length, room_for, store
from .resampling import Resampler
from .spans import between_gaps, frozen_runs, unchanged


class UnscannedFaultError(Exception):
    """Samples that were taken on trust hold NaN or padding."""


class ContinuousExcerpt(Excerpt):
    """A time range of continuous data."""

    @cached_property
    def spans(self) -> Array:
        """The usable stretches."""
        good = between_gaps(self.start, self.stop, self.source.gaps(self.reject_by_annotation))
        if not (spans := [part for span in good for part in self._usable(*span)]):
            raise self._nothing_left()
        return np.array(spans)

    @property
    def is_long(self) -> bool:
        """Whether it has so many pieces that a glimpse of it costs little."""
        return len(self.source.names) * (self.stop - self.start) > 16 * sources.CHUNK_VALUES

    def blocks(self, length: int, most: int) -> Iterator[Array]:
        """Spread the blocks evenly."""
        starts = cut(self.spans, length, length).starts
        for start in np.unique(starts[np.linspace(0, len(starts) - 1, most).astype(int)]):
            yield self._samples(start, start + length)[:, None]

    def map_blocks(
        self, function: Callable[[Array], Result], length: int, meanwhile: Resampler | None
    ) -> Iterator[Result]:
        """Keep what is resampled ``meanwhile``, which spares ``read`` a pass of its own."""
        size = len(self.source.names)
        # At awkward rates, no piece of a usable size holds whole blocks and whole output samples.
        if meanwhile and lcm(meanwhile.down, length) > 2 * piece_length(size, meanwhile):
            meanwhile = None

        def visit(piece: Piece) -> list[Result]:
            blocks = piece.blocks(length)
            return [function(blocks)] if blocks.size else []

        return chain.from_iterable(self._go_through(visit, meanwhile, length))

    def _resample(self, resampler: Resampler) -> Samples:
        source, spans = self.source, self._spans_for(resampler)
        low, high = spans[np.argmax(np.diff(spans))]
        sample = self._samples(low, min(high, low + 8192))[None]
        if resampler not in self._resampled:
            self._resampled.clear()
            deque(self._go_through(lambda _: None, resampler), maxlen=0)
        signal = self._resampled.pop(resampler)
        onsets = source.first_time + spans[:, 0] / source.sfreq
        numbers = codes = np.zeros(len(spans), int)
        return Samples(signal, sample, onsets, numbers, codes)

    def _nothing_left(self) -> ValueError:
        first = self.onset
        return ValueError(
            f"No usable data is left between {first:g} and {first + self.seconds:g} s: all of it "
            "is flat or annotated as bad. Check the annotations, tmin and tmax."
        )

    def _samples(self, start: int, stop: int) -> Array:
        assert self.source.read is not None
        samples = self.source.read(start, stop)
        if not self.scans and (
            not is_tame(samples) or len(frozen_runs(unchanged(samples), self.source.sfreq))
        ):
            raise UnscannedFaultError
        return samples

    def _usable(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Check a span for NaN, and split it around padding; on trust, look at its end alone."""
        if not self.scans:
            if not self._samples(max(start, stop - 4), stop)[:, -1].any():
                raise UnscannedFaultError
            return [(start, stop)]
        source = self.source
        assert source.read is not None
        step, flags = max(2, sources.CHUNK_VALUES // len(source.names)), []
        for first in range(start, stop, step):
            samples = source.read(first, min(first + step + 1, stop))
            refuse_non_finite(source, samples[None], first, None)
            flags.append(unchanged(samples))
        frozen = start + frozen_runs(np.concatenate(flags), source.sfreq)
        # Padding may be too short to show as a run, yet be a huge step down from an offset.
        n_zeros = int(np.argmax(np.append(samples[:, :-5:-1].any(axis=0), True)))
        if len(frozen):
            seconds = np.diff(frozen).sum() / source.sfreq
            onset = source.place(source.first_time + frozen[0, 0] / source.sfreq, None)
            what = f"Skipping {seconds:.3g} s in which no channel changes, first at {onset}"
            self.notices.warn(Caution(what))
        return between_gaps(start, stop - n_zeros, frozen)

    def _spans_for(self, resampler: Resampler) -> Array:
        spans = self.spans[resampler.n_out(np.diff(self.spans).ravel()) > 1]
        if not len(spans):
            raise self._nothing_left()
        return spans

    @cached_property
    def _resampled(self) -> dict[Resampler, Signal]:
        return {}

    def _go_through(
        self, visit: Callable[[Piece], Result], resampler: Resampler | None, unit: int = 1
    ) -> Iterator[Result]:
        """Yield what ``visit`` makes of each piece, and at the end keep any resampled signal."""
        size, used = len(self.source.names), resampler or Resampler(1, 1)
        spans = self._spans_for(used)
        signal = None if resampler is None else room_for(size, spans, resampler)

        def work(piece: Piece) -> tuple[Result, int]:
            if signal is not None:
                store(piece, used, signal)
            return visit(piece), piece.samples.shape[1] - piece.before - piece.after

        with progress_bar("Reading", int(np.diff(spans).sum()), delay=3) as bar:
            for result, count in thread_map(
                work, cut_pieces(self._samples, size, spans, used, unit)
            ):
                bar.update(count)
                yield result
        if signal is not None:
            self._resampled[used] = signal
