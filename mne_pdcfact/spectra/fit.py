"""One fit of the whitening filter ``F``: prewhiten, estimate the spectrum, and factor it.

The residuals' factor times the prewhitening VAR is ``F``. A ``TaperedFit`` has the resolution of
its tapers, and a ``SmoothFit`` the one that the data supports.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array, power, real_bins
from ..core.linalg import invert, multiply
from ..core.model import Model
from ..core.newton import Factorization, Tolerance, factorize
from ..core.transforms import (
    frequency_response,
    in_series,
    interpolate_spectrum,
    regrid,
    response_at,
)
from ..samples.signal import Signal
from .amplitude import corrected_inflation
from .autoregression import Autoregression
from .cross_spectrum import Residuals, Spectrum
from .estimator import Estimator, effective_segments
from .prewhitening import Prewhitener, choose_prewhitener, fit_like, fit_prewhitener
from .smoothing import SmoothFactor, factor_smoothly
from .window_spectrum import WindowResiduals

# The anti-causal part that a factor may keep, as a share of its sampling error, on a padded
# grid and on the segments' own. It then adds under 0.4% to the variance.
_PADDED_WRAPAROUND, _UNPADDED_WRAPAROUND = 0.02, 0.06


@dataclass(frozen=True)
class FitSettings:
    """All that a fit needs, but for its samples.

    Attributes
    ----------
    scales
        What each channel was divided by.
    order
        That of the prewhitening VAR: None to choose it, 0 for no prewhitening.
    n_lags
        The resolution of a smooth fit: None to choose it.
    repeats
        How often each sample lies in the epochs, which multiplies every variance.
    evoked_share
        One epoch's weight in the mean over epochs that was subtracted.
    unmixed, reference
        Whether any mixing is taken out, and how a common reference reaches the channels.
    template
        A prewhitener whose order and common filter are taken over, in place of choosing them.
    """

    scales: Array
    estimator: Estimator
    order: int | None = None
    n_lags: int | None = None
    repeats: float = 1.0
    evoked_share: float = 0.0
    unmixed: bool = False
    reference: Array | None = None
    template: Prewhitener | None = None


@dataclass(frozen=True)
class Fit(ABC):
    """A signal's whitening filter. Its models leave out the prewhitener's common filter."""

    settings: FitSettings
    residuals: Residuals
    factorization: Factorization

    @property
    @abstractmethod
    def model(self) -> Model:
        """The model on which bins and bands are tested: one resolution for all entries."""

    @abstractmethod
    def effect_model_on(self, n_grid: int) -> Model:
        """Give the model for effect sizes, at ``rfftfreq(n_grid)``."""

    @property
    @abstractmethod
    def smooth(self) -> "SmoothFit":
        """The smooth fit to the same data, on which whole links are tested."""

    @property
    @abstractmethod
    def inflation(self) -> Array:
        """The factor on each entry's variance, shape ``(n_scales, ..., p, p)``."""

    @cached_property
    def effect_model(self) -> Model:
        """The model for effect sizes, at the segments' frequencies."""
        return self.effect_model_on(self.n_fft)

    @property
    def n_fft(self) -> int:
        """The size of the grid of frequencies."""
        return self.settings.estimator.n_fft

    @property
    def var(self) -> Autoregression:
        """The prewhitening VAR."""
        return self.residuals.prewhitener.var

    def as_density(self, spectrum: Array, sfreq: float) -> Array:
        """Turn the first bins of a model's spectrum into a one-sided density per Hz."""
        common_gain = power(
            frequency_response(self.residuals.prewhitener.common_filter, self.n_fft)
        )
        factors = 2 / (common_gain * sfreq)
        factors[real_bins(self.n_fft)] /= 2
        return (spectrum.T * factors[: len(spectrum)]).T

    def _model(self, whitening: Array, n_grid: int) -> Model:
        return Model(whitening, self.factorization.noise_cov, self.settings.scales, n_grid)

    def _corrected(self, kappa: Array, var: Autoregression, lag_variances: Array) -> Array:
        """Turn a measured ``κ`` into the inflation of a factor of these lags."""
        n_channels = self.residuals.signal.n_channels
        return self.settings.repeats * corrected_inflation(
            kappa,
            self.settings.evoked_share,
            regressors_per_sample=var.order * n_channels / var.n_samples,
            channels_per_segment=n_channels / effective_segments(lag_variances),
        )


@dataclass(frozen=True)
class SmoothFit(Fit):
    """A fit at the resolution that the data supports, with three models.

    ``full_model`` has every lag that the segments show, and serves the test of whole links.
    ``model`` is cut to the lags that any link needs, and ``effect_model`` is shrunk link by link.
    ``half_difference`` is how far the covariances of the data's first half lie above the whole's.
    """

    factor: SmoothFactor
    kappa: Array
    half_difference: Array

    @cached_property
    def full_model(self) -> Model:
        """The model with every lag that the segments show."""
        return self._model(in_series(self.factor.lags, self.var.lags, self.n_fft), self.n_fft)

    @cached_property
    def model(self) -> Model:
        """The model with as many lags, in every entry, as any entry needs."""
        lags = self.factor.lags[: self.factor.n_lags + 1]
        return self._model(in_series(lags, self.var.lags, self.n_fft), self.n_fft)

    @cached_property
    def effect_model(self) -> Model:
        """The full model, less what is noise in each entry."""
        return self._model(self.factor.shrunk(self.var, self.n_fft), self.n_fft)

    def effect_model_on(self, n_grid: int) -> Model:
        """Move that model to ``rfftfreq(n_grid)``."""
        whitening = regrid(self.effect_model.whitening, self.n_fft, n_grid)
        return replace(self.effect_model, whitening=whitening, n_fft=n_grid)

    @property
    def smooth(self) -> "SmoothFit":
        """The fit itself."""
        return self

    @cached_property
    def inflation(self) -> Array:
        """The factor on each entry's variance, shape ``(n_scales, ..., p, p)``."""
        factored = self.residuals.corrected_lag_variances[: self.factor.n_factored + 1]
        return self._corrected(self.kappa, self.var, factored)

    @property
    def n_estimated_lags(self) -> int:
        """The lags of ``full_model``: the factor's, or in a short window the VAR's."""
        return max(len(self.factor.errors), min(self.var.order, self.n_fft // 2 - 1))

    def with_lags(self, n_lags: int) -> "SmoothFit":
        """Give the same fit, to be tested at another resolution."""
        return replace(self, factor=replace(self.factor, n_lags=n_lags))

    @cached_property
    def reversed_model(self) -> Model:
        """``model`` as it would be fitted to the data with time reversed."""
        lags, noise_cov = self.factor.time_reversed(self.var, self.n_fft)
        whitening = in_series(lags, self.var.reversed_lags, self.n_fft)
        return Model(whitening, noise_cov, self.settings.scales, self.n_fft)

    def halves(self, bins: Array) -> tuple[Model, Model]:
        """Give ``effect_model`` for either half of the data at some bins, to first order."""
        change = self.factor.first_order_change(self.half_difference, self.var.short_order)
        whole = self.effect_model.at(bins)
        step = multiply(response_at(change, bins, self.n_fft), whole.whitening)
        first = replace(whole, whitening=whole.whitening + step)
        second = replace(whole, whitening=whole.whitening - step)
        return first, second


@dataclass(frozen=True)
class TaperedFit(Fit):
    """A fit at the resolution of the segments and their tapers.

    ``spectrum`` is the one that was factored, at the segments' own frequencies.
    """

    spectrum: Spectrum | None = None

    @property
    def model(self) -> Model:
        """The one model that serves both tests and effect sizes."""
        return self.effect_model

    def effect_model_on(self, n_grid: int) -> Model:
        """Give the residuals' factor times the VAR, at ``rfftfreq(n_grid)``."""
        factor = regrid(self.factorization.whitening, self.factorization.n_grid, n_grid)
        return self._model(multiply(factor, frequency_response(self.var.lags, n_grid)), n_grid)

    @cached_property
    def smooth(self) -> SmoothFit:
        """The same segments, at the order and resolution that the data chooses."""
        estimator = replace(self.settings.estimator, smoothing=True, bandwidth=None)
        settings = replace(self.settings, estimator=estimator, order=None)
        if self.settings.order is not None:
            chosen = prewhiten(self.residuals.signal, replace(self.settings, order=None))
            return _fit_smoothly(settings, replace(chosen, estimator=estimator))
        residuals = replace(self.residuals, estimator=estimator)
        has_same_tapers = np.array_equal(residuals.tapers, self.residuals.tapers)
        return _fit_smoothly(settings, residuals, self.spectrum if has_same_tapers else None)

    @cached_property
    def inflation(self) -> Array:
        """That of the smooth fit, whose residuals are white, corrected for this resolution."""
        return self._corrected(self.smooth.kappa, self.smooth.var, self.residuals.lag_variances)


@contextmanager
def explaining_singularity() -> Iterator[None]:
    """Turn a failure of linear algebra into an error that says what to do."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise ValueError(
            "The spectrum is singular: some channel can be predicted without error from the "
            "past or from the others. Typical causes are simulated data without noise, a delayed "
            "copy of a channel, or a very narrow filter. Leave that channel out, use unfiltered "
            "data, or use resample='auto'."
        ) from None


def fit_filter(signal: Signal, settings: FitSettings) -> Fit:
    """Estimate the whitening filter."""
    residuals = prewhiten(signal, settings)
    if settings.estimator.smoothing:
        return _fit_smoothly(settings, residuals)
    n_fft = settings.estimator.n_fft
    if settings.order != 0 and not residuals.needs_padding():
        spectrum = residuals.spectrum(n_fft)
        factorization = factor_spectrum(residuals, spectrum.csd, n_fft)
        if factorization.converged:
            return TaperedFit(settings, residuals, factorization, spectrum)
    padded = residuals.spectrum(2 * n_fft)  # which keeps every lag of the estimate
    factorization = factor_spectrum(residuals, padded.csd, 2 * n_fft)
    spectrum = Spectrum(padded.csd[::2].copy(), padded.first_half_excess[::2].copy(), padded.kappa)
    return TaperedFit(settings, residuals, factorization, spectrum)


def prewhiten(signal: Signal, settings: FitSettings) -> Residuals:
    """Fit the prewhitener that the settings ask for."""
    estimator, template = settings.estimator, settings.template
    if settings.order is not None:
        prewhitener = fit_prewhitener(signal, estimator, settings.order)
    elif template is not None:
        prewhitener = fit_like(template, signal, estimator)
    else:
        prewhitener = choose_prewhitener(signal, estimator)
    if estimator.epoch_nuisance is not None:
        return WindowResiduals(signal, estimator, prewhitener)
    return Residuals(signal, estimator, prewhitener)


def _fit_smoothly(
    settings: FitSettings, residuals: Residuals, spectrum: Spectrum | None = None
) -> SmoothFit:
    csd, first_half_excess, kappa = spectrum or residuals.spectrum(settings.estimator.n_fft)
    inflation = settings.repeats * kappa.max(axis=0)
    factor = factor_smoothly(residuals, csd, inflation, settings.n_lags)
    half_difference = residuals.covariances(first_half_excess, factor.n_lags + 1)
    return SmoothFit(settings, residuals, factor.factorization, factor, kappa, half_difference)


def factor_spectrum(
    residuals: Residuals, csd: Array, n_grid: int, share: float = 1.0
) -> Factorization:
    """Factor the spectrum of a ``share`` of the segments, to well within its sampling error."""
    variance = residuals.signal.n_channels * residuals.lag_variances[1:].sum() / share
    if n_grid > residuals.estimator.n_fft:
        tolerance = Tolerance(1e-4, _PADDED_WRAPAROUND * np.sqrt(variance))
    else:  # only a padded spectrum can be moved to a finer grid exactly
        tolerance = Tolerance(1e-4, _UNPADDED_WRAPAROUND * np.sqrt(variance), max_refinements=0)
    spectrum_on = partial(interpolate_spectrum, residuals.fill_dents(csd, n_grid), n_grid)
    return factorize(spectrum_on, n_grid, tolerance)


def factor_inverse(inverse_spectrum: Array, like: Model) -> Model:
    """Factor an inverse spectrum on a model's own grid."""
    spectrum = invert(inverse_spectrum)
    factor = factorize(lambda _: spectrum, like.n_fft, Tolerance(1e-4, max_refinements=0))
    return replace(like, whitening=factor.whitening, noise_cov=factor.noise_cov)
