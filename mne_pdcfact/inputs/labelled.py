"""Samples in memory, with the names, times and axes that their object carries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np
import xarray as xr

from ..core.arrays import Array
from .channels import vertex_names
from .timestamps import Clock, read_clock, unit_in

ESTIMATES = (mne.SourceEstimate, mne.VolSourceEstimate, mne.MixedSourceEstimate)
# How the name of each axis may begin, in the order of our own axes.
_AXIS_NAMES = {
    "epoch": ("epoch", "trial", "rpt", "repetition", "event"),
    "channel": ("ch", "roi", "name", "label", "space", "signal", "electrode", "sensor", "node"),
    "time": ("time", "sample"),
}


@dataclass(frozen=True)
class Labelled:
    """Samples ``([epochs, ]channels, times)``, and what their object says of them.

    ``conditions`` has a label for each epoch, and ``axes_known`` is whether the object
    said which axis is time.
    """

    samples: Array
    names: list[Any] | None = None
    clock: Clock = field(default_factory=Clock)
    axes_known: bool = False
    conditions: Array | None = None


def from_estimate(estimate: Any) -> Labelled:
    """Read a source estimate of one orientation."""
    clock = Clock(float(estimate.sfreq), [float(estimate.tmin)])
    return Labelled(estimate.data, vertex_names(estimate), clock, axes_known=True)


def is_neo_signal(item: Any) -> bool:
    """Recognize neo's ``AnalogSignal``, without importing neo."""
    return hasattr(item, "sampling_period") and hasattr(item, "t_start") and item.ndim == 2


def from_neo(signal: Any) -> Labelled:
    """Read neo's ``AnalogSignal``, which is ``(times, channels)``."""
    names = signal.array_annotations.get("channel_names")
    sfreq = float(signal.sampling_rate.rescale("Hz").magnitude)
    clock = Clock(sfreq, [float(signal.t_start.rescale("s").magnitude)])
    samples = np.asarray(signal.magnitude).T
    return Labelled(samples, None if names is None else list(names), clock, axes_known=True)


def from_pynapple(frame: Any, sfreq: float | None) -> Labelled:
    """Read pynapple's ``TsdFrame``, which is ``(times, channels)``."""
    clock = read_clock(np.asarray(frame.t), "The TsdFrame's time", 1.0, sfreq)
    return Labelled(np.asarray(frame.values).T, list(frame.columns), clock, axes_known=True)


def side_by_side(parts: Sequence[Labelled]) -> Labelled:
    """Join signals that were recorded at the same time into one set of channels."""
    blocks = [np.atleast_2d(part.samples) for part in parts]
    clocks = [part.clock for part in parts if part.clock.sfreq is not None]
    rates = np.array([clock.sfreq for clock in clocks], float)
    if not np.allclose(rates, rates[:1], rtol=1e-6):
        raise ValueError(
            f"Signals that were recorded together must have one rate, got {rates.tolist()} Hz. "
            "Resample them, or leave some out."
        )
    if len({block.shape[1:] for block in blocks}) > 1:
        raise ValueError(
            "Signals that were recorded together must have one length, got (channels, times) of "
            f"{[block.shape for block in blocks]}. Crop them to the shortest."
        )
    names: list[str] = []
    for part, block in zip(parts, blocks, strict=True):
        positions = range(len(names), len(names) + len(block))
        names += map(str, part.names or positions)
    distinct_names = names if len(set(names)) == len(names) else None
    clock = clocks[0] if clocks else Clock()
    return Labelled(np.concatenate(blocks), distinct_names, clock, axes_known=True)


def stated_rate(attrs: Mapping[Any, Any], sfreq: float | None) -> float | None:
    """Give the rate in the attributes of a table or DataArray, or else ``sfreq``."""
    for key in ("sfreq", "fs", "sampling_rate"):
        if key in attrs:
            return float(attrs[key])
    return sfreq


def axis_role(name: object) -> str | None:
    """Tell by its name whether an axis is ``'epoch'``, ``'channel'`` or ``'time'``."""
    text = str(name).lower().removeprefix("n_")
    if text == "t":
        return "time"
    for role, starts in _AXIS_NAMES.items():
        if text.startswith(starts):
            return role
    return None


def from_data_array(array: xr.DataArray, sfreq: float | None) -> Labelled:
    """Order the axes by their names; those that say nothing fill the places that are left."""
    roles = list(_AXIS_NAMES)[-array.ndim :]
    named = {axis_role(dim): dim for dim in array.dims if axis_role(dim)}
    if array.ndim not in (2, 3) or not set(named) <= set(roles):
        raise ValueError(
            f"The DataArray has the dimensions {array.dims}. It needs channels and times, and "
            "may have epochs: select or stack the others."
        )
    unnamed = [dim for dim in array.dims if dim not in named.values()]
    order = [named[role] if role in named else unnamed.pop(0) for role in roles]
    array = array.transpose(*order)
    channel, time = order[-2:]

    sfreq = stated_rate(array.attrs, sfreq)
    clock = Clock(sfreq)
    if time in array.coords:
        unit = unit_in(array[time].attrs.get("units", time))
        clock = read_clock(array[time].values, f"The coordinate {time!r}", unit, sfreq)
    names = array[channel].values.tolist() if channel in array.coords else None
    conditions = None
    if array.ndim == 3 and "condition" in array.coords and array["condition"].dims == (order[0],):
        conditions = array["condition"].values
    return Labelled(array.values, names, clock, "time" in named, conditions)
