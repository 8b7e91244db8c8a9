"""Test which links a population has, and which differ between conditions or populations."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arguments import generator
from ..core.arrays import Array, mean_of_finite
from ..inference.clusters import cluster_pvalues
from ..inference.delay import Delays, pool_delays
from ..inference.random_effects import (
    Design,
    OneSample,
    TwoSamples,
    normal_scores,
    stouffer_pvalues,
)
from ..mixing.verdict import in_a_cohort, in_either, unless_mixing
from ..notices import Caution, Notices, listing
from ..options import Options
from ..results.link_arrays import LinkArrays
from .cohort import Cohort, has_values
from .confounds import (
    ever,
    pooled_links,
    rate_strata,
    with_comparable_channels,
    without_indirect_links,
)
from .subjects import Subject

# The level at which a link shows at a bin: that from which bins form clusters, on one side.
_BIN_LEVEL = 0.005


def links_of(cohort: Cohort, options: Options, notices: Notices) -> LinkArrays:
    """Test whether the subjects' evidence for each link lies above chance, on average."""
    usable = without_indirect_links(cohort, notices)
    design = OneSample(len(cohort.subjects), two_sided=False)
    by_bin = _blanked(normal_scores(cohort.stack(_bin_pvalues)), usable)
    _warn_of_few_subjects(cohort, design, by_bin, options, notices)
    by_link = np.where(usable, cohort.evidence, np.nan)
    effects = cohort.stack(lambda each: each.con.get_effect_size("raveled"))
    effects = _blanked(effects, usable | np.isnan(cohort.evidence))  # self-links have values too
    arrays = LinkArrays(
        values=mean_of_finite(effects),
        link_pvalues=design.pvalues(by_link),
        pvalues=design.pvalues(by_bin),
        link_reversal_pvalues=_reversal_pvalues(cohort, usable),
    )
    return _with_clusters(
        _with_leads(arrays, cohort, usable, options.alpha), by_bin, design, options
    )


def _with_leads(arrays: LinkArrays, cohort: Cohort, usable: Array, alpha: float) -> LinkArrays:
    """Test whether each link is the stronger direction on average, and pool its delays."""
    if any(each.contents.arrays.link_net_strengths is None for each in cohort.subjects):
        return arrays

    def stacked(name: str) -> Array:
        values = cohort.stack(lambda each: getattr(each.contents.arrays, name))
        return np.where(usable & np.isfinite(cohort.evidence), values, np.nan)

    design = OneSample(len(cohort.subjects), two_sided=False)
    pvalues = np.minimum(2 * design.pvalues(stacked("link_net_strengths")), 1)
    if arrays.link_reversal_pvalues is not None:
        pvalues = unless_mixing(pvalues, arrays.link_reversal_pvalues, alpha)
    delays = pool_delays(
        Delays(stacked("link_delays"), stacked("link_delay_lows"), stacked("link_delay_highs"))
    )
    return replace(
        arrays,
        link_dominance_pvalues=pvalues,
        link_delays=delays.estimate,
        link_delay_lows=delays.low,
        link_delay_highs=delays.high,
    )


def _bin_pvalues(subject: Subject) -> Array:
    arrays = subject.contents.arrays
    if arrays.pvalues is not None:
        return subject.where_tested(arrays.pvalues)
    return subject.where_tested(np.broadcast_to(arrays.link_pvalues[:, None], arrays.values.shape))


def _reversal_pvalues(cohort: Cohort, usable: Array) -> Array | None:
    """Pool the subjects' verdicts on mixing. Of two lists, either may pass."""
    if any(each.contents.arrays.link_reversal_pvalues is None for each in cohort.subjects):
        return None
    pvalues = cohort.stack(lambda each: each.contents.arrays.link_reversal_pvalues)
    pvalues, link_pvalues = np.where(usable, pvalues, np.nan), special.ndtr(-cohort.evidence)
    of_a, of_b = (
        in_a_cohort(pvalues[side], link_pvalues[side]) for side in (cohort.in_a, ~cohort.in_a)
    )
    return of_a if cohort.in_a.all() else in_either(of_a, of_b)


def differences_of(cohort: Cohort, paired: bool, options: Options, notices: Notices) -> LinkArrays:
    """Test whether couplings differ between two lists, or between the sides of one's results."""
    _check_couplings(cohort)
    usable = without_indirect_links(cohort, notices)
    usable[~with_comparable_channels(cohort)] = False
    couplings = cohort.stack(lambda each: each.where_tested(each.contents.arrays.couplings))
    if cohort.in_a.all():
        second = cohort.stack(lambda each: each.contents.arrays.couplings_b)
        samples = _paired(_blanked(couplings + second, usable), second)
    else:
        strata = rate_strata(cohort, paired, notices)
        usable[strata < 0] = False
        couplings = _blanked(couplings, usable)
        if paired:
            samples = _paired(couplings[cohort.in_a], couplings[~cohort.in_a])
        else:
            design = TwoSamples(cohort.in_a, strata)
            samples = _Samples(design, couplings, couplings, *design.sample_means(couplings))
    evidence = np.where(usable, cohort.evidence, np.nan)
    _warn_of_few_subjects(cohort, samples.design, samples.values, options, notices)
    arrays = _test_difference(samples, evidence, options)
    return replace(arrays, link_reversal_pvalues=_reversal_pvalues(cohort, usable))


def _check_couplings(cohort: Cohort) -> None:
    for subject in cohort.subjects:
        arrays = subject.contents.arrays
        if (arrays.couplings_b if subject.is_difference else arrays.couplings) is None:
            raise ValueError(
                f"{subject.label} was saved by an earlier release, which did not store the "
                "bias-corrected effect size on which subjects are compared. Compute it again."
            )


@dataclass(frozen=True)
class _Samples:
    """Couplings as ``[subject, link, frequency(, time)]``, and the mean of either side.

    The design tests ``values``. ``strengths`` tell how strong a link is, whichever side is which.
    """

    design: Design
    values: Array
    strengths: Array
    mean_a: Array
    mean_b: Array


def _paired(first: Array, second: Array) -> _Samples:
    both = np.isfinite(first) & np.isfinite(second)
    mean_a, mean_b = (mean_of_finite(np.where(both, side, np.nan)) for side in (first, second))
    design = OneSample(len(first), two_sided=True)
    return _Samples(design, first - second, (first + second) / 2, mean_a, mean_b)


def _test_difference(samples: _Samples, evidence: Array, options: Options) -> LinkArrays:
    """Test the links and bins that the subjects, taken together, have at all.

    Where a link is absent its coupling is skewed noise, and larger in short data, which would
    fool a t test. The choice is blind to the labels, so that permutations stay valid.
    """
    design, values = samples.design, samples.values
    link_exists = stouffer_pvalues(evidence)
    bin_exists = OneSample(len(values), two_sided=False).pvalues(samples.strengths)
    present = pooled_links(evidence)[:, None] & (bin_exists <= _BIN_LEVEL)
    # A link must both exist and differ, so the larger p-value counts.
    by_link = np.maximum(design.pvalues(mean_of_finite(values, axis=2)), link_exists)
    by_bin = np.maximum(design.pvalues(values), np.maximum(bin_exists, link_exists[:, None]))
    icoh_a, icoh_b = _icoh(samples.mean_a), _icoh(samples.mean_b)
    arrays = LinkArrays(icoh_a - icoh_b, by_link, by_bin, values_a=icoh_a, values_b=icoh_b)
    return _with_clusters(arrays, np.where(present, values, np.nan), design, options)


def _icoh(couplings: Array) -> Array:
    """Invert ``coupling = iCoh² / (1 - iCoh²)``; less its bias, a coupling can be negative."""
    couplings = np.maximum(couplings, 0)
    return np.sqrt(couplings / (1 + couplings))


def _blanked(values: Array, usable: Array) -> Array:
    """Keep ``[subject, link, frequency(, time)]`` where ``usable[subject, link(, time)]``."""
    return np.where(usable[:, :, None], values, np.nan)


def _with_clusters(
    arrays: LinkArrays, values: Array, design: Design, options: Options
) -> LinkArrays:
    """Add the p-values of the cluster test; a link has that of its largest cluster."""
    assert arrays.pvalues is not None
    labellings = design.relabellings(options.n_permutations, generator(options.rng))
    by_bin = cluster_pvalues(values, design, labellings, options.n_jobs)
    by_bin[np.isnan(arrays.pvalues)] = np.nan
    by_link = np.fmin.reduce(by_bin, axis=1)
    return replace(arrays, maxstat_pvalues=by_bin, link_maxstat_pvalues=by_link)


def _warn_of_few_subjects(
    cohort: Cohort, design: Design, values: Array, options: Options, notices: Notices
) -> None:
    """Warn where even the most extreme labelling of the subjects is not rare enough."""
    if options.correction == "maxstat":
        least = design.least_pvalues(has_values(values))
        hopeless = np.maximum(least, 1 / (options.n_permutations + 1)) > options.alpha
    else:
        hopeless = ~ever(np.isfinite(design.pvalues(values)))
    missed = hopeless & ever(pooled_links(cohort.evidence))
    if hopeless.all() and (cohort.recorded.all() or not missed.any()):
        counts = " and ".join(map(str, cohort.sizes))
        what = (
            f"Nothing can be significant at alpha={options.alpha:g} with {counts} subjects and "
            f"n_permutations={options.n_permutations}."
        )
        notices.warn(Caution(what, remedy="Use more subjects or more permutations."))
    elif missed.any():
        what = (
            f"The links {listing(cohort.link_names(missed), most=4)} cannot be significant at "
            f"alpha={options.alpha:g}: too few subjects have both their channels and the other "
            "channels that drive these."
        )
        remedy = "Use more subjects, or picks to fit all subjects on the same channels."
        notices.warn(Caution(what, remedy=remedy))
