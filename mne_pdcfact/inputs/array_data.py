"""The adapters for arrays, objects that wrap one, and sequences of either."""

from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import replace
from itertools import chain, islice, tee
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array
from ..notices import Caution
from ..samples.storage import MOST_BYTES_IN_MEMORY
from . import labelled as objects
from . import source as sources
from .axis_order import refuse_wrong_order
from .channels import channel_names, pick_from_names
from .dataframes import from_frame
from .labelled import ESTIMATES, Labelled
from .source import Batch, Given, Source, real
from .splicing import follow_clock, spliced

ACCEPTED = (
    "data must be Raw, Epochs, an array (channels, times) or (epochs, channels, times), a "
    "DataFrame, DataArray or SourceEstimate, a recording of neo, pynwb, pynapple or "
    "SpikeInterface, or a list or generator of runs or epochs"
)
IF_SIMULTANEOUS = (
    "If they were recorded at the same time, as from two people or probes, join their channels "
    "instead, with np.concatenate(data, axis=-2) or MNE's add_channels."
)
FEWEST_TRIALS = 5  # fewer equal blocks are as likely to be people or probes


def open_array(data: Any, given: Given) -> Source | None:
    """Open continuous samples, or epochs that lie in one array."""
    if not (hasattr(data, "__array__") or hasattr(data, "vertices")):
        return None
    if isinstance(data, np.ndarray) and data.dtype == object and data.ndim == 1:
        return None  # a MATLAB cell array of trials, which is a sequence
    labelled = _unwrap(data, given, ndims=(2, 3))
    if labelled.samples.ndim == 2:
        source = _continuous(labelled, given)
    else:
        source = _epoched(labelled, given)
    if not labelled.axes_known:
        refuse_wrong_order(data, labelled.samples)
        source = _doubt_few_epochs(source, source.n_epochs)
    return replace(source, rectified=_is_rectified(data))


def open_neo_signals(data: Any, given: Given) -> Source | None:
    """Open a list of neo signals that start together, such as a segment's, as channels."""
    if not (isinstance(data, Iterable) and isinstance(data, Sized)) or len(data) == 0:
        return None
    if not all(objects.is_neo_signal(signal) for signal in data):
        return None
    parts = [objects.from_neo(signal) for signal in data]
    if not _are_simultaneous(list(data), parts):
        return None
    for index, signal in enumerate(data):
        if parts[index].names is None and signal.name and signal.shape[1] == 1:
            parts[index] = replace(parts[index], names=[signal.name])
    return _continuous(objects.side_by_side(parts), given)


def _are_simultaneous(signals: Sequence[Any], parts: Sequence[Labelled]) -> bool:
    """Tell channels from trials, which also start together if each counts from its event."""
    onsets = [part.clock.onsets[0] for part in parts]
    sizes = {len(part.samples) for part in parts}
    if np.ptp(onsets) * (parts[0].clock.sfreq or 0) > 1e-3:  # more would pass for a delay
        if sizes == {1}:
            raise ValueError(
                f"The signals start between {min(onsets):.9g} and {max(onsets):.9g} s. To be "
                "channels of one recording they must start together: cut them with time_slice."
            )
        return False
    if sizes == {1} or len(sizes) > 1:
        return True
    if all(signal.segment is not None for signal in signals):
        return all(signal.segment is signals[0].segment for signal in signals)
    if all(part.names for part in parts):
        return set(parts[0].names or ()) != set(parts[-1].names or ())
    return len(signals) < FEWEST_TRIALS


def open_sequence(data: Any, given: Given) -> Source | None:
    """Open a list or generator of channels, of epochs, or of trials of unequal length."""
    if not isinstance(data, Iterable):
        return None
    remaining = iter(data)
    first_items = list(islice(remaining, FEWEST_TRIALS))
    if not first_items:
        raise ValueError("data holds no epochs. If it is a generator, it may be used up.")
    first, items = first_items[0], chain(first_items, remaining)
    if _is_one_channel(first):
        return open_array(_stack_channels(list(items)), given)

    head = _unwrap(first, given)
    source, rows = _describe(head, given)
    source = replace(source, rectified=_is_rectified(first))
    trials = (_like(head, item, index, given) for index, item in enumerate(items))
    if not hasattr(data, "__len__"):
        batches = _batches(trials, rows)
        if len(first_items) < FEWEST_TRIALS:  # all are at hand, so an error precedes the warning
            batches = iter(list(batches))
        return _doubt_few_epochs(_read_once(source, batches), len(first_items))
    listed = list(trials)
    lengths = {trial.samples.shape[1] for trial in listed}
    if len(lengths) > 1 or any(trial.clock.has_pauses for trial in listed):
        parts = [_continuous(trial, given) for trial in listed]
        return replace(spliced(parts, "trial"), rectified=source.rectified)
    source = replace(source, batches=lambda: _batches(listed, rows), n_epochs=len(listed))
    return _doubt_few_epochs(source, len(listed))


def _read_labels(item: Any, sfreq: float | None) -> Labelled:
    """Unwrap one object; ``sfreq`` is the rate that the caller gave."""
    if isinstance(item, ESTIMATES):
        return objects.from_estimate(item)
    if isinstance(item, pd.DataFrame):
        return from_frame(item, sfreq)
    if isinstance(item, xr.DataArray):
        return objects.from_data_array(item, sfreq)
    if objects.is_neo_signal(item):
        return objects.from_neo(item)
    if hasattr(item, "time_support") and hasattr(item, "columns"):
        return objects.from_pynapple(item, sfreq)
    if _is_seeds_and_targets(item):
        return objects.side_by_side([_read_labels(part, sfreq) for part in item])
    refuse_unusable(item)
    return Labelled(np.asanyarray(item))


def refuse_unusable(item: Any) -> None:
    """Say what to do with an object that is near to one that we take."""
    kind = type(item).__name__
    if hasattr(item, "vertices") and hasattr(item, "project"):
        raise TypeError(
            f"{kind} has three orientations per vertex. Reduce it to one, with its project method "
            "or pick_ori='normal'."
        )
    if hasattr(item, "time_support") and not hasattr(item, "columns"):
        raise TypeError(
            f"Of pynapple's objects, pass a TsdFrame with one column per channel, not a {kind}. "
            "For spikes, TsGroup.count(bin_size) gives one."
        )


def _is_seeds_and_targets(item: Any) -> bool:
    """Recognize an epoch of ``zip(seeds, stcs)``, as mne-connectivity takes it."""
    if not isinstance(item, list | tuple):
        return False
    if any(isinstance(part, ESTIMATES) for part in item):
        return True
    return isinstance(item, tuple) and any(getattr(part, "ndim", 0) == 2 for part in item)


def _is_one_channel(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return all(np.isscalar(value) for value in item[:1])
    return isinstance(item, np.ndarray) and item.ndim == 1


def _stack_channels(channels: list[Any]) -> Array:
    shapes = {np.shape(channel) for channel in channels}
    if len(shapes) > 1:
        raise ValueError(f"The channels must have one length, got shapes {sorted(shapes)}.")
    return np.ma.array(channels) if np.ma.isMA(channels[0]) else np.array(channels)


def _unwrap(item: Any, given: Given, ndims: tuple[int, ...] = (2,)) -> Labelled:
    """Unwrap one object, and refuse it unless it holds numbers along so many axes."""
    if isinstance(getattr(item, "info", None), mne.Info):
        raise TypeError(
            f"{ACCEPTED}, got a sequence with {type(item).__name__} in it. Give runs as a list of "
            f"Raw only, or join Epochs with mne.concatenate_epochs. {IF_SIMULTANEOUS}"
        )
    labelled = _read_labels(item, given.sfreq)
    samples = labelled.samples
    if samples.ndim == 3 and 3 not in ndims:
        raise ValueError(
            f"data is a sequence of arrays of epochs, such as {samples.shape}. If these follow "
            f"each other, join them with np.concatenate(data). {IF_SIMULTANEOUS}"
        )
    if samples.ndim not in ndims or samples.dtype.kind not in "iufc":
        raise ValueError(f"{ACCEPTED}, got shape {samples.shape} of {samples.dtype}.")
    return labelled


def _describe(labelled: Labelled, given: Given) -> tuple[Source, Array]:
    """Give the source without its samples, and the picked rows."""
    n_channels, n_times = labelled.samples.shape[-2:]
    if n_channels == 0 or n_times == 0:
        raise ValueError(f"data is empty: (channels, times) is {(n_channels, n_times)}.")
    clock = labelled.clock
    sfreq = clock.sfreq or given.sfreq
    if sfreq is None:
        raise ValueError("The data carries no sampling rate: give it in Hz, as in sfreq=1000.")
    names = channel_names(labelled.names if given.names is None else given.names, n_channels)
    rows = pick_from_names(names, given.picks)
    picked = [names[row] for row in rows]
    source = Source(picked, float(sfreq), n_times, clock.onsets[0], all_names=names)
    return replace(source, cautions=clock.cautions), rows


def _is_rectified(item: Any) -> bool:
    if _is_seeds_and_targets(item):
        return any(_is_rectified(part) for part in item)
    return isinstance(item, ESTIMATES) and bool(item.data.real.min() >= 0)


def _continuous(labelled: Labelled, given: Given) -> Source:
    source, rows = _describe(labelled, given)

    def read(start: int, stop: int) -> Array:
        return real(labelled.samples[rows, start:stop])

    return follow_clock(replace(source, read=read), labelled.clock)


def _epoched(labelled: Labelled, given: Given) -> Source:
    samples = labelled.samples
    if len(samples) == 0:
        raise ValueError("data holds no epochs.")
    _refuse_pauses(labelled, 0)
    source, rows = _describe(labelled, given)
    picks_all = np.array_equal(rows, np.arange(samples.shape[1]))
    codes = np.zeros(len(samples), int)
    if labelled.conditions is not None:
        codes = pd.factorize(labelled.conditions, use_na_sentinel=False)[0]

    def batches() -> Iterator[Batch]:
        step = max(1, sources.CHUNK_VALUES // samples[0].size)
        for first in range(0, len(samples), step):
            epochs = samples[first : first + step]
            picked = epochs if picks_all else epochs.take(rows, axis=1)
            numbers = first + np.arange(len(epochs))
            yield Batch(real(picked), numbers, codes[numbers])

    return replace(source, batches=batches, n_epochs=len(samples))


def _refuse_pauses(epoch: Labelled, index: int) -> None:
    if epoch.clock.has_pauses:
        raise ValueError(
            f"The times of epoch {index} jump to {epoch.clock.onsets[1]:g} s. Pass a list of the "
            "unbroken stretches, or crop the epochs to one."
        )


def _doubt_few_epochs(source: Source, n_epochs: int) -> Source:
    """Warn of so few epochs that they may be simultaneous recordings."""
    if not 1 < n_epochs < FEWEST_TRIALS:
        return source
    caution = Caution(
        f"data is taken as {n_epochs} epochs of the same {len(source.all_names)} channels, so no "
        "link between them is tested.",
        remedy=f"{IF_SIMULTANEOUS} If not, pass an mne.EpochsArray, or a list of Raw for runs.",
    )
    return replace(source, cautions=(*source.cautions, caution))


def _read_once(source: Source, batches: Iterator[Batch]) -> Source:
    """Keep the first batches of a generator, for as long as a preview needs them."""
    unread = [batches]  # popped by the one full reading, so that no batch is kept after that
    n_previewed = max(1, MOST_BYTES_IN_MEMORY // (8 * sources.CHUNK_VALUES))

    def preview() -> Iterator[Batch]:
        unread[0], copy = tee(unread[0])
        return islice(copy, n_previewed)

    return replace(source, batches=unread.pop, preview=preview)


def _like(head: Labelled, item: Any, index: int, given: Given) -> Labelled:
    """Unwrap an epoch, and refuse it if its channels or rate are not the first one's."""
    trial = _unwrap(item, given)
    if len(trial.samples) != len(head.samples):
        raise ValueError(
            f"Epoch {index} has shape {trial.samples.shape}, but epoch 0 has {head.samples.shape}. "
            f"Each must be (channels, times), with the same channels. {IF_SIMULTANEOUS}"
        )
    if trial.names and head.names and trial.names != head.names:
        raise ValueError(
            f"Epoch {index} has other vertices or channels than epoch 0. Give all the same ones, "
            f"in the same order. {IF_SIMULTANEOUS}"
        )
    rate, first_rate = trial.clock.sfreq, head.clock.sfreq
    if rate and first_rate and not np.isclose(rate, first_rate, rtol=1e-6):
        raise ValueError(
            f"Epoch {index} is sampled at {rate:g} Hz, but epoch 0 at {first_rate:g} Hz. Resample "
            "them to one rate."
        )
    return trial


def _batches(epochs: Iterable[Labelled], rows: Array) -> Iterator[Batch]:
    """Gather epochs of one length into batches of about ``CHUNK_VALUES``."""
    waiting: list[tuple[Array, int, int]] = []  # each epoch's samples, number and event code
    code_of: dict[str, int] = {}
    n_times = 0
    for index, epoch in enumerate(epochs):
        _refuse_pauses(epoch, index)
        if index == 0:
            n_times = epoch.samples.shape[1]
        if epoch.samples.shape[1] != n_times:
            raise ValueError(
                f"Epoch {index} has {epoch.samples.shape[1]} samples, but epoch 0 has {n_times}. "
                "Pass trials of unequal length as a list, not as a generator."
            )
        code = code_of.setdefault(str(epoch.conditions), len(code_of))
        waiting.append((real(epoch.samples[rows]), index, code))
        if len(waiting) * epoch.samples.size >= sources.CHUNK_VALUES:
            yield _as_batch(waiting)
            waiting = []
    if waiting:
        yield _as_batch(waiting)


def _as_batch(epochs: list[tuple[Array, int, int]]) -> Batch:
    samples, numbers, codes = zip(*epochs, strict=True)
    return Batch(np.stack(samples), np.array(numbers), np.array(codes))
