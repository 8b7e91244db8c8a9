"""Which subjects may count for a link, where their channels or sampling rates differ.

A link is conditional on the channels of its fit. Leaving out a channel that does not drive the
target changes nothing in the target's equation. Leaving out one that does turns each path through
it into a seemingly direct link, and changes the size of the target's true links.
"""

import numpy as np
from scipy import stats

from ..core.arrays import Array
from ..inference.random_effects import stouffer_pvalues
from ..notices import Caution, Notices, listing
from .cohort import Cohort
from .subjects import CLOCK_TOLERANCE

# The level at which the pooled subjects show a link. It is not the call's alpha, since a result's
# p-values must hold for whichever alpha its masks are later asked for.
SCREENING_LEVEL = 0.05
# However strong their effect, m subjects among many give a t of about sqrt(m). So fewer than
# four cannot make a difference significant.
_FEWEST_TO_MATTER = 4
# Lists count as unlike in a channel well before that is significant: a link's own noise adds to it.
_IMBALANCE_LEVEL = 0.2


def pooled_links(evidence: Array) -> Array:
    """Flag the ``[link(, time)]`` that the subjects' z scores together show (Bonferroni)."""
    pvalues = stouffer_pvalues(evidence)
    n_tests = max(1, np.isfinite(pvalues).sum())
    return pvalues <= SCREENING_LEVEL / n_tests


def ever(flags: Array) -> Array:
    """Reduce ``[link(, time)]`` to ``[link]``."""
    return np.asarray(flags.reshape(len(flags), -1).any(axis=1))


def _possible_links(cohort: Cohort) -> Array:
    """Flag ``[source, target]`` unless the subjects who have both show no link.

    A link that ``indices`` left out is unknown, and so possible.
    """
    possible = cohort.recorded.T @ cohort.recorded
    possible[cohort.ends] = ever(pooled_links(cohort.evidence))
    np.fill_diagonal(possible, False)
    return possible


def without_indirect_links(cohort: Cohort, notices: Notices) -> Array:
    """Flag the ``[subject, link(, time)]`` that count.

    Subjects who lack a driver of the target count for a link only if the link also shows in the
    subjects who have that driver. Otherwise those alone are tested.
    """
    usable = np.isfinite(cohort.evidence)
    if cohort.by_pairs or cohort.recorded.all():
        return usable
    evidence = cohort.evidence.reshape(*usable.shape[:2], -1)
    present = np.isfinite(evidence)
    drives_target = _possible_links(cohort)[:, cohort.ends[1]]
    n_lacking = (~cohort.recorded).astype(int) @ drives_target
    pooled = stouffer_pvalues(evidence)
    # The p-value of each link among the subjects who show it least, once it is not significant.
    weakest = np.full(pooled.shape, SCREENING_LEVEL / max(1, np.isfinite(pooled).sum()))
    counted = present.copy()
    for has_node, drives in zip(cohort.recorded.T, drives_target, strict=True):
        suspect = drives[:, None] & present[~has_node].any(axis=0) & (pooled <= SCREENING_LEVEL)
        witnesses = _most_complete(present & has_node[:, None, None], n_lacking)
        pvalues = stouffer_pvalues(np.where(witnesses, evidence, np.nan))
        unconfirmed = suspect & (pvalues > weakest)
        weakest[unconfirmed] = pvalues[unconfirmed]
        counted[:, unconfirmed] = witnesses[:, unconfirmed]
    shown = ever(pooled_links(np.where(counted, evidence, np.nan)))
    complete = (counted.any(axis=2) & (n_lacking == 0)).any(axis=0)
    if (shown & ~complete).any():
        notices.warn(
            Caution(
                f"The links {listing(cohort.link_names(shown & ~complete), most=4)} may be "
                "indirect: every subject who has them lacks some other channel that drives the "
                "target.",
                remedy="Use picks to fit all subjects on the same channels.",
            )
        )
    return counted.reshape(usable.shape)


def _most_complete(candidates: Array, n_lacking: Array) -> Array:
    """Keep the quarter of ``candidates[subject, link, time]`` who lack the fewest drivers.

    Ties are kept too. The others might show the link through a second relay.
    """
    counts = np.where(candidates, n_lacking[..., None], np.inf)
    rank = np.maximum(candidates.sum(axis=0) - 1, 0) // 4
    quartile = np.take_along_axis(np.sort(counts, axis=0), rank[None], axis=0)
    return candidates & (counts <= quartile)


def with_comparable_channels(cohort: Cohort) -> Array:
    """Flag the ``[subject, link]`` whose sizes can be compared.

    Subjects who lack a channel do not count for a link that it may relay, since a change on that
    path would pass for one of the link. If one list lacks the channel more often than the other,
    nor do they count for any link from or to a node that it drives.
    """
    sources, targets = cohort.ends
    usable = np.ones((len(cohort.subjects), len(sources)), bool)
    if cohort.by_pairs or cohort.recorded.all():
        return usable
    possible = _possible_links(cohort)
    for node, has_node in enumerate(cohort.recorded.T):
        lacking = [np.sum(~has_node & side) for side in (cohort.in_a, ~cohort.in_a)]
        having = [np.sum(has_node & side) for side in (cohort.in_a, ~cohort.in_a)]
        if max(lacking) < _FEWEST_TO_MATTER:
            continue
        drives, driven_by = possible[node], possible[:, node]
        if stats.fisher_exact([lacking, having]).pvalue < _IMBALANCE_LEVEL:
            affected = drives[targets] | drives[sources]
        else:
            affected = drives[targets] & (drives[sources] | driven_by[sources])
        usable[np.ix_(~has_node, affected)] = False
    return usable


def rate_strata(cohort: Cohort, paired: bool, notices: Notices) -> Array:
    """Label the sets of subjects whose rates can be compared; -1 is a subject with no match.

    Where channels do not interact near half the tested rate, a coupling is the same at any higher
    one. Otherwise no directed quantity is: what takes less than a sample is instantaneous, and has
    no direction. So recorded rates matter only up to those at which the subjects were tested.
    The tested rate itself is no stratum, since a stronger link raises it.
    """
    tested, usable = [], []
    for subject in cohort.subjects:
        settings, diagnostics = subject.contents.settings, subject.contents.diagnostics
        tested.append(diagnostics.get("tested_sfreq", settings["sfreq"]))
        usable.append(diagnostics.get("usable_sfreq", settings["original_sfreq"]))
    # By chance a subject or two are tested at a higher rate than they need.
    rank = min(_FEWEST_TO_MATTER, (min(cohort.sizes) + 1) // 2)
    rates = np.minimum(usable, np.sort(tested)[-rank])
    strata = np.isclose(rates[:, None], rates, rtol=CLOCK_TOLERANCE, atol=0).argmax(axis=1)
    in_a, in_b = strata[cohort.in_a], strata[~cohort.in_a]
    matched = np.isin(strata, np.intersect1d(in_a, in_b))
    if paired:
        matched = np.tile(in_a == in_b, 2)
    if matched.all():
        return strata
    of_a, of_b = (
        " or ".join(f"{rate:g}" for rate in np.unique(rates[side])) for side in (in_a, in_b)
    )
    problem = (
        f"The recordings of a can be tested at {of_a} Hz, and those of b at {of_b} Hz. A link "
        "with a short delay looks weaker at a lower sampling rate."
    )
    remedy = (
        f"Resample every recording to {rates.min():g} Hz first, with raw.resample, and filter "
        "all alike."
    )
    if not matched.any():
        raise ValueError(f"{problem} So they cannot be compared. {remedy}")
    labels = [each.label for each, kept in zip(cohort.subjects, matched, strict=True) if not kept]
    left_out = (
        f"{listing(labels, most=4)} are left out, because no subject in the other list has their "
        "sampling rate."
    )
    notices.warn(Caution(problem, left_out, remedy))
    return np.where(matched, strata, -1)
