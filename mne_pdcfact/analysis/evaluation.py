"""From a fit to the values and tests of each method, for the selected links and bins."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..core import pooling
from ..core.arrays import Array, frequency_response
from ..core.echoes import Evidence, allow_for_echoes, have_tails, shooting_up
from ..core.granger import conditional_granger
from ..core.intervals import band_standard_error, effect_error
from ..core.newton import Tolerance
from ..core.reversal import flips, flips_as_a_whole
from ..core.variance import studentized, wald_score
from ..results.estimates import Estimates
from .bootstrap import bootstrap_variances
from .fit import Fit, fit
from .methods import DIRECT, PARTIAL, Method, Null
from .options import InferenceOptions
from .parallel import map_batches
from .selection import Selection

_REDUCED_TOLERANCE = Tolerance(residual=1e-5, wraparound=2e-3, max_refinements=4)
# Below this many replicates, the noise of the variance itself fattens the tails.
_MANY_REPLICATES = 100
_PAIRS_PER_BATCH = 8


def effect_values(method: Method, fitted: Fit, selection: Selection) -> tuple[Array, bool]:
    """Compute an effect size, and tell whether any further factorizations converged."""
    if method.effect is not None:
        return method.effect(fitted.model), True
    sources = np.unique(selection.sources[selection.sources >= 0])
    return conditional_granger(fitted.model_on, fitted.model.n_fft, sources, _REDUCED_TOLERANCE)


def _score(null: Null, fitted: Fit) -> Array:
    model = fitted.model
    return wald_score(null.estimate(model), null.error(model, fitted.sampling), model.n_fft)


class Evaluation:
    """The tests of one fit, computed once for all the methods that share them."""

    def __init__(
        self, fitted: Fit, selection: Selection, options: InferenceOptions, show_progress: bool
    ) -> None:
        self.fit, self.selection, self.options = fitted, selection, options
        self.show_progress = show_progress
        self.converged = fitted.factorization.converged
        self._scores: dict[Null, Array] = {}
        self._evidence: dict[Null, Evidence] = {}

    def estimates(self, methods: Sequence[Method], echoing: bool) -> list[Estimates]:
        """Evaluate each method; ``echoing`` says that artefacts of downsampling were found."""
        pairwise = [m.name == "gc_pairwise" and self.fit.model.n_channels > 2 for m in methods]
        self._compute_scores(
            [n for m, skip in zip(methods, pairwise, strict=True) if not skip for n in m.nulls]
        )
        tested, kernel = self.selection.tested, self.fit.sampling.kernel
        self._evidence = {
            null: Evidence(scores, scores)
            if null == PARTIAL
            else allow_for_echoes(scores, echoing, tested, kernel, self.fit.model.n_fft)
            for null, scores in self._scores.items()
        }
        return [
            self._by_pairs(method, echoing) if by_pairs else self._estimates(method)
            for method, by_pairs in zip(methods, pairwise, strict=True)
        ]

    def echoes(self, n_fits: int, downsampled: bool) -> frozenset[tuple[int, int]]:
        """List ``(source, target)`` of the links that look like artefacts of downsampling."""
        model, sampling = self.fit.model, self.fit.sampling
        # Always the closed form: a bootstrap's noise from bin to bin would distort the shape.
        error = DIRECT.error(model, sampling)
        scores = wald_score(model.whitening, error, model.n_fft)
        if self.options.stats == "analytic":
            self._scores[DIRECT] = scores
        flags = shooting_up(scores, self.selection.tested, n_fits, downsampled)
        both_ways = flags | flags.T
        if flags.any() and have_tails(
            model.whitening[:, both_ways],
            error.variance[:, both_ways],
            sampling.kernel,
            model.n_fft,
        ):
            return frozenset((int(source), int(target)) for target, source in np.argwhere(flags))
        return frozenset()

    def _compute_scores(self, wanted: Sequence[Null]) -> None:
        nulls = [null for null in dict.fromkeys(wanted) if null not in self._scores]
        model, options = self.fit.model, self.options
        variances = {}
        if nulls and options.stats == "bootstrap":
            label = "Bootstrap" if self.show_progress else None
            variances = bootstrap_variances(self.fit, nulls, options, label)
        for null in nulls:
            error = null.error(model, self.fit.sampling)
            error = replace(error, variance=variances.get(null, error.variance))
            score = wald_score(null.estimate(model), error, model.n_fft)
            if variances and options.n_bootstraps < _MANY_REPLICATES:
                score = studentized(score, options.n_bootstraps, model.n_fft)
            self._scores[null] = score

    def _estimates(self, method: Method) -> Estimates:
        selection = self.selection
        values = self._values(method)
        with_self = method.effect is not None
        # Where either null makes the measure zero, both must be rejected.
        link_score = np.min([self._pooled(null, selection.bins) for null in method.nulls], axis=0)
        estimates = Estimates(
            values=selection.links(selection.columns(values), with_self=with_self),
            link_pvalues=np.exp(-selection.links(link_score[None])[:, 0]),
        )
        if method.name != "gc_conditional":
            score = np.min([self._column_scores(null) for null in method.nulls], axis=0)
            estimates = replace(estimates, pvalues=np.exp(-selection.links(score)))
        if method.has_interval:
            estimates = self._with_interval(estimates, method)
        if self.options.time_reversal:
            estimates = replace(estimates, flips=self._flips(method.nulls[0]))
        return estimates

    def _values(self, method: Method) -> Array:
        if method.name == "rpdc":
            return self._scores[DIRECT]
        values, converged = effect_values(method, self.fit, self.selection)
        self.converged &= converged
        return values

    def _column_scores(self, null: Null) -> Array:
        selection = self.selection
        if selection.bands is not None:
            return np.stack([self._pooled(null, band) for band in selection.bands])
        scores = self._evidence[null].per_bin
        return np.where(selection.tested[:, None, None], scores, np.nan)[selection.bins]

    def _pooled(self, null: Null, band: Array) -> Array:
        """Score the tested bins of a band together, as ``[target, source]``."""
        bins, (per_bin, scores) = band[self.selection.tested[band]], self._evidence[null]
        if len(bins) < 2:
            return per_bin[bins[0]] if len(bins) else np.full(scores.shape[1:], np.nan)
        model, sampling = self.fit.model, self.fit.sampling
        kernel = sampling.kernel.copy()
        kernel[0] = sampling.lag_variances[0] if null == PARTIAL else 0
        weights = pooling.null_weights(kernel, bins, model.n_fft, two_sided=null == PARTIAL)
        spread = pooling.relative_spread(model, kernel, bins) if null == DIRECT else 1.0
        return pooling.pooled_score(1 + (scores[bins].mean(axis=0) - 1) / spread, weights)

    def _with_interval(self, estimates: Estimates, method: Method) -> Estimates:
        selection, model, sampling = self.selection, self.fit.model, self.fit.sampling
        error = effect_error(model, sampling, method.name)
        if selection.bands is None:
            spread = error.standard_error[selection.bins]
        else:
            spread = np.stack(
                [
                    band_standard_error(error, sampling.kernel, b, model.n_fft)
                    for b in selection.bands
                ]
            )
        return replace(
            estimates,
            interval_centres=selection.links(selection.columns(error.centre)),
            standard_errors=selection.links(spread),
        )

    @cached_property
    def _reversed(self) -> Fit:
        return fit(replace(self.fit.problem, signal=self.fit.problem.signal.reversed()))

    def _flips(self, null: Null) -> Array:
        selection, kernel = self.selection, self.fit.sampling.kernel
        forward, backward = (_score(null, fitted) for fitted in (self.fit, self._reversed))
        correlation = frequency_response(kernel, self.fit.model.n_fft).real / kernel.sum()
        whole = flips_as_a_whole(forward, backward, selection.tested, correlation)
        return selection.links(
            flips(selection.columns(forward), selection.columns(backward), whole)
        )

    def _by_pairs(self, method: Method, echoing: bool) -> Estimates:
        """Rerun the stages on each pair of channels alone."""
        selection = self.selection
        links = np.column_stack([selection.sources, selection.targets])
        valid = (links.min(axis=1) >= 0) & (selection.sources != selection.targets)
        pairs, pair_of = np.unique(np.sort(links[valid], axis=1), axis=0, return_inverse=True)
        both_ways = replace(selection, sources=np.array([0, 1]), targets=np.array([1, 0]))
        task = partial(
            _evaluate_pairs, self.fit, both_ways, replace(self.options, n_jobs=1), method, echoing
        )
        label = "Pairs" if self.show_progress else None
        wanted = pairs.tolist() or [[0, 1]]
        batches = map_batches(task, wanted, _PAIRS_PER_BATCH, self.options.n_jobs, label)
        by_pair, converged = zip(*(result for batch in batches for result in batch), strict=True)
        self.converged &= all(converged)
        rows = np.full(len(links), -1)
        rows[valid] = 2 * pair_of.ravel() + (links[valid, 0] > links[valid, 1])
        return Estimates.combine(by_pair, np.concatenate).take(rows)


def _evaluate_pairs(
    whole: Fit,
    selection: Selection,
    options: InferenceOptions,
    method: Method,
    echoing: bool,
    pairs: Sequence[list[int]],
) -> list[tuple[Estimates, bool]]:
    evaluations = (
        Evaluation(fit(whole.problem.of_channels(pair)), selection, options, False)
        for pair in pairs
    )
    return [(each.estimates([method], echoing)[0], each.converged) for each in evaluations]
