"""What the rows and columns of a result's raveled arrays stand for.

A row is a link. A column is a frequency bin, or a band if the values were averaged. The functions
read only public members of ``con``, and those that need no method also take its ``Contents``.
"""

from types import EllipsisType
from typing import Any

import numpy as np

from ..core.arrays import Array, mean_of_finite
from ..core.methods import METHODS

Alpha = float | EllipsisType
Correction = str | EllipsisType | None


def link_ends(con: Any) -> tuple[Array, Array]:
    """Give each raveled link's source and target."""
    if con.indices is None or isinstance(con.indices, str):
        n_nodes = len(con.names)
        return np.divmod(np.arange(n_nodes**2), n_nodes)
    return np.array(con.indices[0]), np.array(con.indices[1])


def count_links(con: Any) -> int:
    """Count the links between different nodes."""
    sources, targets = link_ends(con)
    return int(np.count_nonzero(sources != targets))


def distinct_rows(con: Any) -> Array:
    """List the links between different nodes once each; without a direction, one per pair."""
    ends = np.array(link_ends(con))
    if not METHODS[con.method].directed:
        ends = np.sort(ends, axis=0)
    _, rows = np.unique(ends, axis=1, return_index=True)
    rows = np.sort(rows)
    return rows[ends[0, rows] != ends[1, rows]]


def bin_width(con: Any) -> float:
    """Give the step between the frequencies of the fit, in Hz."""
    return con.settings["sfreq"] / con.settings["n_fft"]


def column_edges(con: Any) -> Array:
    """Give the lowest and highest frequency of each column, which is a bin or a band."""
    return np.array(con.settings["bands"] or np.column_stack([con.freqs] * 2))


def column_bins(con: Any) -> Array:
    """Give each column's first and last bin among all those of the fit."""
    return np.round(column_edges(con) / bin_width(con)).astype(int)


def untested_columns(con: Any) -> Array:
    """Flag the columns that lie wholly in an untested band."""
    low, high = column_edges(con).T
    flags = np.zeros(len(low), bool)
    for band in con.diagnostics["untested"]:
        flags |= (low >= band["fmin"]) & (high <= band["fmax"])
    return flags


def blank_untested(con: Any, raveled: Array) -> Array:
    """Copy an array, with NaN in the untested columns."""
    blanked = raveled.copy()
    blanked[:, untested_columns(con)] = np.nan
    return blanked


def window_times(con: Any) -> Array | None:
    """Give the centres of the sliding windows, if there are any."""
    return np.array(con.times) if "times" in con.dims else None


def condition_names(con: Any) -> tuple[str, str] | None:
    """Name the two sides of a difference; None for any other result."""
    settings = con.settings
    if settings.get("conditions"):
        first, second = settings["conditions"]
        return first, second
    if settings["stats"] == "permutation":  # format 1 did not save the names
        return "a", "b"
    return None


def level_of(con: Any, alpha: Alpha = ..., correction: Correction = ...) -> tuple[Any, Any]:
    """Fill in the level and the correction of the call."""
    settings = con.settings
    return (
        settings["alpha"] if alpha is ... else alpha,
        settings["correction"] if correction is ... else correction,
    )


def has_bin_tests(con: Any) -> bool:
    """Tell whether each frequency has a p-value."""
    return (
        METHODS[con.method].tests_bins or "n_subjects" in con.settings or bool(condition_names(con))
    )


def where_significant(con: Any, alpha: Alpha = ..., correction: Correction = ...) -> Array:
    """Flag ``[link, column(, time)]`` at which the links of the graph show.

    Without a test per bin, a link shows at every tested one.
    """
    graph = con.get_link_mask("raveled", alpha=alpha, correction=correction)[:, None]
    if has_bin_tests(con):
        return graph & con.get_mask("raveled", alpha=alpha, correction=correction)
    mask = graph & np.isfinite(con.get_data("raveled"))
    mask[:, untested_columns(con)] = False
    return mask


def links_by_row(con: Any, alpha: Alpha = ..., correction: Correction = ...) -> Any:
    """Give the table of ``get_links``, indexed by each link's row in the raveled arrays."""
    rows = np.flatnonzero(np.not_equal(*link_ends(con)))
    return con.get_links(alpha=alpha, correction=correction).set_axis(rows)


def peak_values(con: Any) -> Array:
    """Give each link's value at its peak."""
    values = blank_untested(con, con.get_data("raveled"))
    graph = con.get_link_mask("raveled").reshape(len(values), -1)
    return values_at(values, peak_places(values, where_significant(con), graph))


def significant_rows(con: Any, dominant: bool = False) -> Array:
    """List the distinct links of the graph, or its dominant ones, from the largest peak."""
    graph, rows = con.get_link_mask("raveled", dominant=dominant), distinct_rows(con)
    rows = rows[graph.reshape(len(graph), -1)[rows].any(axis=1)]
    return rows[np.argsort(-np.abs(peak_values(con)[rows]), kind="stable")]


def finite_mean(values: Array) -> Array:
    """Average each row's finite values; NaN where it has none."""
    row_length = np.prod(values.shape[1:], dtype=int)  # -1 fails for an array without rows
    return mean_of_finite(values.reshape(len(values), row_length), axis=1)


def peak_places(values: Array, significant_bins: Array, significant_windows: Array) -> Array:
    """Find where each link's value is furthest from zero, as an index into its raveled bins.

    The search covers the link's significant bins. If it has none, it covers its significant
    windows ``[link, window]``, and failing those too, everything.
    """
    values = np.atleast_3d(values)
    candidates = np.isfinite(values)
    for preferred in (significant_windows[:, None], np.atleast_3d(significant_bins)):
        narrowed = candidates & preferred
        has_any = narrowed.any(axis=(1, 2))
        candidates[has_any] = narrowed[has_any]
    sizes = np.where(candidates, np.abs(values), -1)
    return sizes.reshape(len(values), -1).argmax(axis=1)


def values_at(values: Array, places: Array) -> Array:
    """Take one entry of each link, at an index into its raveled bins."""
    return values.reshape(len(values), -1)[np.arange(len(values)), places]
