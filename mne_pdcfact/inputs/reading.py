"""Read the usable part of a source in chunks, into one resampled signal of our own."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from ..core.arrays import Array
from ..core.threads import thread_map
from ..notices import Caution, Notices, listing, progress_bar
from ..samples.recording import Recording
from ..samples.signal import Signal, cut, end_to_end, usual_length
from ..samples.storage import allocate, release
from . import source as sources
from .pieces import Piece, cut_pieces, room_for, store
from .resampling import Resampler
from .source import Batch, Source
from .spans import between_gaps, frozen_runs, time_range, unchanged

Result = TypeVar("Result")
_LARGEST = 1e100  # squares and their sums must not overflow


class UnscannedFaultError(Exception):
    """Samples that were taken on trust hold NaN or padding."""


@dataclass(frozen=True)
class Excerpt:
    """A source's samples from ``start`` to ``stop``, at its own rate.

    Unless ``scans``, continuous data is taken on trust, and only checked as it is read.
    """

    source: Source
    start: int
    stop: int
    reject_by_annotation: bool
    notices: Notices
    scans: bool = False

    @classmethod
    def of(
        cls, source: Source, tmin: float | None, tmax: float | None, reject: bool, notices: Notices
    ) -> "Excerpt":
        """Select a time range, without reading it."""
        return cls(source, *time_range(source, tmin, tmax, notices), reject, notices)

    @property
    def seconds(self) -> float:
        """The length of the time range."""
        return (self.stop - self.start) / self.source.sfreq

    @cached_property
    def spans(self) -> Array:
        """The usable stretches of continuous data, or the one that all epochs share."""
        if self.source.read is None:
            return np.array([[self.start, self.stop]])
        good = between_gaps(self.start, self.stop, self.source.gaps(self.reject_by_annotation))
        if not (spans := [part for span in good for part in self._usable(*span)]):
            raise self._nothing_left()
        return np.array(spans)

    @property
    def usual_length(self) -> int:
        """A length that most of the data's stretches reach."""
        return usual_length(np.diff(self.spans).ravel())

    @property
    def is_long(self) -> bool:
        """Whether it is continuous data of so many pieces that each pass counts."""
        n_values = len(self.source.names) * (self.stop - self.start)
        return self.source.read is not None and n_values > 16 * sources.CHUNK_VALUES

    def blocks(self, length: int, most: int) -> Iterator[Array]:
        """Yield at ``most`` so many disjoint blocks, as ``(channels, n, length)``."""
        if self.source.read is None:
            yield from islice(self._epoch_blocks(length, most), 1)
            return
        starts = cut(self.spans, length, length).starts
        for start in np.unique(starts[np.linspace(0, len(starts) - 1, most).astype(int)]):
            yield self._samples(start, start + length)[:, None]

    def map_blocks(
        self, function: Callable[[Array], Result], length: int, meanwhile: Resampler | None
    ) -> Iterator[Result]:
        """Yield ``function`` of all disjoint blocks, some at a time.

        Continuous data can be resampled ``meanwhile``, which spares ``read`` a pass of its own.
        """
        if self.source.read is None:
            return thread_map(function, self._epoch_blocks(length, None))

        def visit(piece: Piece) -> list[Result]:
            blocks = piece.blocks(length)
            return [function(blocks)] if blocks.size else []

        return chain.from_iterable(self._go_through(visit, meanwhile, length))

    def _epoch_blocks(self, length: int, most: int | None) -> Iterator[Array]:
        used = (self.stop - self.start) // length * length
        for batch in self._batches(preview=True):
            epochs = batch.samples[:most, :, :used].swapaxes(0, 1)
            yield epochs.reshape(len(epochs), -1, length)[:, :most]

    def read(self, resampler: Resampler, sfreq: float) -> Recording:
        """Read at the rate ``sfreq``; no filter reaches from one span into another."""
        source, info = self.source, self.source.info
        first, end = (source.first_time + index / source.sfreq for index in (self.start, self.stop))
        if source.read is None:
            signal, sample, numbers, codes = self._read_epochs(resampler)
            onsets = np.full(len(numbers), first)
        else:
            spans = self._spans_for(resampler)
            low, high = spans[np.argmax(np.diff(spans))]
            sample = self._samples(low, min(high, low + 8192))[None]
            if resampler not in self._resampled:
                self._resampled.clear()
                deque(self._go_through(lambda _: None, resampler), maxlen=0)
            signal = self._resampled.pop(resampler)
            onsets = source.first_time + spans[:, 0] / source.sfreq
            numbers = codes = np.zeros(len(spans), int)
        return Recording(
            signal=signal,
            scales=np.ones(len(source.names)),
            names=source.names,
            kept=np.arange(len(source.names)),
            kinds=source.kinds,
            sfreq=sfreq,
            original_sfreq=source.sfreq,
            time_range=(first, end),
            onsets=onsets,
            epoch_numbers=numbers,
            event_codes=codes,
            n_spans=(len(onsets),),
            n_epochs=len(onsets) if source.read is None else None,
            place=source.place,
            rounding=_rounding_steps(sample),
            stated_band=((info and info["highpass"]) or 0.0, (info and info["lowpass"]) or np.inf),
            line_freq=info and info["line_freq"],
        )

    def _nothing_left(self) -> ValueError:
        first = self.source.first_time + self.start / self.source.sfreq
        return ValueError(
            f"No usable data is left between {first:g} and {first + self.seconds:g} s: all of it "
            "is flat or annotated as bad. Check the annotations, tmin and tmax."
        )

    def _samples(self, start: int, stop: int) -> Array:
        assert self.source.read is not None
        samples = self.source.read(start, stop)
        if not self.scans and (
            not _is_tame(samples) or len(frozen_runs(unchanged(samples), self.source.sfreq))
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
            _refuse_non_finite(source, samples[None], first, None)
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
        """Yield what ``visit`` makes of each piece, and with a resampler keep the signal."""
        size, used = len(self.source.names), resampler or Resampler(1, 1)
        spans = self._spans_for(used)
        signal = resampler and room_for(size, spans, resampler)

        def work(piece: Piece) -> tuple[Result, int]:
            if signal:
                store(piece, used, signal)
            return visit(piece), piece.samples.shape[1] - piece.before - piece.after

        with progress_bar("Reading", int(np.diff(spans).sum()), delay=3) as bar:
            for result, count in thread_map(
                work, cut_pieces(self._samples, size, spans, used, unit)
            ):
                bar.update(count)
                yield result
        if signal:
            self._resampled[used] = signal

    def _batches(self, preview: bool) -> Iterator[Batch]:
        """Yield the epochs' time range, free of NaN."""
        batches = (preview and self.source.preview) or self.source.batches
        assert batches is not None
        for batch in batches():
            samples = batch.samples[:, :, self.start : self.stop]
            _refuse_non_finite(self.source, samples, self.start, batch.numbers)
            yield replace(batch, samples=samples)

    def _read_epochs(self, resampler: Resampler) -> tuple[Signal, Array, Array, Array]:
        """Give the signal, a sample at the original rate, and the epochs' numbers and events."""
        source, length = self.source, resampler.n_out(self.stop - self.start)
        samples = allocate(len(source.names), source.n_epochs * length)
        kept, dropped, used, sample = [], [], 0, None
        for batch in self._batches(preview=False):
            sample = batch.samples if sample is None else sample
            flags = unchanged(batch.samples)
            live = np.count_nonzero(flags, axis=1) == 0
            live[~live] = [not len(frozen_runs(row, source.sfreq)) for row in flags[~live]]
            dropped += batch.numbers[~live].tolist()
            kept.append(np.array([batch.numbers, batch.codes])[:, live])
            if (stop := used + live.sum() * length) > samples.shape[1]:  # a generator
                samples, filled = allocate(len(samples), 2 * stop), samples[:, :used]
                samples[:, :used] = filled
            if live.any():
                piece = resampler.apply(batch.samples if live.all() else batch.samples[live])
                samples[:, used:stop].reshape(len(samples), -1, length)[:] = piece.swapaxes(0, 1)
                release(samples)
            used = stop
        if sample is None:
            raise ValueError(
                "No epoch is left: all were dropped. epochs.drop_bad().drop_log says why; relax "
                "reject and flat, or check the annotations."
            )
        if not used:
            raise ValueError(
                f"None of the {len(dropped)} epochs is usable: every channel is flat in part of "
                "each. Cut the padding off with tmin and tmax."
            )
        if dropped:
            self.notices.warn(
                Caution(
                    f"Left out epochs {listing(list(map(str, dropped)))}: no channel changes in "
                    "part of each, as in padding or a drop-out.",
                    remedy="Drop them beforehand to silence this.",
                )
            )
        numbers, codes = np.hstack(kept)
        spans = end_to_end(np.full(len(numbers), length))
        return Signal(samples[:, :used], spans), sample, numbers, codes


def _is_tame(samples: Array) -> bool:
    """Clear almost all data of NaN and huge values, in one fast pass."""
    with np.errstate(all="ignore"):
        flat = samples.ravel(order="K")
        return bool(flat @ flat < _LARGEST**2)


def _refuse_non_finite(source: Source, batch: Array, start: int, numbers: Array | None) -> None:
    if _is_tame(batch):
        return
    faults = np.argwhere(~(np.abs(batch) < _LARGEST).swapaxes(1, 2))
    if not len(faults):
        return
    epoch, sample, channel = faults[0]
    value = batch[epoch, channel, sample]
    time = source.first_time + (start + sample) / source.sfreq
    remedy = "Cover that span with a BAD_ annotation, and keep reject_by_annotation on"
    if source.info is None:
        remedy = "Make an mne.io.RawArray and cover that span with a BAD_ annotation"
    if numbers is not None:
        remedy = "Drop that epoch"
    raise ValueError(
        f"Channel '{source.names[channel]}' holds a "
        f"{'huge' if np.isfinite(value) else 'non-finite'} value ({value}) at "
        f"{source.place(time, None if numbers is None else numbers[epoch])}. {remedy}, or leave "
        "the channel out."
    )


def _rounding_steps(batch: Array) -> Array:
    """Bound each channel's quantization step by its smallest change."""
    batch = batch[: max(1, 8192 // batch.shape[2])]
    changes = np.abs(np.diff(batch))
    single_precision = 2.0**-23 * np.abs(batch).max(axis=(0, 2))
    changed = changes > 2 * single_precision[:, None]
    smallest = changes.min(axis=(0, 2), where=changed, initial=np.inf)
    return np.where(np.isfinite(smallest), smallest, single_precision)
