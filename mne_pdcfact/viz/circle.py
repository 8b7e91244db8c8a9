"""The channels on a circle, joined by their significant links."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from ..arguments import check_flag
from ..core.arrays import Array
from ..results.leads import check_has_leads, delay_label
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
    mark_midway,
    point_along,
)
from .figure_options import FigureOptions
from .sheet import open_sheet
from .summary import shared_label
from .text import NAME_WIDTH, TICK_SIZE, beside, fit_names, literal, text_width
from .view import View

# More names than this would collide if upright, and point outwards instead.
_MOST_UPRIGHT_NAMES = 12
# In inches: an arrow shorter than this has no room for a second head.
_SHORT_ARROW = 0.55


def draw_circle(view: View, options: FigureOptions, delays: bool = False) -> Figure:
    """Draw one circle per band, on one colour scale; with ``delays``, label the arrows."""
    check_flag("delays", delays)
    if delays:
        check_has_leads(view.con, "delays=True")
    graphs, n_nodes = find_graphs(view, options), len(view.names)
    values = drawn_values(graphs)
    scale = arrow_scale(view, values, options.vlim)
    colors = ScalarMappable(scale, options.cmap or view.measure.colors)
    angles = np.pi / 2 - 2 * np.pi * np.arange(n_nodes) / n_nodes
    points = np.column_stack([np.cos(angles), np.sin(angles)])

    # Lengths are in inches. The names take the same room around a circle of any size.
    names, font_size = fit_names(view.names, 0.9 * NAME_WIDTH)
    border = np.full(2, text_width(names, font_size) + 0.12)
    if n_nodes <= _MOST_UPRIGHT_NAMES:
        border[1] = 0.25 + 0.1 * max(name.count("\n") for name in names)
    radius = float(np.clip(0.9 + 0.02 * n_nodes, 1.0, 3.5))
    width, height = 2 * (radius + border)
    with open_sheet(view, options, len(graphs), (width, height + 0.1)) as sheet:
        if options.axes is not None:
            radius = max(0.35, min(sheet.panel_size / 2 - border))
        node_size = min(7 * np.sqrt(radius), 160 * radius / n_nodes)  # in points
        font_size = min(font_size, 330 * radius / n_nodes)
        half_width, half_height = 1 + border / radius
        for graph, ax in zip(graphs, sheet.panels, strict=True):
            _draw_nodes(ax, view, points, node_size)
            _name_nodes(ax, names, points, node_size, font_size)
            add_discarded_links(ax, view, points)
            _draw_arrows(ax, view, graph, points, colors, radius, node_size)
            if delays:
                _label_delays(ax, view, graph, points)
            frame_graph(ax, graph)
            ax.set(xlim=(-half_width, half_width), ylim=(-half_height, half_height))
        if len(values):
            sheet.add_colorbar(colors, shared_label([graph.summary for graph in graphs]))
        sheet.caption.extend(describe_arrows(view, graphs))
        if delays:
            sheet.caption.append(
                "Labels: the delay in ms, whose interval is in the table of links."
            )
            if any("≤" in text.get_text() for ax in sheet.panels for text in ax.texts):
                sheet.caption.append("≤: one sample or less, which is no evidence of conduction.")
    return sheet.figure


def _draw_arrows(
    ax: Axes,
    view: View,
    graph: Graph,
    points: Array,
    colors: ScalarMappable,
    radius: float,
    node_size: float,
) -> None:
    """Draw the weakest first, so that the strongest lie on top."""
    gaps = {"shrinkA": node_size / 2, "shrinkB": node_size / 2 + 1}
    for link in graph.drawn[::-1]:
        value, bend = graph.summary.values[link], _bend(view, link)
        width = min(1.0, 0.8 * radius) * line_width(view, value, colors.norm)
        arrow = add_arrow(ax, view, link, points, bend, width, color=colors.to_rgba(value), **gaps)
        start, end = points[view.sources[link]], points[view.targets[link]]
        if view.measure.directed and radius * np.linalg.norm(end - start) > _SHORT_ARROW:
            mark_midway(ax, arrow, start, end, bend)


def _label_delays(ax: Axes, view: View, graph: Graph, points: Array) -> None:
    """Label each arrow a third of the way along, clear of its heads and its opposite's label."""
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    style: dict[str, Any] = {"size": TICK_SIZE, "ha": "center", "va": "center", "bbox": box}
    for link in graph.drawn[::-1]:
        start, end = points[view.sources[link]], points[view.targets[link]]
        x, y = point_along(start, end, _bend(view, link), 1 / 3)
        text = delay_label(view.table.iloc[link], at_most="≤")
        ax.text(x, y, text, gid="delay", in_layout=False, **style)


def _bend(view: View, link: int) -> float:
    """Curve towards the centre, the more so for near neighbours, and each direction apart."""
    n_nodes = len(view.names)
    turn = (view.targets[link] - view.sources[link]) % n_nodes / n_nodes
    # From 1 for the next node clockwise, through 0 for the opposite one, to -1.
    nearness = 1 - 2 * turn
    bend = 0.45 * nearness + 0.9 * nearness**15
    if view.measure.directed:
        bend += 0.12 + 0.2 * nearness**16
    return bend


def _draw_nodes(ax: Axes, view: View, points: Array, node_size: float) -> None:
    fills = np.where(view.left_out, "white", "0.25").tolist()
    xs, ys = points.T
    ax.scatter(xs, ys, s=node_size**2, c=fills, edgecolors="0.25", zorder=3, gid="channels")


def _name_nodes(ax: Axes, names: list[str], points: Array, node_size: float, size: float) -> None:
    style: dict[str, Any] = literal(names) | {"size": size, "textcoords": "offset points"}
    for name, point in zip(names, points, strict=True):
        place = beside(point)
        if len(points) > _MOST_UPRIGHT_NAMES:
            angle = np.degrees(np.arctan2(point[1], point[0]))
            on_the_left = point[0] < -1e-9
            place = {
                "rotation": angle + 180 if on_the_left else angle,
                "rotation_mode": "anchor",
                "ha": "right" if on_the_left else "left",
                "va": "center",
            }
        offset = (node_size / 2 + 2) * point
        ax.annotate(name, tuple(point), tuple(offset), **place, **style)
