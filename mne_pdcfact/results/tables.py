"""The significant links as text: the table of the command and of the report."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array, true_runs
from ..core.methods import METHODS
from .changes import Change, find_changes
from .coordinates import (
    column_edges,
    condition_names,
    distinct_rows,
    has_bin_tests,
    links_by_row,
    peak_values,
    significant_rows,
    where_significant,
    window_times,
)
from .leads import delay_label, interval_label
from .phrases import effect_name

# More ranges than this would not fit a line; the longest ones are kept.
_MOST_RANGES = 4


@dataclass(frozen=True)
class LinkTable:
    """The links of the graph, from the largest peak; a pair without direction counts once.

    ``columns`` has one text per pair under each heading, and ``legend`` explains the headings.
    ``lead_columns``, of dominance and delay, come after all others.
    """

    pairs: list[tuple[str, str]]
    columns: dict[str, list[str]]
    lead_columns: dict[str, list[str]]
    legend: str
    n_tested: int

    @classmethod
    def of(cls, con: Any, dominant: bool = False) -> "LinkTable":
        """Tabulate a result. Users' scripts read the columns, so new ones go at the end."""
        links, rows = links_by_row(con), significant_rows(con, dominant)
        times, effect = window_times(con), effect_name(con)
        found = links.loc[rows]

        columns = {
            "peak (Hz)": [f"{value:.4g}" for value in found["peak_frequency"]],
            con.method: [f"{value:.4g}" for value in peak_values(con)[rows]],
            "p-value": [f"{p:.1e}" if p > 1e-300 else "<1e-300" for p in found["pvalue"]],
            "significant (Hz)": [_frequencies(con, bins) for bins in where_significant(con)[rows]],
        }
        if times is not None:
            graph = con.get_link_mask("raveled")
            columns["significant (s)"] = [_times(times, graph[row]) for row in rows]
        if links["could_be_mixing"].notna().any():
            columns["could be mixing"] = ["yes" if x else "no" for x in found["could_be_mixing"]]
        if METHODS[con.method].is_statistic:
            columns[f"peak {effect}"] = [f"{size:.2g}" for size in found["peak_effect_size"]]
        columns[f"mean {effect}"] = [f"{size:.2g}" for size in found["effect_size"]]
        if condition_names(con):
            changes = find_changes(con)
            columns["change"] = [_changes(changes[row], times) for row in rows]
        legend, lead_columns = _legend(con), {}
        if links["dominant"].notna().any():
            lead_columns["dominant"] = ["yes" if x else "no" for x in found["dominant"]]
            lead_columns["delay (ms)"] = [delay_label(link) for link in found.itertuples()]
            lead_columns["95% interval (ms)"] = [
                interval_label(link, "-") for link in found.itertuples()
            ]
            legend += " A dominant link is significantly stronger than its opposite."
            if found["within_one_sample"].any():
                legend += " A delay with <= is one sample or less: no evidence of conduction."

        pairs = list(zip(found["source"], found["target"], strict=True))
        n_tested = int(links.loc[distinct_rows(con), "pvalue"].notna().sum())
        return cls(pairs, columns, lead_columns, legend, n_tested)


def _legend(con: Any) -> str:
    extent = "frequencies" if window_times(con) is None else "frequencies and windows"
    legend = f"The mean is over all tested {extent}."
    sides = condition_names(con)
    if sides:
        legend += " Values are {} minus {}.".format(*sides)
    return legend


def _frequencies(con: Any, significant_bins: Array) -> str:
    """Spell out where one link's ``[column(, window)]`` are significant."""
    edges = column_edges(con)
    flags = np.asarray(significant_bins.reshape(len(edges), -1).any(axis=1))
    if not (has_bin_tests(con) and flags.any()):
        return "only when pooled"
    if con.settings["bands"] is None:
        return _ranges(true_runs(flags), edges)
    single_bands = np.flatnonzero(flags)[:, None] + (0, 1)
    return _ranges(single_bands, edges)


def _times(times: Array, flags: Array) -> str:
    return _ranges(true_runs(flags), np.column_stack([times, times]))


def _changes(changes: list[Change], times: Array | None) -> str:
    if times is None:
        return ", ".join(change.direction for change in changes)
    return "; ".join(f"{change.direction} {_times(times, change.windows)} s" for change in changes)


def _ranges(runs: Array, edges: Array) -> str:
    """Spell out runs ``[start, stop)`` of cells with these edges, as in ``4-7.5, 12``."""
    lengths = runs[:, 1] - runs[:, 0]
    longest = np.argsort(-lengths, kind="stable")[:_MOST_RANGES]
    dash = " to " if edges.min() < 0 else "-"
    texts = []
    for start, stop in runs[np.sort(longest)]:
        low, high = edges[start, 0], edges[stop - 1, 1]
        texts.append(f"{low:.4g}" if low == high else f"{low:.4g}{dash}{high:.4g}")
    if len(runs) > _MOST_RANGES:
        texts.append("...")
    return ", ".join(texts)
