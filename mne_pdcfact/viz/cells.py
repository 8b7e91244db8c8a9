"""Where a result's columns and windows go along an axis of frequency or of time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from ..core.arrays import Array, true_runs
from ..results.coordinates import bin_width, column_bins, column_edges
from ..results.phrases import describe_range
from .view import View


@dataclass(frozen=True)
class Cells:
    """An axis of cells of equal width, where entry ``shown[k]`` goes into cell ``places[k]``.

    A cell is a bin, a band or a window. Cells between two shown bands of bins stay empty.
    """

    label: str
    edges: Array
    shown: Array
    places: Array
    band_names: list[str] | None = None

    @classmethod
    def of_frequencies(cls, view: View) -> "Cells":
        """Lay out the columns that a view shows."""
        con, columns = view.con, view.columns
        if con.settings["bands"] is not None:
            names = [describe_range(*band) for band in column_edges(con)[columns]]
            edges = np.arange(len(columns) + 1) - 0.5
            return cls("Band (Hz)", edges, columns, np.arange(len(columns)), names)
        bins = column_bins(con)[columns, 0]
        edges = (np.arange(bins[0], bins[-1] + 2) - 0.5) * bin_width(con)
        return cls("Frequency (Hz)", edges, columns, bins - bins[0])

    @classmethod
    def of_windows(cls, view: View) -> "Cells":
        """Lay out the windows that a view shows, each one step wide."""
        assert view.times is not None
        half_step = view.con.settings["step"] / 2
        edges = np.append(view.times - half_step, view.times[-1] + half_step)
        windows = np.arange(len(view.times))
        return cls("Time (s)", edges, windows, windows)

    @property
    def centres(self) -> Array:
        """The middle of each cell."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def spread(self, entries: Array) -> Array:
        """Turn ``[entry, ...]`` into ``[cell, ...]``, with the gaps left blank."""
        blank = False if entries.dtype == bool else np.nan
        by_cell = np.full((len(self.centres), *entries.shape[1:]), blank)
        by_cell[self.places] = entries[self.shown]
        return by_cell

    def spans(self, flags: Array) -> Array:
        """List the ``(start, stop)`` on the axis of each run of flagged entries."""
        return self.edges[true_runs(self.spread(flags))]

    def tick(self, axis: Axis, inches: float) -> None:
        """Span the cells, with no more labels than fit side by side into a length."""
        is_horizontal = axis is axis.axes.xaxis
        limits = self.edges[[0, -1]]
        axis.axes.set(**{"xlim" if is_horizontal else "ylim": limits})
        if self.band_names is not None:
            crowded = is_horizontal and 0.45 * len(self.band_names) > inches
            axis.set_ticks(self.centres, self.band_names, rotation=90 if crowded else 0)
            return
        axis.set_major_formatter(lambda value, _: f"{round(value, 6):.8g}".replace("-", "−"))
        label_length = 0.2
        if is_horizontal:  # a label has about as many digits as the limits and the step need
            n_whole_digits = len(str(int(np.abs(limits).max())))
            n_decimals = max(0, np.ceil(-np.log10(np.ptp(limits) / 3)))
            label_length = 0.1 + 0.06 * (n_whole_digits + n_decimals)
        n_steps = int(np.clip(0.95 * inches / label_length, 2, 6))
        axis.set_major_locator(MaxNLocator(n_steps, steps=[1, 2, 5, 10], min_n_ticks=2))


def shade(ax: Axes, spans: Array, heights: tuple[float, float] = (0, 1), **style: Any) -> None:
    """Cover spans of the horizontal axis between two fractions of the panel's height."""
    if not len(spans):
        return
    bars = [(start, stop - start) for start, stop in spans]
    bottom, top = heights
    ax.broken_barh(bars, (bottom, top - bottom), transform=ax.get_xaxis_transform(), lw=0, **style)
