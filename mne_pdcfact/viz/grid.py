"""One panel per link: every pair as source by target, or else the strongest links."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import Array
from .figure_options import FigureOptions
from .sheet import LABEL_SIZE, TICK_SIZE, Sheet, open_sheet
from .summary import summarize
from .text import literal
from .view import View

_MOST_CHANNELS = 8
_STRONGEST = 20


@dataclass(frozen=True)
class Grid:
    """The panel of each link, and that of each channel's power."""

    sheet: Sheet
    links: dict[int, Axes]
    power: dict[int, Axes]

    def tested_values(self, view: View, values: Array) -> Array:
        """Take what may set a scale from ``values[link, column, ...]``."""
        return values[list(self.links)][:, view.tested(view.columns)]

    def label_axes(self, x_label: str, y_label: str, power_too: bool) -> None:
        """Label the outer panels that are in use, whose scales the others share."""
        used = [*self.links.values(), *self.power.values()]
        panels, width = self.sheet.panels, self.sheet.n_columns
        for index, ax in enumerate(panels):
            if ax not in used:
                continue
            lowest = not any(other in used for other in panels[index + width :: width])
            before = panels[index - index % width : index]
            leftmost = ax in self.links.values() and not set(before) & set(self.links.values())
            ax.tick_params(labelbottom=lowest, labelleft=leftmost or not before)
            if lowest:
                ax.set_xlabel(x_label, size=LABEL_SIZE)
            if (not before and power_too) or (leftmost and not power_too and not before):
                ax.set_ylabel(y_label, size=LABEL_SIZE, **literal(y_label))


@contextmanager
def open_grid(view: View, options: FigureOptions) -> Iterator[Grid]:
    """Yield named panels for the links that there is room for."""
    n_nodes = len(view.names)
    if n_nodes <= _MOST_CHANNELS and options.max_links is None:
        width = float(np.clip(6.0 / n_nodes, 1.15, 2.2))
        with open_sheet(options, n_nodes**2, n_nodes, (width, 0.75 * width)) as sheet:
            yield _every_pair(sheet, view)
            sheet.caption.append(view.left_out_note)
        return
    summary = summarize(view, view.columns, "peak")
    links = summary.ranked(view.distinct)[: options.max_links or _STRONGEST]
    size = (1.55, 1.3) if len(links) > 2 else (3.2, 2.4)
    with open_sheet(options, len(links), 4 if len(links) <= 24 else 6, size) as sheet:
        sheet.caption.append(
            f"The {len(links)} strongest of {len(view.distinct)} links"
            f"{' (source → target)' * view.measure.directed} by their peak, significant ones "
            f"first; {summary.significant[view.distinct].sum()} are significant."
        )
        for link, ax in zip(links, sheet.panels, strict=True):
            _prepare(ax, view.link_name(link))
            title = view.link_name(link, "\n" if max(map(len, view.names)) > 10 else " ")
            ax.set_title(title, size=_fitting_size(view.names, size[0]), **literal(title))
        yield Grid(sheet, dict(zip(links, sheet.panels, strict=True)), {})
        sheet.caption.append(view.left_out_note)


def _every_pair(sheet: Sheet, view: View) -> Grid:
    panels = np.array(sheet.panels).reshape(len(view.names), -1)
    grid = Grid(sheet, {}, {})
    for link, (source, target) in enumerate(zip(view.sources, view.targets, strict=True)):
        if not view.left_out[[source, target]].any():
            grid.links[link] = _prepare(panels[source, target], view.link_name(link))
    for node in np.flatnonzero(~view.left_out).tolist():
        grid.power[node] = _prepare(panels[node, node], f"Power of {view.names[node]}")
    for (source, target), ax in np.ndenumerate(panels):
        if ax not in grid.links.values() and ax not in grid.power.values():
            reason = "left out" if view.left_out[[source, target]].any() else "not computed"
            ax.text(0.5, 0.5, reason, ha="center", va="center", size=TICK_SIZE, color="0.45")
            ax.set(xticks=[], yticks=[], frame_on=False)
    _head_rows_and_columns(panels, view)
    sheet.figure.align_ylabels(panels[:, 0])
    if view.measure.directed:
        sheet.caption.append("Rows are sources and columns are targets.")
    return grid


def _head_rows_and_columns(panels: Array, view: View) -> None:
    row, column = ("Source\n", "Target\n") if view.measure.directed else ("", "")
    style = literal(view.names) | {"size": _fitting_size(view.names, 1.1) + 1, "ha": "center"}
    for node, name in enumerate(view.names):
        panels[0, node].set_title(column + name, **style)
        panels[node, 0].annotate(
            row + name,
            (0, 0.5),
            (-5, 0),
            xycoords=(panels[node, 0].yaxis.label, "axes fraction"),
            textcoords="offset points",
            rotation=90,
            rotation_mode="anchor",
            va="bottom",
            **style,
        )


def _prepare(ax: Axes, name: str) -> Axes:
    ax.set_label(name)
    ax.tick_params(labelsize=TICK_SIZE, length=2.5, pad=2)
    ax.locator_params(nbins=4, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3)
    return ax


def _fitting_size(texts: list[str], inches: float) -> float:
    """Give the font size at which the longest text fits a width."""
    return float(np.clip(105 * inches / max(1, *map(len, texts)), 5, LABEL_SIZE))
