"""The links of a single band or frequency, one per row."""

import numpy as np
from matplotlib.figure import Figure

from .figure_options import FigureOptions
from .measure import CONDITION_COLORS, DISCARDED, MIXING_CAVEAT
from .sheet import open_sheet, tick_log_axis
from .summary import summarize
from .text import LABEL_SIZE, TICK_SIZE, literal, text_width
from .view import View

_DEFAULT_N_LINKS = 20
# A wider label would leave too little of a journal's column for the values.
_WIDEST_LABEL = 1.6


def draw_forest(view: View, options: FigureOptions) -> Figure:
    """Draw the strongest links from the top, filled where they are significant."""
    (column,), summary = view.columns, summarize(view, view.columns, "peak")
    links = summary.ranked(view.distinct)[: options.max_links or _DEFAULT_N_LINKS]
    rows = np.arange(len(links))
    names, row_height = [view.link_name(link) for link in links], 0.15
    if text_width(names, TICK_SIZE) > _WIDEST_LABEL:
        names, row_height = [view.link_name(link, gap="\n") for link in links], 0.28
    width = max(3.25, 1.5 + text_width(names, TICK_SIZE))
    size = (width, 0.4 + row_height * len(links))

    with open_sheet(view, options, 1, size, margins=(0.25, 0.3)) as sheet:
        (ax,) = sheet.panels
        sheet.caption.append(f"Filled: significant {view.test}.")
        fills = np.where(summary.significant[links], "0.1", "white").astype(object)
        if view.doubtful[links].any():
            fills[view.doubtful[links] & summary.significant[links]] = "0.65"
            sheet.caption.append(f"Grey: significant, but {MIXING_CAVEAT}.")
        values = view.values[links, column, 0]
        dots = ax.scatter(values, rows, s=18, c=list(fills), ec="0.1", zorder=3, gid="value")
        is_discarded = view.discarded[links]
        if is_discarded.any():
            places = values[is_discarded], rows[is_discarded]
            ax.scatter(*places, s=30, marker="x", c="0.1", lw=0.7, zorder=4, gid="discarded")
            sheet.caption.append(f"Crossed: {DISCARDED}.")
        if view.interval is not None:
            lower, upper = (bound[links, column, 0] for bound in view.interval)
            ax.hlines(rows, lower, upper, color="0.1", lw=1, gid="interval")
            sheet.caption.append("Lines: 95% confidence intervals.")
        for (name, side), color in zip(view.conditions.items(), CONDITION_COLORS, strict=False):
            (marks,) = ax.plot(side[links, column, 0], rows, "|", color=color, ms=7, mew=1.5)
            marks.set_gid("condition")
            sheet.legend[name] = marks
        if view.conditions:
            sheet.legend[" − ".join(view.conditions)] = dots

        if view.measure.logarithmic:
            ax.set_xscale("log")
            tick_log_axis(ax.xaxis)
        else:
            ax.axvline(0, color="0.5", lw=0.6, gid="zero")
        ax.set_yticks(rows, names, linespacing=1.1, **literal(names))
        ax.set(ylim=(len(links) - 0.4, -0.6), xlim=options.vlim)
        ax.set_xlabel(summary.label, size=LABEL_SIZE, **literal(summary.label))
        ax.set_title(summary.extent, size=LABEL_SIZE, pad=4)
        ax.tick_params(labelsize=TICK_SIZE, length=2)
        ax.grid(axis="y", color="0.92", lw=0.5)
        if len(links) < len(view.distinct):
            sheet.caption.append(f"The {len(links)} strongest of {len(view.distinct)} links.")
    return sheet.figure
