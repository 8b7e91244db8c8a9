"""The significant links in words: the table of the command and of the report."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array, true_runs
from ..core.methods import METHODS
from .coordinates import (
    blank_untested,
    column_edges,
    has_bin_tests,
    link_ends,
    peak_places,
    values_at,
    where_significant,
    window_times,
)


@dataclass(frozen=True)
class LinkTable:
    """The graph's links from the largest value, as text; a pair without direction counts once."""

    pairs: list[tuple[str, str]]
    columns: dict[str, list[str]]
    n_tested: int

    @classmethod
    def of(cls, con: Any) -> "LinkTable":
        """Describe a result."""
        sources, targets = link_ends(con)
        rows = np.flatnonzero(sources != targets)
        links = con.get_links().assign(row=rows)
        ends = np.array([sources[rows], targets[rows]])
        ends = ends if METHODS[con.method].directed else np.sort(ends, axis=0)
        links = links.iloc[np.sort(np.unique(ends, axis=1, return_index=True)[1])]
        values, shown = blank_untested(con, con.get_data("raveled")), where_significant(con)
        graph = con.get_link_mask("raveled").reshape(len(values), -1)
        peaks = values_at(values, peak_places(values, shown, graph))
        found = links[links["significant"]].assign(value=lambda table: peaks[table["row"]])
        found = found.sort_values("value", key=np.abs, ascending=False, kind="stable")
        columns = {
            "peak (Hz)": [f"{value:.4g}" for value in found["peak_frequency"]],
            con.method: [f"{value:.4g}" for value in found["value"]],
            "p-value": [f"{p:.1e}" if p > 1e-300 else "<1e-300" for p in found["pvalue"]],
            "significant (Hz)": _frequencies(con, shown[found["row"]]),
        }
        if (times := window_times(con)) is not None:
            windows, edges = con.get_link_mask("raveled"), np.column_stack([times] * 2)
            columns["significant (s)"] = [_ranges(windows[r], edges, True) for r in found["row"]]
        if links["could_be_mixing"].notna().any():
            columns["could be mixing"] = ["yes" if x else "no" for x in found["could_be_mixing"]]
        pairs = list(zip(found["source"], found["target"], strict=True))
        return cls(pairs, columns, int(links["pvalue"].notna().sum()))


def _frequencies(con: Any, shown: Array) -> list[str]:
    edges, merge, per_bin = column_edges(con), con.settings["bands"] is None, has_bin_tests(con)
    by_column = (link.reshape(len(edges), -1).any(axis=1) for link in shown)
    return [_ranges(f, edges, merge) if per_bin and f.any() else "as a whole" for f in by_column]


def _ranges(flags: Array, edges: Array, merge: bool, most: int = 4) -> str:
    """Spell out the longest runs of flags, as in ``4-7.5, 12``."""
    runs = true_runs(flags) if merge else np.flatnonzero(flags)[:, None] + (0, 1)
    longest = np.sort(np.argsort(runs[:, 0] - runs[:, 1], kind="stable")[:most])
    limits = [(edges[start, 0], edges[stop - 1, 1]) for start, stop in runs[longest]]
    dash = " to " if edges.min() < 0 else "-"
    texts = [f"{low:.4g}" if low == high else f"{low:.4g}{dash}{high:.4g}" for low, high in limits]
    return ", ".join(texts + ["..."] * (len(runs) > most))
