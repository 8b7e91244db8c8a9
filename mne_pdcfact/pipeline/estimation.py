"""One fit, and the values and tests of each measure for the selected links and bins."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, diagonal
from ..core.methods import Null
from ..results.link_arrays import LinkArrays
from ..samples.signal import Signal
from ..spectra.cleaning import CleanedFit, fit_and_clean
from ..spectra.fit import Fit, explaining_singularity
from .diagnostics import FitSummary, MixingSigns, halves_correlation
from .evaluation import Evaluated, evaluate, null_tests
from .options import InferenceOptions
from .pairs import evaluate_pairs
from .plan import Plan


@dataclass(frozen=True)
class FitResults:
    """Each measure's arrays, the power ``[node, column]``, and how the fit went.

    ``reference`` is the power of a reference that was taken out, and ``halves`` the
    correlation between the two halves of the data.
    """

    by_method: list[LinkArrays]
    power: Array
    summary: FitSummary
    mixing: MixingSigns
    reference: Array | None = None
    halves: float | None = None


@explaining_singularity()
def estimate_links(
    signal: Signal,
    plan: Plan,
    options: InferenceOptions,
    alone: bool,
    pairs: Evaluated | None = None,
) -> FitResults:
    """Fit the signal and evaluate the plan's measures; ``alone``, as the call's only fit.

    ``pairs`` is the pairwise measure, if it is at hand.
    """
    return results_of(fit_and_clean(signal, plan.fit), plan, options, alone, pairs)


def results_of(
    fit: Fit, plan: Plan, options: InferenceOptions, alone: bool, pairs: Evaluated | None = None
) -> FitResults:
    """Evaluate the plan's measures on a fit."""
    selection = plan.selection
    nulls = [null for method in plan.methods if method != plan.pairwise for null in method.nulls]
    tests = null_tests(fit, nulls, options, alone)
    evaluated = [
        evaluate(method, tests, selection)
        if method != plan.pairwise
        else pairs or evaluate_pairs([fit.residuals.signal], plan, options, alone)[0]
        for method in plan.methods
    ]
    summary = FitSummary.of(fit, tests[Null.DIRECT], all(converged for _, converged in evaluated))
    by_method = [arrays for arrays, _ in evaluated]
    if summary.failed:
        by_method = [
            a.untested(m.is_statistic) for a, m in zip(by_method, plan.methods, strict=True)
        ]
    cleaned = isinstance(fit, CleanedFit)
    return FitResults(
        by_method,
        selection.columns(fit.in_units(_node_power(fit, plan), plan.sfreq)).T,
        summary,
        MixingSigns.of(fit, selection, by_method),
        selection.columns(fit.reference_density(plan.sfreq))
        if isinstance(fit, CleanedFit)
        else None,
        halves_correlation(fit, selection) if alone and not cleaned else None,
    )


def _node_power(fit: Fit, plan: Plan) -> Array:
    model = fit.sharpest
    if plan.loadings is None:
        return model.power * model.scales**2
    by_row = diagonal(plan.loadings @ model.spectrum)
    return np.column_stack([by_row[:, rows].sum(axis=1) for rows in plan.selection.blocks])
