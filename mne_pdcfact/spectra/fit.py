"""One fit of the whitening filter: pilot, cross-spectrum, factorization."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array, power, real_bins
from ..core.model import Model
from ..core.newton import Factorization, Tolerance, factorize
from ..core.products import invert, multiply, unpack
from ..core.transforms import (
    frequency_response,
    in_series,
    interpolate_spectrum,
    regrid,
    response_at,
)
from ..samples.signal import Signal
from .amplitude import effective_inflation
from .estimator import Estimator, effective_segments
from .pilot import Pilot, fit_pilot
from .pilot_search import choose_pilot
from .residual_spectrum import Residuals
from .smoothing import SmoothFactor, factor_smoothly

# The anti-causal part that a factor may keep, as a share of its sampling error, on a padded
# grid and on the segments' own. It then adds under 0.4% to the variance.
_WRAPAROUND_PER_ERROR = {True: 0.02, False: 0.06}


@dataclass(frozen=True)
class FitSettings:
    """How to fit a signal whose channels were divided by ``scales``.

    Attributes
    ----------
    order
        The pilot's: None to choose it, 0 for no prewhitening.
    n_lags
        The resolution of a smoothed estimate: None to choose it.
    repeats
        How often each sample counts, which multiplies every variance.
    unmixed, reference
        Whether any mixing is taken out, and how a common reference reaches the channels.
    evoked_share
        An epoch's weight in the mean that was subtracted from each.
    chosen
        The pilot that the data asks for, if it has been fitted; a stack needs it.
    """

    scales: Array
    estimator: Estimator
    order: int | None = None
    n_lags: int | None = None
    repeats: float = 1.0
    evoked_share: float = 0.0
    unmixed: bool = False
    reference: Array | None = None
    chosen: Pilot | None = None


@dataclass(frozen=True)
class Fit(ABC):
    """A signal's whitening filter, but for the part that all channels share.

    ``measured`` is the residuals' shared amplitude ``κ``, if it was measured.
    """

    settings: FitSettings
    residuals: Residuals
    factorization: Factorization
    measured: Array | None

    @property
    @abstractmethod
    def model(self) -> Model:
        """The filter at one resolution for all entries, on which bins and bands are tested."""

    @abstractmethod
    def sharpest_on(self, n_grid: int) -> Model:
        """Give the filter for effect sizes, at ``rfftfreq(n_grid)``."""

    @property
    @abstractmethod
    def smooth(self) -> "SmoothFit":
        """The fit on which whole links are tested, whatever the resolution of the bins."""

    @property
    @abstractmethod
    def factored_variances(self) -> Array:
        """``c_k`` from lag 0, of the lags that were factored."""

    @cached_property
    def sharpest(self) -> Model:
        """The filter for effect sizes, at the segments' frequencies."""
        return self.sharpest_on(self.settings.estimator.n_fft)

    @cached_property
    def innovations(self) -> Residuals:
        """The residuals behind a pilot of the order that the data asks for."""
        if self.settings.order is None:
            return self.residuals
        return prewhiten(self.residuals.signal, replace(self.settings, order=None))

    @cached_property
    def inflation(self) -> Array:
        """The factor on each entry's variance, for each reach of the amplitude meter."""
        settings, whitened, measured = self.settings, self.innovations, self.measured
        if whitened is not self.residuals or measured is None:
            measured = whitened.meter.measure(whitened.chunks)
        size = settings.scales.shape[-1]
        spent = whitened.pilot.order * size / whitened.pilot.var.n_samples
        load = size / effective_segments(self.factored_variances)
        return settings.repeats * effective_inflation(measured, settings.evoked_share, spent, load)

    def in_units(self, spectrum: Array, sfreq: float) -> Array:
        """Turn a model's spectrum ``[frequency, ...]`` into a one-sided density per Hz."""
        n_fft = self.settings.estimator.n_fft
        shared = power(frequency_response(self.residuals.pilot.shared, n_fft))
        density = 2 * (spectrum.T / (shared * sfreq)).T
        density[real_bins(n_fft)] /= 2
        return density

    def _model(self, whitening: Array, n_grid: int) -> Model:
        return Model(whitening, self.factorization.noise_cov, self.settings.scales, n_grid)


@dataclass(frozen=True)
class TaperedFit(Fit):
    """A fit at the resolution of the segments and their tapers."""

    @property
    def model(self) -> Model:
        """The one filter that serves both tests and effect sizes."""
        return self.sharpest

    def sharpest_on(self, n_grid: int) -> Model:
        """Evaluate ``F = F_residual B`` at ``rfftfreq(n_grid)``."""
        factor = regrid(self.factorization.whitening, self.factorization.n_grid, n_grid)
        pilot = frequency_response(self.residuals.pilot.var.lags, n_grid)
        return self._model(multiply(factor, pilot), n_grid)

    @cached_property
    def smooth(self) -> "SmoothFit":
        """The same segments, at the resolution that the data chooses."""
        estimator = replace(self.settings.estimator, smoothing=True, bandwidth=None)
        settings = replace(self.settings, estimator=estimator, order=None)
        return _fit_smoothly(settings, replace(self.innovations, estimator=estimator))

    @property
    def factored_variances(self) -> Array:
        """Those of every lag of a segment."""
        return self.residuals.lag_variances


@dataclass(frozen=True)
class SmoothFit(Fit):
    """A fit at the resolution that the data supports.

    ``first_half`` is how far the residual spectrum of the first half lies above that of the whole,
    packed.
    """

    factor: SmoothFactor
    first_half: Array | None

    def with_lags(self, n_lags: int) -> "SmoothFit":
        """Give the same fit, to be tested at another resolution."""
        return replace(self, factor=replace(self.factor, n_lags=n_lags))

    def backward(self) -> Model:
        """Give the filter of ``model`` with time turned around, which conjugates the spectrum."""
        (lags, noise_cov), n_fft = self._backward_factor, self.settings.estimator.n_fft
        pilot = self.residuals.pilot.var.backward.astype(lags.dtype)
        return Model(in_series(lags, pilot, n_fft), noise_cov, self.settings.scales, n_fft)

    @cached_property
    def _backward_factor(self) -> tuple[Array, Array]:
        pilot, n_fft = self.residuals.pilot, self.settings.estimator.n_fft
        n_grid = min(n_fft, max(pilot.settling_grid(n_fft), 4 * self.factor.n_lags))
        return self.factor.backward(pilot.var, n_grid)

    def halves(self, bins: Array) -> tuple[Model, Model]:
        """Give the sharpest filter of either half of the data at some bins, to first order."""
        assert self.first_half is not None
        model, change = (
            self.sharpest,
            self.residuals.covariances(self.first_half, self.factor.n_lags + 1),
        )
        step = self.factor.departure(change, len(self.residuals.pilot.var.core) - 1)
        whole = model.whitening[bins]
        step = multiply(response_at(step.astype(change.dtype), bins, model.n_fft), whole)
        return replace(model, whitening=whole + step), replace(model, whitening=whole - step)

    @cached_property
    def model(self) -> Model:
        """The filter with as many lags, in every entry, as any entry needs."""
        return self._behind_pilot(self.factor.lags[: self.factor.n_lags + 1].astype(float))

    @cached_property
    def finest(self) -> Model:
        """The filter with every lag that the segments show."""
        return self._behind_pilot(self.factor.lags)

    @cached_property
    def sharpest(self) -> Model:
        """The finest filter, less what is noise in each entry."""
        var, n_fft = self.residuals.pilot.var, self.settings.estimator.n_fft
        n_grid = self.residuals.pilot.settling_grid(n_fft)
        return self._model(self.factor.shrunk(var, n_grid, n_fft), n_fft)

    def sharpest_on(self, n_grid: int) -> Model:
        """Move that filter to ``rfftfreq(n_grid)``."""
        whitening = regrid(self.sharpest.whitening, self.sharpest.n_fft, n_grid)
        return replace(self.sharpest, whitening=whitening, n_fft=n_grid)

    @property
    def smooth(self) -> "SmoothFit":
        """The fit itself."""
        return self

    @property
    def factored_variances(self) -> Array:
        """Those of the first lags, without the tapers' weights."""
        return self.residuals.untapered_variances[: self.factor.n_factored + 1]

    def _behind_pilot(self, lags: Array) -> Model:
        n_fft = self.settings.estimator.n_fft
        return self._model(
            in_series(lags, self.residuals.pilot.var.lags.astype(lags.dtype), n_fft), n_fft
        )


class SingularDataError(ValueError):
    """The data is deterministic in some direction."""


@contextmanager
def explaining_singularity() -> Iterator[None]:
    """Turn a failure of linear algebra into an error that says what to do."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise SingularDataError(
            "The spectrum is singular: some channel can be predicted without error from the "
            "past or from the others. Typical causes are simulated data without noise, a delayed "
            "copy of a channel, or a very narrow filter. Leave that channel out, use unfiltered "
            "data, or use resample='auto'."
        ) from None


@explaining_singularity()
def fit_filter(signal: Signal, settings: FitSettings) -> Fit:
    """Estimate the whitening filter."""
    residuals, n_fft = prewhiten(signal, settings), settings.estimator.n_fft
    if settings.estimator.smoothing:
        return _fit_smoothly(settings, residuals)
    if settings.order != 0 and not residuals.needs_padding():
        csd, measured, _ = residuals.spectrum(n_fft)
        if (factor := factor_spectrum(residuals, unpack(csd), n_fft)).converged:
            return TaperedFit(settings, residuals, factor, measured)
    # Twice the segment keeps every lag of the estimate.
    csd, measured, _ = residuals.spectrum(2 * n_fft)
    return TaperedFit(
        settings, residuals, factor_spectrum(residuals, unpack(csd), 2 * n_fft), measured
    )


def prewhiten(signal: Signal, settings: FitSettings) -> Residuals:
    """Fit the pilot."""
    if settings.order is None:
        pilot = settings.chosen or choose_pilot(signal, settings.estimator)
    else:
        pilot = fit_pilot(signal, settings.estimator, settings.order)
    return Residuals(signal, settings.estimator, pilot)


def _fit_smoothly(settings: FitSettings, residuals: Residuals) -> SmoothFit:
    csd, measured, first_half = residuals.spectrum(settings.estimator.n_fft)
    inflation = settings.repeats * measured.max(axis=0)
    factor = factor_smoothly(residuals, csd, inflation, settings.n_lags)
    return SmoothFit(settings, residuals, factor.factorization, measured, factor, first_half)


def factor_inverse(inverse: Array, like: Model) -> Model:
    """Factor an inverse spectrum on a model's own grid."""
    spectrum = invert(inverse)
    factor = factorize(lambda _: spectrum, like.n_fft, Tolerance(1e-4, max_refinements=0))
    return replace(like, whitening=factor.whitening, noise_cov=factor.noise_cov)


def factor_spectrum(
    residuals: Residuals, csd: Array, n_grid: int, share: float = 1.0
) -> Factorization:
    """Factor the spectrum of a ``share`` of the segments, to well within its sampling error.

    Only a padded spectrum can be moved to a finer grid exactly.
    """
    error = np.sqrt(residuals.signal.n_channels * residuals.lag_variances[1:].sum() / share)
    padded = n_grid > residuals.estimator.n_fft
    tolerance = Tolerance(1e-4, _WRAPAROUND_PER_ERROR[padded] * error, max_refinements=5 * padded)
    spectrum_on = partial(interpolate_spectrum, residuals.bridge(csd, n_grid), n_grid)
    return factorize(spectrum_on, n_grid, tolerance)
