"""Test whether a link's own filter differs between two fits.

The filter ``F_ij`` has no bias from short data, and no other link enters it. But it changes with
a channel's gain or with a spectrum that all channels share, which is no change of the link. So
it is compared twice, as it is and relative to its source's own filter and the innovations, and
must differ both ways.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array, power
from ..core.blocks import Blocks
from ..core.methods import Null
from ..core.transforms import frequency_response
from ..spectra.fit import SmoothFit
from .block_tests import BlockTest
from .link_test import LinkNoise
from .sampling import describe_sampling
from .significance import EntryTest, NullTest, Test
from .variance import Covariance, Error


def difference_test(a: SmoothFit, b: SmoothFit, blocks: Blocks) -> Test:
    """Set up the test, at the finer of the two fits' resolutions."""
    n_lags = max(a.factor.n_lags, b.factor.n_lags)
    sides = [fit.with_lags(n_lags) for fit in (a, b)]
    tests = [NullTest(fit, Null.DIRECT, describe_sampling(fit)) for fit in sides]
    shared = [frequency_response(fit.residuals.pilot.shared, fit.model.n_fft) for fit in sides]
    ones = np.ones(a.model.n_channels)
    as_it_is = [
        _Scaled(test, ones, np.outer(d, ones), False) for test, d in zip(tests, shared, strict=True)
    ]
    relative = [_relative(test, blocks) for test in tests]
    ways: list[Test] = []
    for first, second in (as_it_is, relative):
        entries = _Difference(first, second)
        ways.append(entries if len(blocks) == len(ones) else BlockTest(entries, blocks))
    return _Both(*ways)


@dataclass(frozen=True)
class _Scaled:
    """A fit's filter times ``rows[i] columns[f, j]``; the latter may be ``estimated`` from it."""

    test: NullTest
    rows: Array
    columns: Array
    estimated: bool

    @cached_property
    def factor(self) -> Array:
        return self.rows[:, None] * self.columns[:, None, :]

    @cached_property
    def excess(self) -> Array | float:
        """The factor on the variance, for the error of the source's own filter."""
        if not self.estimated:
            return 1.0
        return 1 + power(self.test.estimate * self.factor)


def _relative(test: NullTest, blocks: Blocks) -> _Scaled:
    """Divide by the source's own filter, and by the innovations; for groups, by determinants."""
    model = test.fit.model
    rows, columns = np.empty(model.n_channels), np.empty(model.whitening.shape[:2], complex)
    for J in blocks:
        rows[J] = np.exp(-np.linalg.slogdet(model.noise_cov[np.ix_(J, J)])[1] / (2 * len(J)))
        turn, size = np.linalg.slogdet(model.whitening[:, J[:, None], J])
        own = np.exp((size + 1j * np.unwrap(np.angle(turn * turn[0].conj()))) / len(J))
        columns[:, J] = 1 / (own[:, None] * rows[J])
    return _Scaled(test, rows, columns, True)


@dataclass(frozen=True)
class _Difference(EntryTest):
    a: _Scaled
    b: _Scaled

    @property
    def n_fft(self) -> int:
        return self.a.test.n_fft

    @cached_property
    def estimate(self) -> Array:
        return self.a.test.estimate * self.a.factor - self.b.test.estimate * self.b.factor

    @cached_property
    def error(self) -> Error:
        variance = pseudo = np.zeros(())
        for side in (self.a, self.b):
            own = side.test.error.variance * side.excess
            variance = variance + own * power(side.factor)
            pseudo = pseudo + own * side.test.error.noncircularity * side.factor**2
        return Error(variance, pseudo / variance)

    @cached_property
    def _weights(self) -> list[float]:
        """Each side's share of the variance."""
        sizes = [
            np.median(s.test.error.variance * power(s.factor) / self.error.variance)
            for s in (self.a, self.b)
        ]
        return [float(size / sum(sizes)) for size in sizes]

    @cached_property
    def row_covariance(self) -> Array:
        return np.average(self._row_covariances, axis=0, weights=self._weights)

    @property
    def _row_covariances(self) -> list[Array]:
        return [s.test.row_covariance * np.outer(s.rows, s.rows) for s in (self.a, self.b)]

    @cached_property
    def column_covariance(self) -> Covariance:
        hermitian = pseudo = np.zeros(())
        for side, rows in zip((self.a, self.b), self._row_covariances, strict=True):
            own, size = (
                side.test.column_covariance,
                np.mean(np.diagonal(rows) / np.diagonal(self.row_covariance)),
            )
            left = size * side.columns[:, :, None]
            hermitian = hermitian + left * own.hermitian * side.columns[:, None, :].conj()
            pseudo = pseudo + left * own.pseudo * side.columns[:, None, :]
        return Covariance(hermitian, pseudo)

    def pooled_null(self, bins: Array) -> tuple[Array, Array | float]:
        return (self.a if self._weights[0] > 0.5 else self.b).test.pooled_null(bins)

    def whole_filter(self, bins: Array) -> tuple[Array, Array, LinkNoise]:
        estimate = variance = np.zeros(())
        shapes, strays = [], []
        for side, sign in ((self.a, 1), (self.b, -1)):
            finest, own, noise = side.test.whole_filter(bins)
            own = own * side.excess * power(side.factor)
            estimate, variance = estimate + sign * finest * side.factor, variance + own
            level = power(noise.shapes).sum(axis=1)
            size = np.sqrt(
                np.median(np.median(own, axis=1) / (level * power(side.columns)), axis=0)
            )
            shapes.append(noise.shapes * (size * side.columns)[:, None])
            strays.append(noise.strays * (size * side.columns)[:, None])
        noise = replace(noise, shapes=np.hstack(shapes), strays=np.hstack(strays))
        return estimate, variance, noise


@dataclass(frozen=True)
class _Both(Test):
    """Rejects only where both tests do."""

    first: Test
    second: Test

    @cached_property
    def scores(self) -> Array:
        return np.minimum(self.first.scores, self.second.scores)

    def band_score(self, bins: Array) -> Array:
        return np.minimum(self.first.band_score(bins), self.second.band_score(bins))

    def link_pvalues(self, bins: Array) -> Array:
        return np.maximum(self.first.link_pvalues(bins), self.second.link_pvalues(bins))
