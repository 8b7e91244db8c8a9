"""Arrows between the sensors, over a topomap of their net outflow."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ..core.arrays import Array
from ..notices import hushed, listing
from ..results.coordinates import condition_names
from ..results.phrases import describe_range
from .arrows import (
    Graph,
    add_arrow,
    arrow_scale,
    describe_arrows,
    drawn_values,
    find_graphs,
    frame_graph,
    line_width,
)
from .figure_options import FigureOptions
from .sheet import LABEL_SIZE, open_sheet
from .summary import shared_label
from .text import beside, literal
from .view import View

_BENDS = np.array([0.15, 0.22, 0.3, 0.4, 0.5])
# MNE merges each pair of planar gradiometers into one place.
_MAPPED_TYPES = ["eeg", "csd", "mag", "ecog", "seeg", "dbs", "hbo", "hbr"]
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0)])


def draw_sensors(view: View, options: FigureOptions, info: mne.Info, sphere: Any) -> Figure:
    """Draw one head per band, on one colour scale."""
    measure, kept = view.measure, np.flatnonzero(~view.left_out)
    sensors = _node_positions(view, info, [view.names[node] for node in kept])
    if measure.logarithmic:  # a sum of test statistics would mean nothing
        measure = replace(measure, label="gPDC", logarithmic=False)
        view = replace(view, values=view.effects, measure=measure)
    graphs = find_graphs(view, options)
    values, flows = drawn_values(graphs), np.array([_outflow(view, g)[kept] for g in graphs])
    flow = replace(measure, signed=measure.signed or measure.directed, logarithmic=False)
    colors = ScalarMappable(flow.scale(flows, options.vlim), options.cmap or _pale(flow.signed))
    widths = arrow_scale(view, values, (None, None))
    # Heads stop short of their sensor, so that several can fan out around it.
    style = {"shrinkA": 2, "shrinkB": 7, "zorder": 10}
    side = float(np.clip(3.2 + 0.055 * len(kept), 3.4, 7))
    with open_sheet(options, len(graphs), 3 if side < 4 else 2, (side, side + 0.3)) as sheet:
        for graph, by_sensor, ax in zip(graphs, flows, sheet.panels, strict=True):
            points = np.full((len(view.names), 2), np.nan)
            points[kept] = _draw_topomap(ax, by_sensor, sensors, colors, sphere)
            _name_sensors(ax, view, graph, points)
            for link in graph.drawn[::-1]:
                value = graph.summary.values[link]
                bend, width = (
                    _clearest_bend(view, link, points),
                    0.6 * line_width(view, value, widths),
                )
                color = "#0053A0" if measure.signed and value < 0 else "black"
                add_arrow(ax, view, link, points, bend, width, color=color, **style)
            frame_graph(ax, graph)
        label = shared_label([graph.summary for graph in graphs])
        sheet.caption.append(describe_arrows(view, graphs))
        if len(values):
            sheet.add_colorbar(
                colors, f"{'Net outflow' if measure.directed else 'Total'} of {measure.label}"
            )
            sheet.caption.extend(_legend(view, label, np.abs(values)))
        sheet.caption.append(view.left_out_note)
    return sheet.figure


def _clearest_bend(view: View, link: int, points: Array) -> float:
    """Bend an arrow as little as lets it pass the other sensors, or else as clear as it can."""
    ends = [view.sources[link], view.targets[link]]
    (start, end), others = points[ends], np.delete(points, ends, axis=0)
    others = others[np.isfinite(others).all(axis=1)]
    along, (across, up) = np.linspace(0.1, 0.9, 33)[:, None, None], end - start
    paths = (
        start + along * (end - start) + 2 * along * (1 - along) * np.outer(_BENDS, [up, -across])
    )
    gaps = np.linalg.norm(paths[:, :, None] - others, axis=3).min(axis=(0, 2), initial=np.inf)
    return float(_BENDS[np.argmax(np.minimum(gaps, 0.1 * np.nanmax(np.abs(points))))])


def _node_positions(view: View, info: mne.Info, names: list[str]) -> mne.Info:
    """Place each node at its sensor, or a group at the centre of its sensors."""
    if not (groups := view.con.settings.get("groups")):
        return _placed_sensors(info, names)
    members = dict(zip(view.con.names, groups, strict=True))
    parts = [_placed_sensors(info, members[name]) for name in names]
    centres = mne.create_info(names, 1.0, [part.get_channel_types()[0] for part in parts])
    for centre, part in zip(centres["chs"], parts, strict=True):
        centre["loc"][:] = np.mean([channel["loc"] for channel in part["chs"]], axis=0)
        centre["coord_frame"] = part["chs"][0]["coord_frame"]
    return _placed_sensors(centres, names)


def _placed_sensors(info: mne.Info, names: list[str]) -> mne.Info:
    """Pick the named channels, and refuse what one topomap cannot show."""
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, such as raw.info, got {type(info).__name__}.")
    if missing := [name for name in names if name not in info.ch_names]:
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
    return sensors


def _outflow(view: View, graph: Graph) -> Array:
    """Sum each channel's significant links: out less in, or all if they have no direction."""
    leaving, arriving = (
        np.bincount(ends[graph.found], graph.summary.values[graph.found], len(view.names))
        for ends in (view.sources, view.targets)
    )
    return leaving - arriving if view.measure.directed else leaving + arriving


def _pale(signed: bool) -> Colormap:
    """Avoid the dark colours, on which arrows and names would be lost."""
    name, low, high = ("RdBu_r", 0.15, 0.85) if signed else ("Reds", 0, 0.65)
    return ListedColormap(colormaps[name](np.linspace(low, high, 255)))


def _draw_topomap(
    ax: Axes, values: Array, sensors: mne.Info, colors: ScalarMappable, sphere: Any
) -> Array:
    """Give the places at which MNE drew the sensors, whose projection is its own."""
    mne.viz.plot_topomap(
        values,
        sensors,
        mask=np.ones(len(values), bool),
        mask_params={"markersize": 4, "linestyle": "none", "gid": "channels"},
        contours=0,
        # Cubic interpolation overshoots, and would show flow where there is no sensor.
        image_interp="linear",
        border=0.0,
        sphere=sphere,
        res=128,
        cmap=colors.cmap,
        vlim=colors.get_clim(),
        axes=ax,
        show=False,
    )
    return np.array([line for line in ax.lines if line.get_gid() == "channels"][-1].get_xydata())


def _name_sensors(ax: Axes, view: View, graph: Graph, points: Array) -> None:
    names = view.names
    style: dict[str, Any] = literal(names) | {
        "size": np.interp(len(names), (8, 64, 256), (LABEL_SIZE, 6.5, 4)),
        "path_effects": [withStroke(linewidth=1.8, foreground="white")],
        "textcoords": "offset points",
    }
    ends = np.array([view.sources[graph.drawn], view.targets[graph.drawn]])
    for node in np.flatnonzero(~view.left_out):
        towards = points[ends[::-1][ends == node]] - points[node]
        towards /= np.linalg.norm(towards, axis=1, keepdims=True)
        # The side that the arrows leave most free; below the sensor if that is free enough.
        side = _SIDES[(_SIDES @ towards.T).max(axis=1, initial=0.2).argmin()]
        ax.annotate(names[node], points[node], 4 * side, zorder=11, **beside(side), **style)


def _legend(view: View, label: str, sizes: Array) -> list[str]:
    sides = condition_names(view.con)
    total = "outgoing less incoming" if view.measure.directed else "at each sensor"
    return [
        f"{label} sets the width ({describe_range(sizes.min(), sizes.max())}).",
        "Black: larger in {}. Blue: larger in {}.".format(*sides) if sides else "",
        f"Colour: its sum over all significant links among these channels, {total}.",
    ]
