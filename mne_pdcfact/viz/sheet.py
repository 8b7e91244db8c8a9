"""The figure around the panels: its axes, title, caption and colour bars."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from .figure_options import FigureOptions
from .text import literal

TICK_SIZE, LABEL_SIZE, CAPTION_SIZE = 8, 9, 8
UNTESTED_GREY = "0.8"
VEIL = 0.75  # the opacity of the white over what is not significant
# Inches for the labels, the colour bar and the caption, and the width of a caption's letter.
_MARGINS = (1.2, 0.9)
_LETTER_WIDTH = 0.062


@dataclass(frozen=True)
class Sheet:
    """The panels of one figure, row by row, and the sentences of its caption."""

    figure: Figure
    panels: list[Axes]
    n_columns: int
    colorbar: Axes | bool
    caption: list[str] = field(default_factory=list)

    def add_legend(self, ax: Axes) -> None:
        """Name the labelled lines of a panel, if it has any."""
        if lines := [line for line in ax.lines if line.get_gid() == "condition"]:
            names = [str(line.get_label()) for line in lines]
            legend = ax.legend(
                lines, ["name"] * len(lines), fontsize=TICK_SIZE - 1, handlelength=1, frameon=False
            )
            for text, name in zip(legend.get_texts(), names, strict=True):
                text.set(text=name, **literal(name))

    def add_colorbar(self, colors: ScalarMappable, label: str, main: bool = True) -> None:
        """Put a colour bar to the right of the panels, or the ``main`` one where it was asked."""
        if isinstance(self.colorbar, Axes) and main:
            bar = self.figure.colorbar(colors, cax=self.colorbar)
        elif self.colorbar is True:
            bar = self.figure.colorbar(
                colors, ax=self.panels, shrink=0.7, aspect=25, pad=0.02, fraction=0.05
            )
        else:
            return
        bar.set_label(label, size=LABEL_SIZE, **literal(label))
        bar.ax.tick_params(which="both", labelsize=TICK_SIZE)
        if bar.ax.get_yscale() == "log":
            low, high = colors.get_clim()
            multiples = (1, 2, 5) if high > 10 * low else (1, 1.5, 2, 3, 5, 7)
            tick_log_axis(bar.ax.yaxis, (1,) if high > 1000 * low else multiples)


def tick_log_axis(axis: Axis, multiples: tuple[float, ...] = (1,)) -> None:
    """Write plain numbers at some multiples of each power of ten."""
    axis.set(major_locator=LogLocator(subs=multiples, numticks=8), minor_locator=NullLocator())
    axis.set_major_formatter("{x:g}")


@contextmanager
def open_sheet(
    options: FigureOptions, n_panels: int, most_columns: int, panel_size: tuple[float, float]
) -> Iterator[Sheet]:
    """Yield panels to draw in, then finish the figure; a new one is closed on an error."""
    n_rows = -(-n_panels // most_columns)
    n_columns = -(-n_panels // n_rows)
    if options.axes is not None:
        sheet = _borrowed_sheet(options, n_panels, n_columns)
        yield sheet
        _annotate_panels(sheet, options)
    else:
        size = np.multiply(panel_size, (n_columns, n_rows)) + _MARGINS
        size[1] -= 0.4 * (options.caption is False)
        # Quarter inches are exact in binary. At 919.9999 pixels, mne.Report shears the image.
        figure = plt.figure(figsize=tuple(np.ceil(4 * size) / 4), layout="constrained")
        try:
            grid = figure.add_gridspec(n_rows, n_columns)
            sheet = Sheet(
                figure,
                [figure.add_subplot(grid[i]) for i in range(n_panels)],
                n_columns,
                options.colorbar,
            )
            yield sheet
            _annotate_figure(sheet, options)
        except BaseException:
            plt.close(figure)
            raise
    # Agg has no window, and would warn of it.
    if options.show and plt.get_backend().lower() != "agg":
        plt.show()


def _borrowed_sheet(options: FigureOptions, n_panels: int, n_columns: int) -> Sheet:
    given = np.array(options.axes, object, ndmin=1)
    panels = list(given.ravel())
    if len(panels) != n_panels or not all(isinstance(panel, Axes) for panel in panels):
        kinds = " and ".join(sorted({type(panel).__name__ for panel in panels}))
        raise ValueError(
            f"axes must hold {n_panels} Matplotlib Axes, one per panel, got {len(panels)} {kinds}."
        )
    return Sheet(
        panels[0].figure.figure,
        panels,
        given.shape[1] if given.ndim == 2 else n_columns,
        options.colorbar,
    )


def _wrapped(sheet: Sheet, inches: float) -> str:
    return textwrap.fill(
        " ".join(filter(None, sheet.caption)), max(30, int(inches / _LETTER_WIDTH))
    )


def _annotate_figure(sheet: Sheet, options: FigureOptions) -> None:
    if options.caption is not False:
        caption = _wrapped(sheet, sheet.figure.get_figwidth() - 0.3)
        sheet.figure.supxlabel(caption, size=CAPTION_SIZE, color="0.2", **literal(caption))
    if options.title:
        sheet.figure.suptitle(options.title, **literal(options.title))


def _annotate_panels(sheet: Sheet, options: FigureOptions) -> None:
    """Keep the texts with the panels, since the rest of the figure is the caller's."""
    if options.title:
        title = f"{options.title}\n{sheet.panels[0].get_title()}".strip()
        sheet.panels[0].title.set(text=title, **literal(title))
    if not options.caption:
        return
    last_row = sheet.panels[(len(sheet.panels) - 1) // sheet.n_columns * sheet.n_columns :]
    middle = last_row[len(last_row) // 2]
    caption = _wrapped(sheet, middle.bbox.width / sheet.figure.dpi * len(last_row))
    below = partial(
        middle.annotate,
        xy=(len(last_row) % 2 / 2, 0),
        xytext=(0, -4),
        xycoords=("axes fraction", middle.xaxis.label),
        textcoords="offset points",
        ha="center",
        va="top",
        size=CAPTION_SIZE - 1,
    )
    # A layout engine would squeeze one column to fit the whole row's caption, so it is shown
    # blank lines of the same height instead.
    below(re.sub(".+", " ", caption))
    below(caption, in_layout=False, **literal(caption))
