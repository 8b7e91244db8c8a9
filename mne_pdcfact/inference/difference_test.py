"""Test whether a link's coefficients differ between two independent fits.

``F_ij`` has no bias from short data, and no other link enters it. But it changes with a channel's
gain, which is no change of the link. Divided by its source's ``F_jj`` and scaled by the
innovations, it is free of gains, but changes with either channel's own activity. So it is compared
in both forms, and must differ in both.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array, power
from ..core.blocks import Blocks
from ..core.transforms import frequency_response
from ..spectra.fit import SmoothFit
from .block_test import BlockTest
from .link_evidence import LinkEstimate
from .significance import EntryTest, NullTest, Test
from .variance import Error
from .variance_terms import Covariance


def difference_test(a: SmoothFit, b: SmoothFit, blocks: Blocks) -> Test:
    """Set up the test, at the finer of the two fits' resolutions."""
    n_lags = max(a.factor.n_lags, b.factor.n_lags)
    of_a, of_b = NullTest.of(a.with_lags(n_lags)), NullTest.of(b.with_lags(n_lags))
    absolute = _Difference(_absolute(of_a), _absolute(of_b))
    relative = _Difference(_relative(of_a, blocks), _relative(of_b, blocks))
    if len(blocks) == a.model.n_channels:
        return _BothReject(absolute, relative)
    return _BothReject(BlockTest(absolute, blocks), BlockTest(relative, blocks))


@dataclass(frozen=True)
class _Scaled:
    """One fit's ``F_ij(f)`` times ``row_scales[i] * column_scales[f, j]``.

    ``variance_factor`` allows for the error of scales that were themselves estimated.
    """

    test: NullTest
    row_scales: Array
    column_scales: Array
    variance_factor: Array

    @cached_property
    def scales(self) -> Array:
        return self.row_scales[:, None] * self.column_scales[:, None, :]

    @cached_property
    def variance(self) -> Array:
        return self.test.error.variance * self.variance_factor * power(self.scales)

    @property
    def row_covariance(self) -> Array:
        return self.test.row_covariance * np.outer(self.row_scales, self.row_scales)


def _absolute(test: NullTest) -> _Scaled:
    """Put the prewhitener's common filter back, since the two fits may have different ones."""
    common = frequency_response(test.fit.residuals.prewhitener.common_filter, test.n_fft)
    ones = np.ones(test.fit.model.n_channels)
    return _Scaled(test, ones, np.outer(common, ones), np.ones((len(common), 1, 1)))


def _relative(test: NullTest, blocks: Blocks) -> _Scaled:
    """Give ``F_ij sqrt(Σ_jj / Σ_ii) / F_jj``; for groups, with roots of determinants."""
    model = test.fit.model
    row_scales = np.empty(model.n_channels)
    column_scales = np.empty(model.whitening.shape[:2], complex)
    for rows in blocks:
        log_noise = np.linalg.slogdet(model.noise_cov[np.ix_(rows, rows)])[1]
        row_scales[rows] = np.exp(-log_noise / (2 * len(rows)))
        sign, log_size = np.linalg.slogdet(model.whitening[:, rows[:, None], rows])
        phase = np.unwrap(np.angle(sign * sign[0].conj()))
        own_filter = np.exp((log_size + 1j * phase) / len(rows))
        column_scales[:, rows] = 1 / (own_filter[:, None] * row_scales[rows])
    scaled = test.estimate * row_scales[:, None] * column_scales[:, None, :]
    return _Scaled(test, row_scales, column_scales, 1 + power(scaled))


@dataclass(frozen=True)
class _Difference(EntryTest):
    """Tests ``a - b``, whose variance is the sum of theirs."""

    a: _Scaled
    b: _Scaled

    @property
    def n_fft(self) -> int:
        return self.a.test.n_fft

    @cached_property
    def estimate(self) -> Array:
        return self.a.test.estimate * self.a.scales - self.b.test.estimate * self.b.scales

    @property
    def aliasing(self) -> Array | None:
        # A link that changes would otherwise seem to change its reversed copy too.
        return _subtract(*(_scaled(s.test.aliasing, s.scales) for s in (self.a, self.b)))

    @cached_property
    def error(self) -> Error:
        variance = self.a.variance + self.b.variance
        pseudo_variance = np.zeros(variance.shape, complex)
        for side in (self.a, self.b):
            own = side.test.error.variance * side.variance_factor
            pseudo_variance += own * side.test.error.noncircularity * side.scales**2
        return Error(variance, pseudo_variance / variance)

    @cached_property
    def _share_of_a(self) -> float:
        """The share of the variance that comes from ``a``, in a typical entry."""
        return float(np.median(self.a.variance / self.error.variance))

    @cached_property
    def row_covariance(self) -> Array:
        share = self._share_of_a
        return share * self.a.row_covariance + (1 - share) * self.b.row_covariance

    @cached_property
    def column_covariance(self) -> Covariance:
        hermitian = pseudo = np.zeros(())
        for side in (self.a, self.b):
            own, scales = side.test.column_covariance, side.column_scales
            of_rows = np.mean(np.diagonal(side.row_covariance) / np.diagonal(self.row_covariance))
            left = of_rows * scales[:, :, None]
            hermitian = hermitian + left * own.hermitian * scales[:, None, :].conj()
            pseudo = pseudo + left * own.pseudo * scales[:, None, :]
        return Covariance(hermitian, pseudo)

    def band_null(self, bins: Array) -> tuple[Array, Array | float]:
        noisier = self.a if self._share_of_a > 0.5 else self.b
        return noisier.test.band_null(bins)

    def link_estimate(self, bins: Array) -> LinkEstimate:
        a, b = _scaled_link_estimate(self.a, bins), _scaled_link_estimate(self.b, bins)
        skewnesses = [each.skewness for each in (a, b) if each.skewness is not None]
        return replace(
            b,
            lag_shares=self._share_of_a * a.lag_shares + (1 - self._share_of_a) * b.lag_shares,
            n_estimated_lags=min(a.n_estimated_lags, b.n_estimated_lags),
            skewness=np.max(skewnesses, axis=0) if skewnesses else None,
            values=a.values - b.values,
            variance=a.variance + b.variance,
            aliasing=_subtract(a.aliasing, b.aliasing),
            loadings=np.hstack([a.loadings, b.loadings]),
            dc_gain_error=np.hstack([a.dc_gain_error, b.dc_gain_error]),
        )


def _scaled(aliasing: Array | None, scales: Array) -> Array | None:
    return None if aliasing is None else aliasing * scales


def _subtract(a: Array | None, b: Array | None) -> Array | None:
    """Give ``a - b``, where None stands for zero."""
    if b is None:
        return a
    return -b if a is None else a - b


def _scaled_link_estimate(side: _Scaled, bins: Array) -> LinkEstimate:
    """Scale one side, with loadings in the units of its variance, so that two can be joined."""
    own = side.test.link_estimate(bins)
    scales, column_scales = side.scales[bins], side.column_scales[bins]
    variance = own.variance * side.variance_factor[bins] * power(scales)
    of_loadings = power(own.loadings).sum(axis=1) * power(column_scales)
    size = np.sqrt(np.median(np.median(variance, axis=1) / of_loadings, axis=0))
    factors = (size * column_scales)[:, None]
    return replace(
        own,
        values=own.values * scales,
        aliasing=_scaled(own.aliasing, scales),
        variance=variance,
        loadings=own.loadings * factors,
        dc_gain_error=own.dc_gain_error * factors,
    )


@dataclass(frozen=True)
class _BothReject(Test):
    """The intersection-union test: its p-value is the larger of two."""

    first: Test
    second: Test

    @cached_property
    def scores(self) -> Array:
        return np.minimum(self.first.scores, self.second.scores)

    def band_score(self, bins: Array) -> Array:
        return np.minimum(self.first.band_score(bins), self.second.band_score(bins))

    def link_pvalues(self, bins: Array) -> Array:
        return np.maximum(self.first.link_pvalues(bins), self.second.link_pvalues(bins))
