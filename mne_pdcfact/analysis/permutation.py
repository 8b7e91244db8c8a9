"""Permutation tests of the difference between two sets of epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arguments import Rng, check_choice, check_count, check_number, spawn_seeds
from ..core.arrays import Array
from ..core.corrections import CORRECTIONS, pvalue_cutoff
from ..inputs.signal import Signal
from ..notices import Notices
from ..results.estimates import Estimates
from ..spectra.cross_spectrum import outer_sum, tapered_coefficients
from ..spectra.estimator import lag_variances
from ..spectra.pilot import Pilot, fit_pilot
from .diagnostics import FitSummary
from .evaluation import effect_values
from .fit import Problem, explaining_singularity, factor_residuals
from .methods import Method
from .options import InferenceOptions, check_n_jobs
from .outcome import Outcome, Task
from .parallel import map_batches
from .selection import Selection
from .study import Study

_BATCH = 50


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
    """The Fourier coefficients ``[frequency, channel, taper, epoch]`` of all epochs.

    One pilot, which does not know the conditions, prewhitens them all. So a
    permutation only has to add up coefficients and factor twice.
    """

    problem: Problem
    pilot: Pilot
    coefficients: Array
    total: Array
    variance_of_one: float
    n_first: int

    def differences(self, order: Array, methods: Sequence[Method], selection: Selection) -> Array:
        """Give ``[method, link, column]`` for the first ``n_first`` epochs against the rest."""
        groups = np.split(order, [self.n_first])
        smaller = int(len(groups[1]) < len(groups[0]))
        part = outer_sum(self.coefficients.take(groups[smaller], axis=3))
        sums = (self.total - part, part) if smaller else (part, self.total - part)
        fits = [
            factor_residuals(
                self.problem, self.pilot, csd / len(group), self.variance_of_one / len(group)
            )
            for csd, group in zip(sums, groups, strict=True)
        ]
        a, b = (np.array([effect_values(m, each, selection)[0] for m in methods]) for each in fits)
        return np.array([selection.links(selection.columns(difference)) for difference in a - b])


def _pool(problem: Problem, n_first: int) -> _Pool:
    signal, estimator = problem.signal, problem.estimator
    pilot = fit_pilot(signal, estimator, problem.order)
    segments = estimator.segments(signal.spans, pilot.history)
    tapers, n_epochs = estimator.tapers(segments.length), len(signal.spans)
    stacked = np.concatenate(
        [
            tapered_coefficients(chunk, tapers, 2 * estimator.n_fft)
            for chunk in pilot.residuals(signal, segments, estimator)
        ],
        axis=3,
    )
    per_epoch = len(segments.starts) // n_epochs
    by_epoch = stacked.reshape(*stacked.shape[:3], n_epochs, per_epoch).swapaxes(3, 4)
    coefficients = by_epoch.reshape(*stacked.shape[:2], -1, n_epochs) / np.sqrt(per_epoch)
    variance = lag_variances(tapers, segments).sum() * n_epochs
    without_samples = replace(problem, signal=Signal(signal.samples[:, :0], signal.spans))
    return _Pool(without_samples, pilot, coefficients, outer_sum(coefficients), variance, n_first)


def _permute(
    pool: _Pool,
    methods: Sequence[Method],
    selection: Selection,
    seeds: Sequence[np.random.SeedSequence],
) -> Array:
    n_epochs = pool.coefficients.shape[3]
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
    a, b = (
        Task(methods, selection, inference, study.recording.sfreq).run(part, False)
        for part in parts
    )
    estimates = [
        _require_presence(_rank(in_a.values - in_b.values, draws[:, row], tested), in_a, in_b)
        for row, (in_a, in_b) in enumerate(zip(a.estimates, b.estimates, strict=True))
    ]
    return Outcome(estimates, (a.power + b.power) / 2, FitSummary.worst([a.summary, b.summary]))


def _require_presence(ranked: Estimates, in_a: Estimates, in_b: Estimates) -> Estimates:
    """Let a link differ only as far as either condition has it.

    Once the conditions differ anywhere, their epochs are not exchangeable, and the
    noise floor of links that both lack can differ too.
    """
    link = np.minimum(in_a.link_pvalues, in_b.link_pvalues)
    present = link[:, None]
    if in_a.pvalues is not None and in_b.pvalues is not None:
        present = np.minimum(in_a.pvalues, in_b.pvalues)
    assert ranked.pvalues is not None and ranked.maxstat_pvalues is not None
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
