"""One panel per link: every pair as source by target, or else the strongest links."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..core.arrays import Array
from ..results.phrases import describe_times
from .cells import Cells, shade
from .figure_options import FigureOptions
from .measure import DISCARDED, DISCARDED_GREY, MIXING_CAVEAT, ORANGE
from .sheet import PAGE_WIDTH, Sheet, open_sheet
from .summary import summarize
from .text import LABEL_SIZE, NAME_WIDTH, TICK_SIZE, fit_names, literal, text_width
from .view import View

# Beyond this many channels, the panels of a page are too small to read.
_MOST_CHANNELS = 8
_DEFAULT_N_LINKS = 20
# The inches that axis labels, ticks and colour bars take beside the panels.
_LABELS_WIDTH = 1.2


@dataclass(frozen=True)
class Grid:
    """The panel of each link, and that of each channel's power."""

    sheet: Sheet
    links: dict[int, Axes]
    power: dict[int, Axes]

    @property
    def used(self) -> list[Axes]:
        """The panels that hold a link or a power spectrum."""
        return [*self.links.values(), *self.power.values()]

    def tested_values(self, view: View, values: Array) -> Array:
        """Take what may set a scale from ``values[link, column, ...]``."""
        return values[list(self.links)][:, view.tested(view.columns)]

    def label_x(self, cells: Cells) -> None:
        """Give every panel the horizontal scale, and label it in the lowest of each column."""
        sheet, width = self.sheet, self.sheet.panel_size[0]
        lowest = []
        for first in range(sheet.n_columns):
            column = [ax for ax in sheet.panels[first :: sheet.n_columns] if ax in self.used]
            lowest.extend(column[-1:])
        for ax in self.used:
            cells.tick(ax.xaxis, width)
            ax.tick_params(labelbottom=ax in lowest)
        for ax in _with_room_for(cells.label, lowest, width):
            ax.set_xlabel(cells.label, size=LABEL_SIZE)

    def label_y(self, label: str, sharing: list[Axes]) -> None:
        """Label the vertical scale that some panels share, once in each row."""
        on_the_left = []
        for row in self.sheet.rows:
            panels = [ax for ax in row if ax in sharing]
            for ax in panels:
                ax.tick_params(labelleft=False)
            if row[0] in sharing:
                on_the_left.append(row[0])
                row[0].tick_params(labelleft=True)
            elif row[-1] in sharing:  # labels between two panels would push the columns apart
                row[-1].tick_params(right=True, labelright=True)
            elif panels:
                panels[0].tick_params(labelleft=True)
        for ax in _with_room_for(label, on_the_left or sharing[:1], self.sheet.panel_size[1]):
            ax.set_ylabel(label, size=LABEL_SIZE, **literal(label))

    def frame_significant_links(self, view: View) -> None:
        """Frame the links of the graph, which need not have any significant bin."""
        framed = [link for link in self.links if view.graph[link].any()]
        for link in framed:
            for spine in self.links[link].spines.values():
                spine.set(color=ORANGE, linewidth=1.4)
                spine.set_linestyle((0, (2, 2)) if view.doubtful[link] else "-")
        if view.doubtful[framed].any():
            self.sheet.caption.append(f"Dashed frame: {MIXING_CAVEAT}.")
        discarded = [link for link in self.links if view.discarded[link]]
        for link in discarded:
            for spine in self.links[link].spines.values():
                spine.set(
                    color=DISCARDED_GREY, linewidth=1.4, linestyle=(0, (1, 1.5)), gid="discarded"
                )
        if discarded:
            self.sheet.caption.append(f"Dotted frame: {DISCARDED}.")

    def mark_events(self, view: View, windows: Cells) -> None:
        """Mark the stimulus and the baseline on an axis of time, and say what its times are."""
        settings, legend = view.con.settings, self.sheet.legend
        first, last = windows.edges[[0, -1]]
        self.sheet.caption.append(f"Times are centres of {settings['duration']:g} s windows.")
        # A cohort does not count its epochs, but continuous data has no time before 0.
        is_epoched = view.con.diagnostics["n_epochs"] or min(view.con.times) <= 0
        if is_epoched and first < 0 < last:
            legend["stimulus"] = Line2D([], [], color="black", ls=":", lw=1)
            for ax in self.used:
                ax.axvline(0, color="black", ls=":", lw=1, zorder=2.4, gid="stimulus")
        if settings.get("baseline"):
            start, stop = settings["baseline"]
            legend[f"baseline period ({describe_times(start, stop)} s)"] = Patch(color="0.3", lw=0)
            for ax in self.used:
                span = np.array([[start, stop]])
                shade(ax, span, (0, 0.045), color="0.3", zorder=2.4, gid="baseline")


@contextmanager
def open_grid(view: View, options: FigureOptions) -> Iterator[Grid]:
    """Yield named panels for the links that there is room for."""
    n_nodes = len(view.names)
    if n_nodes <= _MOST_CHANNELS and options.max_links is None:
        row_names, size = fit_names(view.names, NAME_WIDTH)
        side_margin = _LABELS_WIDTH + text_width([*row_names, "Source"], size)
        width = min(1.6, (PAGE_WIDTH - side_margin) / n_nodes)
        panel_size, margins = (width, max(0.75 * width, 0.7)), (side_margin, 0.75)
        with open_sheet(view, options, n_nodes**2, panel_size, n_nodes, margins) as sheet:
            yield _every_pair(sheet, view)
        return

    summary = summarize(view, view.columns, "peak")
    links = summary.ranked(view.distinct)[: options.max_links or _DEFAULT_N_LINKS]
    panel_size = (1.5, 1.25) if len(links) > 2 else (2.5, 1.9)
    with open_sheet(view, options, len(links), panel_size, margins=(1.0, 0.4)) as sheet:
        names, size = fit_names(view.names, sheet.panel_size[0] - 0.1)
        on_one_line = 2 * text_width(names, size) + 0.3 < sheet.panel_size[0]
        for link, ax in zip(links, sheet.panels, strict=True):
            _prepare(ax, view.link_name(link))
            title = view.link_name(link, names, " " if on_one_line else "\n")
            ax.set_title(title, size=size, pad=4, **literal(title))
        n_significant = summary.significant[view.distinct].sum()
        sheet.caption.append(
            f"The {len(links)} strongest of {len(view.distinct)} links by their peak, with the "
            f"significant ones ({n_significant}) first."
        )
        yield Grid(sheet, dict(zip(links, sheet.panels, strict=True)), {})


def _every_pair(sheet: Sheet, view: View) -> Grid:
    panels = np.array(sheet.panels).reshape(len(view.names), -1)
    grid = Grid(sheet, {}, {})
    for link, (source, target) in enumerate(zip(view.sources, view.targets, strict=True)):
        if not view.left_out[[source, target]].any():
            grid.links[link] = _prepare(panels[source, target], view.link_name(link))
    for node in np.flatnonzero(~view.left_out).tolist():
        grid.power[node] = _prepare(panels[node, node], f"Power of {view.names[node]}")
    for (source, target), ax in np.ndenumerate(panels):
        if ax not in grid.used:
            reason = "left out" if view.left_out[[source, target]].any() else "not\ncomputed"
            ax.text(0.5, 0.5, reason, ha="center", va="center", size=TICK_SIZE, color="0.45")
            ax.set(xticks=[], yticks=[], frame_on=False)
    _name_rows_and_columns(panels, view, sheet)
    sheet.figure.align_ylabels(panels[:, 0])
    return grid


def _name_rows_and_columns(panels: Array, view: View, sheet: Sheet) -> None:
    source, target = ("Source\n", "Target\n") if view.measure.directed else ("", "")
    row_names, row_size = fit_names(view.names, NAME_WIDTH)
    panel_width = sheet.panel_size[0] - 0.05
    if sheet.options.axes is not None:  # these panels will shrink to make room for the rows' names
        panel_width -= text_width(row_names, row_size) / len(panels)
    column_names, size = fit_names(view.names, panel_width)
    style = literal(view.names) | {"size": min(size, row_size)}
    for node, first_in_row in enumerate(panels[:, 0]):
        panels[0, node].set_title(target + column_names[node], pad=4, **style)
        first_in_row.annotate(
            source + row_names[node],
            xy=(0, 0.5),
            xycoords=(first_in_row.yaxis.label, "axes fraction"),
            xytext=(-4, 0),
            textcoords="offset points",
            ha="right",
            va="center",
            multialignment="center",
            **style,
        )


def _prepare(ax: Axes, name: str) -> Axes:
    ax.set_label(name)
    ax.tick_params(labelsize=TICK_SIZE, length=2, pad=1.5)
    ax.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10], min_n_ticks=2)
    for spine in ax.spines.values():
        spine.set(color="0.4", linewidth=0.6)
    return ax


def _with_room_for(label: str, panels: list[Axes], inches: float) -> list[Axes]:
    """Choose all the panels if a label fits along each, and otherwise only the middle one."""
    if text_width([label], LABEL_SIZE) < inches:
        return panels
    return [panels[len(panels) // 2]]
