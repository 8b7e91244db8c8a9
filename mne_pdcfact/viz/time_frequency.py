"""Each link as an image over time and frequency."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from ..core.arrays import Array, true_runs
from ..results.coordinates import has_bin_tests
from .cells import Cells, shade
from .curves import draw_time_courses
from .figure_options import FigureOptions
from .grid import open_grid
from .measure import ORANGE, UNTESTED_GREY, VEIL
from .view import View

_POWER_RANGE_DB = 40
# Light greys only, so that the links catch the eye and the power does not.
_POWER_COLORS = ListedColormap(colormaps["Greys"](np.linspace(0, 0.4, 256)))


def draw_over_time(view: View, options: FigureOptions) -> Figure:
    """Draw an image per link, and the power on the diagonal; a single band is a curve."""
    if len(view.columns) == 1:
        return draw_time_courses(view, options)
    windows, freqs = Cells.of_windows(view), Cells.of_frequencies(view)
    with open_grid(view, options) as grid:
        sheet, shown = grid.sheet, grid.tested_values(view, view.values)
        scale = view.measure.scale(shown, options.vlim)
        colors = ScalarMappable(scale, options.cmap or view.measure.colors)
        for link, ax in grid.links.items():
            _draw_image(ax, view, windows, freqs, view.values[link], colors)
            _mark_significant(ax, view, windows, freqs, link)
        power_colors = ScalarMappable(Normalize(-_POWER_RANGE_DB, 0), _POWER_COLORS)
        for node, ax in grid.power.items():
            _draw_image(ax, view, windows, freqs, view.relative_power[node], power_colors)

        sheet.caption.append(f"Orange frames and bars: links and windows significant {view.test}.")
        if has_bin_tests(view.con):
            sheet.caption.append("Outlined and in full colour: their significant frequencies.")
        else:
            sheet.caption.append("Single frequencies were not tested.")
        grid.frame_significant_links(view)
        grid.mark_events(view, windows)
        grid.label_x(windows)
        for ax in grid.used:
            freqs.tick(ax.yaxis, sheet.panel_size[1])
            _leave_room_for_bars(ax, view)
        grid.label_y(freqs.label, grid.used)
        sheet.add_colorbar(colors, view.measure.heading)
        if grid.power:
            sheet.caption.append(
                f"Diagonal: power, from its peak (grey) to {_POWER_RANGE_DB} dB below (white)."
            )
        if view.untested[view.columns].any():
            sheet.caption.append("Grey strips: not tested.")
        if np.isnan(shown).any() or len(freqs.places) < len(freqs.centres):
            sheet.caption.append("Hatched: no estimate.")
    return sheet.figure


def _leave_room_for_bars(ax: Axes, view: View) -> None:
    """Free a strip above the image for the significant windows, and one below for a baseline."""
    low, high = ax.get_ylim()
    strip = 0.08 * (high - low)
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    ax.set_yticks(ticks)
    ax.set_ylim(low - strip if view.con.settings.get("baseline") else low, high + strip)


def _draw_image(
    ax: Axes, view: View, windows: Cells, freqs: Cells, values: Array, colors: ScalarMappable
) -> None:
    """Draw ``values[column, window]`` over a hatching that shows where they are missing."""
    ax.axhspan(*freqs.edges[[0, -1]], fc="white", ec="0.7", hatch="////", lw=0, zorder=0)
    mesh = ax.pcolormesh(windows.edges, freqs.edges, freqs.spread(values), rasterized=True)
    mesh.set(norm=colors.norm, cmap=colors.cmap)
    for low, high in freqs.spans(view.untested):
        ax.axhspan(low, high, color=UNTESTED_GREY, lw=0, zorder=2, gid="untested")


def _mark_significant(ax: Axes, view: View, windows: Cells, freqs: Cells, link: int) -> None:
    """Veil what is not significant, outline what is, and put a bar over the link's windows."""
    mask, values = freqs.spread(view.mask[link]), freqs.spread(view.values[link])
    veiled = np.where(np.isfinite(values) & ~mask, 0, np.nan)
    white = ListedColormap([(1, 1, 1, VEIL)])
    ax.pcolormesh(windows.edges, freqs.edges, veiled, cmap=white, rasterized=True, gid="veil")

    segments = _outline(mask, windows.edges, freqs.edges)
    lines = LineCollection(segments, colors="black", lw=0.5, capstyle="projecting")
    # Above the frame, which would hide the outline of what fills the panel.
    lines.set(zorder=3, clip_on=False, in_layout=False, gid="significant")
    ax.add_collection(lines, autolim=False)

    shade(ax, windows.spans(view.graph[link]), (0.94, 1), color=ORANGE, gid="windows")


def _outline(mask: Array, times: Array, freqs: Array) -> list[list[tuple[float, float]]]:
    """Trace the edges of the cells ``mask[frequency, time]``, which a contour would cut across."""
    padded = np.pad(mask, 1)
    horizontal_edges = np.diff(padded, axis=0)[:, 1:-1]
    vertical_edges = np.diff(padded, axis=1)[1:-1].T
    segments = []
    for freq, is_edge in zip(freqs, horizontal_edges, strict=True):
        segments += [[(start, freq), (stop, freq)] for start, stop in times[true_runs(is_edge)]]
    for time, is_edge in zip(times, vertical_edges, strict=True):
        segments += [[(time, low), (time, high)] for low, high in freqs[true_runs(is_edge)]]
    return segments
