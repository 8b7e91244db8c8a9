"""The arrays of one result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class Estimates:
    """Values and their statistics as ``[link, frequency(, time)]``; None where there are none.

    Attributes
    ----------
    link_pvalues
        One per link (and time), over the returned frequencies.
    interval_centres, standard_errors
        The effect size less its bias, and its standard error.
    flips
        Whether the net direction flips under time reversal.
    maxstat_pvalues
        The p-values of a comparison, corrected by the maximum statistic.
    """

    values: Array
    link_pvalues: Array
    pvalues: Array | None = None
    interval_centres: Array | None = None
    standard_errors: Array | None = None
    flips: Array | None = None
    maxstat_pvalues: Array | None = None

    def arrays(self) -> dict[str, Array]:
        """Name the arrays that are present."""
        return {name: array for name, array in vars(self).items() if array is not None}

    @staticmethod
    def combine(parts: Sequence["Estimates"], join: Callable[[list[Array]], Array]) -> "Estimates":
        """Join each array across results of one kind."""
        names = parts[0].arrays()
        return Estimates(**{name: join([getattr(part, name) for part in parts]) for name in names})

    def take(self, rows: Array) -> "Estimates":
        """Pick links; a row of -1 gives one that was not computed."""

        def picked(array: Array) -> Array:
            result = array[rows]
            result[rows < 0] = False if result.dtype == bool else np.nan
            return result

        return Estimates(**{name: picked(array) for name, array in self.arrays().items()})
