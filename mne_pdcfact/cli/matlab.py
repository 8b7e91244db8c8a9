"""Find the samples, rate, times and channel names among the variables of a MAT file."""

import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..inputs.labelled import axis_role
from ..notices import listing
from .file_facts import ask_for_axes, rate_attrs, warn_of_file, with_axes

# Names of variables, in lower case and without underscores.
_RATE = re.compile(r"fs|sr|sfreq|srate|fsample|rate|samp(le|ling)?(rate|freq|frequency)(hz)?")
_TIMES = re.compile(r"t|ts|times?|timestamps?")
_NAMES = re.compile(r"(ch|chan|channel)?(labels?|names?)|channels")
# The structs of FieldTrip and EEGLAB hold many matrices: a field that marks each, and its samples.
_KNOWN_STRUCTS = {"fsample": "trial", "nbchan": "data"}
_FEWEST_SAMPLES = 32  # a smaller matrix holds settings or positions, and is offered to no one


def read_matlab(
    path: Path, variable: str | None, axes: list[str] | None, sfreq: float | None
) -> pd.DataFrame | xr.DataArray | list[xr.DataArray]:
    """Read a matrix, an array or cell array of trials, or vectors that are one channel each."""
    variables = dict(_flattened(_load(path)))
    chosen = _choose(variables, variable, path)
    nearby = _nearby(variables, chosen[0])
    attrs = rate_attrs(path, _stated_rate(nearby, path, sfreq), sfreq)
    label = f"'{chosen[0]}' in '{path}'"
    samples = variables[chosen[0]]
    names = _first(nearby, _NAMES, _could_be_names)
    times = _first(nearby, _TIMES, _could_be_times)

    if len(chosen) > 1:
        samples, names = _stack_vectors(variables, chosen, path), chosen
    if isinstance(samples, list):
        return _trials(samples, names, times, axes, attrs, label)
    array = _labelled(samples, names, times, axes, label).assign_attrs(attrs)
    if array.ndim == 3:
        return array
    # As a table, a column of times within the matrix is recognized too.
    time, channel = sorted(array.dims, key=lambda dim: axis_role(dim) != "time")
    frame = pd.DataFrame(array.transpose(time, channel).to_pandas())
    if time not in array.coords:
        frame.index.name = None
    frame.attrs = dict(attrs)
    return frame


def _load(path: Path) -> dict[str, Any]:
    from pymatreader import read_mat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of MATLAB's objects, which hold no samples for us
            return read_mat(path)
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # a foreign file fails in many ways
        raise ValueError(f"'{path}' is not a MAT file, or is damaged ({error}).") from error


def _flattened(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each variable, and each field of a struct as ``struct.field``."""
    for name, value in sorted(struct.items()):
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "OU" and value.ndim == 1:
            yield prefix + name, value.tolist()
        elif not name.startswith("__"):
            yield prefix + name, value


def _is_numbers(value: Any, *ndims: int) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim in ndims


def _is_cell_of(value: Any, ndim: int) -> bool:
    return isinstance(value, list) and bool(value) and all(_is_numbers(v, ndim) for v in value)


def _could_be_names(value: Any) -> bool:
    """Rule out labels that repeat: they are those of trials, which would pass for channels."""
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        return False
    return 1 < len(set(value)) == len(value)


def _could_be_times(value: Any) -> bool:
    """Rule out a few times, which are those of events."""
    return _is_cell_of(value, 1) or (_is_numbers(value, 1) and len(value) >= _FEWEST_SAMPLES)


def _is_recording(value: Any) -> bool:
    if _is_cell_of(value, 2):
        value = value[0]
    return _is_numbers(value, 2, 3) and max(value.shape) >= _FEWEST_SAMPLES


def _choose(variables: dict[str, Any], wanted: str | None, path: Path) -> list[str]:
    """Name the one variable of samples, or several vectors; ``wanted`` may name a struct."""
    if wanted is not None and "," in wanted:
        names = [name.strip() for name in wanted.split(",")]
        lacking = [name for name in names if name not in variables]
        if lacking:
            raise ValueError(
                f"'{path}' has no variable {listing(lacking)}. It has {listing(list(variables))}."
            )
        return names
    recordings = [name for name, value in variables.items() if _is_recording(value)]
    matches = [
        name for name in recordings if wanted in (None, name) or name.startswith(f"{wanted}.")
    ]
    for marker, field in _KNOWN_STRUCTS.items():
        for struct in [name.removesuffix(marker) for name in variables if name.endswith(marker)]:
            if struct + field in matches:
                matches = [n for n in matches if n == struct + field or not n.startswith(struct)]
    if len(matches) == 1:
        return matches
    vectors = [name for name, value in variables.items() if _is_numbers(value, 1)]
    if recordings:
        shapes = [f"{name} {_shape_text(variables[name])}" for name in recordings]
        advice = f"Choose one with --variable: {', '.join(shapes)}."
    elif len(vectors) > 1:
        advice = f"If vectors are its channels, name them: --variable {','.join(vectors[:12])}"
    else:
        advice = f"Its variables are {listing(list(variables))}."
    named = "" if wanted is None else f" named '{wanted}'"
    raise ValueError(f"'{path}' has {len(matches)} matrices of samples{named}. {advice}")


def _shape_text(value: Any) -> str:
    return f"({len(value)} cells)" if isinstance(value, list) else str(value.shape)


def _stack_vectors(variables: dict[str, Any], names: list[str], path: Path) -> np.ndarray:
    for name in names:
        if not _is_numbers(variables[name], 1) or len(variables[name]) != len(variables[names[0]]):
            raise ValueError(
                f"Several variables must be vectors of one length, but '{name}' in '{path}' has "
                f"shape {np.shape(variables[name])}, and '{names[0]}' "
                f"{np.shape(variables[names[0]])}."
            )
    return np.stack([variables[name] for name in names])


def _nearby(variables: dict[str, Any], chosen: str) -> list[dict[str, Any]]:
    """Give the fields of the chosen variable's struct, then of each struct around that.

    They are keyed in lower case without underscores. A sister struct may describe other data,
    so its fields are left out, except for EEGLAB's ``chanlocs.labels``.
    """
    levels = []
    parents = chosen.split(".")[:-1]
    for depth in range(len(parents), -1, -1):
        prefix = "".join(f"{parent}." for parent in parents[:depth])
        fields = {}
        for name, value in variables.items():
            field = name.removeprefix(prefix).removeprefix("chanlocs.")
            if name.startswith(prefix) and "." not in field:
                fields[field.lower().replace("_", "")] = value
        levels.append(fields)
    return levels


def _first(
    nearby: list[dict[str, Any]], pattern: re.Pattern[str], is_fit: Callable[[Any], bool]
) -> Any:
    for fields in nearby:
        for name, value in fields.items():
            if pattern.fullmatch(name) and is_fit(value):
                return value
    return None


def _stated_rate(nearby: list[dict[str, Any]], path: Path, sfreq: float | None) -> float | None:
    for fields in nearby:
        numbers = {
            name: float(value)
            for name, value in fields.items()
            if isinstance(value, int | float | np.number) and np.isreal(value) and value > 0
        }
        rates = {name: rate for name, rate in numbers.items() if _RATE.fullmatch(name)}
        if len(set(rates.values())) == 1:
            return rates.popitem()[1]
        if rates and sfreq is None:
            raise ValueError(f"'{path}' states several rates, {rates}. Give the right one: --sfreq")
        if rates:
            return None
        # The MATLAB reader of Axon's files gives d and si. Below 5, si is likelier in ms or s.
        if sfreq is None and "d" in fields and numbers.get("si", 0) >= 5:
            rate = 1e6 / numbers["si"]
            warn_of_file(
                path,
                f"si is taken as the sampling interval in microseconds, which gives {rate:.9g} Hz. "
                f"Confirm that with sfreq={rate:.9g}, or give the right rate.",
            )
            return rate
    return None


def _labelled(
    samples: np.ndarray, names: Any, times: Any, axes: list[str] | None, label: str
) -> xr.DataArray:
    """Name the axes, and attach the names and times if their lengths fit."""
    array = with_axes(samples, axes or _find_axes(samples, names, times, label), label)
    for dim, size in array.sizes.items():
        if axis_role(dim) == "channel" and names is not None and len(names) == size:
            array = array.assign_coords({dim: [name.strip() for name in names]})
        if axis_role(dim) == "time" and _is_numbers(times, 1) and len(times) == size:
            array = array.assign_coords({dim: times})
    return array


def _find_axes(samples: np.ndarray, names: Any, times: Any, label: str) -> list[str]:
    """Tell the axes by the number of names and times; in a matrix, else, time is the longer."""
    axes = ["epochs"] * samples.ndim
    for role, vector in (("channels", names), ("times", times)):
        if vector is not None and samples.shape.count(len(vector)) == 1:
            axes[samples.shape.index(len(vector))] = role
    if samples.ndim == 3:
        if len(set(axes)) < 3:
            raise ask_for_axes(samples, label)
        return axes
    if axes == ["epochs", "epochs"]:
        is_time_first = samples.shape[0] > samples.shape[1]
    else:
        is_time_first = axes[0] == "times" or axes[1] == "channels"
    return ["times", "channels"] if is_time_first else ["channels", "times"]


def _trials(
    cells: list[np.ndarray],
    names: Any,
    times: Any,
    axes: list[str] | None,
    attrs: dict[str, float],
    label: str,
) -> list[xr.DataArray]:
    """Read a cell array of matrices, as FieldTrip's; the longest one shows the axes of all."""
    if not (_is_cell_of(times, 1) and len(times) == len(cells)):
        times = [times] * len(cells)
    longest = int(np.argmax([cell.size for cell in cells]))
    axes = axes or _find_axes(cells[longest], names, times[longest], label)
    return [
        _labelled(cell, names, own_times, axes, label).assign_attrs(attrs)
        for cell, own_times in zip(cells, times, strict=True)
    ]
