"""From a fit's tests to the arrays of one measure."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import call
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.blocks import block_means
from ..core.granger import conditional_granger
from ..core.methods import Method, Null
from ..core.threads import thread_map
from ..inference.block_tests import BlockTest
from ..inference.couplings import couplings
from ..inference.intervals import band_standard_error, effect_error
from ..inference.link_test import cauchy, cauchy_tail
from ..inference.sampling import describe_sampling
from ..inference.significance import NullTest, Test
from ..results.link_arrays import LinkArrays
from ..spectra.fit import Fit
from .bootstrap import bootstrap_variances
from .options import InferenceOptions
from .selection import Selection

# The sizes of a filter, in bytes, at which a measure's three parts each take a thread. Smaller
# ones gain nothing, and larger ones go faster, and in less memory, with each step in slices.
_SIDE_BY_SIDE = 2**20, 2**24


class Evaluated(NamedTuple):
    """A measure's arrays, and whether any further factorizations converged."""

    arrays: LinkArrays
    converged: bool


def null_tests(
    fit: Fit, nulls: Sequence[Null], options: InferenceOptions, show_progress: bool
) -> dict[Null, NullTest]:
    """Set up one test per null, for all the measures that share it; each computes when asked."""
    sampling = describe_sampling(fit)
    tests = {null: NullTest(fit, null, sampling) for null in Null}
    if nulls and options.n_replicates:
        label = "Bootstrap" if show_progress else None
        variances = bootstrap_variances(fit, list(dict.fromkeys(nulls)), options, label)
        for null, variance in variances.items():
            tests[null] = NullTest(fit, null, sampling, variance, options.n_replicates)
    return tests


def evaluate(method: Method, tests: dict[Null, NullTest], selection: Selection) -> Evaluated:
    """Compute a measure and its tests."""
    first = tests[method.nulls[0]]
    own: list[Test] = [tests[null] for null in method.nulls]
    if selection.grouped:
        own = [BlockTest(first, selection.blocks)]

    def effect() -> tuple[Array, bool]:
        stack, converged = effect_values(method, first.fit, selection)
        return selection.links(selection.columns(stack), with_self=method.tests_bins), converged

    parts: list[Callable[[], Any]] = [
        effect,
        lambda: _mixing_pvalues(first, selection) if method.directed else None,
        lambda: with_tests(np.empty(0), own, selection, method.tests_bins),
    ]
    run = (
        thread_map
        if _SIDE_BY_SIDE[0] < first.fit.model.whitening.nbytes < _SIDE_BY_SIDE[1]
        else map
    )
    (values, converged), beyond_mixing, arrays = run(call, parts)
    arrays = replace(arrays, values=values, link_reversal_pvalues=beyond_mixing)
    coupled = selection.links(selection.columns(couplings(tests[Null.DIRECT], selection.blocks)))
    arrays = replace(arrays, couplings=coupled)
    if method.is_statistic:
        scores = selection.links(selection.columns(own[0].scores))
        arrays = replace(arrays, values=scores, effect_sizes=values)
    if method.weighting is not None and not selection.grouped:
        arrays = _with_interval(arrays, method, first, selection)
    return Evaluated(arrays, converged)


def effect_values(method: Method, fit: Fit, selection: Selection) -> tuple[Array, bool]:
    """Compute an effect size, and tell whether any further factorizations converged."""
    if method.effect is None:
        sources = np.unique(selection.sources[selection.sources >= 0])
        n_fft = fit.sharpest.n_fft
        return conditional_granger(fit.sharpest_on, n_fft, sources, blocks=selection.blocks)
    if selection.grouped and method.of_blocks is not None:
        return method.of_blocks(fit.sharpest, selection.blocks), True
    return method.effect(fit.sharpest), True


def with_tests(values: Array, tests: list[Test], selection: Selection, per_bin: bool) -> LinkArrays:
    """Add p-values; where any of several nulls makes a measure zero, all must be rejected."""
    bins = selection.tested_of(selection.bins)
    by_link = selection.links(np.max([test.link_pvalues(bins) for test in tests], axis=0))
    if not per_bin:
        return LinkArrays(values, by_link)
    pvalues = selection.links(
        reduce(np.minimum, (_column_scores(test, selection) for test in tests))
    )
    np.exp(np.negative(pvalues, pvalues), pvalues)
    if selection.bands is None:
        pvalues[:, ~selection.tested[selection.bins]] = np.nan
    return LinkArrays(values, by_link, pvalues)


def _column_scores(test: Test, selection: Selection) -> Array:
    if selection.bands is None:
        return selection.columns(test.scores)
    return np.stack([test.band_score(selection.tested_of(band)) for band in selection.bands])


def _mixing_pvalues(test: NullTest, selection: Selection) -> Array:
    pvalues = test.mixing_pvalues(selection.tested_of(selection.bins), selection.between)
    if selection.grouped:
        pvalues = cauchy_tail(block_means(cauchy(np.minimum(pvalues, 0.5)), selection.blocks))
    return selection.links(pvalues)


def _with_interval(
    arrays: LinkArrays, method: Method, test: NullTest, selection: Selection
) -> LinkArrays:
    assert method.weighting is not None
    model, kernel = test.fit.model, test.sampling.kernel
    error = effect_error(model, test.sampling, method.weighting)
    spread = selection.columns(error.standard_error)
    for row, band in zip(spread, selection.bands or (), strict=False):
        if len(fitted := band[band < len(error.centre)]):
            row[:] = band_standard_error(error, kernel, fitted, model.n_fft)
    centres = selection.links(selection.columns(error.centre))
    return replace(arrays, interval_centres=centres, standard_errors=selection.links(spread))
