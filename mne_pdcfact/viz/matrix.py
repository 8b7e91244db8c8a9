"""Source by target, one matrix per band."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from ..core.arrays import Array
from .figure_options import FigureOptions
from .measure import DISCARDED, MIXING_CAVEAT, UNTESTED_GREY, VEIL
from .sheet import open_sheet
from .summary import Summary, describe_significance, shared_label, summarize_bands
from .text import LABEL_SIZE, NAME_WIDTH, SMALLEST_SIZE, TICK_SIZE, fit_names, literal, text_width
from .view import View


def draw_matrix(view: View, options: FigureOptions) -> Figure:
    """Draw the bands on one colour scale, with a dot on each significant cell."""
    summaries = summarize_bands(view, options.combine)
    scale = view.measure.scale(np.array([each.values for each in summaries]), options.vlim)
    colors = ScalarMappable(scale, options.cmap or view.measure.colors)
    sources, targets = np.unique(view.sources), np.unique(view.targets)
    shape = np.array([len(targets), len(sources)])
    # In inches: a small matrix fits a journal's column, and a large one keeps its names legible.
    cell = max(0.1, 1.7 / shape.max())
    names_width = text_width(_tick_labels(view.names, cell)[0], TICK_SIZE)
    width, height = cell * shape + names_width + 0.35

    with open_sheet(view, options, len(summaries), (max(width, 2.1), height)) as sheet:
        if options.axes is not None:
            cell = max(0.03, min((sheet.panel_size - names_width / 2) / shape))
        for summary, ax in zip(summaries, sheet.panels, strict=True):
            _draw_cells(ax, view, summary, colors, cell)
            _name_channels(ax, view, sources, targets, cell)
            ax.set_title(summary.extent, size=LABEL_SIZE, pad=4)
        sheet.add_colorbar(colors, shared_label(summaries))
        found = np.any([summary.significant for summary in summaries], axis=0)
        if found.any():
            sheet.caption.append(f"Dots: {describe_significance(view)}.")
            if view.doubtful[found].any():
                sheet.caption.append(f"Rings: {MIXING_CAVEAT}.")
            sheet.caption.append("Pale: not significant.")
        else:
            sheet.caption.append(f"No link is {describe_significance(view)}.")
        if view.discarded.any():
            sheet.caption.append(f"Crosses: {DISCARDED}.")
        sheet.caption.append("Grey: no value.")
    return sheet.figure


def _draw_cells(
    ax: Axes, view: View, summary: Summary, colors: ScalarMappable, cell: float
) -> None:
    _, rows = np.unique(view.sources, return_inverse=True)
    _, columns = np.unique(view.targets, return_inverse=True)
    matrix = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    matrix[rows, columns] = summary.values
    ax.imshow(matrix, interpolation="nearest").set(norm=colors.norm, cmap=colors.cmap)
    ax.set_facecolor(UNTESTED_GREY)

    opacity = np.zeros(matrix.shape)
    opacity[rows, columns] = VEIL * (np.isfinite(summary.values) & ~summary.significant)
    white = np.ones((*matrix.shape, 3))
    ax.imshow(np.dstack([white, opacity]), interpolation="nearest", gid="veil")

    found, points = summary.significant, 72 * cell
    fills = np.where(view.doubtful[found], "none", "white").tolist()
    ax.scatter(
        columns[found],
        rows[found],
        s=min(5, 0.42 * points) ** 2,
        facecolors=fills or "white",
        edgecolors="white",
        linewidths=min(0.9, 0.08 * points),
        gid="significant",
    )
    if view.discarded.any():
        places = columns[view.discarded], rows[view.discarded]
        size, width = min(4, 0.4 * points) ** 2, min(0.7, 0.08 * points)
        ax.scatter(*places, s=size, marker="x", color="0.25", linewidths=width, gid="discarded")


def _tick_labels(names: list[str], cell: float) -> tuple[list[str], float]:
    """Give the names and their font size; long ones wrap if a cell has room for the lines."""
    wrapped, size = fit_names(names, NAME_WIDTH)
    n_lines = 1 + max(name.count("\n") for name in wrapped)
    fitting_size = 72 * cell / (1.4 * n_lines)
    if fitting_size >= SMALLEST_SIZE:
        return wrapped, min(size, fitting_size, TICK_SIZE)
    return names, min(0.85 * 72 * cell, TICK_SIZE)


def _name_channels(ax: Axes, view: View, sources: Array, targets: Array, cell: float) -> None:
    names, size = _tick_labels(view.names, cell)
    style: dict[str, Any] = literal(names) | {"size": size, "linespacing": 1.1}
    rotation = 90 if text_width(names, size) > cell else 0
    ax.set_yticks(range(len(sources)), [names[node] for node in sources], **style)
    ax.set_xticks(
        range(len(targets)), [names[node] for node in targets], rotation=rotation, **style
    )
    ax.set_ylabel("Source" if view.measure.directed else "Channel", size=LABEL_SIZE)
    ax.set_xlabel("Target" if view.measure.directed else "Channel", size=LABEL_SIZE)
    ax.tick_params(length=2, pad=1.5)
