"""The tests of one null on one fit: of each bin, of a band, and of the whole link."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array, leading
from ..core.methods import Null
from ..core.model import Model
from ..core.slices import by_slices
from ..core.transforms import first_lags
from ..spectra.fit import Fit
from . import pooling
from .echoes import echo_shape, echo_size
from .link_test import LinkNoise, link_pvalues
from .nulls import HYPOTHESES
from .reversal import mixing_reach, reversal_pvalues, size_pvalues
from .sampling import describe_sampling
from .variance import Covariance, Error, Sampling, column_covariance, studentized, wald_score


class Test(ABC):
    """Tests each ``[..., target, source]`` against zero. A score is ``-ln p``."""

    @property
    @abstractmethod
    def scores(self) -> Array:
        """The score of each bin."""

    @abstractmethod
    def band_score(self, bins: Array) -> Array:
        """Score some bins together."""

    @abstractmethod
    def link_pvalues(self, bins: Array) -> Array:
        """Test each link as a whole, over these bins."""


class EntryTest(Test):
    """The tests of a matrix's single entries, from their Gaussian error."""

    @property
    @abstractmethod
    def n_fft(self) -> int:
        """The number of points around the unit circle."""

    @property
    @abstractmethod
    def estimate(self) -> Array:
        """The matrix at each bin."""

    @property
    @abstractmethod
    def error(self) -> Error:
        """The error of each entry at each bin."""

    @property
    @abstractmethod
    def row_covariance(self) -> Array:
        """How the errors of a filter's targets covary."""

    @property
    @abstractmethod
    def column_covariance(self) -> Covariance:
        """How those of its sources do, at each bin."""

    @abstractmethod
    def pooled_null(self, bins: Array) -> tuple[Array, Array | float]:
        """Give the χ² weights of the mean score over ``bins``, and each source's spread."""

    @abstractmethod
    def whole_filter(self, bins: Array) -> tuple[Array, Array, LinkNoise]:
        """Give the finest estimate, its variance for a test over ``bins``, and its noise."""

    @cached_property
    def scores(self) -> Array:
        """The score of each bin."""
        return wald_score(self.estimate, self.error, self.n_fft)

    def band_score(self, bins: Array) -> Array:
        """Score some bins together, by their mean score."""
        if len(bins) < 2:
            return self.scores[bins[0]] if len(bins) else np.full(self.scores.shape[1:], np.nan)
        weights, spread = self.pooled_null(bins)
        return pooling.pooled_score(1 + (self.scores[bins].mean(axis=0) - 1) / spread, weights)

    def link_pvalues(self, bins: Array) -> Array:
        """Test each link as a whole, over these bins."""
        if len(bins) < 2:
            return np.exp(-self.band_score(bins))
        estimate, variance, noise = self.whole_filter(bins)
        return link_pvalues(estimate, variance, self.scores, noise, bins)


@dataclass(frozen=True)
class NullTest(EntryTest):
    """Tests a null on one fit.

    ``bootstrapped`` is the variance that ``n_replicates`` gave, to use in place of the closed form.
    """

    fit: Fit
    null: Null
    sampling: Sampling
    bootstrapped: Array | None = None
    n_replicates: int = 0

    @property
    def n_fft(self) -> int:
        """That of the fit."""
        return self.fit.model.n_fft

    @property
    def estimate(self) -> Array:
        """The matrix that is zero under the null."""
        return HYPOTHESES[self.null].estimate(self.fit.model)

    @cached_property
    def error(self) -> Error:
        """Its error, which includes any echo of downsampling."""
        model, hypothesis = self.fit.model, HYPOTHESES[self.null]
        error = hypothesis.error(model, self.sampling)
        if self.bootstrapped is not None:
            error = replace(error, variance=self.bootstrapped)
        # Without a pilot the estimate is the paper's, to the letter.
        if hypothesis.level is None or self.fit.settings.order == 0:
            return error
        size = self._echo if self.at_chosen_resolution is self else self.certain_echo
        if not size.any():
            return error
        shape = leading(echo_shape(self.sampling.passed, model.n_fft), size.ndim + 1)
        return replace(
            error, variance=error.variance + hypothesis.level(model, slice(None)) * shape * size**2
        )

    @property
    def row_covariance(self) -> Array:
        """That of the innovations."""
        return self.fit.model.noise_cov

    @cached_property
    def column_covariance(self) -> Covariance:
        """That of a smoothed whitening filter."""
        return column_covariance(self.fit.model, self.sampling)

    @cached_property
    def scores(self) -> Array:
        """The score of each bin."""
        scores = wald_score(self.estimate, self.error, self.n_fft)
        return studentized(scores, self.n_replicates, self.n_fft)

    def pooled_null(self, bins: Array) -> tuple[Array, Array | float]:
        """Give the χ² weights of the mean score over ``bins``, and each source's spread."""
        two_sided, kernel = HYPOTHESES[self.null].level is None, self.sampling.kernel.copy()
        kernel[0] = self.sampling.lag_variances[0] * two_sided
        weights = pooling.null_weights(kernel, bins, self.n_fft, two_sided=two_sided)
        direct = self.null is Null.DIRECT
        return weights, pooling.relative_spread(self.fit.model, kernel, bins) if direct else 1.0

    def link_pvalues(self, bins: Array) -> Array:
        """Test each link as a whole, in closed form and at the resolution that the data chooses."""
        if HYPOTHESES[self.null].level is None or len(bins) < 2:
            return np.exp(-self.band_score(bins))
        if self.at_chosen_resolution is not self:
            return self.at_chosen_resolution.link_pvalues(bins)
        return super().link_pvalues(bins)

    def whole_filter(self, bins: Array) -> tuple[Array, Array, LinkNoise]:
        """Give the finest estimate, its variance for a test over ``bins``, and its noise."""
        hypothesis, seen = HYPOTHESES[self.null], self.fit.residuals.untapered_variances
        assert hypothesis.level is not None
        assert hypothesis.finest is not None
        kernel = np.zeros(self.n_fft)
        kernel[1 : self.n_fft // 2] = 1 / self.sampling.n_samples  # the pilot reaches further
        kernel[1 : len(seen)] = seen[1:]
        variance = self.sampling.few_segments * kernel.sum() * self.sampling.shared_amplitude
        if self._echo.any():  # it is the same in all bins, and so adds up over them
            shape = leading(echo_shape(np.ones(len(seen)), self.n_fft), variance.ndim)
            variance += len(bins) * shape * self._echo**2
        variance *= hypothesis.level(self.fit.model, slice(None))
        estimate, noise = hypothesis.finest(self.fit.smooth, kernel)
        return estimate, variance, noise

    def mixing_pvalues(self, bins: Array, between: Array) -> Array:
        """Test whether mixing without delay could explain each link ``between`` two nodes."""
        if self.at_chosen_resolution is not self:
            return self.at_chosen_resolution.mixing_pvalues(bins, between)
        if not len(bins):
            return np.full(self.row_covariance.shape, np.nan)
        hypothesis, fit, variances = HYPOTHESES[self.null], self.fit.smooth, self.sampling.kernel
        assert hypothesis.level is not None
        n_lags = min(int(np.count_nonzero(variances)), self.n_fft // 2)
        # The closed form's own variance also has the pilot's share at sharp peaks.
        level, models = hypothesis.level, (fit.model, fit.backward())

        def per_lag(part: Array) -> Array:
            return self.error.variance[part] / (n_lags * level(fit.model, part))

        def in_errors(model: Model, part: Array) -> Array:
            gain = (level(model, part) * per_lag(part)) ** -0.5
            return (hypothesis.estimate(model)[part] * gain).astype(np.complex64)

        over_bins = partial(by_slices, n_bytes=len(bins) * self.estimate[0].nbytes)
        forward, backward = (over_bins(partial(in_errors, model), bins) for model in models)
        pvalues = reversal_pvalues(forward, backward, n_lags, bins, self.n_fft)
        if fit.settings.unmixed:  # which removed the zero-lag dependence, but not all mixing
            return pvalues
        most = mixing_reach(fit.model.noise_cov, between) / np.sqrt(
            over_bins(per_lag, bins).mean(axis=0)
        )
        return np.minimum(pvalues, size_pvalues(forward, n_lags, bins, most, self.n_fft))

    @cached_property
    def at_chosen_resolution(self) -> "NullTest":
        """The closed-form test at the resolution that the data chooses."""
        smooth = self.fit.smooth
        return (
            self if smooth is self.fit else NullTest(smooth, self.null, describe_sampling(smooth))
        )

    @cached_property
    def certain_echo(self) -> Array:
        """The size of the echoes of downsampling that are beyond doubt.

        Only those draw a warning, or change the bins of a call that fixed its resolution.
        """
        test = self.at_chosen_resolution
        return test._measure_echo(True) if test._echo.any() else test._echo

    @cached_property
    def _echo(self) -> Array:
        # What is left of mains next to Nyquist rings much as an echo does.
        nuisance = self.fit.settings.estimator.nuisance
        return self._measure_echo(any(tone.frequency > 0.4 for tone in nuisance))

    def _measure_echo(self, beyond_doubt: bool) -> Array:
        hypothesis, variances = HYPOTHESES[self.null], self.fit.residuals.untapered_variances
        assert hypothesis.level is not None
        level = hypothesis.level(self.fit.model, slice(-max(2, self.n_fft // 16), None)).mean(
            axis=0
        )
        lags = first_lags(hypothesis.estimate(self.fit.smooth.finest), self.n_fft, len(variances))
        by_entry = self.sampling.shared_amplitude[-1] * self.sampling.few_segments
        return echo_size(
            lags / np.sqrt(level), leading(variances, lags.ndim) * by_entry, beyond_doubt
        )
