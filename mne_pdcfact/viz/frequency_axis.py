"""Where the columns of a result go along a frequency axis."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axis import Axis

from ..core.arrays import Array
from ..results.coordinates import bin_width, column_bins, column_edges
from ..results.phrases import describe_range
from .sheet import TICK_SIZE
from .view import View


@dataclass(frozen=True)
class FrequencyAxis:
    """Cells of equal width: one per bin, gaps included, or one per band average."""

    columns: Array
    cells: Array
    edges: Array
    band_names: list[str] | None

    @classmethod
    def of(cls, view: View) -> "FrequencyAxis":
        """Lay out the columns that a view shows."""
        con, columns = view.con, view.columns
        if con.settings["bands"] is not None:
            names = [describe_range(*band) for band in column_edges(con)[columns]]
            return cls(columns, np.arange(len(columns)), np.arange(len(columns) + 1) - 0.5, names)
        bins = column_bins(con)[columns, 0]
        edges = (np.arange(bins[0], bins[-1] + 2) - 0.5) * bin_width(con)
        return cls(columns, bins - bins[0], edges, None)

    @property
    def centres(self) -> Array:
        """The middle of each cell."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def label(self) -> str:
        """The axis label."""
        return "Frequency (Hz)" if self.band_names is None else "Band (Hz)"

    def spread(self, by_column: Array) -> Array:
        """Turn ``[column, ...]`` into ``[cell, ...]``, with the gaps left blank."""
        blank = False if by_column.dtype == bool else np.nan
        by_cell = np.full((len(self.centres), *by_column.shape[1:]), blank)
        by_cell[self.cells] = by_column[self.columns]
        return by_cell

    def name_bands(self, axis: Axis, rotation: float = 0) -> None:
        """Put the bands' names on an axis, if the cells are bands."""
        if self.band_names is not None:
            axis.set_ticks(self.centres, self.band_names, size=TICK_SIZE - 1, rotation=rotation)


def decibels(power: Array) -> Array:
    """Convert power, leaving out what is not positive."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))
