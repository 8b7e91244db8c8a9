"""Give each link one p-value: that of the null that the electrodes made it.

It is found on the fit from which all that is known of the mixing has been taken out. A link must
be there, and be told from each thing that mixing does:

1. Mixing links the channels that it mixes. A link is told from that if it weakens when time is
   reversed, or if it lies beyond the *reach* of the zero-lag correlation. The latter keeps both
   directions of a feedback loop, of which reversal often keeps one.
2. Mixing *copies* a true link to other channels, delay and all. A link must be larger than that.
3. Sampling skew gives mixing a delay of under one sample, which no shift removes from what is
   aliased. So where there is skew, a link within one sample must lie beyond the skew's reach.

The p-value is that of the first test, and 1 where the link is *ruled out* by the others.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core.arrays import Array, power
from ..core.blocks import Blocks, block_means
from ..core.model import Model
from ..inference.block_test import BlockTest
from ..inference.cauchy import cauchy_tail, to_cauchy
from ..inference.delay import link_coefficients
from ..inference.dominance import Dominance, link_dominance
from ..inference.significance import NullTest, Test
from . import bounds
from .correlations import node_of_rows, strongest_between
from .model import Mixing
from .reversal import reversal_pvalues
from .sparsity import off_diagonal

# The level of the decisions on the way, which no later choice of alpha can change.
_LEVEL = 0.05
_CLEAR = 2  # standard errors, by which a link must be larger than 0 to bound another


class _Reversal(NamedTuple):
    """Each entry's test, and the mean squares of its information PDC and of its change.

    The squares are less their noise.
    """

    pvalues: Array
    squared_sizes: Array
    squared_changes: Array


@dataclass(frozen=True)
class Verdict:
    """Judges the links of ``test`` over the ``bins``; its fit is corrected for the ``mixing``.

    ``is_corrected_further`` says that the reported values are not those of that fit.
    """

    test: NullTest
    bins: Array
    blocks: Blocks
    mixing: Mixing
    is_corrected_further: bool

    @classmethod
    def of(cls, reported: NullTest, bins: Array, blocks: Blocks, mixing: Mixing) -> "Verdict":
        """Set up the verdict on the links of a reported fit."""
        fit = mixing.for_verdict(reported.fit)
        if fit is reported.fit.smooth:
            return cls(reported.smooth, bins, blocks, mixing, False)
        return cls(NullTest.of(fit, reported.null), bins, blocks, mixing, True)

    @cached_property
    def pvalues(self) -> Array:
        """One for each pair of nodes, as ``[..., target, source]``."""
        if len(self.bins) == 0:
            return np.nan * block_means(self.test.row_covariance, self.blocks)
        is_skew = self._could_be_skew(self._dependences)
        pvalues = self._of_nodes(np.where(is_skew, 1, self._of_mixing))
        if len(self.blocks) > 2:
            pvalues[self._could_be_copies()] = 1
        if self.is_corrected_further:
            pvalues = np.maximum(pvalues, self._presence_pvalues())
        return pvalues

    def dominance(self, reported: NullTest, alpha: float) -> Dominance:
        """Compare the two directions of each pair, and let no link lead that mixing could explain.

        A false leader is worse than a false link. So here skew is held to reach every channel that
        a link's ends are mixed with, and a link must lead both with and without the corrections.
        """
        net_strengths, pvalues = link_dominance(self.test, self.bins, self.blocks)
        if len(self.bins) == 0:
            return Dominance(net_strengths, pvalues)
        if self.is_corrected_further:
            as_reported = link_dominance(reported.smooth, self.bins, self.blocks)
            pvalues = np.maximum(pvalues, as_reported.pvalues)
        if self.mixing.skew_span:
            beyond_skew = np.where(self._could_be_skew(self._reach), 1, self._of_mixing)
            is_beyond_mixing = self._of_nodes(self._of_mixing) <= _LEVEL
            is_skew = is_beyond_mixing & (self._of_nodes(beyond_skew) > _LEVEL)
            net_strengths = np.where(is_skew, np.minimum(net_strengths, 0), net_strengths)
            pvalues = np.where(is_skew, 1, pvalues)
        return Dominance(net_strengths, unless_mixing(pvalues, self.pvalues, alpha))

    @cached_property
    def _of_mixing(self) -> Array:
        """The first test's p-value of each entry."""
        return np.asarray(np.minimum(self._reversal.pvalues, self._beyond(self._reach)))

    @cached_property
    def _lag_variance(self) -> Array:
        """The error variance of one lag of each entry's information PDC, at each bin."""
        test = self.test
        # Taken from the closed form, which also has the VAR's share at sharp peaks.
        return test.error.variance[self.bins] / (test.n_noisy_lags * test.unit_variance(self.bins))

    def _in_errors(self, model: Model) -> Array:
        """Scale a model's links at the bins so that the error of each lag has the variance 1."""
        hypothesis, model = self.test.hypothesis, model.at(self.bins)
        assert hypothesis.unit_variance is not None
        errors = np.sqrt(hypothesis.unit_variance(model, slice(None)) * self._lag_variance)
        return np.asarray(hypothesis.matrix(model) * (1 / errors), np.complex64)

    @cached_property
    def _reversal(self) -> _Reversal:
        test, n_lags = self.test, self.test.n_noisy_lags
        backward = self._in_errors(test.fit.smooth.reversed_model)
        forward = self._in_errors(test.fit.model)

        def mean_square(scaled: Array, n_estimates: int) -> Array:
            excess = power(scaled) - n_estimates * n_lags
            return np.asarray((excess * self._lag_variance).mean(axis=0))

        pvalues = reversal_pvalues(forward, backward, n_lags, self.bins, test.n_fft)
        return _Reversal(pvalues, mean_square(forward, 1), mean_square(forward - backward, 2))

    @cached_property
    def _size_errors(self) -> Array:
        n_lags = self.test.n_noisy_lags
        n_independent = max(1, n_lags * 2 * len(self.bins) / self.test.n_fft)
        return np.asarray(np.sqrt((1 + n_lags / n_independent) * self._lag_variance.mean(axis=0)))

    def _beyond(self, bound: Array) -> Array:
        """Test whether each entry is larger than a bound."""
        sizes = np.sqrt(np.maximum(self._reversal.squared_sizes, 0))
        return np.asarray(special.ndtr((bound - sizes) / self._size_errors))

    @cached_property
    def _dependences(self) -> Array:
        """Those from before any unmixing, which removes them but not all that they stand for."""
        nodes, noise_cov = node_of_rows(self.blocks), self.mixing.noise_cov
        if noise_cov is None:
            noise_cov = self.test.row_covariance
        return bounds.dependence(noise_cov, nodes[:, None] != nodes)

    @cached_property
    def _reach(self) -> Array:
        return bounds.reach(self._dependences)

    @cached_property
    def _is_immediate(self) -> Array:
        """Flag the entries that have half their largest coefficient within one sample."""
        entries = np.flatnonzero(self._of_mixing <= _LEVEL)
        coefficients = np.abs(link_coefficients(self.test, entries))
        flags = np.zeros(self._of_mixing.shape, bool)
        flags.flat[entries] = 2 * coefficients[:, 0] >= coefficients.max(axis=1)
        return flags

    def _could_be_skew(self, dependences: Array) -> Array:
        """Flag the entries that skew could make of these dependences."""
        if not self.mixing.skew_span:
            return np.zeros(dependences.shape, bool)
        return self._is_immediate & (self._beyond(self.mixing.skew_span * dependences) > _LEVEL)

    def _could_be_copies(self) -> Array:
        """Flag the links between nodes that are no larger than a copy of another could be."""
        counts = np.array([len(rows) for rows in self.blocks])
        n_entries, between = np.outer(counts, counts), off_diagonal(len(counts))
        sizes, changes = (
            np.sqrt(np.maximum(block_means(squares, self.blocks) * n_entries, 0)) * between
            for squares in (self._reversal.squared_sizes, self._reversal.squared_changes)
        )
        errors = block_means(self._size_errors, self.blocks) * n_entries**0.25
        clear_sizes = sizes * (sizes > _CLEAR * errors)
        if self.mixing.noise_cov is None:
            dependences = strongest_between(self._dependences, self.blocks)
            bound = bounds.copies_before_unmixing(clear_sizes, dependences)
        else:
            is_artefact = between & (self._of_nodes(self._of_mixing) > _LEVEL)
            artefacts = (sizes - _CLEAR * errors)[is_artefact]
            bound = bounds.copies_after_unmixing(clear_sizes, artefacts)
        # Within reach of the mixing, that may add to a copy. So only what reversal changes counts.
        is_beyond_reach = self._of_nodes(self._beyond(self._reach)) <= _LEVEL
        return np.where(is_beyond_reach, sizes, np.minimum(sizes, changes + errors)) < bound

    def _of_nodes(self, pvalues: Array) -> Array:
        """Combine the entries' p-values over each pair of groups."""
        if len(self.blocks) == pvalues.shape[-1]:
            return pvalues.copy()
        return cauchy_tail(block_means(to_cauchy(np.minimum(pvalues, 0.5)), self.blocks))

    def _presence_pvalues(self) -> Array:
        """Test whether each link is left at all, corrected over the links (Bonferroni)."""
        test: Test = self.test
        if len(self.blocks) < self.test.fit.model.n_channels:
            test = BlockTest(self.test, self.blocks)
        n_links = len(self.blocks) * (len(self.blocks) - 1)
        return np.asarray(np.minimum(1, n_links * test.link_pvalues(self.bins)))


def unless_mixing(dominance_pvalues: Array, verdicts: Array, alpha: float) -> Array:
    """Withdraw the lead of each link that mixing could explain."""
    is_doubtful = (verdicts > max(alpha, _LEVEL)) & np.isfinite(dominance_pvalues)
    return np.where(is_doubtful, 1, dominance_pvalues)


def in_either(first: Array | None, second: Array | None) -> Array | None:
    """Test whether a link passes a test in either of two independent fits (Šidák)."""
    if first is None or second is None:
        return None
    smaller = np.minimum(first, second)
    return np.asarray(smaller * (2 - smaller))


def in_a_cohort(pvalues: Array, link_pvalues: Array) -> Array:
    """Test whether more subjects pass than chance allows (binomial), from ``[subject, ...]``.

    A link is ruled out if more of the subjects who have it rule it out than pass it. The p-values
    themselves are not averaged, since those of time reversal stop near a half.
    """
    n_tested, n_passed = np.isfinite(pvalues).sum(axis=0), (pvalues <= _LEVEL).sum(axis=0)
    n_ruled_out = ((pvalues >= 1) & (link_pvalues <= _LEVEL)).sum(axis=0)
    return np.where(n_ruled_out > n_passed, 1, special.bdtrc(n_passed - 1, n_tested, _LEVEL))
