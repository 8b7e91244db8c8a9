"""Fit any two parts of a set of epochs, from what was computed once for them all.

One pilot, which does not know the conditions, prewhitens every epoch.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.arrays import Array
from ..core.model import Model
from ..core.products import outer_sum, packed_outer_sum
from ..samples.signal import Signal
from .estimator import effective_segments, lag_window
from .fit import Fit, FitSettings, SmoothFit, TaperedFit, factor_spectrum, fit_filter, prewhiten
from .fourier import tapered_coefficients
from .residual_spectrum import Residuals
from .smoothing import newton_step


@dataclass(frozen=True)
class Pool(ABC):
    """Epochs, of which ``n_first`` make up the first part."""

    n_epochs: int
    n_first: int

    @abstractmethod
    def fits(self, order: Array) -> list[Fit]:
        """Fit the first ``n_first`` of the epochs in this order, and the rest."""


def pool_epochs(signal: Signal, n_first: int, settings: FitSettings) -> Pool:
    """Transform every epoch."""
    n_epochs, n_grid = len(signal.spans), settings.estimator.n_fft
    if settings.estimator.smoothing:
        whole = fit_filter(signal, settings).smooth
        residuals, kept = whole.residuals, whole.factor.n_lags + 1
        filled = residuals.bridge(np.zeros((n_grid // 2 + 1, *whole.model.noise_cov.shape)), n_grid)
        by_epoch = _coefficients(residuals, n_grid).swapaxes(0, 1)
        lags = [residuals.covariances(packed_outer_sum(each) + filled, kept) for each in by_epoch]
        return _SmoothPool(n_epochs, n_first, whole, np.array(lags))
    share = min(n_first, n_epochs - n_first) / n_epochs
    residuals = _seeing_the_pilots_lags(prewhiten(signal, settings), share)
    n_grid *= 2 if settings.order == 0 or residuals.needs_padding(share) else 1
    coefficients = _coefficients(residuals, n_grid)
    return _TaperedPool(
        n_epochs, n_first, settings, residuals, n_grid, coefficients, outer_sum(coefficients)
    )


def _coefficients(residuals: Residuals, n_grid: int) -> Array:
    """Give the Fourier coefficients as ``[frequency, epoch, taper, channel]``."""
    n_epochs = len(residuals.signal.spans)
    transform = partial(tapered_coefficients, tapers=residuals.tapers, n_grid=n_grid)
    stacked = np.concatenate(list(residuals.chunks.map(transform)), axis=1)
    stacked /= np.sqrt(len(residuals.segments.starts) // n_epochs)
    return stacked.reshape(len(stacked), n_epochs, -1, residuals.signal.n_channels)


@dataclass(frozen=True)
class _SmoothPool(Pool):
    """Each epoch's ``covariances``; a part's filter is one Newton step from that of the whole."""

    whole: SmoothFit
    covariances: Array

    def fits(self, order: Array) -> list[Fit]:
        weights = np.zeros((2, self.n_epochs))
        for row, part in zip(weights, np.split(order, [self.n_first]), strict=True):
            row[part] = 1 / len(part)
        return [self._fit(mean) for mean in np.tensordot(weights, self.covariances, 1)]

    def _fit(self, covariances: Array) -> Fit:
        whole = self.whole
        lags, noise_cov = newton_step(whole.factor.lags, covariances)
        factorization = replace(whole.factorization, noise_cov=noise_cov)
        factor = replace(whole.factor, lags=lags)
        return _Unshrunk(whole.settings, whole.residuals, factorization, None, factor, None)


class _Unshrunk(SmoothFit):
    """A fit whose effect sizes keep all their noise, so that permutations vary smoothly."""

    @property
    def sharpest(self) -> Model:
        """The filter at the pooled data's resolution."""
        return self.model


@dataclass(frozen=True)
class _TaperedPool(Pool):
    """All ``coefficients`` and the ``total`` of their products; each part is factored anew."""

    settings: FitSettings
    residuals: Residuals
    n_grid: int
    coefficients: Array
    total: Array

    def fits(self, order: Array) -> list[Fit]:
        parts = np.split(order, [self.n_first])
        smaller = int(len(parts[1]) < len(parts[0]))
        own = outer_sum(self.coefficients.take(np.sort(parts[smaller]), axis=1))
        sums = (self.total - own, own) if smaller else (own, self.total - own)
        factors = (
            factor_spectrum(self.residuals, csd / len(part), self.n_grid, len(part) / len(order))
            for csd, part in zip(sums, parts, strict=True)
        )
        return [TaperedFit(self.settings, self.residuals, factor, None) for factor in factors]


def _seeing_the_pilots_lags(residuals: Residuals, share: float) -> Residuals:
    """Narrow the tapers, as far as a ``share`` of the epochs allows, until they pass those lags.

    The pilot is common to both parts, so only the residual can show that they differ.
    """
    length = residuals.segments.length
    while len(residuals.tapers) > 1:
        if lag_window(residuals.tapers)[: residuals.pilot.order + 1].min() > 0.25:
            break
        halved = replace(residuals.estimator, bandwidth=(len(residuals.tapers) + 1) / 2 / length)
        narrower = replace(residuals, estimator=halved)
        needed = 4 * residuals.signal.n_channels
        if share * effective_segments(narrower.lag_variances) < needed:
            break
        residuals = narrower
    return residuals
