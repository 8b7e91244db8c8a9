"""The arrays of one result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class LinkArrays:
    """Values and their statistics as ``[link, frequency(, time)]``; None where there are none.

    The arrays whose names start with ``link_`` have no axis of frequency.

    Attributes
    ----------
    link_pvalues
        Of each whole link, over the returned frequencies.
    link_reversal_pvalues
        Of the null that mixing without delay explains the link.
    effect_sizes
        Those that accompany values which are a test statistic.
    couplings
        ``|F_ij|² Σ_jj / (|F_jj|² Σ_ii)`` less its bias, which belongs to the link alone.
        Of a difference, that of side a minus that of side b.
    couplings_b, link_presence_pvalues
        Of a difference: the couplings of side b, and a test that either side has the link.
    interval_centres, standard_errors
        The effect size less its bias, and its standard error.
    values_a, values_b
        The two sides of a difference.
    maxstat_pvalues, link_maxstat_pvalues
        The p-values of a permutation test, corrected by the maximum statistic.
    link_net_strengths, link_dominance_pvalues
        By how much each link is stronger than its opposite, and the test of that.
    link_delays, link_delay_lows, link_delay_highs
        The delay and its 95% interval in seconds, of the links that can be significant.
    lag_coefficients, link_first_lags
        Those links' whitened coefficients ``[link, lag]`` in standard errors, and the lag at which
        each row starts, in samples of the tested rate.
    flips
        In format 1, whether each bin's net direction flips under time reversal.
    """

    values: Array
    link_pvalues: Array
    pvalues: Array | None = None
    link_reversal_pvalues: Array | None = None
    effect_sizes: Array | None = None
    couplings: Array | None = None
    interval_centres: Array | None = None
    standard_errors: Array | None = None
    values_a: Array | None = None
    values_b: Array | None = None
    maxstat_pvalues: Array | None = None
    link_maxstat_pvalues: Array | None = None
    flips: Array | None = None
    couplings_b: Array | None = None
    link_presence_pvalues: Array | None = None
    link_net_strengths: Array | None = None
    link_dominance_pvalues: Array | None = None
    link_delays: Array | None = None
    link_delay_lows: Array | None = None
    link_delay_highs: Array | None = None
    link_first_lags: Array | None = None
    lag_coefficients: Array | None = None

    def present(self) -> dict[str, Array]:
        """Name the arrays that there are."""
        return {name: array for name, array in vars(self).items() if array is not None}

    @staticmethod
    def combine(
        parts: Sequence["LinkArrays"], join: Callable[[list[Array]], Array]
    ) -> "LinkArrays":
        """Join each array across results of one kind."""
        names = parts[0].present()
        return LinkArrays(**{name: join([getattr(part, name) for part in parts]) for name in names})

    def map(self, function: Callable[[Array], Array]) -> "LinkArrays":
        """Change each array."""
        return LinkArrays(**{name: function(array) for name, array in self.present().items()})

    def take(self, rows: Array) -> "LinkArrays":
        """Pick links; a row of -1 gives one that was not computed."""

        def picked(array: Array) -> Array:
            result = array[rows]
            result[rows < 0] = False if result.dtype == bool else np.nan
            return result

        return self.map(picked)

    def untested(self, values_are_scores: bool) -> "LinkArrays":
        """Withdraw every test."""
        tests = {n: np.nan * a for n, a in self.present().items() if n.endswith("pvalues")}
        return replace(self, values=self.values * (np.nan if values_are_scores else 1), **tests)
