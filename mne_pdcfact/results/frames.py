"""A result as pandas tables: one row per link, per node or per bin."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array, mean_of_finite
from .coordinates import (
    blank_untested,
    finite_mean,
    link_ends,
    peak_places,
    values_at,
    where_significant,
    window_times,
)
from .decisions import Criterion


def link_frame(con: Any, criterion: Criterion) -> pd.DataFrame:
    """Tabulate the links between different nodes, for ``get_links``."""
    sources, targets = link_ends(con)
    names, times = np.array(con.names, object), window_times(con)
    values = blank_untested(con, con.get_data("raveled"))
    effects = blank_untested(con, con.get_effect_size("raveled"))
    graph = _by_window(criterion.link_mask())
    significant = graph.any(axis=1)

    shown = where_significant(con, criterion.alpha, criterion.correction)
    peaks = peak_places(values, shown, graph)
    peak_column, peak_window = np.divmod(peaks, graph.shape[1])
    has_peak = np.isfinite(values_at(values, peaks))

    links = pd.DataFrame({"source": names[sources], "target": names[targets]})
    links["effect_size"] = finite_mean(effects)
    links["peak_frequency"] = np.where(has_peak, np.array(con.freqs)[peak_column], np.nan)
    if times is not None:
        links["peak_time"] = np.where(has_peak, times[peak_window], np.nan)
    links["pvalue"] = np.fmin.reduce(_by_window(con.get_link_pvalues("raveled")), axis=1)
    links["significant"] = significant
    links["could_be_mixing"] = _missing_flags(len(links))
    if criterion.has_time_reversal_test:
        is_doubtful = significant & criterion.explained_by_mixing()
        links["could_be_mixing"] = pd.array(is_doubtful, "boolean")
    links["peak_effect_size"] = values_at(effects, peaks)
    passes_link_test = _by_window(criterion.passes_link_test()).any(axis=1)
    links["discarded_as_mixing"] = passes_link_test & ~significant
    if times is not None:
        significant_times = np.where(graph, times, np.nan)
        links["first_time"] = np.fmin.reduce(significant_times, axis=1)
        links["last_time"] = np.fmax.reduce(significant_times, axis=1)
    links = links.assign(**_lead_columns(criterion, graph))
    return links[sources != targets].reset_index(drop=True)


def _lead_columns(criterion: Criterion, graph: Array) -> dict[str, Any]:
    """Give the columns of delay and dominance, for the links in ``graph[link, window]``."""
    contents, arrays, n_links = criterion.contents, criterion.contents.arrays, len(graph)
    columns: dict[str, Any] = {
        "delay": np.nan,
        "delay_low": np.nan,
        "delay_high": np.nan,
        "within_one_sample": _missing_flags(n_links),
        "dominant": _missing_flags(n_links),
        "dominance_pvalue": np.nan,
    }
    if arrays.link_dominance_pvalues is None:
        return columns

    best_window = np.where(graph, _by_window(arrays.link_pvalues), np.inf).argmin(axis=1)
    delays = (arrays.link_delays, arrays.link_delay_lows, arrays.link_delay_highs)
    for name, array in zip(("delay", "delay_low", "delay_high"), delays, strict=True):
        assert array is not None
        columns[name] = np.where(graph.any(axis=1), values_at(array, best_window), np.nan)
    # A mean over subjects lies between samples, and is rounded to them.
    samples = np.round(columns["delay"] * contents.diagnostics["tested_sfreq"])
    columns["within_one_sample"] = pd.arrays.BooleanArray(samples <= 1, np.isnan(samples))
    columns["dominant"] = pd.array(_by_window(criterion.dominant_mask()).any(axis=1), "boolean")
    columns["dominance_pvalue"] = np.fmin.reduce(_by_window(arrays.link_dominance_pvalues), axis=1)
    return columns


def flow_frame(con: Any, graph: Array) -> pd.DataFrame:
    """Sum, for each node, the mean effect sizes of the links in ``graph[link(, window)]``."""
    effects = finite_mean(blank_untested(con, con.get_effect_size("raveled")))
    significant = _by_window(graph).any(axis=1)
    flows = _node_sums(con, np.where(significant, effects, 0))
    return pd.DataFrame(flows, index=pd.Index(con.names, name="node"))


def flow_frame_by_time(con: Any, graph: Array) -> pd.DataFrame:
    """Sum, for each node and window, the effect sizes of the links in ``graph[link, window]``."""
    times = window_times(con)
    if times is None:
        raise ValueError(
            "by_time=True needs a result with windows, and this one has none. Compute it with "
            "directed_connectivity_time."
        )
    effects = mean_of_finite(blank_untested(con, con.get_effect_size("raveled")), axis=1)
    flows = _node_sums(con, np.where(graph, effects, 0))
    tested = np.isfinite(con.get_link_pvalues("raveled")).any(axis=0)
    columns = {name: np.where(tested, flow, np.nan).ravel() for name, flow in flows.items()}
    index = pd.MultiIndex.from_product([con.names, times], names=["node", "time"])
    return pd.DataFrame(columns, index=index)


def bin_frame(con: Any, pvalues: Array | None) -> pd.DataFrame:
    """Tabulate every raveled value, for ``to_data_frame``."""
    values, times = con.get_data("raveled"), window_times(con)
    link, column, *window = np.indices(values.shape).reshape(values.ndim, -1)
    sources, targets = link_ends(con)
    names = np.array(con.names, object)

    bins = pd.DataFrame({"source": names[sources[link]], "target": names[targets[link]]})
    bins["frequency"] = np.array(con.freqs)[column]
    if times is not None:
        bins["time"] = times[window[0]]
    bins["value"] = values.ravel()
    if pvalues is None:
        return bins.assign(pvalue=np.nan, significant=_missing_flags(len(bins)))
    return bins.assign(pvalue=pvalues.ravel(), significant=con.get_mask("raveled").ravel())


def _node_sums(con: Any, weights: Array) -> dict[str, Array]:
    """Add up ``weights[link, ...]`` at the sources and at the targets, as ``[node, ...]``."""
    dense = np.zeros((con.n_nodes, con.n_nodes, *weights.shape[1:]))
    dense[link_ends(con)] = weights  # a link that ``indices`` repeats counts once
    outflow, inflow = np.nansum(dense, axis=1), np.nansum(dense, axis=0)
    left_out = np.isin(con.names, con.diagnostics["left_out"])
    outflow[left_out] = inflow[left_out] = np.nan
    return {"outflow": outflow, "inflow": inflow, "net": outflow - inflow}


def _by_window(by_link: Array) -> Array:
    """Shape ``[link(, window)]`` as ``[link, window]``; a result without time has one window."""
    return by_link.reshape(len(by_link), -1)


def _missing_flags(length: int) -> Any:
    return pd.array([None] * length, "boolean")
