"""Source by target, one matrix per band."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from ..core.arrays import Array
from .figure_options import FigureOptions
from .sheet import LABEL_SIZE, UNTESTED_GREY, VEIL, open_sheet
from .summary import describe_significance, shared_label, summarize_bands
from .text import literal
from .view import View


def draw_matrix(view: View, options: FigureOptions) -> Figure:
    """Draw the bands on one colour scale, with a dot on each significant cell."""
    summaries = summarize_bands(view, options.combine)
    scale = view.measure.scale(np.array([each.values for each in summaries]), options.vlim)
    colors = ScalarMappable(scale, options.cmap or view.measure.colors)
    sources, rows = np.unique(view.sources, return_inverse=True)
    targets, columns = np.unique(view.targets, return_inverse=True)
    shape = np.array([len(sources), len(targets)])
    side = float(np.clip(1.6 + 0.115 * shape.max(), 2.6, 9))
    height, width = side * shape / shape.max() + 0.4 + 0.06 * max(map(len, view.names))
    with open_sheet(
        options, len(summaries), 3 if side < 4 else 2, (max(width, 3), height)
    ) as sheet:
        for summary, ax in zip(summaries, sheet.panels, strict=True):
            cells = np.full(shape, np.nan)
            cells[rows, columns] = summary.values
            pitch = 72 * side / shape.max() if options.axes is None else _pitch(ax, shape)
            ax.imshow(cells, norm=scale, cmap=colors.cmap, interpolation="nearest")
            veil = np.ones((*shape, 4)) * (1, 1, 1, 0)
            veil[rows, columns, 3] = VEIL * (np.isfinite(summary.values) & ~summary.significant)
            ax.imshow(veil, interpolation="nearest", gid="veil")
            fills = np.where(view.doubtful[summary.significant], "none", "white").tolist()
            ax.scatter(
                columns[summary.significant],
                rows[summary.significant],
                s=min(6, 0.42 * pitch) ** 2,
                facecolors=fills or "white",
                edgecolors="white",
                linewidths=min(0.9, 0.08 * pitch),
                gid="significant",
            )
            ax.set_facecolor(UNTESTED_GREY)
            ax.set_title(summary.extent, size=LABEL_SIZE + 1)
            _name_channels(ax, view, sources, targets, pitch)
        sheet.add_colorbar(colors, shared_label(summaries))
        found = any(summary.significant.any() for summary in summaries)
        sheet.caption.append(f"{'Dots:' if found else 'No link is'} {describe_significance(view)}.")
        if any(view.doubtful[summary.significant].any() for summary in summaries):
            sheet.caption.append("Rings: mixing without delay could explain it.")
        sheet.caption.extend(
            ["Pale: not significant." * found, "Grey: no value.", view.left_out_note]
        )
    return sheet.figure


def _pitch(ax: Axes, shape: Array) -> float:
    """Give the side of a cell in points."""
    return 72 * (ax.bbox.size[::-1] / shape).min() / ax.figure.dpi


def _name_channels(ax: Axes, view: View, sources: Array, targets: Array, pitch: float) -> None:
    size = min(LABEL_SIZE, 0.8 * pitch)
    crowded = 0.65 * size * max(map(len, view.names)) > pitch
    roles = ("Source", "Target") if view.measure.directed else ("Channel", "Channel")
    for axis, nodes, role in zip((ax.yaxis, ax.xaxis), (sources, targets), roles, strict=True):
        names = [view.names[node] for node in nodes]
        rotation = 90 * (crowded and axis is ax.xaxis)
        axis.set_ticks(range(len(names)), names, size=size, rotation=rotation, **literal(names))
        axis.set_label_text(role, size=LABEL_SIZE + 1)
    ax.tick_params(length=2, pad=2)
