"""Arrows between the sensors, which are coloured by their net outflow."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from scipy.spatial import KDTree

from ..core.arrays import Array
from ..notices import hushed, listing
from ..results.coordinates import condition_names
from ..results.phrases import describe_range
from .arrows import (
    Graph,
    add_arrow,
    add_discarded_links,
    arrow_scale,
    describe_arrows,
    drawn_values,
    find_graphs,
    frame_graph,
    line_width,
)
from .figure_options import FigureOptions
from .sheet import open_sheet
from .summary import shared_label
from .text import NAME_WIDTH, TICK_SIZE, beside, fit_names, literal
from .view import View

_BENDS = np.array([0.15, 0.22, 0.3, 0.4, 0.5, 0.65])
# Not planar gradiometers, of which two share each place.
_MAPPED_TYPES = ["eeg", "csd", "mag", "ecog", "seeg", "dbs", "hbo", "hbr"]
# As a share of the head's width: about half the distance between 10-20 electrodes.
_PATCH_RADIUS = 0.075
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0)])


def draw_sensors(view: View, options: FigureOptions, info: mne.Info, sphere: Any) -> Figure:
    """Draw one head per band, on one colour scale."""
    kept = np.flatnonzero(~view.left_out)
    sensors = _node_positions(view, info, [view.names[node] for node in kept])
    if view.measure.logarithmic:  # a sum of test statistics would mean nothing
        gpdc = replace(view.measure, label="gPDC", logarithmic=False)
        view = replace(view, values=view.effects, measure=gpdc)
    graphs = find_graphs(view, options)
    values = drawn_values(graphs)
    widths = arrow_scale(view, values, (None, None))
    flows = np.array([_outflow(view, graph)[kept] for graph in graphs])
    flow = replace(view.measure, signed=view.measure.signed or view.measure.directed)
    colors = ScalarMappable(flow.scale(flows, options.vlim), options.cmap or _pale(flow.signed))

    side = float(np.clip(2.3 + 0.035 * len(kept), 2.75, 6.5))
    with open_sheet(view, options, len(graphs), (side, side + 0.1)) as sheet:
        for graph, by_sensor, ax in zip(graphs, flows, sheet.panels, strict=True):
            points = np.full((len(view.names), 2), np.nan)
            points[kept] = _draw_head(ax, sensors, sphere)
            _paint_sensors(ax, points[kept], by_sensor, colors)
            _name_sensors(ax, view, graph, points, sheet.panel_size.min())
            add_discarded_links(ax, view, points)
            _draw_arrows(ax, view, graph, points, widths)
            frame_graph(ax, graph)
        sheet.caption.extend(describe_arrows(view, graphs))
        if len(values):
            label = shared_label([graph.summary for graph in graphs])
            total = "Net outflow" if view.measure.directed else "Total"
            sheet.add_colorbar(colors, f"{total}: {label}")
            sheet.caption.extend(_describe_marks(view, label, np.abs(values)))
    return sheet.figure


def _draw_arrows(ax: Axes, view: View, graph: Graph, points: Array, widths: Normalize) -> None:
    # Heads stop short of their sensor, so that several can fan out around it.
    style = {"shrinkA": 2, "shrinkB": 5, "zorder": 10}
    for link in graph.drawn[::-1]:
        value = graph.summary.values[link]
        bend = _clearest_bend(view, link, points)
        width = 0.55 * line_width(view, value, widths)
        color = "#0053A0" if view.measure.signed and value < 0 else "black"
        add_arrow(ax, view, link, points, bend, width, color=color, **style)


def _clearest_bend(view: View, link: int, points: Array) -> float:
    """Bend an arrow as little as lets it pass the other sensors, or else as clear as it can."""
    ends = [view.sources[link], view.targets[link]]
    start, end = points[ends]
    others = np.delete(points, ends, axis=0)
    others = others[np.isfinite(others).all(axis=1)]
    # Points [step, bend, xy] along each of the quadratic Bézier curves.
    along = np.linspace(0.1, 0.9, 33)[:, None, None]
    across, up = end - start
    bulges = np.outer(_BENDS, [up, -across])
    paths = start + along * (end - start) + 2 * along * (1 - along) * bulges
    distances = np.linalg.norm(paths[:, :, None] - others, axis=3)
    clearances = distances.min(axis=(0, 2), initial=np.inf)
    # Sparse sensors leave more room, and their arrows need it to stay apart.
    clear_enough = 0.5 * np.nanmax(np.abs(points)) / np.sqrt(len(points))
    return float(_BENDS[np.argmax(np.minimum(clearances, clear_enough))])


def _node_positions(view: View, info: mne.Info, names: list[str]) -> mne.Info:
    """Place each node at its sensor, or a group at the centre of its sensors."""
    groups = view.con.settings.get("groups")
    if not groups:
        return _placed_sensors(info, names)
    members = dict(zip(view.con.names, groups, strict=True))
    parts = [_placed_sensors(info, members[name]) for name in names]
    centres = mne.create_info(names, 1.0, [part.get_channel_types()[0] for part in parts])
    centres["dev_head_t"] = info["dev_head_t"]
    for centre, part in zip(centres["chs"], parts, strict=True):
        centre["loc"][:] = np.mean([channel["loc"] for channel in part["chs"]], axis=0)
        centre["coord_frame"] = part["chs"][0]["coord_frame"]
    return _placed_sensors(centres, names)


def _placed_sensors(info: mne.Info, names: list[str]) -> mne.Info:
    """Pick the named channels, and refuse what one topomap cannot show."""
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, such as raw.info, got {type(info).__name__}.")
    missing = [name for name in names if name not in info.ch_names]
    if missing:
        raise ValueError(
            f"info lacks the channels {listing(missing)}; it has {listing(info.ch_names)}. Pass "
            "the recording's info, or leave them out of picks."
        )
    with hushed():
        sensors = mne.pick_info(info, [info.ch_names.index(name) for name in names])
    types = sensors.get_channel_types(unique=True)
    if len(types) > 1:
        raise ValueError(
            f"A topomap shows one sensor type, got {listing(sorted(types))}. Name the channels of "
            "one type in picks."
        )
    positions = np.array([channel["loc"][:3] for channel in sensors["chs"]])
    unplaced = ~np.isfinite(positions).all(axis=1) | ~positions.any(axis=1)
    if unplaced.any():
        raise ValueError(
            f"info has no position for {listing(np.array(names)[unplaced].tolist())}. Call "
            "set_montage on the recording, leave them out of picks, or use plot_circle."
        )
    if types[0] not in _MAPPED_TYPES:
        raise ValueError(
            f"A topomap has a place for each channel of {listing(_MAPPED_TYPES)}, got "
            f"{types[0]!r}. Use plot_circle."
        )
    coinciding = KDTree(positions).query_pairs(1e-6)
    if coinciding:
        pair = [names[index] for index in min(coinciding)]
        raise ValueError(
            f"info has {listing(pair)} at the same position, where their arrows cannot be told "
            "apart. Leave one out of picks, or use plot_circle."
        )
    return sensors


def _outflow(view: View, graph: Graph) -> Array:
    """Sum each channel's significant links: out less in, or all if they have no direction."""
    weights = graph.summary.values[graph.found]
    leaving = np.bincount(view.sources[graph.found], weights, len(view.names))
    arriving = np.bincount(view.targets[graph.found], weights, len(view.names))
    return leaving - arriving if view.measure.directed else leaving + arriving


def _pale(signed: bool) -> Colormap:
    """Avoid the dark colours, on which arrows and names would be lost."""
    name, low, high = ("RdBu_r", 0.15, 0.85) if signed else ("Reds", 0, 0.65)
    return ListedColormap(colormaps[name](np.linspace(low, high, 255)))


def _draw_head(ax: Axes, sensors: mne.Info, sphere: Any) -> Array:
    """Let MNE draw the head, and give the places to which it projects the sensors."""
    sensors = sensors.copy()
    if sensors["dev_head_t"] is None:  # MNE would do the same, with a warning
        sensors["dev_head_t"] = mne.transforms.Transform("meg", "head")
    n_earlier_lines = len(ax.lines)
    mne.viz.plot_sensors(sensors, ch_type="all", sphere=sphere, axes=ax, show=False)
    for outline in ax.lines[n_earlier_lines:]:
        outline.set(color="0.5", linewidth=0.8)
    dots = ax.collections[-1]
    dots.set(sizes=[8], color="white", edgecolor="black", lw=0.6, zorder=9, picker=None)
    return np.array(dots.get_offsets())


def _paint_sensors(ax: Axes, points: Array, values: Array, colors: ScalarMappable) -> None:
    """Give each pixel near a sensor that sensor's colour.

    Flow is measured at the sensors only. Interpolation would paint scalp that was not recorded.
    """
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    reach = _PATCH_RADIUS * np.ptp(limits[0])
    low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
    xs, ys = np.linspace(low, high, 400).T
    pixels = np.dstack(np.meshgrid(xs, ys))
    _, nearest = KDTree(points).query(pixels, distance_upper_bound=reach)
    image = np.append(values, np.nan)[nearest]  # the index is len(points) where none is in reach
    extent = (low[0], high[0], low[1], high[1])
    patches = ax.imshow(image, origin="lower", extent=extent, zorder=0)
    patches.set(norm=colors.norm, cmap=colors.cmap)
    lowest, highest = np.minimum(limits[:, 0], low), np.maximum(limits[:, 1], high)
    ax.set(xlim=(lowest[0], highest[0]), ylim=(lowest[1], highest[1]))


def _name_sensors(ax: Axes, view: View, graph: Graph, points: Array, inches: float) -> None:
    names, size = fit_names(view.names, NAME_WIDTH)
    spacing = 72 * inches / np.sqrt(len(names))  # between neighbouring sensors, in points
    style: dict[str, Any] = literal(names) | {
        "size": min(size, TICK_SIZE, 0.18 * spacing),
        "path_effects": [withStroke(linewidth=1.5, foreground="white")],
        "textcoords": "offset points",
    }
    ends = np.array([view.sources[graph.drawn], view.targets[graph.drawn]])
    for node in np.flatnonzero(~view.left_out):
        towards = points[ends[::-1][ends == node]] - points[node]
        towards /= np.linalg.norm(towards, axis=1, keepdims=True)
        # The side that the arrows leave most free; below the sensor if that is free enough.
        side = _SIDES[(_SIDES @ towards.T).max(axis=1, initial=0.2).argmin()]
        ax.annotate(names[node], points[node], 3 * side, zorder=11, **beside(side), **style)


def _describe_marks(view: View, label: str, sizes: Array) -> list[str]:
    sentences = [f"{label} sets the width ({describe_range(sizes.min(), sizes.max(), 2)})."]
    sides = condition_names(view.con)
    if sides:
        sentences.append("Black: stronger in {}. Blue: stronger in {}.".format(*sides))
    total = "outgoing minus incoming" if view.measure.directed else "at each sensor"
    sentences.append(f"Colour: its sum over all significant links among these channels, {total}.")
    return sentences
