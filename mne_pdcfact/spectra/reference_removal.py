"""A fit from which a common reference is taken out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array, power
from ..core.model import Model
from ..core.unmixing import Reference, error_variances, fit_reference
from ..samples.signal import Signal
from .fit import Fit, FitSettings, SmoothFit, factor_inverse, fit_filter


def chance_size(fit: SmoothFit) -> float:
    """Give the mean squared partial directed coherence that noise gives an absent link."""
    variances = fit.residuals.corrected_lag_variances[1 : fit.factor.n_lags + 1]
    return float(variances.sum() * np.median(fit.inflation))


def fit_without_reference(signal: Signal, settings: FitSettings) -> Fit:
    """Estimate the whitening filter, less the reference if the settings have one."""
    return remove_reference(fit_filter(signal, settings))


def remove_reference(fit: Fit) -> Fit:
    """Take the reference out of a fit, if its settings have one."""
    pattern = fit.settings.reference
    return fit if pattern is None else ReferenceFreeFit.of(fit.smooth, pattern)


@dataclass(frozen=True)
class ReferenceFreeFit(SmoothFit):
    """A fit less a reference, which reaches the channels of ``whole`` by ``pattern``."""

    whole: SmoothFit
    pattern: Array

    @classmethod
    def of(cls, fit: SmoothFit, pattern: Array) -> "ReferenceFreeFit":
        """Wrap a fit; the reference is estimated when it is first needed."""
        return cls(fit.settings, fit.residuals, fit.factor, fit, pattern)

    def with_lags(self, n_lags: int) -> "ReferenceFreeFit":
        """Give the same fit, to be tested at another resolution."""
        return self.of(self.whole.with_lags(n_lags), self.pattern)

    @cached_property
    def _reference(self) -> Reference:
        return fit_reference(self.whole.model, self.pattern, chance_size(self.whole))

    @cached_property
    def model(self) -> Model:
        """The filter of what is left."""
        return self._reference.rest

    @cached_property
    def full_model(self) -> Model:
        """The same, since the reference is known no more finely."""
        return self.model

    @cached_property
    def effect_model(self) -> Model:
        """The filter for effect sizes, less its own estimate of the reference."""
        return fit_reference(self.whole.effect_model, self.pattern, chance_size(self.whole)).rest

    @cached_property
    def reversed_model(self) -> Model:
        """The filter of what is left, with time turned around."""
        return factor_inverse(self.model.inverse_spectrum.conj(), self.model)

    def reference_density(self, sfreq: float) -> Array:
        """Give the reference's one-sided power spectral density, in units²/Hz."""
        return self.as_density(self._reference.power[:, None], sfreq)[:, 0]

    @property
    def added_noise(self) -> Array:
        """The factor on each entry's variance, as ``[frequency, target, source]``.

        The reference is gone from the spectrum, but not from its sampling error. And its
        estimate is shared out among the pairs that decide it, about half of them.
        """
        model = self.model
        noise = error_variances(model, self.pattern, self._reference.power)
        noise /= model.noise_variance[:, None] * model.inverse_power[:, None, :]
        reach = power(model.inverse_spectrum @ self.pattern) / model.inverse_power
        shares = reach[:, :, None] * reach[:, None, :] * (1 - np.eye(model.n_channels)) / noise
        return noise * (1 + 4 * shares / shares.sum(axis=(1, 2), keepdims=True))
