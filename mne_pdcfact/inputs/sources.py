"""Every accepted kind of data, behind one way to read it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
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
    event_samples: Callable[[], Array] | None = None


def open_source(data: Any, sfreq: float | None, names: Sequence[Any] | None, picks: Any) -> Source:
    """Recognize the data, and resolve its channels."""
    if sfreq is not None:
        check_number("sfreq", sfreq, above=0)
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        source = _open_sensors(data, picks)
        if names is not None and list(names) not in (source.names, data.ch_names):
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
    names = [data.ch_names[row] for row in rows]
    if isinstance(data, mne.io.BaseRaw):
        return Source(
            names,
            float(data.info["sfreq"]),
            int(data.n_times),
            read=lambda start, stop: _real(data.get_data(rows, start, stop, verbose="warning")),
            raw=data,
            info=data.info,
        )
    # Reading lazy epochs drops the bad ones from the object itself.
    epochs = data if data.preload else data.copy()

    def batches() -> Iterator[Array]:
        if not epochs.preload:
            epochs.drop_bad(verbose="error")
        step = max(1, _EPOCH_CHUNK_VALUES // (len(epochs.ch_names) * len(epochs.times)))
        for first in range(0, len(epochs), step):
            yield _real(epochs.get_data(rows, item=slice(first, first + step), verbose="warning"))

    return Source(
        names,
        float(data.info["sfreq"]),
        len(data.times),
        first_time=float(data.times[0]),
        n_epochs=len(data.events),
        batches=batches,
        info=data.info,
        event_samples=lambda: epochs.events[:, 0],
    )


def _open_plain(data: Any, sfreq: float | None, names: Sequence[Any] | None, picks: Any) -> Source:
    first, later_epochs = _split_first(data)
    samples = _samples(first)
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
    if later_epochs is None:
        return replace(source, read=lambda start, stop: _real(samples[rows, start:stop]))
    return replace(source, batches=lambda: _batches(chain([first], later_epochs), samples, rows))


def _split_first(data: Any) -> tuple[Any, Iterator[Any] | None]:
    """Give the first epoch and the others, or continuous data and None."""
    if isinstance(data, mne.Evoked):
        raise TypeError(f"{_ACCEPTED}, got Evoked. An average has no noise left: pass the Epochs.")
    if isinstance(data, _SCALAR_ESTIMATES + _VECTOR_ESTIMATES):
        return data, None
    if isinstance(data, np.ndarray) and data.ndim != 3:
        return data, None
    if isinstance(data, str | bytes | dict) or not isinstance(data, Iterable):
        hint = " Read the file first, with mne.io.read_raw." if isinstance(data, str) else ""
        raise TypeError(f"{_ACCEPTED}, got {type(data).__name__}.{hint}")
    epochs = iter(data)
    first = next(epochs, None)
    if first is None:
        raise ValueError("data holds no epochs. If it is a generator, it may be used up.")
    if isinstance(first, np.ndarray | list | tuple) and np.ndim(first) == 1:
        return np.array([first, *epochs]), None
    return first, epochs


def _samples(item: Any) -> Array:
    if isinstance(item, _VECTOR_ESTIMATES):
        raise TypeError(
            f"{type(item).__name__} has three orientations per vertex. Reduce it to one, with "
            "its project method or pick_ori='normal'."
        )
    if isinstance(item, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        raise TypeError(
            f"{_ACCEPTED}, got a list of {type(item).__name__}. Join recordings with "
            "mne.concatenate_raws or mne.concatenate_epochs."
        )
    samples = item.data if isinstance(item, _SCALAR_ESTIMATES) else np.asanyarray(item)
    if samples.ndim != 2 or samples.dtype.kind not in "iufc":
        raise ValueError(f"{_ACCEPTED}, got shape {samples.shape} of {samples.dtype}.")
    return samples


def _batches(epochs: Iterator[Any], first: Array, rows: Array) -> Iterator[Array]:
    batch = []
    for index, epoch in enumerate(epochs):
        samples = _samples(epoch)
        if samples.shape != first.shape:
            raise ValueError(
                f"Epoch {index} has shape {samples.shape}, but epoch 0 has {first.shape}. Crop "
                "them to one length, or pass a Raw with BAD_ annotations between them."
            )
        batch.append(_real(samples[rows]))
        if len(batch) * first.size >= _EPOCH_CHUNK_VALUES:
            yield np.stack(batch)
            batch = []
    if batch:
        yield np.stack(batch)


def _real(samples: Array) -> Array:
    if samples.dtype.kind == "c":
        raise ValueError(
            f"data must be real, got {samples.dtype}. Pass the signal before apply_hilbert."
        )
    if isinstance(samples, np.ma.MaskedArray):
        return np.ma.filled(samples.astype(float), np.nan)
    return np.asarray(samples, dtype=float)
