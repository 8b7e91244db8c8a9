"""One fit of the whitening filter ``F``: prewhiten, estimate the spectrum, and factor it.

The residuals' factor times the prewhitening VAR is ``F``. A ``TaperedFit`` has the resolution of
its tapers, and a ``SmoothFit`` the one that the data supports.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, leading, power, real_bins
from ..core.linalg import multiply
from ..core.model import Model
from ..core.newton import Factorization, Tolerance, factorize
from ..core.transforms import (
    frequency_response,
    in_series,
    interpolate_spectrum,
    regrid,
    response_at,
)
from ..samples.nuisance import MEAN
from ..samples.signal import Signal
from .autoregression import Autoregression
from .cross_spectrum import Residuals
from .estimator import Estimator, white_gain
from .prewhitener_choice import Stages, choose_residuals, residuals_like
from .prewhitening import Prewhitener, fit_prewhitener
from .smoothing import SmoothFactor, factor_smoothly
from .window_spectrum import residuals_behind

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
    template
        The prewhitener's stages, if they are taken over and not chosen.
    """

    scales: Array
    estimator: Estimator
    order: int | None = None
    n_lags: int | None = None
    template: Stages | None = None


class Convergence(NamedTuple):
    """The figures of a ``Factorization`` that go into a result."""

    converged: bool
    residual: float
    wraparound: float
    n_iter: int


@dataclass(frozen=True)
class Fit(ABC):
    """A signal's whitening filter. Its models leave out the prewhitener's common filter."""

    settings: FitSettings
    residuals: Residuals

    @property
    @abstractmethod
    def noise_cov(self) -> Array:
        """The innovations' covariance."""

    @property
    @abstractmethod
    def convergence(self) -> Convergence:
        """How well the spectrum was factored."""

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
        """The factor on each entry's variance from bursts and repeats, shape ``(..., p, p)``."""

    @cached_property
    def effect_model(self) -> Model:
        """The model for effect sizes, at the segments' frequencies."""
        return self.effect_model_on(self.n_fft)

    @property
    def as_recorded(self) -> "Fit":
        """The fit before any mixing was taken out of its spectrum."""
        return self

    @property
    def added_noise(self) -> Array | float:
        """The factor by which that has raised each entry's variance."""
        return 1.0

    @property
    def n_fft(self) -> int:
        """The size of the grid of frequencies."""
        return self.settings.estimator.n_fft

    @property
    def prewhitener(self) -> Prewhitener:
        """The filter that was applied before the spectrum was estimated."""
        return self.residuals.prewhitener

    @property
    def var(self) -> Autoregression:
        """The prewhitening VAR."""
        return self.prewhitener.var

    def as_density(self, spectrum: Array, sfreq: float) -> Array:
        """Turn the first bins of a model's spectrum into a one-sided density per Hz."""
        common_gain = power(frequency_response(self.prewhitener.common_filter, self.n_fft))
        factors = 2 / (common_gain * sfreq)
        factors[real_bins(self.n_fft)] /= 2
        return (spectrum.T * factors[: len(spectrum)]).T

    def _model(self, whitening: Array, n_grid: int) -> Model:
        return Model(whitening, self.noise_cov, self.settings.scales, n_grid)


@dataclass(frozen=True)
class SmoothFit(Fit):
    """A fit at the resolution that the data supports, with three models.

    ``full_model`` has every lag that the segments show, and serves the test of whole links.
    ``model`` is cut to the lags that any link needs, and ``effect_model`` is shrunk link by link.
    """

    factor: SmoothFactor

    @property
    def noise_cov(self) -> Array:
        """The innovations' covariance."""
        return self.factor.noise_cov

    @property
    def convergence(self) -> Convergence:
        """That of a recursion, which is exact and needs no grid, and of its one Newton step."""
        return Convergence(converged=True, residual=0.0, wraparound=0.0, n_iter=1)

    @cached_property
    def full_model(self) -> Model:
        """The model with every lag that the segments show."""
        return self._model(
            in_series(self.factor.lags, self.prewhitener.lags, self.n_fft), self.n_fft
        )

    @cached_property
    def model(self) -> Model:
        """The model with as many lags, in every entry, as any entry needs."""
        lags = self.factor.lags[: self.factor.n_lags + 1]
        return self._model(in_series(lags, self.prewhitener.lags, self.n_fft), self.n_fft)

    @cached_property
    def effect_model(self) -> Model:
        """The full model, less what is noise in each entry."""
        return self._model(self.factor.shrunk(self.prewhitener, self.n_fft), self.n_fft)

    def effect_model_on(self, n_grid: int) -> Model:
        """Move that model to ``rfftfreq(n_grid)``."""
        whitening = regrid(self.effect_model.whitening, self.n_fft, n_grid)
        return replace(self.effect_model, whitening=whitening, n_fft=n_grid)

    @property
    def smooth(self) -> "SmoothFit":
        """The fit itself."""
        return self

    @property
    def inflation(self) -> Array:
        """The larger of the two time scales', since few lags may be tested."""
        factored = self.residuals.corrected_lag_variances[: self.factor.n_factored + 1]
        return self.residuals.inflation(self.residuals.lagged.kappa.max(axis=0), factored)

    @property
    def n_estimated_lags(self) -> int:
        """The lags of ``full_model``: the factor's, or in a short window the prewhitener's."""
        return max(len(self.factor.errors), min(self.prewhitener.order, self.n_fft // 2 - 1))

    def with_lags(self, n_lags: int) -> "SmoothFit":
        """Give the same fit, to be tested at another resolution."""
        return replace(self, factor=replace(self.factor, n_lags=n_lags))

    @cached_property
    def reversed_model(self) -> Model:
        """``model`` as it would be fitted to the data with time reversed."""
        lags, noise_cov = self.factor.time_reversed(self.prewhitener, self.n_fft)
        whitening = in_series(lags, self.var.reversed_lags, self.n_fft)
        return Model(whitening, noise_cov, self.settings.scales, self.n_fft)

    def halves(self, bins: Array) -> tuple[Model, Model]:
        """Give ``effect_model`` for either half of the data at some bins, to first order."""
        excess = self.residuals.lagged.first_half_excess
        change = self.factor.first_order_change(excess, self.var.short_order)
        whole = self.effect_model.at(bins)
        step = multiply(response_at(change, bins, self.n_fft), whole.whitening)
        first = replace(whole, whitening=whole.whitening + step)
        second = replace(whole, whitening=whole.whitening - step)
        return first, second


@dataclass(frozen=True)
class TaperedFit(Fit):
    """A fit at the resolution of the segments and their tapers.

    ``chosen`` are the residuals from which the prewhitener was chosen, if it was.
    """

    factorization: Factorization
    chosen: Residuals | None = None

    @property
    def noise_cov(self) -> Array:
        """The innovations' covariance."""
        return self.factorization.noise_cov

    @property
    def convergence(self) -> Convergence:
        """That of the Newton iteration."""
        return Convergence(*(getattr(self.factorization, name) for name in Convergence._fields))

    @property
    def model(self) -> Model:
        """The one model that serves both tests and effect sizes."""
        return self.effect_model

    def effect_model_on(self, n_grid: int) -> Model:
        """Give the residuals' factor times the VAR, at ``rfftfreq(n_grid)``."""
        factor = regrid(self.factorization.whitening, self.factorization.n_grid, n_grid)
        return self._model(
            multiply(factor, frequency_response(self.prewhitener.lags, n_grid)), n_grid
        )

    @cached_property
    def smooth(self) -> SmoothFit:
        """The same segments, at the order and resolution that the data chooses."""
        estimator = self.settings.estimator.for_smoothing()
        settings = replace(self.settings, estimator=estimator, order=None)
        return _fit_smoothly(settings, self.chosen or prewhiten(self.residuals.signal, settings))

    @property
    def inflation(self) -> Array:
        """That over all lags, from the smooth fit, whose residuals are white."""
        kappa = self.smooth.residuals.lagged.kappa[0]
        return self.residuals.inflation(kappa, self.residuals.lag_variances)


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
    chosen = prewhiten(signal, settings)
    if settings.estimator.smoothing:
        return _fit_smoothly(settings, chosen)
    residuals, n_fft = replace(chosen, estimator=settings.estimator), settings.estimator.n_fft
    factorization = None
    if settings.order != 0 and not residuals.needs_padding():
        factorization = factor_spectrum(residuals, residuals.spectrum(n_fft), n_fft)
    if factorization is None or not factorization.converged:
        padded = residuals.spectrum(2 * n_fft)  # which keeps every lag of the estimate
        factorization = factor_spectrum(residuals, padded, 2 * n_fft)
    return TaperedFit(
        settings, residuals, factorization, chosen if settings.order is None else None
    )


def prewhiten(signal: Signal, settings: FitSettings) -> Residuals:
    """Give the residuals that the settings ask for, as a smooth fit sees them."""
    estimator = settings.estimator.for_smoothing()
    if settings.order is not None:
        prewhitener = fit_prewhitener(signal, estimator, settings.order)
        return residuals_behind(prewhitener, signal, estimator)
    if settings.template is not None:
        return residuals_like(settings.template, signal, estimator)
    return choose_residuals(signal, estimator)


def _fit_smoothly(settings: FitSettings, residuals: Residuals) -> SmoothFit:
    factor = factor_smoothly(residuals, settings.n_lags)
    return SmoothFit(settings, residuals, factor)


def factor_spectrum(
    residuals: Residuals, csd: Array, n_grid: int, share: float = 1.0
) -> Factorization:
    """Factor the spectrum of a ``share`` of the segments, to well within its sampling error."""
    variance = residuals.signal.n_channels * residuals.lag_variances[1:].sum() / share
    if n_grid > residuals.estimator.n_fft:
        tolerance = Tolerance(1e-4, _PADDED_WRAPAROUND * np.sqrt(variance))
    else:  # only a padded spectrum can be moved to a finer grid exactly
        tolerance = Tolerance(1e-4, _UNPADDED_WRAPAROUND * np.sqrt(variance), max_refinements=0)
    # White noise goes back where drift or lines were projected out. The mean's dent stays.
    tapers, noise_cov = residuals.tapers, residuals.prewhitener.noise_cov
    dents = white_gain(tapers, MEAN, n_grid) - white_gain(
        tapers, residuals.estimator.nuisance, n_grid
    )
    filled = csd + leading(dents, csd.ndim) * noise_cov
    spectrum_on = partial(interpolate_spectrum, filled, n_grid)
    return factorize(spectrum_on, n_grid, tolerance)
