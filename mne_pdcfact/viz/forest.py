"""The links of a single band or frequency, one per row."""

import numpy as np
from matplotlib.figure import Figure

from .figure_options import FigureOptions
from .measure import CONDITION_COLORS
from .sheet import LABEL_SIZE, TICK_SIZE, open_sheet, tick_log_axis
from .summary import summarize
from .text import literal
from .view import View


def draw_forest(view: View, options: FigureOptions) -> Figure:
    """Draw the strongest links from the top, filled where they are significant."""
    column, summary = view.columns[0], summarize(view, view.columns, "peak")
    links = summary.ranked(view.distinct)[: options.max_links or 20]
    rows, values = np.arange(len(links)), view.values[links, column, 0]
    with open_sheet(options, 1, 1, (3.0, 0.3 + 0.17 * len(links))) as sheet:
        (ax,) = sheet.panels
        if view.interval is not None:
            bounds = (bound[links, column, 0] for bound in view.interval)
            ax.hlines(rows, *bounds, color="0.2", lw=1, gid="interval")
            sheet.caption.append("Lines: 95% confidence intervals.")
        for (name, side), color in zip(view.conditions.items(), CONDITION_COLORS, strict=False):
            ax.plot(
                side[links, column, 0],
                rows,
                "|",
                color=color,
                ms=8,
                mew=1.5,
                label=name,
                gid="condition",
            )
        fills = np.where(summary.significant[links], "0.2", "white").tolist()
        ax.scatter(values, rows, s=22, c=fills, edgecolors="0.2", zorder=3, gid="value")
        if view.measure.logarithmic:
            ax.set_xscale("log")
            tick_log_axis(ax.xaxis)
        else:
            ax.axvline(0, color="0.5", lw=0.6, gid="zero")
        names = [view.link_name(link) for link in links]
        ax.set_yticks(rows, names, size=TICK_SIZE, **literal(names))
        ax.set(ylim=(len(links) - 0.4, -0.6), xlim=options.vlim)
        ax.set_xlabel(view.measure.heading, size=LABEL_SIZE, **literal(view.measure.label))
        ax.set_title(summary.extent, size=LABEL_SIZE + 1)
        ax.tick_params(labelsize=TICK_SIZE, length=2.5)
        ax.grid(axis="y", color="0.92", lw=0.5)
        sheet.add_legend(ax)
        sheet.caption.append(f"Filled: significant {view.test}.")
        if len(links) < len(view.distinct):
            sheet.caption.append(f"The {len(links)} strongest of {len(view.distinct)} links.")
        sheet.caption.append(view.left_out_note)
    return sheet.figure
