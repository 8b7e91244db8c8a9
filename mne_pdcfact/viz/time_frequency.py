"""Each link over time and frequency."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from ..core.arrays import Array, true_runs
from .figure_options import FigureOptions
from .frequency_axis import FrequencyAxis, decibels
from .grid import open_grid
from .sheet import UNTESTED_GREY, VEIL
from .view import View

_POWER_RANGE_DB = 40


def draw_over_time(view: View, options: FigureOptions) -> Figure:
    """Draw an image per link, and the power on the diagonal."""
    assert view.times is not None
    axis, half_step = FrequencyAxis.of(view), view.con.settings["step"] / 2
    times = np.append(view.times - half_step, view.times[-1] + half_step)
    with open_grid(view, options) as grid:
        sheet, shown = grid.sheet, grid.tested_values(view, view.values)
        colors = ScalarMappable(
            view.measure.scale(shown, options.vlim), options.cmap or view.measure.colors
        )
        for link, ax in grid.links.items():
            _draw_image(ax, view, axis, times, view.values[link], colors)
            mask = axis.spread(view.mask[link])
            pale = np.where(np.isfinite(axis.spread(view.values[link])) & ~mask, 0, np.nan)
            white = ListedColormap([(1, 1, 1, VEIL)])
            ax.pcolormesh(times, axis.edges, pale, cmap=white, rasterized=True, gid="veil")
            _outline(ax, mask, times, axis.edges)
        power_colors = ScalarMappable(Normalize(-_POWER_RANGE_DB, 0), "copper_r")
        for node, ax in grid.power.items():
            _draw_image(ax, view, axis, times, _relative_power(view, node), power_colors)
        grid.label_axes("Time (s)", axis.label, power_too=True)
        if grid.power:
            sheet.add_colorbar(power_colors, "Diagonal: power (dB re its peak)", main=False)
        sheet.add_colorbar(colors, view.measure.heading)
        sheet.caption.append(f"In full colour: significant {view.test}. Pale: not.")
        sheet.caption.append(f"Times are centres of {view.con.settings['duration']:g} s windows.")
        if view.untested[view.columns].any():
            sheet.caption.append("Grey: not tested.")
        if np.isnan(shown).any() or len(axis.cells) < len(axis.centres):
            sheet.caption.append("Hatched: no estimate.")
    return sheet.figure


def _relative_power(view: View, node: int) -> Array:
    power = decibels(view.power[node])
    tested = power[view.tested(view.columns)]
    return power - np.nanmax(tested) if np.isfinite(tested).any() else power


def _draw_image(
    ax: Axes, view: View, axis: FrequencyAxis, times: Array, values: Array, colors: ScalarMappable
) -> None:
    ax.axhspan(*axis.edges[[0, -1]], fc="white", ec="0.7", hatch="////", lw=0, zorder=0)
    cells = axis.spread(values)
    mesh = ax.pcolormesh(times, axis.edges, cells, rasterized=True)
    mesh.set(norm=colors.norm, cmap=colors.cmap)
    for low, high in axis.edges[true_runs(axis.spread(view.untested))]:
        ax.axhspan(low, high, color=UNTESTED_GREY, lw=0, zorder=2, gid="untested")
    ax.set(xlim=times[[0, -1]], ylim=axis.edges[[0, -1]])
    ax.locator_params(axis="x", nbins=3, min_n_ticks=2)  # times have more digits than frequencies
    axis.name_bands(ax.yaxis)


def _outline(ax: Axes, mask: Array, times: Array, freqs: Array) -> None:
    """Trace the edges of the significant cells, which a contour would cut across."""
    padded = np.pad(mask, 1)
    segments = [
        [(times[start], freq), (times[stop], freq)]
        for freq, changes in zip(freqs, np.diff(padded, axis=0)[:, 1:-1], strict=True)
        for start, stop in true_runs(changes)
    ] + [
        [(time, freqs[start]), (time, freqs[stop])]
        for time, changes in zip(times, np.diff(padded, axis=1)[1:-1].T, strict=True)
        for start, stop in true_runs(changes)
    ]
    lines = LineCollection(
        segments, colors="black", lw=0.5, capstyle="projecting", gid="significant"
    )
    # Above the frame, which would hide the outline of what fills the panel.
    lines.set(zorder=3, clip_on=False, in_layout=False)
    ax.add_collection(lines, autolim=False)
