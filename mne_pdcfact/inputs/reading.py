"""Read a time range of a source into a recording of our own, a chunk at a time.

Continuous data is first scanned for NaN and padding. Choosing the rate may then look at it again,
and ``read`` finally resamples it. So only the resampled signal is ever held whole.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from ..core.arrays import Array, true_runs
from ..core.threads import thread_map
from ..notices import Caution, Notices, listing, progress_bar
from ..samples.centring import kinds_of_event
from ..samples.recording import Recording
from ..samples.sampling_rates import SamplingRates
from ..samples.signal import Signal, between_gaps, cut, end_to_end, spread, usual_length
from ..samples.storage import allocate, release
from . import source as sources
from .finite import refuse_non_finite
from .padding import (
    bridged,
    count_leading_zeros,
    filled_runs,
    filled_runs_by_epoch,
    shortest_filling,
    straight_in_all,
)
from .resampling import Resampler
from .source import Batch, Source
from .spans import time_range
from .spike_trains import SpikeCounter

_SAMPLES_FOR_ROUNDING = 8192  # enough for every channel to show its smallest step


def select_range(
    source: Source, tmin: float | None, tmax: float | None, reject: bool, notices: Notices
) -> "Reader":
    """Select a time range, without reading it; ``reject`` skips what is annotated as bad."""
    kind = EpochsReader if source.read is None else ContinuousReader
    return kind(source, *time_range(source, tmin, tmax, notices), reject, notices)


@dataclass(frozen=True)
class Reader(ABC):
    """Reads the samples from ``start`` to ``stop``, of a continuous source or of each epoch."""

    source: Source
    start: int
    stop: int
    reject_by_annotation: bool
    notices: Notices

    @property
    def onset(self) -> float:
        """The start of the time range, in seconds."""
        return self.source.first_time + self.start / self.source.sfreq

    @property
    def seconds(self) -> float:
        """The length of the time range."""
        return (self.stop - self.start) / self.source.sfreq

    @property
    def usual_length(self) -> int:
        """A length that the spans with most of the data reach."""
        return usual_length(np.diff(self.spans).ravel())

    def count_blocks(self, length: int) -> int:
        """Count the blocks that ``sample`` can give; for a generator of epochs, it is a guess."""
        return len(cut(self.spans, length, max(1, length // 2)).starts) * self.source.n_epochs

    @cached_property
    def _spikes(self) -> SpikeCounter:
        """Sees every sample once, when the data is checked for padding."""
        return SpikeCounter(len(self.source.names))

    @property
    @abstractmethod
    def spans(self) -> Array:
        """The usable spans of continuous data, or the one that all epochs share."""

    @abstractmethod
    def blocks(self, length: int) -> Iterator[Array]:
        """Yield all disjoint blocks, as ``(n_channels, n, length)``."""

    @abstractmethod
    def sample(self, length: int, most: int, without_evoked: bool = False) -> Iterator[Array]:
        """Yield about ``most`` blocks, which are spread evenly and overlap by at most half."""

    @abstractmethod
    def read(self, rates: SamplingRates) -> Recording:
        """Read at the tested rate; no filter reaches from one span into another."""

    def _recording(self, signal: Signal, rates: SamplingRates, unresampled: Array) -> Recording:
        """Describe a signal as if its spans all began at the onset, and were no epochs."""
        source, info, n_spans = self.source, self.source.info, len(signal.spans)
        return Recording(
            signal=signal,
            scales=np.ones(len(source.names)),
            names=source.names,
            kept=np.arange(len(source.names)),
            kinds=source.kinds,
            rates=rates,
            time_range=(self.onset, source.first_time + self.stop / source.sfreq),
            onsets=np.full(n_spans, self.onset),
            epoch_numbers=np.zeros(n_spans, int),
            event_codes=np.zeros(n_spans, int),
            n_spans=(n_spans,),
            n_epochs=None,
            place=source.place,
            rounding=_rounding_steps(unresampled),
            stated_band=((info and info["highpass"]) or 0.0, (info and info["lowpass"]) or np.inf),
            spike_counts=self._spikes.counts,
        )


class ContinuousReader(Reader):
    """Reads continuous data."""

    @cached_property
    def spans(self) -> Array:
        """The spans between splices, bad annotations and padding."""
        gaps = self.source.gaps(self.reject_by_annotation)
        annotated = between_gaps(self.start, self.stop, gaps)
        padding = [self._padding(*span) for span in annotated]
        spans = annotated
        if annotated and not self._spikes.silence_is_data:
            self._report_padding(np.vstack(padding))
            parts = (between_gaps(*span, own) for span, own in zip(annotated, padding, strict=True))
            spans = list(chain.from_iterable(parts))
        if not spans:
            raise self._nothing_left()
        return np.array(spans)

    def sample(self, length: int, most: int, without_evoked: bool = False) -> Iterator[Array]:
        """Yield the blocks one by one."""
        for start in spread(cut(self.spans, length, max(1, length // 2)).starts, most):
            yield self._samples(start, start + length)[:, None]

    def blocks(self, length: int) -> Iterator[Array]:
        """Yield the blocks a chunk at a time."""
        step = length * max(1, self._chunk_length // length)
        for start, stop in self.spans:
            stop -= (stop - start) % length
            for first in range(start, stop, step):
                samples = self._samples(first, min(first + step, stop))
                yield samples.reshape(len(samples), -1, length)

    def read(self, rates: SamplingRates) -> Recording:
        """Resample each span in chunks, which get some context on either side."""
        resampler = Resampler.between(rates.original, rates.tested)
        spans = self.spans[resampler.n_out(np.diff(self.spans).ravel()) > 1]
        if not len(spans):
            raise self._nothing_left()
        resampled_spans = end_to_end(resampler.n_out(np.diff(spans).ravel()))
        resampled = allocate(len(self.source.names), resampled_spans[-1, 1])
        step = max(self._chunk_length, 8 * resampler.margin)
        step += -step % resampler.down  # so that each chunk starts on an output sample

        def chunks() -> Iterator[tuple[Array, int, int, int]]:
            for (start, stop), (position, _) in zip(spans, resampled_spans, strict=True):
                for first in range(start, stop, step):
                    last = min(first + step, stop)
                    before = min(resampler.margin, first - start)
                    after = min(resampler.margin, stop - last)
                    samples = self._samples(first - before, last + after)
                    yield samples, before, after, position + resampler.n_out(first - start)

        def store(chunk: tuple[Array, int, int, int]) -> int:
            samples, before, after, position = chunk
            output = resampler.apply(samples, before, after)
            resampled[:, position : position + output.shape[1]] = output
            release(resampled)
            return output.shape[1]

        with progress_bar("Reading", resampled.shape[1], delay=3) as bar:
            for count in thread_map(store, chunks()):
                bar.update(count)
        start, stop = spans[np.argmax(np.diff(spans))]
        unresampled = self._samples(start, min(stop, start + _SAMPLES_FOR_ROUNDING))
        recording = self._recording(Signal(resampled, resampled_spans), rates, unresampled[None])
        return replace(recording, onsets=self.source.first_time + spans[:, 0] / rates.original)

    @property
    def _chunk_length(self) -> int:
        return max(2, sources.CHUNK_VALUES // len(self.source.names))

    def _samples(self, start: int, stop: int) -> Array:
        assert self.source.read is not None
        return self.source.read(start, stop)

    def _padding(self, start: int, stop: int) -> Array:
        """Refuse NaN in a span, and list the ``[start, stop)`` that software has filled in."""
        flags, shortest = [], 1.0
        for first in range(start, stop, self._chunk_length):
            samples = self._samples(first, min(first + self._chunk_length + 1, stop))
            refuse_non_finite(self.source, samples[None], first, None)
            if first == start:
                n_leading = count_leading_zeros(samples)
            self._spikes.add(samples[None, :, n_leading if first == start else 0 :])
            flags.append(straight_in_all(samples))
            if flags[-1].any():
                shortest = max(shortest, shortest_filling(samples[None]))
        is_filled = np.zeros(stop - start, bool)
        for first, last in filled_runs(np.concatenate(flags), shortest):
            is_filled[first:last] = True
        is_filled[:n_leading] = True
        is_filled[::-1][: count_leading_zeros(samples[:, ::-1])] = True
        return start + true_runs(is_filled)

    def _report_padding(self, padding: Array) -> None:
        if len(padding):
            source = self.source
            seconds = np.diff(padding).sum() / source.sfreq
            onset = source.place(source.first_time + padding[0, 0] / source.sfreq, None)
            what = (
                f"Skipping {seconds:.3g} s in which every channel is constant or a straight line, "
                f"first at {onset}"
            )
            self.notices.warn(Caution(what))

    def _nothing_left(self) -> ValueError:
        return ValueError(
            f"No usable data is left between {self.onset:g} and {self.onset + self.seconds:g} s: "
            "all of it is flat or annotated as bad. Check the annotations, tmin and tmax."
        )


class EpochsReader(Reader):
    """Reads the same time range of every epoch."""

    @property
    def spans(self) -> Array:
        """The time range."""
        return np.array([[self.start, self.stop]])

    def sample(self, length: int, most: int, without_evoked: bool = False) -> Iterator[Array]:
        """Yield the blocks of some epochs. Of a generator, those are the first ones."""
        starts = cut(self.spans - self.start, length, max(1, length // 2)).starts
        numbers = spread(np.arange(self.source.n_epochs), -(-most // len(starts)))
        if self.source.preview is not None:
            numbers = np.arange(-(-most // len(starts)))
        parts, codes, n_served = [], [], 0
        for batch in self._batches(preview=True):
            # An epoch that was dropped on loading is replaced by the next.
            rows = np.searchsorted(batch.numbers, numbers[n_served:])
            rows = rows[rows < len(batch.numbers)]
            n_served += len(rows)
            parts.append(batch.samples[np.unique(rows)])
            codes += batch.codes[np.unique(rows)].tolist()
        if not codes:
            raise ValueError(
                "No epoch is left: all were dropped. epochs.drop_bad().drop_log says why; relax "
                "reject and flat, or check the annotations."
            )
        epochs = np.concatenate(parts)
        spikes = SpikeCounter(epochs.shape[1])
        spikes.add(epochs)
        if not spikes.silence_is_data:
            epochs = bridged(epochs, filled_runs_by_epoch(epochs))
        if without_evoked and len(epochs) > 1:
            for kind in kinds_of_event(np.array(codes)):
                epochs[kind] -= epochs[kind].mean(axis=0)
        yield from (epochs[..., start : start + length].swapaxes(0, 1) for start in starts)

    def blocks(self, length: int) -> Iterator[Array]:
        """Yield the blocks a batch of epochs at a time."""
        used = (self.stop - self.start) // length * length
        for batch in self._batches(preview=True):
            epochs = batch.samples[:, :, :used].swapaxes(0, 1)
            yield epochs.reshape(len(epochs), -1, length)

    def read(self, rates: SamplingRates) -> Recording:
        """Resample each epoch, and note where software has filled them in."""
        resampler = Resampler.between(rates.original, rates.tested)
        n_channels, length = len(self.source.names), resampler.n_out(self.stop - self.start)
        resampled = allocate(n_channels, self.source.n_epochs * length)
        numbers: list[int] = []
        codes: list[int] = []
        filled: list[Array] = []
        unresampled = None
        for batch in self._batches(preview=False):
            unresampled = batch.samples if unresampled is None else unresampled
            self._spikes.add(batch.samples)
            runs = filled_runs_by_epoch(batch.samples)
            filled += runs
            samples = (
                batch.samples if self._spikes.silence_is_data else bridged(batch.samples, runs)
            )
            start = len(numbers) * length
            numbers += batch.numbers.tolist()
            codes += batch.codes.tolist()
            stop = len(numbers) * length
            if stop > resampled.shape[1]:  # a generator does not tell its length
                so_far, resampled = resampled[:, :start], allocate(n_channels, 2 * stop)
                resampled[:, :start] = so_far
            epochs = resampler.apply(samples)
            resampled[:, start:stop].reshape(n_channels, -1, length)[:] = epochs.swapaxes(0, 1)
            release(resampled)
        if self._spikes.silence_is_data:
            filled = [runs[:0] for runs in filled]
        kept = self._epochs_to_keep(np.array(numbers), filled)
        assert unresampled is not None
        spans = end_to_end(np.full(len(numbers), length))
        signal = Signal(resampled[:, : spans[-1, 1]], spans)
        recording = replace(
            self._recording(signal, rates, unresampled),
            epoch_numbers=np.array(numbers),
            event_codes=np.array(codes),
            n_epochs=len(kept),
            blanks=tuple(_covering(runs * resampler.up / resampler.down) for runs in filled),
        )
        return recording.with_epochs(kept)

    def _batches(self, preview: bool) -> Iterator[Batch]:
        """Yield the epochs' time range, free of NaN. A ``preview`` leaves a generator unread."""
        batches = (preview and self.source.preview) or self.source.batches
        assert batches is not None
        for batch in batches():
            samples = batch.samples[:, :, self.start : self.stop]
            refuse_non_finite(self.source, samples, self.start, batch.numbers)
            yield replace(batch, samples=samples)

    def _epochs_to_keep(self, numbers: Array, filled: list[Array]) -> Array:
        """Leave out a few epochs that are filled in. If most are, only those times are lost."""
        n_filled = np.array([np.diff(runs).sum() for runs in filled])
        if (n_filled >= self.stop - self.start).all():
            raise ValueError(
                f"None of the {len(numbers)} epochs is usable: every channel is flat in each. "
                "Check tmin and tmax."
            )
        affected = np.flatnonzero(n_filled)
        if len(affected) > len(numbers) / 2:
            start, stop = self.onset + (filled[affected[0]][0] - [0, 1]) / self.source.sfreq
            self.notices.warn(
                Caution(
                    f"In {len(affected)} of the {len(numbers)} epochs every channel is constant or "
                    f"a straight line for a time, as from {start:.3f} to {stop:.3f} s of epoch "
                    f"{numbers[affected[0]]}. That looks like a blanked stimulus, or padding.",
                    "Those times are skipped, so time windows that hold them may be NaN. A "
                    "permutation test joins their ends by a straight line instead.",
                    "To analyse one unbroken stretch, set tmin or tmax.",
                )
            )
            return np.arange(len(numbers))
        if len(affected):
            what = (
                f"Left out epochs {listing(list(map(str, numbers[affected])))}: in part of each, "
                "every channel is constant or a straight line, as in padding or a drop-out."
            )
            self.notices.warn(Caution(what, remedy="Drop them beforehand to silence this."))
        return np.flatnonzero(n_filled == 0)


def _covering(spans: Array) -> Array:
    """Widen ``[start, stop)`` to whole samples."""
    return np.column_stack([np.floor(spans[:, 0]), np.ceil(spans[:, 1])]).astype(int)


def _rounding_steps(epochs: Array) -> Array:
    """Bound each channel's quantization step by its smallest change in ``(n, channels, times)``."""
    epochs = epochs[: max(1, _SAMPLES_FOR_ROUNDING // epochs.shape[2])]
    changes = np.abs(np.diff(epochs))
    single_precision = 2.0**-23 * np.abs(epochs).max(axis=(0, 2))
    changed = changes > 2 * single_precision[:, None]
    smallest = changes.min(axis=(0, 2), where=changed, initial=np.inf)
    return np.where(np.isfinite(smallest), smallest, single_precision)
