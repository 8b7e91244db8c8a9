"""Each significant link's coefficients over lag, with its delay."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from ..core.arrays import Array
from ..results.leads import interval_label, milliseconds
from .arrows import find_graphs
from .figure_options import FigureOptions
from .measure import BLUE, ORANGE, UNTESTED_GREY
from .sheet import open_sheet
from .text import LABEL_SIZE, TICK_SIZE, literal, wrap_name
from .view import View

_TITLE_LETTERS = 15  # of each of a link's two names, which fits a panel


def draw_delays(view: View, options: FigureOptions, lags: Array, coefficients: Array) -> Figure:
    """Draw a panel per link. Both arrays are ``[link, lag]`` over the result's raveled links."""
    # A delay is that of the whole link, whatever bands the result has.
    (graph,) = find_graphs(replace(view, bands=[view.columns]), options)
    names = [wrap_name(name, _TITLE_LETTERS) for name in view.names]
    with open_sheet(view, options, max(1, len(graph.drawn)), (2.15, 1.7)) as sheet:
        if not len(graph.drawn):
            sheet.panels[0].set_axis_off()
            sheet.caption.append(f"No link is significant {view.test}.")
            return sheet.figure
        for link, ax in zip(graph.drawn, sheet.panels, strict=True):
            row = view.table.index[link]
            _draw_coefficients(ax, 1000 * lags[row], coefficients[row])
            title = f"{view.link_name(link, names)}\n{_mark_delay(ax, view.table.loc[row])}"
            ax.set_title(title, size=LABEL_SIZE, pad=3, **literal(title))
        for row_of_panels in sheet.rows:
            row_of_panels[0].set_ylabel("Coefficient / SE", size=LABEL_SIZE)
        which = "The links"
        if len(graph.drawn) < len(graph.found):
            which = f"The {len(graph.drawn)} strongest of {len(graph.found)} links"
        sheet.caption.append(
            f"{which} significant {view.test}. Blue: the coupling at each lag, in standard errors "
            "(SE), with the source's own dynamics taken out. Grey: the band in which 95% of "
            "coefficients lie without a link. Orange: the delay and its 95% interval."
        )
    return sheet.figure


def _draw_coefficients(ax: Axes, lags: Array, coefficients: Array) -> None:
    limit = ndtri(0.975)
    ax.axhspan(-limit, limit, color=UNTESTED_GREY, lw=0, zorder=0, gid="error")
    ax.plot(lags, coefficients, "o-", color=BLUE, lw=0.8, ms=1.8, gid="coefficients")
    shown = lags[np.isfinite(coefficients)]
    if len(shown) > 1:
        step = shown[1] - shown[0]
        ax.set_xlim(shown[0] - step, shown[-1] + step)
    ax.set_xlabel("Lag (ms)", size=LABEL_SIZE, labelpad=1)
    ax.tick_params(labelsize=TICK_SIZE, length=2, pad=1.5)
    ax.spines[["top", "right"]].set_visible(False)


def _mark_delay(ax: Axes, link: Any) -> str:
    """Mark the delay of a row of ``get_links``, and put it into words."""
    if np.isnan(link.delay):
        return "delay not estimated"
    low, high = 1000 * link.delay_low, 1000 * link.delay_high
    ax.axvspan(low, high, color=ORANGE, alpha=0.3, lw=0, zorder=0.5, gid="interval")
    ax.axvline(1000 * link.delay, color=ORANGE, lw=1, zorder=1, gid="delay")
    if link.within_one_sample:
        return f"one sample or less ({interval_label(link)} ms)"
    return f"{milliseconds(link.delay)} ms ({interval_label(link)})"
