"""Every accepted kind of data, behind one way to read it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from os import PathLike
from typing import Any

import mne
import numpy as np

from ..arguments import check_number
from ..core.arrays import Array
from .channels import channel_names, pick_channels, pick_from_names, vertex_names

_EPOCH_CHUNK_VALUES = 2**20
_SCALAR_ESTIMATES = (mne.SourceEstimate, mne.VolSourceEstimate, mne.MixedSourceEstimate)
_VECTOR_ESTIMATES = (
    mne.VectorSourceEstimate,
    mne.VolVectorSourceEstimate,
    mne.MixedVectorSourceEstimate,
)
_ACCEPTED = (
    "data must be Raw, Epochs, an array (channels, times) or (epochs, channels, times), a "
    "SourceEstimate, or a list or generator of per-epoch arrays or SourceEstimates"
)


@dataclass(frozen=True)
class Source:
    """Data not yet read: either continuous (``read``) or epoched (``batches``).

    ``read(start, stop)`` gives ``(channels, times)``, and ``batches()`` yields
    ``(epochs, channels, times)``. Both may give views of the caller's data.
    """

    names: list[str]
    sfreq: float
    n_times: int
    first_time: float = 0.0
    n_epochs: int = 1  # a guess, for generators and Epochs that are not loaded
    read: Callable[[int, int], Array] | None = None
    batches: Callable[[], Iterator[Array]] | None = None
    raw: mne.io.BaseRaw | None = None
    info: mne.Info | None = None
    events: Callable[[], Array] | None = None  # MNE's, of the epochs, once they are read
    kinds: list[str] | None = None  # the channels' types
    rectified: bool = False


def open_source(data: Any, sfreq: float | None, names: Sequence[Any] | None, picks: Any) -> Source:
    """Recognize the data, and resolve its channels."""
    if sfreq is not None:
        check_number("sfreq", sfreq, above=0)
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        source = _open_sensors(data, picks)
        if names is not None and not any(
            np.array_equal(np.array(names, object), own) for own in (source.names, data.ch_names)
        ):
            raise ValueError(
                f"names is for data that carries none, but this {type(data).__name__} does. "
                "Use picks to choose channels, and rename_channels to rename them."
            )
    else:
        source = _open_plain(data, sfreq, names, picks)
    if sfreq is not None and not np.isclose(sfreq, source.sfreq, rtol=1e-6):
        raise ValueError(
            f"sfreq={sfreq:g} contradicts the data's own {source.sfreq:g} Hz. Leave it out, "
            "or use resample to change the rate."
        )
    if len(source.names) < 2:
        raise ValueError(
            f"Connectivity needs at least 2 channels, got {len(source.names)}: {source.names}. "
            "Pick more channels."
        )
    return source


def _open_sensors(data: Any, picks: Any) -> Source:
    rows = pick_channels(data.info, picks)
    is_raw = isinstance(data, mne.io.BaseRaw)
    source = Source(
        [data.ch_names[row] for row in rows],
        float(data.info["sfreq"]),
        int(data.n_times) if is_raw else len(data.times),
        info=data.info,
        kinds=data.get_channel_types(rows),
    )
    if is_raw:
        return replace(
            source,
            read=lambda start, stop: _real(data.get_data(rows, start, stop, verbose="warning")),
            raw=data,
        )
    events: list[Array] = []

    def batches() -> Iterator[Array]:
        step = max(1, _EPOCH_CHUNK_VALUES // (len(data.ch_names) * len(data.times)))
        for first in range(0, len(data.events), step):
            part = slice(first, first + step)
            # Reading lazy epochs drops the bad ones from the object, so a copy is read.
            epochs, item = (data, part) if data.preload else (data[part], None)
            samples = epochs.get_data(rows, item=item, verbose="error")
            events.append(epochs.events[item or slice(None)])
            if len(samples):
                yield _real(samples)

    return replace(
        source,
        first_time=float(data.times[0]),
        n_epochs=len(data.events),
        batches=batches,
        events=lambda: np.concatenate(events),
    )


def _open_plain(data: Any, sfreq: float | None, names: Sequence[Any] | None, picks: Any) -> Source:
    first, later_epochs = _split_first(data)
    samples = _samples(first)
    if not samples.size:
        raise ValueError(f"data is empty: (channels, times) is {samples.shape}.")
    if isinstance(first, _SCALAR_ESTIMATES):
        sfreq, first_time = float(first.sfreq), float(first.tmin)
        names = vertex_names(first) if names is None else names
    elif sfreq is None:
        raise ValueError("An array carries no sampling rate: give it in Hz, as in sfreq=1000.")
    else:
        first_time = 0.0
    n_channels, n_times = samples.shape
    if n_channels > n_times and later_epochs is None and samples is first:
        raise ValueError(
            f"data has shape {samples.shape}, that is {n_channels} channels of {n_times} "
            "samples. It must be (channels, times): transpose it with data.T."
        )
    all_names = channel_names(names, n_channels)
    rows = pick_from_names(all_names, picks)
    n_epochs = len(data) if later_epochs is not None and hasattr(data, "__len__") else 1
    source = Source([all_names[row] for row in rows], float(sfreq), n_times, first_time, n_epochs)
    if isinstance(first, _SCALAR_ESTIMATES):
        source = replace(source, rectified=bool(samples.real.min() >= 0))
    if later_epochs is None:
        return replace(source, read=lambda start, stop: _real(samples[rows, start:stop]))
    if isinstance(data, np.ndarray) and data.ndim == 3:
        step = max(1, _EPOCH_CHUNK_VALUES // samples.size)
        parts = np.split(data, range(step, len(data), step))
        return replace(source, batches=lambda: (_real(part.take(rows, axis=1)) for part in parts))
    return replace(source, batches=lambda: _batches(first, later_epochs, rows))


def _split_first(data: Any) -> tuple[Any, Iterator[Any] | None]:
    """Give the first epoch and the others, or continuous data and None."""
    if isinstance(data, mne.Evoked):
        raise TypeError(f"{_ACCEPTED}, got Evoked. An average has no noise left: pass the Epochs.")
    if isinstance(data, _SCALAR_ESTIMATES + _VECTOR_ESTIMATES):
        return data, None
    if isinstance(data, str | PathLike):
        raise TypeError(f"{_ACCEPTED}, got a path. Read the file first, with mne.io.read_raw.")
    # MNE's spectra and time-frequency containers iterate like epochs, but hold no signal.
    foreign = isinstance(getattr(data, "info", None), mne.Info)
    if foreign or isinstance(data, bytes | dict) or not isinstance(data, Iterable):
        raise TypeError(f"{_ACCEPTED}, got {type(data).__name__}.")
    if hasattr(data, "__array__") and getattr(data, "ndim", None) != 3:
        return np.asanyarray(data), None
    epochs = iter(data)
    first = next(epochs, None)
    if first is None:
        raise ValueError("data holds no epochs. If it is a generator, it may be used up.")
    if isinstance(first, np.ndarray | list | tuple) and np.ndim(first) == 1:
        channels = [first, *epochs]
        if len(shapes := {np.shape(channel) for channel in channels}) > 1:
            raise ValueError(f"The channels must have one length, got shapes {sorted(shapes)}.")
        return np.ma.array(channels) if np.ma.isMA(first) else np.array(channels), None
    return first, epochs


def _samples(item: Any) -> Array:
    if isinstance(item, _VECTOR_ESTIMATES):
        raise TypeError(
            f"{type(item).__name__} has three orientations per vertex. Reduce it to one, with "
            "its project method or pick_ori='normal'."
        )
    if isinstance(getattr(item, "info", None), mne.Info):
        raise TypeError(
            f"{_ACCEPTED}, got a list of {type(item).__name__}. Join recordings with "
            "mne.concatenate_raws or mne.concatenate_epochs."
        )
    samples = item.data if isinstance(item, _SCALAR_ESTIMATES) else np.asanyarray(item)
    if samples.ndim != 2 or samples.dtype.kind not in "iufc":
        raise ValueError(f"{_ACCEPTED}, got shape {samples.shape} of {samples.dtype}.")
    return samples


def _batches(first: Any, later_epochs: Iterator[Any], rows: Array) -> Iterator[Array]:
    batch, shape = [], _samples(first).shape
    for index, epoch in enumerate(chain([first], later_epochs)):
        samples = _samples(epoch)
        if samples.shape != shape:
            raise ValueError(
                f"Epoch {index} has shape {samples.shape}, but epoch 0 has {shape}. Crop "
                "them to one length, or pass a Raw with BAD_ annotations between them."
            )
        if isinstance(first, _SCALAR_ESTIMATES) and isinstance(epoch, _SCALAR_ESTIMATES):
            _check_same_axes(first, epoch, index)
        batch.append(_real(samples[rows]))
        if len(batch) * samples.size >= _EPOCH_CHUNK_VALUES:
            yield np.stack(batch)
            batch = []
    if batch:
        yield np.stack(batch)


def _check_same_axes(first: Any, estimate: Any, index: int) -> None:
    if not all(map(np.array_equal, first.vertices, estimate.vertices)):
        raise ValueError(
            f"Epoch {index} has other vertices than epoch 0. Restrict all to one label, or "
            "use mne.extract_label_time_course."
        )
    if abs(estimate.tstep / first.tstep - 1) > 1e-6:
        raise ValueError(
            f"Epoch {index} is sampled at {estimate.sfreq:g} Hz, but epoch 0 at "
            f"{first.sfreq:g} Hz. Resample them to one rate."
        )


def _real(samples: Array) -> Array:
    if samples.dtype.kind == "c":
        raise ValueError(
            f"data must be real, got {samples.dtype}. Pass the signal before apply_hilbert."
        )
    if isinstance(samples, np.ma.MaskedArray):
        return np.ma.filled(samples.astype(float), np.nan)
    return np.asarray(samples, dtype=float)
