"""The channels on a circle, joined by their significant links."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from ..core.arrays import Array
from .arrows import (
    add_arrow,
    arrow_scale,
    describe_arrows,
    drawn_values,
    find_graphs,
    frame_graph,
    line_width,
    mark_midway,
)
from .figure_options import FigureOptions
from .sheet import LABEL_SIZE, open_sheet
from .summary import shared_label
from .text import beside, literal
from .view import View

_MOST_UPRIGHT_NAMES = 12


def draw_circle(view: View, options: FigureOptions) -> Figure:
    """Draw one circle per band, on one colour scale."""
    graphs, n_nodes = find_graphs(view, options), len(view.names)
    values = drawn_values(graphs)
    scale = arrow_scale(view, values, options.vlim)
    colors = ScalarMappable(scale, options.cmap or view.measure.colors)
    angles = np.pi / 2 - 2 * np.pi * np.arange(n_nodes) / n_nodes
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    diameter = float(np.clip(2.4 + 0.055 * n_nodes, 2.6, 8))
    name_length = 0.07 * max(map(len, view.names)) + 0.15
    side = diameter + 2 * name_length
    size = np.array([side, side if n_nodes > _MOST_UPRIGHT_NAMES else diameter + 0.6])
    with open_sheet(options, len(graphs), 3 if side < 4 else 2, (side, size[1] + 0.3)) as sheet:
        for graph, ax in zip(graphs, sheet.panels, strict=True):
            # The caller's panel may be smaller than ours would be, but the names are not.
            room = (
                1.0
                if options.axes is None
                else np.clip(min(ax.bbox.size) / ax.figure.dpi / side, 0.4, 1)
            )
            across, up = 1 + (size / diameter - 1) / room
            node_size = min(9, 90 * diameter / n_nodes) * np.sqrt(room)
            _draw_nodes(ax, view, points, node_size)
            for link in graph.drawn[::-1]:
                value = graph.summary.values[link]
                bend, width = _bend(view, link), room * line_width(view, value, scale)
                gaps = {"shrinkA": node_size / 2, "shrinkB": node_size / 2 + 1}
                color, (start, end) = (
                    colors.to_rgba(value),
                    points[[view.sources[link], view.targets[link]]],
                )
                arrow = add_arrow(ax, view, link, points, bend, width, color=color, **gaps)
                if view.measure.directed and np.linalg.norm(end - start) > 0.45 / room**2:
                    mark_midway(ax, arrow, start, end, bend)
            frame_graph(ax, graph)
            ax.set(xlim=(-across, across), ylim=(-up, up))
        if len(values):
            sheet.add_colorbar(colors, shared_label([graph.summary for graph in graphs]))
        sheet.caption.extend([describe_arrows(view, graphs), view.left_out_note])
    return sheet.figure


def _bend(view: View, link: int) -> float:
    """Curve towards the centre, the more so for near neighbours, and each direction apart."""
    n_nodes = len(view.names)
    turn = (view.targets[link] - view.sources[link]) % n_nodes / n_nodes
    inwards = 1 - 2 * turn
    depth = 0.45 * inwards + 0.9 * inwards**15
    return depth + (0.12 + 0.2 * inwards**16) * view.measure.directed


def _draw_nodes(ax: Axes, view: View, points: Array, node_size: float) -> None:
    fills = np.where(view.left_out, "white", "0.25").tolist()
    xs, ys = points.T
    ax.scatter(xs, ys, s=node_size**2, c=fills, edgecolors="0.25", zorder=3, gid="channels")
    size, style = min(LABEL_SIZE, 1.1 * node_size), literal(view.names)
    for name, (x, y) in zip(view.names, points, strict=True):
        if len(points) <= _MOST_UPRIGHT_NAMES:
            place = beside(np.array([x, y]))
        else:
            on_left = x < -1e-9
            place = {
                "ha": "right" if on_left else "left",
                "va": "center",
                "rotation_mode": "anchor",
            }
            style["rotation"] = np.degrees(np.arctan2(y, x)) + 180 * on_left
        offset = tuple((node_size / 2 + 3) * np.array([x, y]))
        ax.annotate(name, (x, y), offset, textcoords="offset points", size=size, **place, **style)
