"""Fit any two parts of a set of epochs quickly, for permutation tests.

One prewhitener, which does not know the conditions, serves all epochs. So each epoch is
transformed once, and a permutation only regroups the results.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Array
from ..core.linalg import summed_outer_products, to_hermitian
from ..core.model import Model
from ..samples.signal import Signal
from .cross_spectrum import Residuals, tapered_coefficients
from .estimator import effective_segments, lag_window
from .fit import Fit, FitSettings, SmoothFit, TaperedFit, factor_spectrum, fit_filter, prewhiten
from .smoothing import newton_step


class SmoothEpochs:
    """Each epoch's covariances. A part's filter is one Newton step from that of all epochs."""

    def __init__(self, signal: Signal, settings: FitSettings) -> None:
        self.whole = fit_filter(signal, settings).smooth
        residuals = self.whole.residuals
        n_lags = self.whole.factor.n_lags + 1
        by_epoch = []
        for coefficients in np.moveaxis(
            _coefficients_by_epoch(residuals, residuals.n_padded), 2, 0
        ):
            covariances = residuals.covariances(_cross_spectrum(coefficients))
            by_epoch.append(residuals.with_dents_filled(covariances)[:n_lags].copy())
        # All epochs get the white noise with which the whole fit has filled any empty band.
        filling = residuals.filled_covariances - residuals.lagged.covariances
        self.covariances = np.array(by_epoch) + filling[:n_lags]

    def fits(self, parts: list[Array]) -> list[Fit]:
        """Fit each of two lists of epochs."""
        weights = np.zeros((len(parts), len(self.covariances)))
        for row, epochs in zip(weights, parts, strict=True):
            row[epochs] = 1 / len(epochs)
        return [self._fit(mean) for mean in np.tensordot(weights, self.covariances, 1)]

    def _fit(self, covariances: Array) -> Fit:
        whole = self.whole
        lags, noise_cov = newton_step(whole.factor.lags, covariances)
        factor = replace(whole.factor, lags=lags, noise_cov=noise_cov)
        return _UnshrunkFit(whole.settings, whole.residuals, factor)


class _UnshrunkFit(SmoothFit):
    """A fit whose effect sizes keep all their noise, so that permutations vary smoothly."""

    @property
    def effect_model(self) -> Model:
        """The model at the resolution of all epochs."""
        return self.model


class TaperedEpochs:
    """Each epoch's Fourier coefficients. Each part's spectrum is factored anew.

    ``least_share`` is the share of the epochs that the smaller part has.
    """

    def __init__(self, signal: Signal, settings: FitSettings, least_share: float) -> None:
        self.settings = settings
        residuals = replace(prewhiten(signal, settings), estimator=settings.estimator)
        self.residuals = _with_narrow_tapers(residuals, least_share)
        is_padded = settings.order == 0 or self.residuals.needs_padding(least_share)
        self.n_grid = settings.estimator.n_fft * (2 if is_padded else 1)
        self.coefficients = _coefficients_by_epoch(self.residuals, self.n_grid)
        self.total = _cross_spectrum(self.coefficients)

    def fits(self, parts: list[Array]) -> list[Fit]:
        """Fit each of two lists of epochs, which together hold all."""
        smaller = min(parts, key=len)
        of_smaller = _cross_spectrum(self.coefficients.take(np.sort(smaller), axis=2))
        fits: list[Fit] = []
        for epochs in parts:
            summed = of_smaller if epochs is smaller else self.total - of_smaller
            share = len(epochs) / self.coefficients.shape[2]
            factor = factor_spectrum(self.residuals, summed / len(epochs), self.n_grid, share)
            fits.append(TaperedFit(self.settings, self.residuals, factor))
        return fits


def _coefficients_by_epoch(residuals: Residuals, n_grid: int) -> Array:
    """Give the Fourier coefficients, shape ``(n_freqs, n_channels, n_epochs, n_per_epoch)``."""
    n_epochs = len(residuals.signal.spans)
    transform = partial(tapered_coefficients, tapers=residuals.tapers, n_grid=n_grid)
    coefficients = np.concatenate(list(residuals.map(transform)), axis=2)
    coefficients /= np.sqrt(len(residuals.segments.starts) // n_epochs)
    return coefficients.reshape(*coefficients.shape[:2], n_epochs, -1)


def _cross_spectrum(coefficients: Array) -> Array:
    """Sum ``X X^H`` over the last axes of ``(n_freqs, n_channels, ...)``."""
    rows = coefficients.reshape(*coefficients.shape[:2], -1)
    return to_hermitian(summed_outer_products(rows))


def _with_narrow_tapers(residuals: Residuals, share: float) -> Residuals:
    """Halve the tapers' bandwidth until they pass the VAR's lags, or a part gets too few segments.

    The VAR is common to both parts, so only the residuals can show that they differ at its lags.
    """
    while len(residuals.tapers) > 1:
        weights = lag_window(residuals.tapers)[: residuals.prewhitener.order + 1]
        if weights.min() > 0.25:
            break
        bandwidth = (len(residuals.tapers) + 1) / 2 / residuals.segments.length
        narrower = replace(residuals, estimator=replace(residuals.estimator, bandwidth=bandwidth))
        if share * effective_segments(narrower.lag_variances) < 4 * residuals.signal.n_channels:
            break
        residuals = narrower
    return residuals
