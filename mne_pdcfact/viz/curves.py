"""Each link as a curve: over frequency, or for a single band over time."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..core.arrays import Array, true_runs
from ..results.coordinates import has_bin_tests
from ..results.phrases import describe_columns
from .cells import Cells, shade
from .figure_options import FigureOptions
from .forest import draw_forest
from .grid import Grid, open_grid
from .measure import BLUE, CONDITION_COLORS, ORANGE, POWER_GREY, UNTESTED_GREY
from .sheet import tick_log_axis
from .text import TICK_SIZE
from .view import View

# rPDC is 1 on average without a link, so what lies far below that is of no interest.
_LEAST_RPDC = 0.1


@dataclass(frozen=True)
class _Abscissa:
    """The horizontal axis, and the index that takes a curve along it from ``[column, window]``."""

    cells: Cells
    index: tuple[int | slice, int | slice]

    def curve(self, values: Array) -> Array:
        return self.cells.spread(values[self.index])

    def plot(self, ax: Axes, values: Array, color: str, gid: str, scale: float = 1) -> Line2D:
        """Join neighbouring cells; bands, and cells that stand alone, are points."""
        curve = self.curve(values)
        run_lengths = np.diff(true_runs(np.isfinite(curve)))
        style = "o-" if (run_lengths == 1).any() else "-"
        if self.cells.band_names is not None:
            style = "o"
        width = scale * np.interp(len(curve), (64, 400), (1.1, 0.5))
        (line,) = ax.plot(self.cells.centres, curve, style, color=color, lw=width, ms=3 * scale)
        line.set_gid(gid)
        return line


def draw_spectra(view: View, options: FigureOptions) -> Figure:
    """Draw each link over frequency, and the power spectra on the diagonal."""
    if len(view.columns) == 1:
        return draw_forest(view, options)
    cells = Cells.of_frequencies(view)
    with open_grid(view, options) as grid:
        caption = grid.sheet.caption
        marked = "links (single frequencies were not tested)"
        if has_bin_tests(view.con):
            marked = "links (frames) and frequencies (shading)"
        caption.append(f"Orange: {marked} significant {view.test}.")
        _draw_curves(view, grid, _Abscissa(cells, (slice(None), 0)))
        for link, ax in grid.links.items():
            _shade_significant(ax, cells.spans(view.mask[link, :, 0]))
        untested = cells.spans(view.untested)
        for ax in grid.used:
            shade(ax, untested, color=UNTESTED_GREY, alpha=0.8, zorder=2.2, gid="untested")
        if len(untested):
            caption.append("Grey shading: not tested.")
        if view.threshold is not None:
            for ax in grid.links.values():
                ax.axhline(view.threshold, color="black", ls="--", lw=0.8, gid="threshold")
            caption.append("Dashed line: the threshold for a single frequency.")
        if view.overruled:
            caption.append("Above it but unshaded: the link itself is not significant.")
    return grid.sheet.figure


def draw_time_courses(view: View, options: FigureOptions) -> Figure:
    """Draw each link's single band over time, and its power on the diagonal."""
    cells, (column,) = Cells.of_windows(view), view.columns
    with open_grid(view, options) as grid:
        band, caption = describe_columns(view.con, view.columns), grid.sheet.caption
        caption.append(
            f"At {band}, which was not tested." if view.untested[column] else f"At {band}."
        )
        caption.append(f"Orange: links (frames) and windows (shading) significant {view.test}.")
        _draw_curves(view, grid, _Abscissa(cells, (column, slice(None))))
        windows = view.graph if view.is_whole(view.columns) else view.mask[:, column]
        for link, ax in grid.links.items():
            _shade_significant(ax, cells.spans(windows[link]))
        grid.mark_events(view, cells)
    return grid.sheet.figure


def _shade_significant(ax: Axes, spans: Array) -> None:
    shade(ax, spans, color=ORANGE, alpha=0.3, zorder=0, gid="significant")


def _draw_curves(view: View, grid: Grid, abscissa: _Abscissa) -> None:
    """Draw what the two kinds of figure share: values, intervals, conditions, power and scales."""
    limits = _value_limits(view, grid)
    for link, ax in grid.links.items():
        lines = _draw_link(ax, view, abscissa, link)
        grid.sheet.legend.update(lines)
        ax.set_ylim(limits)
    grid.frame_significant_links(view)
    if view.interval is not None:
        grid.sheet.caption.append("Around each value: its pointwise 95% confidence interval.")
    if grid.power:
        _draw_power(view, grid, abscissa)
    grid.label_x(abscissa.cells)
    grid.label_y(view.measure.axis_label, list(grid.links.values()))


def _value_limits(view: View, grid: Grid) -> tuple[float, float]:
    """Span the tested values of all panels, with their intervals, conditions and threshold."""
    curves = [view.values, *(view.interval or ()), *view.conditions.values()]
    values = np.append([grid.tested_values(view, each) for each in curves], view.threshold or 0)
    headroom = 1.5 if view.measure.logarithmic else 1.08
    vlim = grid.sheet.options.vlim
    scale = view.measure.scale(headroom * values, vlim, _LEAST_RPDC)
    low, high = scale.inverse(0.0), scale.inverse(1.0)
    if view.conditions and vlim[0] is None:  # they are positive, and need no room below 0
        low = min(headroom * np.nanmin(values), -0.1 * abs(high))
        if view.con.settings.get("baseline"):  # leave a strip for its bar
            low -= 0.06 * (high - low)
    return low, high


def _draw_link(ax: Axes, view: View, abscissa: _Abscissa, link: int) -> dict[str, Line2D]:
    """Draw one link, and give the lines that the legend must tell apart."""
    color, lines = "0.1" if view.measure.signed else BLUE, {}
    for (name, side), side_color in zip(view.conditions.items(), CONDITION_COLORS, strict=False):
        lines[name] = abscissa.plot(ax, side[link], side_color, "condition", scale=0.7)
    value = abscissa.plot(ax, view.values[link], color, "value")
    if lines:
        lines[" − ".join(view.conditions)] = value
    if view.interval is not None:
        centres = abscissa.cells.centres
        lower, upper = (abscissa.curve(bound[link]) for bound in view.interval)
        if abscissa.cells.band_names is None and len(centres) > 1:
            ax.fill_between(centres, lower, upper, color=color, alpha=0.22, lw=0, gid="interval")
        else:
            ax.vlines(centres, lower, upper, color=color, lw=1, gid="interval")
    if view.measure.signed:
        ax.axhline(0, color="0.4", lw=0.6, gid="zero")
    if view.measure.logarithmic:
        ax.set_yscale("log")
        tick_log_axis(ax.yaxis)
    return lines


def _draw_power(view: View, grid: Grid, abscissa: _Abscissa) -> None:
    """Draw all the power on one scale, whose labels lie outside the last panel."""
    power = view.relative_power
    tested = power[list(grid.power)][:, view.tested(view.columns)]
    depth = max(3.0, -np.min(tested, where=np.isfinite(tested), initial=0))
    for node, ax in grid.power.items():
        abscissa.plot(ax, power[node], POWER_GREY, "power", scale=0.8)
        ax.set(ylim=(-1.08 * depth, 0.08 * depth), facecolor="0.965")
        ax.tick_params(left=False, labelleft=False)
    last = list(grid.power.values())[-1]
    last.tick_params(axis="y", right=True, labelright=True, labelcolor=POWER_GREY)
    last.yaxis.set_label_position("right")
    last.set_ylabel("Power (dB)", size=TICK_SIZE, color=POWER_GREY)
    grid.sheet.caption.append("Diagonal: each channel's power, relative to its peak.")
