"""Read a source in chunks, into one resampled signal of our own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments import check_flag, check_number
from ..core.arrays import Array
from ..notices import Notices, listing, logger, progress_bar
from .resampling import Resampler
from .signal import Signal, end_to_end
from .sources import Source
from .spans import annotated_gaps, between_gaps, frozen_runs, time_range, unchanged

_CHUNK_VALUES = 2**22
_LARGEST_VALUE = 1e100  # squares and their sums must not overflow


@dataclass(frozen=True)
class ReadOptions:
    """The arguments that say what is read."""

    sfreq: float | None
    names: Any
    picks: Any
    tmin: float | None
    tmax: float | None
    reject_by_annotation: bool
    resample: float | None
    subtract_evoked: bool

    def __post_init__(self) -> None:
        for name, above in (("tmin", -np.inf), ("tmax", -np.inf), ("resample", 0)):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), above)
        check_flag("reject_by_annotation", self.reject_by_annotation)
        check_flag("subtract_evoked", self.subtract_evoked)


@dataclass(frozen=True)
class Reading:
    """What was read. ``onsets`` has each span's first time, in seconds."""

    signal: Signal
    sfreq: float
    onsets: Array
    time_range: tuple[float, float]
    rounding_steps: Array
    epoch_indices: Array | None
    notched: frozenset[float] = frozenset()


def read_source(source: Source, options: ReadOptions, notices: Notices) -> Reading:
    """Read the usable samples; no filter reaches from one span into another."""
    resampler = Resampler.between(source.sfreq, options.resample)
    sfreq = source.sfreq * resampler.up / resampler.down
    if options.resample is not None and np.isclose(sfreq, options.resample, rtol=1e-6, atol=0):
        sfreq = float(options.resample)
    start, stop = time_range(source, options.tmin, options.tmax, notices)
    first, end = (source.first_time + index / source.sfreq for index in (start, stop))
    if resampler.n_out(stop - start) < 2:
        raise ValueError(
            f"resample={options.resample:g} leaves under two samples of {end - first:g} s. Give "
            f"the new rate in Hz; the data has {source.sfreq:g}."
        )
    if source.rectified:
        notices.warn(
            "The source estimate is never negative, so it seems to hold magnitudes. These "
            "double the frequencies and distort the links. Compute signed time courses, with "
            "pick_ori='normal', or pick_ori='max-power' for a beamformer."
        )
    if source.read is None:
        signal, steps, kept = _read_epochs(source, slice(start, stop), resampler, notices)
        return Reading(signal, sfreq, np.full(len(kept), first), (first, end), steps, kept)
    gaps = np.empty((0, 2), int)
    if source.raw is not None:
        gaps = annotated_gaps(source.raw, options.reject_by_annotation)
    spans = [part for span in between_gaps(start, stop, gaps) for part in _scan(source, *span)]
    spans = [(low, high) for low, high in spans if resampler.n_out(high - low) > 1]
    if not spans:
        raise ValueError(
            f"No usable data is left between {first:g} and {end:g} s: all of it is flat or "
            "annotated as bad. Check the annotations, tmin and tmax."
        )
    low, high = max(spans, key=lambda span: span[1] - span[0])
    steps = _rounding_steps(source.read(low, min(high, low + 8192))[None])
    onsets = source.first_time + np.array(spans)[:, 0] / source.sfreq
    return Reading(_read_spans(source, spans, resampler), sfreq, onsets, (first, end), steps, None)


def _scan(source: Source, start: int, stop: int) -> list[tuple[int, int]]:
    """Check a span for NaN, and split it around padding."""
    assert source.read is not None
    step = max(2, _CHUNK_VALUES // len(source.names))
    flags = []
    for first in range(start, stop, step):
        samples = source.read(first, min(first + step + 1, stop))
        _refuse_non_finite(source, samples[None], first, None)
        flags.append(unchanged(samples))
    frozen = start + frozen_runs(np.concatenate(flags), source.sfreq)
    # Padding may be too short to show as a run, yet be a huge step down from an offset.
    n_zeros = int(np.argmax(np.append(samples[:, :-5:-1].any(axis=0), True)))
    if len(frozen):
        seconds = np.diff(frozen).sum() / source.sfreq
        onset = source.first_time + frozen[0, 0] / source.sfreq
        logger.info(f"Skipping {seconds:.3g} s in which no channel changes, first at {onset:g} s")
    return between_gaps(start, stop - n_zeros, frozen)


def _read_spans(source: Source, spans: list[tuple[int, int]], resampler: Resampler) -> Signal:
    assert source.read is not None
    layout = end_to_end(np.array([resampler.n_out(stop - start) for start, stop in spans]))
    samples = np.empty((len(source.names), layout[-1, 1]))
    step = max(_CHUNK_VALUES // len(source.names), 4 * resampler.margin)
    step += -step % resampler.down
    with progress_bar("Reading", samples.shape[1], delay=3) as bar:
        for (start, stop), (position, _) in zip(spans, layout, strict=True):
            for first in range(start, stop, step):
                last = min(first + step, stop)
                low, high = max(start, first - resampler.margin), min(stop, last + resampler.margin)
                piece = resampler.apply(source.read(low, high), first - low, high - last)
                offset = position + resampler.n_out(first - start)
                samples[:, offset : offset + piece.shape[1]] = piece
                bar.update(piece.shape[1])
    return Signal(samples, layout)


def _read_epochs(
    source: Source, times: slice, resampler: Resampler, notices: Notices
) -> tuple[Signal, Array, Array]:
    assert source.batches is not None
    pieces: list[Array] = []
    usable: list[bool] = []
    for whole in source.batches():
        batch = whole[:, :, times]
        _refuse_non_finite(source, batch, times.start, len(usable))
        if not usable:
            steps = _rounding_steps(batch)
        flags = unchanged(batch)
        live = np.count_nonzero(flags, axis=1) == 0
        live[~live] = [not len(frozen_runs(row, source.sfreq)) for row in flags[~live]]
        usable.extend(live)
        if live.any():
            pieces.append(resampler.apply(batch if live.all() else batch[live]).swapaxes(0, 1))
    kept = np.flatnonzero(usable)
    if not usable:
        raise ValueError(
            "No epoch is left: all were dropped. epochs.drop_bad().drop_log says why; relax "
            "reject and flat, or check the annotations."
        )
    if not len(kept):
        raise ValueError(
            f"None of the {len(usable)} epochs is usable: every channel is flat in part of each. "
            "Cut the padding off with tmin and tmax."
        )
    if len(kept) < len(usable):
        dropped = [str(index) for index in np.flatnonzero(~np.array(usable))]
        notices.warn(
            f"Left out epochs {listing(dropped)}: no channel changes in part of each, as in "
            "padding or a drop-out. Drop them beforehand to silence this."
        )
    samples = np.empty((len(source.names), len(kept), pieces[0].shape[2]))
    np.concatenate(pieces, axis=1, out=samples)
    spans = end_to_end(np.full(len(kept), samples.shape[2]))
    return Signal(samples.reshape(len(samples), -1), spans), steps, kept


def _refuse_non_finite(source: Source, batch: Array, start: int, first_epoch: int | None) -> None:
    with np.errstate(all="ignore"):  # one fast pass clears almost all data
        flat = batch.ravel(order="K")
        if flat @ flat < _LARGEST_VALUE**2:
            return
    faults = np.argwhere(~(np.abs(batch) < _LARGEST_VALUE).swapaxes(1, 2))
    if not len(faults):
        return
    epoch, sample, channel = faults[0]
    value = batch[epoch, channel, sample]
    time = source.first_time + (start + sample) / source.sfreq
    where, remedy = "", "Cover that span with a BAD_ annotation, and keep reject_by_annotation on"
    if source.raw is None:
        remedy = "Make an mne.io.RawArray and cover that span with a BAD_ annotation"
    if first_epoch is not None:
        where, remedy = f" of epoch {first_epoch + epoch}", "Drop that epoch"
    raise ValueError(
        f"Channel '{source.names[channel]}' holds a "
        f"{'huge' if np.isfinite(value) else 'non-finite'} value "
        f"({value}) at {time:.3f} s{where}. {remedy}, or leave the "
        "channel out."
    )


def _rounding_steps(batch: Array) -> Array:
    """Bound each channel's quantization step by its smallest change."""
    batch = batch[: max(1, 8192 // batch.shape[2])]
    changes = np.abs(np.diff(batch))
    single_precision = 2.0**-23 * np.abs(batch).max(axis=(0, 2))
    changed = changes > 2 * single_precision[:, None]
    smallest = changes.min(axis=(0, 2), where=changed, initial=np.inf)
    return np.where(np.isfinite(smallest), smallest, single_precision)
