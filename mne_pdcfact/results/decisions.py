"""From a result's p-values and standard errors to its masks and confidence intervals.

All arrays are raveled: ``[link, frequency(, time)]`` for bins, and ``[link(, time)]`` for links.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ..arguments import check_choice, check_number
from ..core.arrays import Array
from ..inference.corrections import pvalue_cutoff
from ..keywords import CORRECTIONS
from .contents import Contents
from .coordinates import Alpha, Correction, condition_names, count_links, level_of
from .leads import why_no_leads


@dataclass(frozen=True)
class Criterion:
    """A significance level and a correction for multiple tests, applied to one result."""

    contents: Contents
    alpha: float
    correction: str | None

    @classmethod
    def of(cls, contents: Contents, alpha: Alpha, correction: Correction) -> "Criterion":
        """Check the user's choices; ``...`` stands for that of the analysis."""
        level, rule = level_of(contents, alpha, correction)
        check_number("alpha", level, 0, 1)
        if contents.arrays.maxstat_pvalues is None:
            check_choice("correction", rule, CORRECTIONS)
        else:
            check_choice("correction", rule, ("maxstat", *CORRECTIONS))
        return cls(contents, level, rule)

    def link_mask(self) -> Array:
        """Flag the links that are significant as a whole, and not discarded as mixing."""
        mask = self.passes_link_test()
        if self.contents.settings.get("time_reversal"):
            mask &= self.passes_time_reversal()
        return mask

    def passes_link_test(self) -> Array:
        """Flag the links whose own test is significant, whether or not mixing explains them."""
        arrays = self.contents.arrays
        if self.correction != "maxstat":
            return self._passes(arrays.link_pvalues)
        if arrays.link_maxstat_pvalues is not None:
            return arrays.link_maxstat_pvalues <= self.alpha
        return np.asarray(self.bin_mask().any(axis=1))  # format 1 corrected only its bins so

    def dominant_mask(self) -> Array:
        """Flag the significant links that are significantly stronger than their opposites."""
        pvalues = self.contents.arrays.link_dominance_pvalues
        if pvalues is None:
            raise ValueError(f"dominant=True is not possible here. {why_no_leads(self.contents)}")
        # Dominance is not permuted, so Bonferroni holds the same family-wise level for it.
        correction = "bonferroni" if self.correction == "maxstat" else self.correction
        return self.link_mask() & replace(self, correction=correction)._passes(pvalues)

    def bin_mask(self) -> Array:
        """Flag the significant bins."""
        arrays = self.contents.arrays
        if self.correction == "maxstat":
            assert arrays.maxstat_pvalues is not None
            mask = arrays.maxstat_pvalues <= self.alpha
        else:
            mask = self._passes(bin_pvalues(self.contents))
        if arrays.flips is not None:
            mask &= arrays.flips
        elif self.contents.settings.get("time_reversal"):
            mask &= self.passes_time_reversal()[:, None]
        return mask

    @property
    def has_time_reversal_test(self) -> bool:
        """Whether the links were tested against mixing without delay."""
        arrays = self.contents.arrays
        return arrays.link_reversal_pvalues is not None or arrays.flips is not None

    def passes_time_reversal(self) -> Array:
        """Flag the links that mixing without delay cannot explain."""
        arrays = self.contents.arrays
        if arrays.link_reversal_pvalues is not None:
            return arrays.link_reversal_pvalues <= self.alpha
        # Format 1 holds only whether each bin's net direction flips.
        assert arrays.flips is not None
        if arrays.pvalues is None:
            return np.asarray(arrays.flips.any(axis=1))
        return np.asarray(Criterion.of(self.contents, self.alpha, ...).bin_mask().any(axis=1))

    def explained_by_mixing(self) -> Array:
        """Flag each ``[link]`` that passes its own test, but in no window the one of mixing."""
        by_window = (len(self.contents.arrays.values), -1)
        found = self.passes_link_test().reshape(by_window)
        confirmed = found & self.passes_time_reversal().reshape(by_window)
        return np.asarray(found.any(axis=1) & ~confirmed.any(axis=1))

    def _passes(self, pvalues: Array) -> Array:
        n_links = count_links(self.contents)
        return pvalues <= pvalue_cutoff(pvalues, n_links, self.alpha, self.correction)


def bin_pvalues(contents: Contents) -> Array:
    """Give the p-value of each bin, or say why there is none."""
    if contents.arrays.pvalues is None:
        raise ValueError(
            f"{contents.method!r} has no p-value per frequency, because its value at one "
            "frequency depends on the coupling at all of them. Use get_link_pvalues for one "
            "p-value per link, or method='rpdc' to test the same direct link per frequency."
        )
    return contents.arrays.pvalues


def confidence_interval(contents: Contents, confidence_level: float) -> tuple[Array, Array]:
    """Give the normal interval around the bias-corrected value, widened to hold the value."""
    arrays, is_difference = contents.arrays, condition_names(contents) is not None
    if arrays.interval_centres is None or arrays.standard_errors is None:
        if contents.settings.get("groups"):
            what = "groups of channels"
        elif is_difference or "n_subjects" in contents.settings:
            what = "this comparison or group"
        else:
            what = repr(contents.method)
        raise ValueError(
            f"There is no confidence interval for {what}. Intervals exist for 'pdc', 'gpdc' and "
            "'ipdc' between single channels of one subject, and for their differences with "
            "stats='analytic'."
        )
    margin = ndtri((1 + confidence_level) / 2) * arrays.standard_errors
    least_possible = -1 if is_difference else 0
    lower = np.clip(arrays.interval_centres - margin, least_possible, arrays.values)
    upper = np.clip(arrays.interval_centres + margin, arrays.values, 1)
    return lower, upper
