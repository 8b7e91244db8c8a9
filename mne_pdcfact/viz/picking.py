"""From ``picks``, ``fmin``, ``fmax``, ``tmin`` and ``tmax`` to positions in a result."""

from typing import Any

import numpy as np

from ..analysis.selection import resolve_bands
from ..core.arrays import Array, true_runs
from ..notices import listing
from ..results.links import column_edges
from ..results.record import Record


def pick_nodes(picks: Any, names: list[str]) -> Array:
    """Find the picked channels, in the order given."""
    everything = np.arange(len(names))
    if picks is None or isinstance(picks, slice):
        return everything[picks or slice(None)]
    nodes = []
    for pick in picks if np.iterable(picks) and not isinstance(picks, str) else [picks]:
        name = getattr(pick, "name", pick)
        if isinstance(name, str) and name in names:
            nodes.append(names.index(name))
        elif np.issubdtype(type(pick), np.integer) and -len(names) <= pick < len(names):
            nodes.append(everything[pick])
        else:
            raise ValueError(
                f"picks holds {pick!r}, which is not a channel of the result. Use positions from "
                f"0 to {len(names) - 1}, or names among {listing(names)}."
            )
    return np.array(list(dict.fromkeys(nodes)), int)


def bin_width(record: Record) -> float:
    """Give the step between the frequencies of the fit, in Hz."""
    return record.settings["sfreq"] / record.settings["n_fft"]


def column_bins(record: Record) -> Array:
    """Give each column's first and last bin among all those of the fit."""
    return np.round(column_edges(record) / bin_width(record)).astype(int)


def pick_bands(record: Record, fmin: Any, fmax: Any) -> list[Array]:
    """List the columns of each band; band averages are never merged."""
    first, last = column_bins(record).T
    averaged = record.settings["bands"] is not None
    freqs = np.arange(record.settings["n_fft"] // 2 + 1) * bin_width(record)
    bands: list[Array] = []
    for bins in resolve_bands(fmin, fmax, freqs):
        columns = np.flatnonzero((first >= bins[0]) & (last <= bins[-1]))
        if not len(columns):
            held = describe_columns(record, np.arange(len(first)))
            raise ValueError(
                f"fmin={fmin!r} and fmax={fmax!r} ask for {describe_range(*freqs[bins[[0, -1]]])} "
                f"Hz, which holds no {'whole band' if averaged else 'frequency'} of the result. "
                f"It has {held}."
            )
        if averaged:
            exact = np.flatnonzero((first == bins[0]) & (last == bins[-1]))
            named = len(exact) and fmin is not None and fmax is not None
            bands.extend((exact if named else columns)[:, None])
        else:
            bands.append(columns)
    return bands


def pick_windows(record: Record, tmin: float | None, tmax: float | None) -> Array:
    """Find the windows whose centres lie in the range; a result without time has one."""
    if record.times is None:
        return np.array([0])
    times, slack = record.times, 1e-3 / record.settings["sfreq"]
    low, high = -np.inf if tmin is None else tmin, np.inf if tmax is None else tmax
    windows = np.flatnonzero((times >= low - slack) & (times <= high + slack))
    if not len(windows):
        raise ValueError(
            f"No window is centred between tmin={tmin!r} and tmax={tmax!r}. The centres run from "
            f"{times[0]:g} to {times[-1]:g} s in steps of {record.settings['step']:g}."
        )
    return windows


def describe_columns(record: Record, columns: Array) -> str:
    """Spell out the frequencies that some columns cover."""
    edges = column_edges(record)[columns]
    if record.settings["bands"] is None:
        covered = np.bincount(column_bins(record)[columns, 0]) > 0
        edges = (true_runs(covered) - (0, 1)) * bin_width(record)
    return ", ".join(describe_range(*band) for band in edges) + " Hz"


def describe_range(low: float, high: float, digits: int = 3) -> str:
    """Spell out a range, as in ``8–12.5``."""
    ends = [np.format_float_positional(x, digits, fractional=False, trim="-") for x in (low, high)]
    return (" to " if low < 0 else "–").join(dict.fromkeys(ends))
