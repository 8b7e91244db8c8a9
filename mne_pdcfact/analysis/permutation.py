"""Permutation tests of the difference between two sets of epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arguments import Rng, check_choice, check_count, check_number, spawn_seeds
from ..core.arrays import Array
from ..core.corrections import CORRECTIONS, pvalue_cutoff
from ..core.products import outer_sum
from ..core.variance import effective_segments
from ..inputs.signal import Signal
from ..notices import Notices
from ..results.estimates import Estimates
from ..spectra.estimator import lag_window
from ..spectra.fourier import tapered_coefficients
from ..spectra.residual_spectrum import Residuals
from .diagnostics import FitSummary
from .evaluation import effect_values
from .fit import Fit, Problem, explaining_singularity, factor_spectrum, prewhiten
from .methods import Method
from .options import InferenceOptions, check_n_jobs
from .outcome import Outcome, Task
from .parallel import map_batches
from .selection import Selection
from .study import Study

_BATCH = 50
_LEAST_LAG_WEIGHT = 0.25
_SEGMENTS_PER_CHANNEL = 4


@dataclass(frozen=True)
class PermutationOptions:
    """How a difference is tested."""

    n_permutations: int
    alpha: float
    correction: str | None
    rng: Rng
    n_jobs: int | None

    def __post_init__(self) -> None:
        check_count("n_permutations", self.n_permutations, 2)
        check_number("alpha", self.alpha, 0, 1)
        check_choice("correction", self.correction, ("maxstat", *CORRECTIONS))
        check_n_jobs(self.n_jobs)


@dataclass(frozen=True)
class _Pool:
    """The Fourier coefficients ``[frequency, epoch, taper, channel]`` of all epochs.

    One pilot, which does not know the conditions, prewhitens them all. So a
    permutation only has to add up coefficients and factor twice.
    """

    problem: Problem
    residuals: Residuals
    n_grid: int
    coefficients: Array
    total: Array
    n_first: int

    def differences(self, order: Array, methods: Sequence[Method], selection: Selection) -> Array:
        """Give ``[method, link, column]`` for the first ``n_first`` epochs against the rest."""
        groups = np.split(order, [self.n_first])
        smaller = int(len(groups[1]) < len(groups[0]))
        part = outer_sum(self.coefficients.take(np.sort(groups[smaller]), axis=1))
        sums = (self.total - part, part) if smaller else (part, self.total - part)
        values = []
        for csd, group in zip(sums, groups, strict=True):
            factor = factor_spectrum(
                self.residuals, csd / len(group), self.n_grid, len(group) / len(order)
            )
            fitted = Fit(self.problem, self.residuals, factor)
            values.append(np.array([effect_values(m, fitted, selection)[0] for m in methods]))
        return np.array([selection.links(selection.columns(d)) for d in values[0] - values[1]])


def _seeing_the_pilots_lags(residuals: Residuals, share: float) -> Residuals:
    """Narrow the tapers, as far as a ``share`` of the epochs allows, until they pass those lags.

    The pilot is common to both groups, so only the residual can show that they differ.
    """
    length = residuals.segments.length
    while len(residuals.tapers) > 1:
        if lag_window(residuals.tapers)[: residuals.pilot.order + 1].min() > _LEAST_LAG_WEIGHT:
            break
        halved = replace(residuals.estimator, bandwidth=(len(residuals.tapers) + 1) / 2 / length)
        narrower = replace(residuals, estimator=halved)
        needed = _SEGMENTS_PER_CHANNEL * residuals.signal.n_channels
        if share * effective_segments(narrower.lag_variances) < needed:
            break
        residuals = narrower
    return residuals


def _pool(problem: Problem, n_first: int) -> _Pool:
    n_epochs = len(problem.signal.spans)
    share = min(n_first, n_epochs - n_first) / n_epochs
    residuals = _seeing_the_pilots_lags(prewhiten(problem), share)
    padded = problem.order == 0 or residuals.needs_padding(share)
    n_grid = problem.estimator.n_fft * (2 if padded else 1)
    transform = partial(tapered_coefficients, tapers=residuals.tapers, n_grid=n_grid)
    stacked = np.concatenate(list(residuals.chunks.map(transform)), axis=1)
    stacked /= np.sqrt(len(residuals.segments.starts) // n_epochs)
    coefficients = stacked.reshape(len(stacked), n_epochs, -1, problem.signal.n_channels)
    return _Pool(problem, residuals, n_grid, coefficients, outer_sum(coefficients), n_first)


def _permute(
    pool: _Pool,
    methods: Sequence[Method],
    selection: Selection,
    seeds: Sequence[np.random.SeedSequence],
) -> Array:
    n_epochs = pool.coefficients.shape[1]
    orders = (np.random.default_rng(seed).permutation(n_epochs) for seed in seeds)
    return np.array([pool.differences(order, methods, selection) for order in orders], np.float32)


@explaining_singularity()
def compare(study: Study, methods: Sequence[Method], options: PermutationOptions) -> Outcome:
    """Estimate each condition, and rank their difference among permutations of the epochs."""
    problem, selection, n_first = study.problem, study.selection, study.recording.n_spans[0]
    parts = [
        replace(problem, signal=Signal(problem.signal.samples, spans))
        for spans in np.split(problem.signal.spans, [n_first])
    ]
    pool = _pool(problem, n_first)
    observed = pool.differences(np.arange(len(problem.signal.spans)), methods, selection)
    draws = np.empty((options.n_permutations + 1, *observed.shape), np.float32)
    draws[0] = observed
    seeds = spawn_seeds(options.rng, options.n_permutations)
    task = partial(_permute, pool, methods, selection)
    for index, batch in enumerate(map_batches(task, seeds, _BATCH, options.n_jobs, "Permutations")):
        draws[1 + index * _BATCH :][: len(batch)] = batch
    tested = selection.columns(selection.tested) > 0
    inference = InferenceOptions("analytic", 200, options.alpha, None, False, None, 1)
    a, b = (Task.of(study, methods, inference).run(part, False) for part in parts)
    estimates = [
        _require_presence(_rank(in_a.values - in_b.values, draws[:, row], tested), in_a, in_b)
        for row, (in_a, in_b) in enumerate(zip(a.estimates, b.estimates, strict=True))
    ]
    summary = FitSummary.worst([a.summary, b.summary])
    return Outcome(estimates, (a.power + b.power) / 2, summary, a.echoes | b.echoes)


def _require_presence(ranked: Estimates, in_a: Estimates, in_b: Estimates) -> Estimates:
    """Let a link differ only as far as either condition has it.

    Once the conditions differ anywhere, their epochs are not exchangeable, and the
    noise floor of links that both lack can differ too.
    """
    link = np.minimum(in_a.link_pvalues, in_b.link_pvalues)
    present = link[:, None]
    if in_a.pvalues is not None and in_b.pvalues is not None:
        present = np.minimum(in_a.pvalues, in_b.pvalues)
    assert ranked.pvalues is not None
    assert ranked.maxstat_pvalues is not None
    anywhere = np.minimum(1, 2 * present * np.isfinite(present).sum())
    return replace(
        ranked,
        link_pvalues=np.maximum(ranked.link_pvalues, link),
        pvalues=np.maximum(ranked.pvalues, present),
        maxstat_pvalues=np.maximum(ranked.maxstat_pvalues, anywhere),
    )


def _rank(values: Array, draws: Array, tested: Array) -> Estimates:
    """Rank the first of ``draws[permutation, link, column]`` among them all, in place.

    Unequal groups have unequal bias, so the draws are centred as well as scaled. The
    observed draw takes part in both, which keeps the test exact.
    """
    valid = np.isfinite(draws[0]) & tested
    draws[:, ~valid] = 0
    draws -= draws.mean(axis=0)
    draws /= np.maximum(np.sqrt(np.einsum("plc,plc->lc", draws, draws) / len(draws)), 1e-30)
    size = np.abs(draws, out=draws)
    maxima, energy = np.sort(size.max(axis=(1, 2))), np.einsum("plc,plc->pl", size, size)
    return Estimates(
        values=values,
        link_pvalues=np.where(valid.any(axis=1), (energy >= energy[0]).mean(axis=0), np.nan),
        pvalues=np.where(valid, (size >= size[0]).mean(axis=0), np.nan),
        maxstat_pvalues=np.where(
            valid, (len(size) - np.searchsorted(maxima, size[0])) / len(size), np.nan
        ),
    )


def warn_of_few_permutations(
    estimates: Estimates, options: PermutationOptions, notices: Notices
) -> None:
    """Warn if the smallest possible p-value is too large for the mask."""
    rule = options.correction if options.correction in ("bonferroni", "bonferroni-link") else None
    n_links = int(np.isfinite(estimates.link_pvalues).sum())
    needed = int(np.ceil(1 / pvalue_cutoff(estimates.values, n_links, options.alpha, rule))) - 1
    if options.n_permutations < needed:
        notices.warn(
            f"Nothing can be significant with n_permutations={options.n_permutations} at "
            f"alpha={options.alpha:g}, correction={options.correction!r}. Use at least {needed}"
            + (", or correction='maxstat'." if rule else ".")
        )
