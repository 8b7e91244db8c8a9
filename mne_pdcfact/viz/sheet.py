"""The figure around the panels: its size, title, legend, caption and colour bars."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator
from matplotlib.transforms import offset_copy

from ..core.arrays import Array
from .figure_options import FigureOptions
from .text import LABEL_SIZE, TICK_SIZE, literal
from .view import View

# A journal's full page is about this wide. Its column is half of it. All lengths are in inches.
PAGE_WIDTH = 7.25
MARGIN = 0.75  # beside the panels, for their labels and the colour bar
_CAPTION_LETTER_WIDTH = 0.054
_LINE_HEIGHT = 0.125


@dataclass(frozen=True)
class Sheet:
    """The panels of one figure, row by row, and the legend and caption that drawing adds to."""

    figure: Figure
    panels: list[Axes]
    n_columns: int
    options: FigureOptions
    panel_size: Array
    caption: list[str] = field(default_factory=list)
    legend: dict[str, Artist] = field(default_factory=dict)

    @property
    def rows(self) -> list[list[Axes]]:
        """The panels of each row; the last row may be short."""
        starts = range(0, len(self.panels), self.n_columns)
        return [self.panels[start : start + self.n_columns] for start in starts]

    def add_colorbar(self, colors: ScalarMappable, label: str) -> None:
        """Put a colour bar to the right of the panels, or where the caller asked."""
        wanted = self.options.colorbar
        if isinstance(wanted, Axes):
            bar = self.figure.colorbar(colors, cax=wanted)
        elif wanted:
            shape: dict[str, Any] = {"shrink": 0.7, "aspect": 30, "pad": 0.02, "fraction": 0.04}
            bar = self.figure.colorbar(colors, ax=self.panels, **shape)
        else:
            return
        bar.set_label(label, size=LABEL_SIZE, **literal(label))
        bar.ax.tick_params(which="both", labelsize=TICK_SIZE, length=2, pad=1.5)
        if bar.ax.get_yscale() == "log":
            low, high = colors.get_clim()
            if high > 1000 * low:
                tick_log_axis(bar.ax.yaxis)
            elif high > 10 * low:
                tick_log_axis(bar.ax.yaxis, (1, 2, 5))
            else:
                tick_log_axis(bar.ax.yaxis, (1, 1.5, 2, 3, 5, 7))


def tick_log_axis(axis: Axis, multiples: tuple[float, ...] = (1,)) -> None:
    """Write plain numbers at some multiples of each power of ten."""
    axis.set(major_locator=LogLocator(subs=multiples, numticks=8), minor_locator=NullLocator())
    axis.set_major_formatter("{x:g}")


@contextmanager
def open_sheet(
    view: View,
    options: FigureOptions,
    n_panels: int,
    panel_size: tuple[float, float],
    n_columns: int | None = None,
    margins: tuple[float, float] = (MARGIN, 0.25),
) -> Iterator[Sheet]:
    """Yield panels to draw in, then finish the figure; a new one is closed on an error.

    By default, the rows are of equal length and as long as fits the page.
    """
    if n_columns is None:
        most_columns = max(1, int((PAGE_WIDTH - margins[0]) / panel_size[0]))
        n_rows = int(np.ceil(n_panels / most_columns))
        n_columns = int(np.ceil(n_panels / n_rows))
    if options.axes is None:
        sheet = _new_sheet(options, n_panels, n_columns, np.array(panel_size), margins)
    else:
        sheet = _borrowed_sheet(options, n_panels, n_columns)
    try:
        yield sheet
        sheet.caption.extend(view.notes)
        if options.axes is None:
            _annotate_figure(sheet)
        else:
            _annotate_panels(sheet)
        _add_legend(sheet)
    except BaseException:
        if options.axes is None:
            plt.close(sheet.figure)
        raise
    # Agg has no window, and would warn of it.
    if options.show and plt.get_backend().lower() != "agg":
        plt.show()


def _new_sheet(
    options: FigureOptions,
    n_panels: int,
    n_columns: int,
    panel_size: Array,
    margins: tuple[float, float],
) -> Sheet:
    n_rows = int(np.ceil(n_panels / n_columns))
    width, height = panel_size * (n_columns, n_rows) + margins
    figure = plt.figure(figsize=(_round_up(width), height), layout="constrained")
    grid = figure.add_gridspec(n_rows, n_columns)
    panels = [figure.add_subplot(grid[index]) for index in range(n_panels)]
    return Sheet(figure, panels, n_columns, options, panel_size)


def _borrowed_sheet(options: FigureOptions, n_panels: int, n_columns: int) -> Sheet:
    given = np.array(options.axes, object, ndmin=1)
    panels = list(given.ravel())
    if len(panels) != n_panels or not all(isinstance(panel, Axes) for panel in panels):
        kinds = " and ".join(sorted({type(panel).__name__ for panel in panels}))
        raise ValueError(
            f"axes must hold {n_panels} Matplotlib Axes, one per panel, got {len(panels)} {kinds}."
        )
    figure = panels[0].figure.figure  # the whole figure, if the panel lies in a subfigure
    if given.ndim == 2:
        n_columns = given.shape[1]
    return Sheet(figure, panels, n_columns, options, panels[0].bbox.size / figure.dpi)


def _round_up(inches: float) -> float:
    """Quarter inches are exact in binary. At 919.9999 pixels, mne.Report shears the image."""
    return float(np.ceil(4 * inches - 1e-6) / 4)


def _wrapped_caption(sheet: Sheet, inches: float) -> str:
    n_letters = max(30, int(inches / _CAPTION_LETTER_WIDTH))
    return textwrap.fill(" ".join(sheet.caption), n_letters)


def _annotate_figure(sheet: Sheet) -> None:
    """Add the title and the caption, and make the figure taller by what they take."""
    figure, title = sheet.figure, sheet.options.title
    n_lines = _count_legend_rows(sheet)
    if sheet.options.caption is not False:
        caption = _wrapped_caption(sheet, figure.get_figwidth() - 0.2)
        figure.supxlabel(caption, size=TICK_SIZE, color="0.2", **literal(caption))
        n_lines += len(caption.splitlines())
    if title:
        figure.suptitle(title, size=LABEL_SIZE + 2, **literal(title))
        n_lines += 2
    figure.set_figheight(_round_up(figure.get_figheight() + n_lines * _LINE_HEIGHT))


def _annotate_panels(sheet: Sheet) -> None:
    """Keep the texts with the panels, since the rest of the figure is the caller's."""
    if sheet.options.title:
        title = f"{sheet.options.title}\n{sheet.panels[0].get_title()}".strip()
        sheet.panels[0].title.set(text=title, **literal(title))
    if not sheet.options.caption:
        return
    row = sheet.rows[-1]
    middle, centre = _middle_of(row)
    caption = _wrapped_caption(sheet, sheet.panel_size[0] * len(row))
    below: dict[str, Any] = {
        "xy": (centre, 0),
        "xycoords": ("axes fraction", middle.xaxis.label),
        "xytext": (0, -4),
        "textcoords": "offset points",
        "ha": "center",
        "va": "top",
        "size": TICK_SIZE,
    }
    # A layout engine would squeeze one column to fit the whole row's caption, so it is shown
    # blank lines of the same height instead.
    middle.annotate(re.sub(".+", " ", caption), **below)
    middle.annotate(caption, in_layout=False, **below, **literal(caption))


def _count_legend_rows(sheet: Sheet) -> int:
    """Count the rows that the legend needs over the width of the panels."""
    letters = sum(len(name) + 8 for name in sheet.legend)  # a sample and its gaps take 8
    inches = sheet.panel_size[0] * sheet.n_columns
    n_rows = int(np.ceil(letters * _CAPTION_LETTER_WIDTH / inches))
    return min(n_rows, len(sheet.legend))


def _add_legend(sheet: Sheet) -> None:
    """Put the legend above the titles of the first row, where it covers no data."""
    n_rows = _count_legend_rows(sheet)
    if not n_rows:
        return
    middle, centre = _middle_of(sheet.rows[0])
    title_lines = max(len(ax.get_title().splitlines()) for ax in sheet.rows[0])
    points_above = 4 + 1.25 * LABEL_SIZE * title_lines
    anchor = offset_copy(middle.transAxes, sheet.figure, y=points_above, units="points")
    legend = middle.legend(
        list(sheet.legend.values()),
        ["name"] * len(sheet.legend),  # Matplotlib would drop names that start with "_"
        loc="lower center",
        bbox_to_anchor=(centre, 1),
        bbox_transform=anchor,
        ncols=int(np.ceil(len(sheet.legend) / n_rows)),
        fontsize=TICK_SIZE,
        frameon=False,
        borderpad=0,
        borderaxespad=0.2,
        labelspacing=0.2,
        columnspacing=1.2,
        handlelength=1.5,
        handletextpad=0.5,
    )
    for text, name in zip(legend.get_texts(), sheet.legend, strict=True):
        text.set(text=name, **literal(name))
    # As for the caption, blank lines keep its place in the layout.
    legend.set_in_layout(False)
    blank_lines = "\n".join(" " * n_rows)
    middle.annotate(blank_lines, (centre, 1), xycoords=anchor, va="bottom", size=TICK_SIZE + 2)


def _middle_of(row: list[Axes]) -> tuple[Axes, float]:
    """Give the panel at the centre of a row, and that centre as a fraction of its width."""
    return row[len(row) // 2], 0.5 if len(row) % 2 else 0.0
