"""The significant links of each band, as arrows between points."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from ..core.arrays import Array
from ..results.phrases import counted
from .figure_options import FigureOptions
from .measure import DISCARDED, DISCARDED_GREY, MIXING_CAVEAT
from .summary import Summary, describe_significance, summarize_bands
from .text import LABEL_SIZE
from .view import View

_THINNEST, _THICKEST = 0.8, 2.8
_HEAD = Path([(1, 0), (-1, 0.8), (-1, -0.8), (1, 0)], closed=True)


@dataclass(frozen=True)
class Graph:
    """A band's significant links from the strongest, and those that are drawn."""

    summary: Summary
    found: Array
    drawn: Array

    @property
    def title(self) -> str:
        """Name the band, and say how many of its links are drawn."""
        n_found, n_drawn = len(self.found), len(self.drawn)
        count = counted(n_found, "significant link").capitalize()
        if n_drawn < n_found:
            count = f"The {n_drawn} strongest of {count}"
        return f"{self.summary.extent}\n{count}"


def find_graphs(view: View, options: FigureOptions) -> list[Graph]:
    """Rank the significant links of each band."""
    graphs, links = [], view.distinct
    for summary in summarize_bands(view, options.combine):
        found = summary.ranked(links[summary.significant[links]])
        graphs.append(Graph(summary, found, found[: options.max_links]))
    return graphs


def drawn_values(graphs: list[Graph]) -> Array:
    """Gather the values of all arrows."""
    return np.concatenate([graph.summary.values[graph.drawn] for graph in graphs])


def arrow_scale(view: View, values: Array, vlim: tuple[float | None, float | None]) -> Normalize:
    """Span the arrows; on a log scale from just under the weakest, far as that is above 1."""
    floor = min(values.min() / 1.2, values.max() / 2) if len(values) else 1.0
    return view.measure.scale(values, vlim, floor)


def line_width(view: View, value: float, scale: Any) -> float:
    """Grow with the distance from the value that means no link."""
    origin = scale(0.0) if view.measure.signed else 0.0
    share = np.clip(abs(scale(value) - origin) / max(origin, 1 - origin), 0, 1)
    return float(_THINNEST + (_THICKEST - _THINNEST) * share)


def add_arrow(
    ax: Axes, view: View, link: int, points: Array, bend: float, width: float, **style: Any
) -> FancyArrowPatch:
    """Draw a link from its source; the two directions of a pair bend to opposite sides."""
    start, end = points[view.sources[link]], points[view.targets[link]]
    arrow = FancyArrowPatch(
        start,
        end,
        arrowstyle="-|>,head_length=0.5,head_width=0.2" if view.measure.directed else "-",
        connectionstyle=f"arc3,rad={bend}",
        mutation_scale=5 + 2.5 * width,
        linewidth=width,
        joinstyle="miter",
        capstyle="butt",
        label=view.link_name(link),
        **style,
    )
    if view.doubtful[link]:
        arrow.set_linestyle((0, (2.5, 1.5)))
    ax.add_artist(arrow).set_in_layout(False)
    return arrow


def add_discarded_links(ax: Axes, view: View, points: Array) -> None:
    """Join the pairs with a discarded link by faint lines, which claim no direction."""
    ends = np.sort([view.sources[view.discarded], view.targets[view.discarded]], axis=0)
    pairs = np.unique(ends, axis=1).T
    if len(pairs):
        # Hundreds of them must not hide the links.
        style = {
            "color": DISCARDED_GREY,
            "linewidth": 0.8,
            "alpha": min(1, (40 / len(pairs)) ** 0.5),
        }
        lines = LineCollection(points[pairs], linestyle=(0, (1, 2)), gid="discarded", **style)
        ax.add_collection(lines, autolim=False).set(zorder=0.9, in_layout=False)


def point_along(start: Array, end: Array, bend: float, share: float) -> Array:
    """Give the point at a share of the way along a bent arrow, which is a parabola."""
    across, up = end - start
    return start + share * (end - start) + 2 * share * (1 - share) * bend * np.array([up, -across])


def mark_midway(ax: Axes, arrow: FancyArrowPatch, start: Array, end: Array, bend: float) -> None:
    """Repeat the head, which at a node can lie on another arrow's tail and seem to be its."""
    across, up = end - start
    middle = point_along(start, end, bend, 0.5)
    head = MarkerStyle(_HEAD).rotated(rad=np.arctan2(up, across))
    mark = Line2D(middle[:1], middle[1:], marker=head, markersize=4.5 + 2 * arrow.get_linewidth())
    mark.set(color=arrow.get_edgecolor(), zorder=arrow.get_zorder(), markeredgewidth=0)
    ax.add_artist(mark).set_in_layout(False)


def frame_graph(ax: Axes, graph: Graph) -> None:
    """Title a panel, and clear its frame."""
    ax.set_title(graph.title, size=LABEL_SIZE, pad=4)
    ax.set(xticks=[], yticks=[], frame_on=False, aspect="equal")


def describe_arrows(view: View, graphs: list[Graph]) -> list[str]:
    """Say what an arrow stands for."""
    marks = "Arrows point from source to target" if view.measure.directed else "Lines join channels"
    sentences = [f"{marks}, where {describe_significance(view)}."]
    if any(view.doubtful[graph.drawn].any() for graph in graphs):
        sentences.append(f"Dashed: {MIXING_CAVEAT}.")
    if view.discarded.any():
        sentences.append(f"Dotted: {DISCARDED}.")
    return sentences
