"""How strong a link had to be for the data to show it: a power analysis after the fact.

It uses the amount of data and the number of tests, and never the effects that were observed.
"""

from typing import Any

import numpy as np
from scipy import optimize, special, stats

from .coordinates import (
    bin_width,
    column_bins,
    condition_names,
    count_links,
    untested_columns,
    window_times,
)

POWER = 0.8
# gPDC behaves like a correlation, for which Cohen calls 0.3 medium. Between subjects, he calls
# a standardized effect of 0.8 large. Data that misses such effects is too little to rule out much.
_MEDIUM_GPDC = 0.3
_LARGE_COHENS_D = 0.8


def describe_sensitivity(con: Any, alpha: float, correction: str | None) -> str:
    """Say whether there was enough data to find a link, and how strong a one."""
    if not np.isfinite(con.get_link_pvalues("raveled")).any():
        return "No link could be tested."
    level = alpha / _count_tests(con, correction)
    if con.settings["stats"] == "permutation":
        # The maximum statistic corrects the p-values themselves, and leaves the level as it is.
        cutoff = alpha if correction == "maxstat" else level
        if cutoff * (con.settings["n_permutations"] + 1) < 1:
            return "There were too few permutations for any difference to be significant."
    chance = f"{POWER:.0%} power"
    thing = "difference" if condition_names(con) else "link"
    if "n_subjects" in con.settings:
        size = detectable_cohens_d(con, level)
        effect = f"an effect of about {size:.2g} standard deviations between subjects (Cohen's d)"
        if size <= _LARGE_COHENS_D:
            return f"There were enough subjects to find {effect} with {chance}."
        return (
            f"There were too few subjects to find any but large effects: the test had {chance} "
            f"for {effect}."
        )

    size = detectable_gpdc(con, level)
    effect = f"a link with a gPDC of about {size:.2g} across the tested frequencies"
    if condition_names(con):
        effect = f"a difference in gPDC of about {size:.2g} across the tested frequencies"
        if not con.settings.get("baseline"):  # the result holds only the conditions' total length
            chance += " (for conditions of equal length)"
    if size > _MEDIUM_GPDC:
        return (
            f"There was too little data to find any but strong {thing}s: the test had {chance} "
            f"for {effect}."
        )
    return (
        f"There was enough data to find {effect} with {chance}; weaker or narrower {thing}s may "
        "have been missed."
    )


def detectable_gpdc(con: Any, level: float) -> float:
    """Give the gPDC, flat over the tested frequencies, that a test at ``level`` finds at ``POWER``.

    A band of ``B`` Hz in ``T`` seconds of data holds ``N = 2 B T`` independent numbers. The Wald
    statistic of a link with gPDC ``g`` is then noncentral χ², with noncentrality
    ``N g² / (1 - g²)``. It has two degrees of freedom, for strength and phase. The link's delay
    is unknown, so the level is shared among as many delays as the band has bins.
    """
    diagnostics, n_bins = con.diagnostics, _count_tested_bins(con)
    n_numbers = 2 * n_bins * bin_width(con) * _seconds_per_test(con)
    n_numbers /= max(1, diagnostics.get("amplitude_inflation", 1))
    degrees_of_freedom = 2
    if "n_components" in diagnostics:  # a link between groups has a coefficient for each pair
        degrees_of_freedom *= max(diagnostics["n_components"]) ** 2
    critical_value = special.chdtri(degrees_of_freedom, level / n_bins)
    noncentrality = special.chndtrinc(critical_value, degrees_of_freedom, 1 - POWER)
    return float(np.sqrt(noncentrality / (noncentrality + n_numbers)))


def detectable_cohens_d(con: Any, level: float) -> float:
    """Give the standardized effect that a t test over subjects at ``level`` finds at ``POWER``."""
    sizes = con.settings["n_subjects"]
    if con.settings["paired"]:
        sizes = sizes[:1]
    degrees_of_freedom = sum(sizes) - len(sizes)
    standard_error = np.sqrt(sum(1 / size for size in sizes))
    tail = level / 2 if condition_names(con) else level
    critical_value = stats.t.isf(tail, degrees_of_freedom)

    def excess_power(noncentrality: float) -> float:
        return stats.nct.sf(critical_value, degrees_of_freedom, noncentrality) - POWER

    noncentrality = optimize.brentq(excess_power, -10, 2 * abs(critical_value) + 10)
    return float(noncentrality * standard_error)


def _count_tests(con: Any, correction: str | None) -> int:
    """Count the tests that share the level; with no link found, FDR is as strict as Bonferroni."""
    if correction is None:
        return 1
    times = window_times(con)
    n_windows = 1 if times is None else len(times)
    return n_windows if correction == "bonferroni-link" else n_windows * count_links(con)


def _count_tested_bins(con: Any) -> int:
    """Count the bins in the tested columns once each; bands may overlap."""
    tested_bins: set[int] = set()
    for first, last in column_bins(con)[~untested_columns(con)]:
        tested_bins.update(range(first, last + 1))
    return len(tested_bins)


def _seconds_per_test(con: Any) -> float:
    """Give the data behind one test; for a difference, that of a single fit with its variance."""
    settings, diagnostics = con.settings, con.diagnostics
    seconds = diagnostics["seconds_used"]
    n_epochs = diagnostics["n_epochs"] or 1
    if "duration" in settings:
        seconds = n_epochs * settings["duration"]
    if settings.get("baseline"):
        start, stop = settings["baseline"]
        baseline_seconds = n_epochs * (stop - start)
        return 1 / (1 / seconds + 1 / baseline_seconds)
    if condition_names(con):
        return seconds / 4  # two halves, whose variances add
    return seconds
