"""Take leakage and a common reference out of a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array, adjoint, diagonal, power
from ..core.model import Model
from ..core.unmixing import fit_leakage, symmetric_leakage, unmix, without_reference
from ..samples.signal import Signal
from .fit import Fit, FitSettings, SmoothFit, factor_inverse, fit_filter


def _floor(fit: SmoothFit) -> float:
    """Give twice the mean squared coherence that noise gives an absent link."""
    variances = fit.residuals.untapered_variances[1 : fit.factor.n_lags + 1]
    return float(2 * variances.sum() * np.median(fit.inflation[0]))


def _cleaned(model: Model, pattern: Array, floor: float) -> tuple[Model, Array]:
    # A pair's partial coherence holds the noise of both its links.
    inverse, reference = without_reference(model.inverse_spectrum, pattern, 2 * floor)
    return factor_inverse(inverse, model), reference


def fit_and_clean(signal: Signal, settings: FitSettings) -> Fit:
    """Estimate the whitening filter, less the reference if the settings have one."""
    fit = fit_filter(signal, settings)
    return fit if settings.reference is None else CleanedFit.of(fit.smooth, settings.reference)


def estimate_leakage(fit: SmoothFit, pattern: Array | None) -> Array:
    """Estimate the leakage, by turns with a reference if its ``pattern`` is given."""
    model, floor = fit.model, _floor(fit)
    size, step = (
        model.n_channels,
        max(1, model.n_fft // (4 * fit.factor.n_lags), model.n_fft // 512),
    )
    leakage = np.eye(size)
    for _ in range(1 if pattern is None else 4):
        sources = model
        if pattern is not None:
            inverse = np.linalg.inv(leakage)
            mixed = Model(
                inverse @ model.whitening @ leakage,
                unmix(model.noise_cov, leakage),
                model.scales,
                model.n_fft,
            )
            sources = _cleaned(mixed, inverse @ pattern, floor)[0]
        whitening = leakage @ sources.whitening[1::step] @ np.linalg.inv(leakage)
        noise_cov = leakage @ sources.noise_cov @ leakage.T
        # Leakage is about symmetric in the data's units, unless the channels' gains differ.
        starts = (symmetric_leakage(noise_cov, units) for units in (model.scales, np.ones(size)))
        fits = (fit_leakage(whitening, noise_cov, start, floor) for start in starts)
        leakage = min(fits, key=lambda found: found[1])[0]
    return leakage


@dataclass(frozen=True)
class CleanedFit(SmoothFit):
    """A fit less a reference, which reaches the channels of ``whole`` by ``pattern``."""

    whole: SmoothFit
    pattern: Array

    @classmethod
    def of(cls, fit: SmoothFit, pattern: Array) -> "CleanedFit":
        """Wrap a fit; the reference is estimated when it is first needed."""
        parts = (fit.settings, fit.residuals, fit.factorization, fit.factor, fit.kappa)
        return cls(*parts, fit.half_difference, fit, pattern)

    def with_lags(self, n_lags: int) -> "CleanedFit":
        """Give the same fit, to be tested at another resolution."""
        return self.of(self.whole.with_lags(n_lags), self.pattern)

    @cached_property
    def _parts(self) -> tuple[Model, Array]:
        return _cleaned(self.whole.model, self.pattern, _floor(self.whole))

    @cached_property
    def model(self) -> Model:
        """The filter of what is left."""
        return self._parts[0]

    @cached_property
    def full_model(self) -> Model:
        """The same, since the reference is known no more finely."""
        return self.model

    @cached_property
    def effect_model(self) -> Model:
        """The filter for effect sizes, less its own estimate of the reference."""
        return _cleaned(self.whole.effect_model, self.pattern, _floor(self.whole))[0]

    @cached_property
    def reversed_model(self) -> Model:
        """The filter of what is left, with time turned around."""
        return factor_inverse(self.model.inverse_spectrum.conj(), self.model)

    def reference_density(self, sfreq: float) -> Array:
        """Give the reference's one-sided power spectral density, in units²/Hz."""
        return self.as_density(self._parts[1][:, None], sfreq)[:, 0]

    @property
    def added_noise(self) -> Array:
        """The factor on each entry's variance, as ``[frequency, target, source]``.

        The reference is gone from the spectrum, but not from its sampling error. And its
        estimate is shared out among the pairs that decide it, about half of them.
        """
        model, spectrum = self.model, self.whole.model.spectrum
        target = (
            diagonal(model.whitening @ spectrum @ adjoint(model.whitening)) / model.noise_variance
        )
        source = diagonal(model.inverse_spectrum @ spectrum @ model.inverse_spectrum)
        noise = target[:, :, None] * (source / model.inverse_power)[:, None, :]
        reach = power(model.inverse_spectrum @ self.pattern) / model.inverse_power
        shares = reach[:, :, None] * reach[:, None, :] * (1 - np.eye(model.n_channels)) / noise
        return noise * (1 + 4 * shares / shares.sum(axis=(1, 2), keepdims=True))
