"""From ``picks``, ``fmin``, ``fmax``, ``tmin`` and ``tmax`` to positions in a result."""

from typing import Any

import numpy as np

from ..arguments import check_number
from ..core.arrays import Array
from ..inputs.bands import band_edges, bins_between
from ..inputs.channels import find_channels
from ..results.coordinates import bin_width, column_bins, window_times
from ..results.phrases import describe_columns, describe_range


def pick_nodes(picks: Any, names: list[str]) -> Array:
    """Find the picked channels, in the order given."""
    nodes = find_channels("picks", slice(None) if picks is None else picks, names)
    return np.array(list(dict.fromkeys(nodes)), int)


def pick_bands(con: Any, fmin: Any, fmax: Any) -> list[Array]:
    """List the columns of each band; band averages are never merged."""
    first, last = column_bins(con).T
    averaged = con.settings["bands"] is not None
    freqs = np.arange(con.settings["n_fft"] // 2 + 1) * bin_width(con)
    bands: list[Array] = []
    for low, high in band_edges(fmin, fmax):
        bins = bins_between(low, high, freqs)
        columns = np.flatnonzero((first >= bins[0]) & (last <= bins[-1]))
        if not len(columns):
            held = describe_columns(con, np.arange(len(first)))
            raise ValueError(
                f"fmin={fmin!r} and fmax={fmax!r} ask for {describe_range(*freqs[bins[[0, -1]]])} "
                f"Hz, which holds no {'whole band' if averaged else 'frequency'} of the result. "
                f"It has {held}."
            )
        if averaged:
            exact = np.flatnonzero((first == bins[0]) & (last == bins[-1]))
            if len(exact) and fmin is not None and fmax is not None:
                columns = exact  # the band that was named, without the bands inside it
            bands.extend(columns[:, None])
        else:
            bands.append(columns)
    return bands


def pick_windows(con: Any, tmin: float | None, tmax: float | None) -> Array:
    """Find the windows whose centres lie in the range; a result without time has one."""
    times = window_times(con)
    if times is None:
        return np.array([0])
    for name, limit in (("tmin", tmin), ("tmax", tmax)):
        if limit is not None:
            check_number(name, limit)
    slack = 1e-3 / con.settings["sfreq"]
    low = -np.inf if tmin is None else tmin
    high = np.inf if tmax is None else tmax
    windows = np.flatnonzero((times >= low - slack) & (times <= high + slack))
    if not len(windows):
        raise ValueError(
            f"No window is centred between tmin={tmin!r} and tmax={tmax!r}. The centres run from "
            f"{times[0]:g} to {times[-1]:g} s in steps of {con.settings['step']:g}."
        )
    return windows
