"""What is significant, link by link: the table of the command and the report."""

from types import EllipsisType

import numpy as np
import pandas as pd

from ..core.arrays import Array, true_runs
from .record import Record
from .statistics import StatisticsMixin

_MOST_RANGES = 4


def column_edges(record: Record) -> Array:
    """Give the lowest and highest frequency of each column, which is a bin or a band."""
    return np.array(record.settings["bands"] or np.column_stack([record.freqs] * 2))


def untested_columns(record: Record) -> Array:
    """Flag the columns that lie wholly in an untested band."""
    low, high = column_edges(record).T
    flags = np.zeros(len(low), bool)
    for band in record.diagnostics["untested"]:
        flags |= (low >= band["fmin"]) & (high <= band["fmax"])
    return flags


def significance(
    con: StatisticsMixin,
    alpha: float | EllipsisType = ...,
    correction: str | EllipsisType | None = ...,
) -> Array:
    """Give the raveled mask; without a test per bin, the link's test stands for its tested bins."""
    estimates = con._record.estimates
    if estimates.pvalues is not None:
        return con.get_mask("raveled", alpha=alpha, correction=correction)
    cutoff = con._cutoff(*con._level(alpha, correction), estimates.link_pvalues)
    mask = (estimates.link_pvalues <= cutoff)[:, None] & np.isfinite(estimates.values)
    mask[:, untested_columns(con._record)] = False
    return mask if estimates.flips is None else mask & estimates.flips


def link_table(con: StatisticsMixin) -> pd.DataFrame:
    """List the significant links, the largest value first."""
    record, mask = con._record, significance(con)
    estimates, (sources, targets) = record.estimates, con._nodes()
    edges = column_edges(record)
    columns = ["source", "target", "peak_hz", "value", "pvalue", "significant_hz"]
    rows = []
    for link in np.flatnonzero(mask.reshape(len(mask), -1).any(axis=1)):
        strength = np.where(mask[link], np.abs(estimates.values[link]), -1)
        peak = np.unravel_index(np.argmax(strength), strength.shape)
        by_frequency = mask[link].reshape(len(edges), -1).any(axis=1)
        row = [
            con.names[sources[link]],
            con.names[targets[link]],
            record.freqs[peak[0]],
            estimates.values[link][peak],
            estimates.link_pvalues[link][peak[1:]]
            if estimates.pvalues is None
            else estimates.pvalues[link][peak],
            "as a whole"
            if estimates.pvalues is None
            else _ranges(by_frequency, edges, merge=record.settings["bands"] is None),
        ]
        if record.times is not None:
            row.append(_ranges(mask[link].any(axis=0), np.column_stack([record.times] * 2), True))
        rows.append(row)
    table = pd.DataFrame(rows, columns=columns + ["significant_s"] * (record.times is not None))
    return table.sort_values("value", key=np.abs, ascending=False, kind="stable", ignore_index=True)


def count_links(con: StatisticsMixin) -> int:
    """Count the returned links between two different channels that were both fitted."""
    sources, targets = con._nodes()
    fitted = ~np.isin([sources, targets], con._record.diagnostics["left_out"]).any(axis=0)
    return int(np.count_nonzero(fitted & (sources != targets)))


def _ranges(flags: Array, edges: Array, merge: bool) -> str:
    """Spell out the longest runs of flags, as in ``4-7.5, 12``."""
    runs = true_runs(flags) if merge else np.flatnonzero(flags)[:, None] + (0, 1)
    longest = np.sort(np.argsort(runs[:, 0] - runs[:, 1], kind="stable")[:_MOST_RANGES])
    limits = [(edges[start, 0], edges[stop - 1, 1]) for start, stop in runs[longest]]
    dash = " to " if edges.min() < 0 else "-"
    texts = [f"{low:.4g}" if low == high else f"{low:.4g}{dash}{high:.4g}" for low, high in limits]
    return ", ".join(texts + ["..."] * (len(runs) > _MOST_RANGES))
