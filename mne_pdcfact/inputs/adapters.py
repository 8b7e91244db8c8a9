"""Recognize the data: one adapter for each kind of object."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any

import mne
import numpy as np

from ..arguments import check_number
from ..notices import Caution
from .array_data import (
    ACCEPTED,
    IF_SIMULTANEOUS,
    open_array,
    open_neo_signals,
    open_sequence,
    refuse_unusable,
)
from .groups import resolve_groups
from .mne_objects import open_epochs, open_raw
from .nwb import is_electrical_series, open_electrical_series
from .runs import Runs, join_runs
from .source import Given, Source
from .spike_interface import is_recording, open_recording


def open_source(data: Any, given: Given) -> Source:
    """Recognize the data, and resolve its channels."""
    if given.sfreq is not None:
        check_number("sfreq", given.sfreq, above=0)
    source = _adapt(data, given)
    if given.sfreq is not None and not np.isclose(given.sfreq, source.sfreq, rtol=1e-6):
        raise ValueError(
            f"sfreq={given.sfreq:g} contradicts the data's own {source.sfreq:g} Hz. Leave it out, "
            "or use resample to change the rate."
        )
    if len(source.names) < 2:
        raise ValueError(
            f"Connectivity needs at least 2 channels, got {len(source.names)}: {source.names}. "
            "Pick more channels."
        )
    return source if given.groups is None else resolve_groups(given.groups, source)


def _adapt(data: Any, given: Given) -> Source:
    for adapter in ADAPTERS:
        source = adapter(data, given)
        if source is not None:
            return source
    raise TypeError(f"{ACCEPTED}, got {type(data).__name__}.")


def open_runs(data: Any, given: Given) -> Source | None:
    """Open a list of whole recordings as the runs of one."""
    if not isinstance(data, list | tuple) or not data:
        return None
    are_known_runs = isinstance(data, Runs) or all(isinstance(run, mne.io.BaseRaw) for run in data)
    if not (are_known_runs or all(is_electrical_series(run) or is_recording(run) for run in data)):
        return None
    runs = [_adapt(run, given) for run in data]
    source = join_runs(runs)
    extents = {(run.first_time, run.n_times) for run in runs}
    if are_known_runs or len(extents) == len(runs):
        return source
    caution = Caution(
        "Some of the recordings have the same start and length.",
        "They are taken as runs that follow each other.",
        IF_SIMULTANEOUS,
    )
    return replace(source, cautions=(*source.cautions, caution))


def refuse_others(data: Any, given: Given) -> None:
    """Say what to pass instead of a path, or of an object that holds no signal."""
    if isinstance(data, mne.Evoked):
        raise TypeError(
            f"{ACCEPTED}, got Evoked. Connectivity is estimated from single trials, not from "
            "their average: pass the Epochs."
        )
    if isinstance(data, str | PathLike):
        raise TypeError(f"{ACCEPTED}, got a path. Read the file first, with mne.io.read_raw.")
    # MNE's spectra and time-frequency containers iterate like epochs.
    if isinstance(getattr(data, "info", None), mne.Info) or isinstance(data, bytes | dict):
        raise TypeError(f"{ACCEPTED}, got {type(data).__name__}.")
    refuse_unusable(data)


# Each gives None for data that is not its kind. The first to give a source has it.
ADAPTERS: list[Callable[[Any, Given], Source | None]] = [
    open_raw,
    open_epochs,
    open_runs,
    refuse_others,
    open_electrical_series,
    open_recording,
    open_array,
    open_neo_signals,
    open_sequence,
]
