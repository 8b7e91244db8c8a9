"""A result as a section of an ``mne.Report``."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne

from ..arguments import check_flag
from ..results.phrases import describe_range
from ..results.tables import LinkTable
from . import findings
from .measure import Measure

_MOST_ROWS = 200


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
    title = title or f"Directed connectivity ({Measure.of(con).label})"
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
        table = LinkTable.of(con)
        report.add_html(_summary(con, table) + _warnings(con), "What was found", **placement)
        report.add_html(_links(con, table), "Significant links", **placement)
        for name, figure in figures.items():
            report.add_figure(figure, name, **placement)
    if replace and info is None:
        report.remove(title=on_sensors)
    report.add_html(_entries({"method": con.method} | con.settings), "Settings", **placement)
    report.add_html(_diagnostics(con), "Diagnostics", **placement)
    report.add_html("".join(map(_paragraph, con.describe().splitlines())), "Methods", **placement)


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _summary(con: Any, table: LinkTable) -> str:
    parts = (findings.of_the_graph(con, table), findings.of_the_bands(con), findings.of_trust(con))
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
    headings += [spelled_out.get(name, name[0].upper() + name[1:]) for name in table.columns]
    cells = zip(table.pairs, *table.columns.values(), strict=True)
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
