"""From a fit to p-values: of each bin, of a band, and of a whole link.

1. ``nulls.py`` names the matrix that is zero where there is no link, usually ``F``.
2. ``variance.py`` gives the Gaussian error of each of its entries, in closed form.
3. A Wald test of each entry at each bin gives a *score*, which here always means ``-ln p``.
4. ``band_test.py`` tests the mean score over a band.
5. Whole links are tested on the filter with all its lags, whose variance is simpler and is given by
   ``NullTest.link_estimate``. ``link_evidence.py`` turns its returned bins into lags, and
   ``link_test.py`` tests each link over them. That p-value decides the graph.

Each test leaves out what ``aliasing.py`` attributes to earlier downsampling.
Between spike trains, ``spectra/coincidences.py`` shrinks the statistics to a Poisson count's tail.

P-values are stored uncorrected; ``corrections.py`` turns them into decisions.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.methods import Null
from ..core.model import Model
from ..spectra.coincidences import poisson_shrinkage
from ..spectra.fit import Fit
from . import band_test
from .aliasing import Aliasing, find_aliasing, scores_despite_aliasing, without_aliasing
from .link_evidence import LinkEstimate
from .link_test import run_link_tests
from .nulls import HYPOTHESES, Hypothesis
from .variance import Error, column_covariance, column_error
from .variance_terms import Covariance, VarianceTerms, variance_terms
from .wald import allow_for_few_replicates


class Test(ABC):
    """Tests each link of a matrix ``(..., n_targets, n_sources)`` against zero."""

    @property
    @abstractmethod
    def scores(self) -> Array:
        """``-ln p`` of each bin, shape ``(n_freqs, ..., n_targets, n_sources)``."""

    @abstractmethod
    def band_score(self, bins: Array) -> Array:
        """Give ``-ln p`` of some bins together."""

    @abstractmethod
    def link_pvalues(self, bins: Array) -> Array:
        """Test each link as a whole, over these bins."""


class EntryTest(Test):
    """The tests of single channels, from an estimate with a Gaussian error."""

    @property
    @abstractmethod
    def n_fft(self) -> int:
        """The size of the grid of frequencies."""

    @property
    @abstractmethod
    def estimate(self) -> Array:
        """The matrix at each bin, shape ``(n_freqs, ..., n_targets, n_sources)``."""

    @property
    @abstractmethod
    def error(self) -> Error:
        """The error of each entry at each bin."""

    @property
    @abstractmethod
    def aliasing(self) -> Array | None:
        """The part of the estimate that downsampling may have made, if any."""

    @property
    @abstractmethod
    def row_covariance(self) -> Array:
        """How the errors of different targets covary; groups of channels need it."""

    @property
    @abstractmethod
    def column_covariance(self) -> Covariance:
        """How the errors of different sources covary, at each bin."""

    @abstractmethod
    def band_null(self, bins: Array) -> tuple[Array, Array | float]:
        """Give ``band_test.null_weights`` and ``band_test.relative_spread`` for these bins."""

    @abstractmethod
    def link_estimate(self, bins: Array) -> LinkEstimate:
        """Give the estimate with all its lags, for the test of whole links."""

    @cached_property
    def scores(self) -> Array:
        """``-ln p`` of each bin, from the Wald test."""
        return scores_despite_aliasing(self.estimate, self.error, self.aliasing, self.n_fft)

    def band_score(self, bins: Array) -> Array:
        """Give ``-ln p`` of the mean score over some bins; NaN if there are none."""
        if len(bins) == 0:
            return np.full(self.scores.shape[1:], np.nan)
        if len(bins) == 1:
            return self.scores[bins[0]]
        weights, spread = self.band_null(bins)
        excess = self.scores[bins].mean(axis=0) - 1
        return band_test.band_score(1 + excess / spread, weights)

    def link_pvalues(self, bins: Array) -> Array:
        """Test each link as a whole, over these bins."""
        if len(bins) < 2:
            return np.exp(-self.band_score(bins))
        estimate = self.link_estimate(bins)
        if estimate.aliasing is not None:
            values = without_aliasing(estimate.values, estimate.aliasing, estimate.variance)
            estimate = replace(estimate, values=values)
        return run_link_tests(estimate, np.exp(-self.scores[bins]), bins)


@dataclass(frozen=True)
class NullTest(EntryTest):
    """Tests one null on one fit.

    ``bootstrap_variance``, from ``n_replicates``, takes the place of the closed form at each bin.
    """

    fit: Fit
    null: Null
    terms: VarianceTerms
    bootstrap_variance: Array | None = None
    n_replicates: int = 0

    @classmethod
    def of(cls, fit: Fit, null: Null = Null.DIRECT) -> "NullTest":
        """Set up the closed-form test."""
        if fit.as_recorded is not fit:
            return cls(fit, null, _terms_after_correction(fit))
        return cls(fit, null, variance_terms(fit))

    @property
    def hypothesis(self) -> Hypothesis:
        """How this null is tested."""
        return HYPOTHESES[self.null]

    @property
    def is_causal(self) -> bool:
        """Whether the matrix has positive lags only, and so a direction."""
        return self.hypothesis.unit_variance is not None

    @property
    def n_fft(self) -> int:
        """That of the fit."""
        return self.fit.n_fft

    @property
    def estimate(self) -> Array:
        """The matrix that is zero under the null."""
        return self.hypothesis.matrix(self.fit.model)

    @cached_property
    def error(self) -> Error:
        """Its error."""
        error = self.hypothesis.error(self.fit.model, self.terms)
        if self.bootstrap_variance is not None:
            error = replace(error, variance=self.bootstrap_variance)
        return error

    @property
    def aliasing(self) -> Array | None:
        """The part of the estimate that downsampling may have made, if any."""
        return self._aliasing_in(self.fit.model, self.terms.lag_weights)

    def _aliasing_in(self, model: Model, lag_window: Array) -> Array | None:
        # Without prewhitening, the estimator is that of Amblard (2015), unmodified.
        if not self.is_causal or self.fit.settings.order == 0:
            return None
        found, matrix = self.found_aliasing, self.hypothesis.matrix
        if not found.weights.any():
            return None
        added = found.added_to(model, lag_window)
        if self.null is Null.DIRECT:
            return added
        return matrix(model) - matrix(replace(model, whitening=model.whitening - added))

    @cached_property
    def found_aliasing(self) -> Aliasing:
        """What downsampling may have added to the smooth fit's filter."""
        if self.smooth is not self:
            return self.smooth.found_aliasing
        fit, terms = self.fit.smooth, self.terms
        inflation = terms.inflation[-1] * terms.small_sample_factor
        variances = fit.residuals.corrected_lag_variances
        return find_aliasing(fit.model, fit.full_model, variances, inflation)

    @property
    def row_covariance(self) -> Array:
        """That of the innovations."""
        return self.fit.model.noise_cov

    @cached_property
    def column_covariance(self) -> Covariance:
        """That of a smooth fit's whitening filter."""
        return column_covariance(self.fit.model, self.terms)

    @cached_property
    def scores(self) -> Array:
        """``-ln p`` of each bin, from the Wald test."""
        scores = scores_despite_aliasing(self.estimate, self.error, self.aliasing, self.n_fft)
        if self.skewness is not None:  # a bin sums the counts of all lags
            of_a_bin = self.skewness / np.linalg.norm(self.terms.lag_weights[1:])
            scores *= poisson_shrinkage(2 * scores, of_a_bin)
        return allow_for_few_replicates(scores, self.n_replicates, self.n_fft)

    @cached_property
    def skewness(self) -> Array | None:
        """That of each link's estimate at one lag, if any channel is sparse."""
        return self.fit.smooth.residuals.skewness

    @property
    def smooth(self) -> "NullTest":
        """The closed-form test of the same null, at the resolution that the data chooses."""
        return self if self.fit.smooth is self.fit else self._test_of_smooth_fit

    @cached_property
    def _test_of_smooth_fit(self) -> "NullTest":
        return NullTest.of(self.fit.smooth, self.null)

    @property
    def n_noisy_lags(self) -> int:
        """The number of lags at which ``estimate`` has a sampling error."""
        return min(int(np.count_nonzero(self.terms.total_lag_variances)), self.n_fft // 2)

    def unit_variance(self, bins: Array | slice = slice(None)) -> Array:
        """Give each entry's variance at some bins, if the lags' variances summed to 1."""
        assert self.hypothesis.unit_variance is not None
        return self.hypothesis.unit_variance(self.fit.model, bins)

    def band_null(self, bins: Array) -> tuple[Array, Array | float]:
        """Give ``band_test.null_weights`` and ``band_test.relative_spread`` for these bins."""
        lag_variances = self.terms.total_lag_variances.copy()
        if not self.is_causal:
            lag_variances[0] = self.terms.lag_variances[0]
        weights = band_test.null_weights(
            lag_variances, bins, self.n_fft, two_sided=not self.is_causal
        )
        if self.null is not Null.DIRECT:
            return weights, 1.0
        return weights, band_test.relative_spread(self.fit.model, lag_variances, bins)

    def link_pvalues(self, bins: Array) -> Array:
        """Test each link as a whole, always on the smooth fit and all its lags."""
        if not self.is_causal or len(bins) < 2:
            return np.exp(-self.band_score(bins))
        if self.smooth is not self:
            return self.smooth.link_pvalues(bins)
        return super().link_pvalues(bins)

    def link_estimate(self, bins: Array) -> LinkEstimate:
        """Give the estimate with all its lags, for the test of whole links.

        An entry's variance is ``(sum_k c_k) * unit_variance``, times the corrections for a small
        sample, shared bursts and repeated samples. ``c_k`` is the variance of the residuals'
        correlation at lag ``k``: about ``1 / n_samples``, and more where a segment holds few pairs
        of samples ``k`` apart.
        """
        assert self.hypothesis.link_estimate is not None
        of_segments = self.fit.residuals.corrected_lag_variances
        lag_variances = np.zeros(self.n_fft)
        lag_variances[1 : self.n_fft // 2] = 1 / self.terms.n_samples  # the VAR reaches further
        lag_variances[1 : len(of_segments)] = of_segments[1:]
        corrections = self.terms.small_sample_factor * self.terms.inflation[bins]
        variance = lag_variances.sum() * corrections * self.unit_variance(bins)
        # At a rhythm that is sharper than all these lags resolve, the VAR's own error is larger.
        variance = np.maximum(variance, self.error.variance[bins])
        estimate = self.hypothesis.link_estimate(self.fit.smooth, bins, lag_variances, variance)
        estimate = replace(estimate, skewness=self.skewness)
        full = self.fit.smooth.full_model
        aliasing = self._aliasing_in(full, np.ones(len(of_segments)))
        if aliasing is None:
            return estimate
        if not estimate.transposed:
            return replace(estimate, aliasing=aliasing[bins])
        # That hypothesis has also turned each entry's phase.
        share = aliasing[bins] / self.hypothesis.matrix(full)[bins]
        return replace(estimate, aliasing=share.mT * estimate.values)


def _terms_after_correction(fit: Fit) -> VarianceTerms:
    """Carry the VAR's variance over as a factor, since it belongs to the channels as recorded."""
    whole = variance_terms(fit.as_recorded)
    no_error = Covariance(*np.zeros((2, *whole.var_error.pseudo.shape)))
    none_absorbed = Covariance(*np.zeros((2, *whole.absorbed.pseudo.shape)))
    plain = replace(whole, var_error=no_error, absorbed=none_absorbed)
    with_var = column_error(fit.as_recorded.model, whole).variance
    without_var = column_error(fit.as_recorded.model, plain).variance
    inflation = whole.inflation * fit.added_noise * (with_var / without_var)[..., None, :]
    return replace(plain, inflation=inflation)
