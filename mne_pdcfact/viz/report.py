"""A result as a section of an ``mne.Report``."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne
import pandas as pd

from ..arguments import check_flag
from ..results.links import link_table
from ..results.statistics import StatisticsMixin
from .measure import Measure, describe_test
from .picking import describe_range

_MOST_ROWS = 200
_HEADINGS = {
    "source": "Source",
    "target": "Target",
    "peak_hz": "Peak (Hz)",
    "pvalue": "Uncorrected p",
    "significant_hz": "Significant (Hz)",
    "significant_s": "Significant (s)",
}


def add_section(
    con: Any,
    report: mne.Report,
    title: str | None,
    info: mne.Info | None,
    tags: str | Sequence[str],
    replace: bool,
) -> None:
    """Draw everything first, so that an error leaves the report as it was."""
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")
    if not isinstance(title, str | None):
        raise ValueError(f"title must be a string or None, got {title!r}.")
    check_flag("replace", replace)
    title = title or f"Directed connectivity ({Measure.of(con._record).label})"
    placement = {"section": title, "tags": tags, "replace": replace}
    # MNE removes by title alone, so this one names its section.
    on_sensors = f"{title} over the sensors"
    plots = {"Links by frequency": con.plot, "Matrix": con.plot_matrix, "Circle": con.plot_circle}
    if info is not None:
        plots[on_sensors] = lambda show: con.plot_sensors(info, show=show)
    with plt.ioff(), ExitStack() as open_figures:
        figures = {}
        for name, plot in plots.items():
            figures[name] = plot(show=False)
            open_figures.callback(plt.close, figures[name])
        report.add_html(_warnings(con) + _links(con), "Significant links", **placement)
        for name, figure in figures.items():
            report.add_figure(figure, name, **placement)
    if replace and info is None:
        report.remove(title=on_sensors)
    report.add_html(_entries({"method": con.method} | con.settings), "Settings", **placement)
    report.add_html(_diagnostics(con), "Diagnostics", **placement)


def _warnings(con: StatisticsMixin) -> str:
    return "".join(
        f'<div class="alert alert-warning py-2">{escape(message)}</div>'
        for message in con.diagnostics["warnings"]
    )


def _links(con: StatisticsMixin) -> str:
    table, measure = link_table(con), Measure.of(con._record)
    headings = _HEADINGS | {"value": f"Peak {measure.label}"}
    if not measure.directed:
        pairs = table[["source", "target"]].to_numpy()
        table = table[~pd.Series(map(frozenset, pairs), dtype=object).duplicated()]
        headings |= {"source": "Channel", "target": "Other channel"}
    count = f"{len(table)} links are" if len(table) > 1 else f"{len(table) or 'No'} link is"
    text = f"{count} significant {describe_test(con._record, *con._level())}."
    if len(table) > _MOST_ROWS:
        text += f" These are the {_MOST_ROWS} strongest; to_data_frame() has them all."
    if table.empty:
        return f"<p>{escape(text)}</p>"
    shown = table.head(_MOST_ROWS)
    shown = shown.assign(pvalue=[f"{p:.2g}" if p > 1e-300 else "< 1e-300" for p in shown["pvalue"]])
    rows = _table([headings[name] for name in shown.columns], shown.to_numpy().tolist())
    return f'<p>{escape(text)}</p><div style="max-height: 26em; overflow: auto">{rows}</div>'


def _diagnostics(con: StatisticsMixin) -> str:
    diagnostics = con.diagnostics
    diagnostics["untested"] = [
        f"{describe_range(max(band['fmin'], 0), band['fmax'])} Hz ({band['reason']})"
        for band in diagnostics["untested"]
    ]
    return _entries(diagnostics)


def _entries(entries: Mapping[str, Any]) -> str:
    return _table(["Name", "Value"], list(entries.items()))


def _table(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    def line(tag: str, cells: Sequence[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(_text(c))}</{tag}>" for c in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return (
        '<table class="table table-sm table-striped">'
        f"<thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"
    )


def _text(value: Any) -> str:
    if isinstance(value, list):
        items = (f"({_text(item)})" if isinstance(item, list) else _text(item) for item in value)
        return ", ".join(items) or "none"
    return f"{value:.5g}" if isinstance(value, float) else str(value)
