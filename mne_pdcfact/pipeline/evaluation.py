"""From one fit to the values and tests of each measure, for the selected links and bins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, diagonal
from ..core.granger import conditional_granger
from ..core.methods import Method, Null
from ..inference.block_test import BlockTest
from ..inference.couplings import couplings
from ..inference.intervals import band_standard_error, effect_error
from ..inference.significance import NullTest, Test
from ..mixing.corrected_fit import CorrectedFit
from ..mixing.correlations import Correlations
from ..mixing.verdict import Verdict
from ..options import Options
from ..results.link_arrays import LinkArrays
from ..samples.storage import return_freed_memory
from ..spectra.fit import Fit
from .bootstrap import bootstrap_variances
from .diagnostics import FitSummary, halves_correlation
from .lead_statistics import with_leads
from .selection import Selection


@dataclass(frozen=True)
class FitResults:
    """All that is kept of a fit. Over windows, each array gains a last axis of time.

    Attributes
    ----------
    by_method
        The arrays of each measure.
    power : shape (n_nodes, n_columns)
        The power spectral density.
    reference : shape (n_columns,)
        That of a common reference that was taken out.
    """

    by_method: list[LinkArrays]
    power: Array
    summary: FitSummary
    correlations: Correlations
    reference: Array | None = None
    halves_correlation: float | None = None


def evaluate_fit(
    fit: Fit,
    selection: Selection,
    options: Options,
    pairwise: tuple[LinkArrays, bool] | None = None,
    is_only_fit: bool = False,
) -> FitResults:
    """Evaluate every measure. ``pairwise`` is the result of ``evaluate_pairs``, if one needs it."""
    if is_only_fit:
        return_freed_memory()
    of_this_fit = [method for method in options.methods if not (method.by_pairs and pairwise)]
    tests = null_tests(fit, of_this_fit, options, show_progress=is_only_fit)
    by_method, all_converged = [], True
    for method in options.methods:
        if method.by_pairs and pairwise:
            arrays, converged = pairwise
        else:
            arrays, converged = evaluate_method(method, tests, selection, options)
        by_method.append(arrays)
        all_converged &= converged
    summary = FitSummary.of(fit, tests[Null.DIRECT], all_converged)
    del tests  # their arrays are as large as the fit's
    if summary.failed:
        methods_and_arrays = zip(options.methods, by_method, strict=True)
        by_method = [arrays.untested(method.is_statistic) for method, arrays in methods_and_arrays]

    results = FitResults(
        by_method, _node_power(fit, selection), summary, Correlations.of(fit, selection.blocks)
    )
    if isinstance(fit, CorrectedFit):
        reference = selection.columns(fit.reference_density(selection.tested_sfreq))
        return replace(results, reference=reference)
    if is_only_fit:
        return replace(results, halves_correlation=halves_correlation(fit, selection))
    return results


def null_tests(
    fit: Fit, methods: Sequence[Method], options: Options, show_progress: bool = False
) -> dict[Null, NullTest]:
    """Set up one test per null, for all the measures that share it. Each computes when asked."""
    direct = NullTest.of(fit)
    tests = {null: replace(direct, null=null) for null in Null}
    if methods and options.stats == "bootstrap":
        nulls = list(dict.fromkeys(null for method in methods for null in method.nulls))
        for null, variance in bootstrap_variances(fit, nulls, options, show_progress).items():
            tests[null] = NullTest(fit, null, direct.terms, variance, options.n_bootstraps)
    return tests


def evaluate_method(
    method: Method, tests: dict[Null, NullTest], selection: Selection, options: Options
) -> tuple[LinkArrays, bool]:
    """Compute a measure and its tests, and tell whether any further factorizations converged."""
    channel_test = tests[method.nulls[0]]
    node_tests: list[Test] = [tests[null] for null in method.nulls]
    if selection.grouped:
        node_tests = [BlockTest(channel_test, selection.blocks)]

    # The time-reversed fit needs the most memory, so it comes before the other arrays exist.
    verdict, of_mixing = None, None
    if method.directed:
        verdict = Verdict.of(
            channel_test, selection.tested_bins, selection.blocks, selection.mixing
        )
        of_mixing = selection.links(verdict.pvalues)
    effects, converged = effect_sizes(method, channel_test.fit, selection)
    strengths = couplings(tests[Null.DIRECT], selection.blocks, selection.n_bins_needed)
    arrays = LinkArrays(
        values=effects,
        link_pvalues=whole_link_pvalues(node_tests, selection),
        pvalues=column_pvalues(node_tests, selection) if method.tests_bins else None,
        link_reversal_pvalues=of_mixing,
        couplings=selection.table(strengths),
    )
    if method.is_statistic:
        arrays = replace(arrays, values=selection.table(node_tests[0].scores), effect_sizes=effects)
    if method.weighting is not None and not selection.grouped:
        arrays = _with_intervals(arrays, method, channel_test, selection)
    if verdict is not None:
        arrays = with_leads(arrays, channel_test, verdict, selection, options)
    return arrays, converged


def effect_sizes(method: Method, fit: Fit, selection: Selection) -> tuple[Array, bool]:
    """Give ``(n_links, n_columns)``, and whether any further factorizations converged."""
    converged = True
    if method.effect is None:
        sources = np.unique(selection.sources[selection.sources >= 0])
        matrices, converged = conditional_granger(
            fit.effect_model_on, fit.n_fft, sources, blocks=selection.blocks
        )
    elif selection.grouped and method.of_blocks is not None:
        matrices = method.of_blocks(fit.effect_model, selection.blocks)
    else:
        matrices = method.effect(fit.effect_model)
    return selection.table(matrices, with_self=method.tests_bins), converged


def whole_link_pvalues(tests: Sequence[Test], selection: Selection) -> Array:
    """Give one p-value per link. A measure with several nulls must reject all of them."""
    pvalues = [test.link_pvalues(selection.tested_bins) for test in tests]
    return selection.links(np.max(pvalues, axis=0))


def column_pvalues(tests: Sequence[Test], selection: Selection) -> Array:
    """Give the same for each returned bin or band, shape ``(n_links, n_columns)``."""
    if selection.bands is None:
        scores = np.min([selection.table(test.scores) for test in tests], axis=0)
        scores[:, ~selection.is_tested[selection.bins]] = np.nan
    else:
        bands = [selection.tested_of(band) for band in selection.bands]
        by_test = [[test.band_score(bins) for bins in bands] for test in tests]
        scores = selection.links(np.min(by_test, axis=0))
    return np.exp(-scores)


def _with_intervals(
    arrays: LinkArrays, method: Method, test: NullTest, selection: Selection
) -> LinkArrays:
    assert method.weighting is not None
    error = effect_error(test.fit.model, test.terms, method.weighting)
    standard_errors = selection.columns(error.standard_error)
    for column, band in enumerate(selection.bands or ()):
        fitted = band[band < len(error.centre)]
        if len(fitted):
            lag_variances = test.terms.total_lag_variances
            standard_errors[column] = band_standard_error(error, lag_variances, fitted, test.n_fft)
    return replace(
        arrays,
        interval_centres=selection.table(error.centre),
        standard_errors=selection.links(standard_errors),
    )


def _node_power(fit: Fit, selection: Selection) -> Array:
    model = fit.effect_model.at(slice(selection.n_bins_needed))
    if selection.group_power_weights is None:
        power = model.power * model.scales**2
    else:
        by_row = diagonal(selection.group_power_weights @ model.spectrum)
        power = np.column_stack([by_row[:, rows].sum(axis=1) for rows in selection.blocks])
    return selection.columns(fit.as_density(power, selection.tested_sfreq)).T
