"""Each link over frequency."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core.arrays import Array, true_runs
from .figure_options import FigureOptions
from .forest import draw_forest
from .frequency_axis import FrequencyAxis, decibels
from .grid import Grid, open_grid
from .measure import CONDITION_COLORS
from .sheet import TICK_SIZE, UNTESTED_GREY, tick_log_axis
from .view import View

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
_BLUE, _ORANGE = "#0072B2", "#E69F00"
_LEAST_RPDC = 0.1


def draw_spectra(view: View, options: FigureOptions) -> Figure:
    """Draw a curve per link, and the power on the diagonal."""
    if len(view.columns) == 1:
        return draw_forest(view, options)
    axis = FrequencyAxis.of(view)
    with open_grid(view, options) as grid:
        limits = _value_limits(view, grid, options)
        for link, ax in grid.links.items():
            _draw_link(ax, view, axis, link)
            ax.set_ylim(limits)
        for node, ax in grid.power.items():
            _draw_power(ax, view, axis, node)
        for ax in [*grid.links.values(), *grid.power.values()]:
            _shade(
                ax, axis, view.untested, color=UNTESTED_GREY, alpha=0.8, zorder=2.2, gid="untested"
            )
            ax.set_xlim(axis.edges[0], axis.edges[-1])
            axis.name_bands(ax.xaxis, rotation=90 * (len(axis.cells) > 3))
        grid.label_axes(axis.label, view.measure.heading.split(" (")[0], power_too=False)
        for ax in grid.power.values():
            _label_power(ax)
        grid.sheet.add_legend(next(iter(grid.links.values())))
        grid.sheet.caption.extend(_legend(view, grid))
    return grid.sheet.figure


def _value_limits(view: View, grid: Grid, options: FigureOptions) -> tuple[float, float]:
    highest = grid.tested_values(view, view.values if view.interval is None else view.interval[1])
    headroom = 1.5 if view.measure.logarithmic else 1.08
    sides = [grid.tested_values(view, side) for side in view.conditions.values()]
    highest = np.concatenate([highest, *sides])
    reach = headroom * np.append(highest, view.threshold or 0)
    scale = view.measure.scale(reach, options.vlim, _LEAST_RPDC)
    return scale.inverse(0.0), scale.inverse(1.0)


def _draw_link(ax: Axes, view: View, axis: FrequencyAxis, link: int) -> None:
    _draw_curve(
        ax, axis, axis.spread(view.values[link, :, 0]), "0.1" if view.conditions else _BLUE, "value"
    )
    for (name, side), color in zip(view.conditions.items(), CONDITION_COLORS, strict=False):
        _draw_curve(ax, axis, axis.spread(side[link, :, 0]), color, "condition")
        ax.lines[-1].set(label=name, linewidth=0.8)
    if view.graph[link, 0]:  # its frame stands out, even if no single bin does
        for spine in ax.spines.values():
            spine.set(color=_ORANGE, linewidth=1.6, linestyle="--" if view.doubtful[link] else "-")
    _shade(ax, axis, view.mask[link, :, 0], color=_ORANGE, alpha=0.3, zorder=0, gid="significant")
    if view.interval is not None:
        lower, upper = (axis.spread(bound[link, :, 0]) for bound in view.interval)
        if axis.band_names is None and len(axis.cells) > 1:
            ax.fill_between(
                axis.centres, lower, upper, color=_BLUE, alpha=0.3, lw=0, gid="interval"
            )
        else:
            ax.vlines(axis.centres, lower, upper, color=_BLUE, lw=1, gid="interval")
    if view.threshold is not None:
        ax.axhline(view.threshold, color="black", ls="--", lw=0.8, gid="threshold")
    if view.measure.signed:
        ax.axhline(0, color="black", lw=0.6, gid="zero")
    if view.measure.logarithmic:
        ax.set_yscale("log")
        tick_log_axis(ax.yaxis)


def _draw_power(ax: Axes, view: View, axis: FrequencyAxis, node: int) -> None:
    power = decibels(view.power[node, :, 0])
    _draw_curve(ax, axis, axis.spread(power), "0.15", "power")
    ax.set_facecolor("#EEF3F7")
    tested = power[view.tested(view.columns)]
    if np.isfinite(tested).any():
        low, high = np.nanmin(tested), np.nanmax(tested)
        margin = max(1, 0.08 * (high - low))
        ax.set_ylim(low - margin, high + margin)


def _label_power(ax: Axes) -> None:
    """Keep the scale inside the panel, so that a row's own axis stays the links'."""
    sides = {"labelleft": False, "left": False, "labelright": True, "right": True}
    ax.tick_params(
        axis="y", direction="in", pad=-4, labelsize=TICK_SIZE - 2, labelcolor="0.35", **sides
    )
    ax.yaxis.set_major_locator(MaxNLocator(4, prune="both", integer=True))
    for tick in ax.yaxis.get_major_ticks():
        tick.label2.set_horizontalalignment("right")
    ax.text(0.04, 0.04, "Power\n(dB)", size=TICK_SIZE - 2, color="0.35", transform=ax.transAxes)


def _draw_curve(ax: Axes, axis: FrequencyAxis, values: Array, color: str, gid: str) -> None:
    """Join neighbouring bins; bands, and bins that stand alone, are points."""
    joined = axis.band_names is None
    alone = (np.diff(true_runs(np.isfinite(values))) == 1).any()
    style = ("o" if alone or not joined else "") + "-" * joined
    width = np.interp(len(values), (64, 400), (1.1, 0.5))
    ax.plot(axis.centres, values, style, color=color, lw=width, ms=3, gid=gid)


def _shade(ax: Axes, axis: FrequencyAxis, flags: Array, **style: Any) -> None:
    """Cover the flagged columns from the bottom of a panel to its top."""
    stretches = axis.edges[true_runs(axis.spread(flags))]
    if len(stretches):
        spans = [(low, high - low) for low, high in stretches]
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), lw=0, **style)


def _legend(view: View, grid: Grid) -> list[str]:
    averaged = " of the two conditions" * view.measure.signed
    sentences = {
        f"Orange frames and stretches: links and bins that are significant {view.test}.": True,
        "Dashed frame: mixing without delay could explain it.": view.doubtful[
            list(grid.links)
        ].any(),
        f"Black: {' − '.join(view.conditions)}.": view.conditions,
        "Dashed line: the bins' threshold.": view.threshold is not None,
        "Above it but unshaded: in a link that is not significant.": view.overruled,
        "Around each value: its pointwise 95% confidence interval.": view.interval is not None,
        "Grey: not tested.": view.untested[view.columns].any(),
        f"Diagonal: {'mean ' * view.measure.signed}power{averaged} (dB re 1 unit²/Hz).": grid.power,
    }
    return [sentence for sentence, applies in sentences.items() if applies]
