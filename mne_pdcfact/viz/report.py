"""A result as a section of an ``mne.Report``."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne

from ..arguments import check_flag
from ..results.coordinates import window_times
from ..results.leads import opening_sentences
from ..results.phrases import describe_range
from ..results.tables import LinkTable
from . import findings
from .measure import Measure

_MOST_ROWS = 200
_MOST_LABELS = 15  # more delays would cover each other on the circle


def add_section(
    con: Any,
    report: mne.Report,
    title: str | None,
    info: mne.Info | None,
    tags: str | Sequence[str],
    replace: bool,
    dominant: bool,
) -> None:
    """Draw everything first, so that an error leaves the report as it was."""
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")
    if not isinstance(title, str | None):
        raise ValueError(f"title must be a string or None, got {title!r}.")
    check_flag("replace", replace)
    title = title or f"Directed connectivity ({Measure.of(con).label})"
    placement = {"section": title, "tags": tags, "replace": replace}
    table = LinkTable.of(con, dominant)
    has_delays = bool(table.pairs and table.lead_columns)
    labels = has_delays and len(table.pairs) <= _MOST_LABELS
    plots = {
        "Links by frequency": con.plot,
        "Matrix": partial(con.plot_matrix, dominant=dominant),
        "Circle": partial(con.plot_circle, dominant=dominant, delays=labels),
    }
    # MNE removes by title alone, so the figures that may be absent name their section.
    on_sensors, over_lag = f"{title} over the sensors", f"{title} over lag"
    if info is not None:
        plots[on_sensors] = partial(con.plot_sensors, info, dominant=dominant)
    if has_delays and window_times(con) is None and "n_subjects" not in con.settings:
        plots[over_lag] = partial(con.plot_delays, dominant=dominant)
    with plt.ioff(), ExitStack() as open_figures:
        figures = {}
        for name, plot in plots.items():
            figures[name] = plot(show=False)
            open_figures.callback(plt.close, figures[name])
        report.add_html(_summary(con) + _warnings(con), "What was found", **placement)
        report.add_html(_links(con, table), "Significant links", **placement)
        for name, figure in figures.items():
            report.add_figure(figure, name, **placement)
    if replace:
        for absent in {on_sensors, over_lag} - plots.keys():
            report.remove(title=absent)
    report.add_html(_entries({"method": con.method} | con.settings), "Settings", **placement)
    report.add_html(_diagnostics(con), "Diagnostics", **placement)
    report.add_html("".join(map(_paragraph, con.describe().splitlines())), "Methods", **placement)


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _summary(con: Any) -> str:
    parts = (
        opening_sentences(con),
        findings.of_the_graph(con, LinkTable.of(con)),
        findings.of_the_bands(con),
        findings.of_trust(con),
    )
    return "".join(_paragraph(" ".join(sentences)) for sentences in parts)


def _warnings(con: Any) -> str:
    return "".join(
        f'<div class="alert alert-warning py-2">{escape(message)}</div>'
        for message in con.diagnostics["warnings"]
    )


def _links(con: Any, table: LinkTable) -> str:
    if not table.pairs:
        return _paragraph("None.")
    measure = Measure.of(con)
    headings = ["Source", "Target"] if measure.directed else ["Channel", "Other channel"]
    spelled_out = {
        con.method: f"Peak {measure.label}",
        "peak (Hz)": "Peak frequency (Hz)",
        "could be mixing": "Could be volume conduction",
    }
    columns = table.columns | table.lead_columns
    headings += [spelled_out.get(name, name[0].upper() + name[1:]) for name in columns]
    cells = zip(table.pairs, *columns.values(), strict=True)
    rows = [[*pair, *texts] for pair, *texts in cells]
    note = f"{table.legend} The p-values are those of whole links, uncorrected."
    if len(rows) > _MOST_ROWS:
        note += f" These are the {_MOST_ROWS} strongest links; get_links() has them all."
    shown = _table(headings, rows[:_MOST_ROWS])
    return f'{_paragraph(note)}<div style="max-height: 26em; overflow: auto">{shown}</div>'


def _diagnostics(con: Any) -> str:
    diagnostics = con.diagnostics
    diagnostics["untested"] = [
        f"{describe_range(max(band['fmin'], 0), band['fmax'])} Hz ({band['reason']})"
        for band in diagnostics["untested"]
    ]
    for name in ("warnings", "leakage", "reference_power"):  # told above, or too large to read
        diagnostics.pop(name, None)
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
