"""The adapters for MNE's Raw and Epochs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array
from ..notices import hushed, log_level
from . import source as sources
from .channels import find_mislabelled, pick_channels
from .groups import named_channels
from .source import Batch, Given, Source, plain_place, real
from .spans import annotated_gaps


def open_raw(raw: Any, given: Given) -> Source | None:
    """Open a Raw, which need not be loaded."""
    if not isinstance(raw, mne.io.BaseRaw):
        return None
    source, rows = _describe(raw, given, int(raw.n_times))

    def read(start: int, stop: int) -> Array:
        with hushed():
            return real(raw.get_data(rows, start, stop))

    def place(time: float, epoch: int | None) -> str:
        text = plain_place(time, epoch)
        if raw.first_samp:
            text += f" (raw.annotations counts from first_time: {time + raw.first_time:.3f} s)"
        return text

    return replace(source, read=read, gaps=partial(annotated_gaps, raw), place=place)


def open_epochs(epochs: Any, given: Given) -> Source | None:
    """Open Epochs, which need not be loaded."""
    if not isinstance(epochs, mne.BaseEpochs):
        return None
    source, rows = _describe(epochs, given, len(epochs.times))
    n_epochs = len(epochs.events)

    def batches() -> Iterator[Batch]:
        step = max(1, sources.CHUNK_VALUES // (len(epochs.ch_names) * len(epochs.times)))
        for first in range(0, n_epochs, step):
            part = slice(first, first + step)
            numbers = np.arange(n_epochs)[part]
            if epochs.preload:
                with hushed():
                    samples = epochs.get_data(rows, item=part)
            else:
                # Reading drops the bad epochs from the object, so a copy is read. MNE warns
                # if it drops them all, though other parts may have good ones.
                with log_level("error"):
                    copy = epochs[part]
                    samples = copy.get_data(rows)
                numbers = numbers[np.isin(epochs.selection[part], copy.selection)]
            if len(samples):
                yield Batch(real(samples), numbers, epochs.events[numbers, 2])

    return replace(
        source,
        first_time=float(epochs.times[0]),
        n_epochs=n_epochs,
        batches=batches,
        event_names={code: name for name, code in epochs.event_id.items()},
    )


def _describe(data: Any, given: Given, n_times: int) -> tuple[Source, Array]:
    """Give the source without its samples, and the picked rows."""
    named = named_channels(given, data.ch_names)
    rows = pick_channels(data.info, given.picks, also=named)
    names = [data.ch_names[row] for row in rows]
    kinds = data.get_channel_types(rows) if len(rows) else []
    if given.names is not None:
        wanted = np.array(given.names, object)
        if not (np.array_equal(wanted, names) or np.array_equal(wanted, data.ch_names)):
            raise ValueError(
                f"names is for data that carries none, but this {type(data).__name__} does. "
                "Use picks to choose channels, and rename_channels to rename them."
            )
    mislabelled = find_mislabelled(names, kinds, given.picks)
    source = Source(
        names,
        float(data.info["sfreq"]),
        n_times,
        info=data.info,
        kinds=kinds,
        mislabelled=tuple(row for row in mislabelled if names[row] not in named),
        all_names=list(data.ch_names),
    )
    return source, rows
