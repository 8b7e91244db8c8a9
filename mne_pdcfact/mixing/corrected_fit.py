"""A fit from whose spectrum a reference or sampling skew is taken out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from ..core.arrays import Array, adjoint, outer, power, real_bins
from ..core.model import Model
from ..spectra.fit import SmoothFit
from .new_factor import factor_near
from .reference import Reference, fit_reference
from .sparsity import Sparsity, link_sizes, on_ample_grid, on_grid, unmixed


class SharedSignal(NamedTuple):
    """What stays the same of a reference, as in ``Reference``.

    It is fitted between the channels, which ``to_channels`` makes of a signal's rows. Those differ
    if the rows are components of groups.
    """

    pattern: Array
    is_average: bool
    to_channels: Array


@dataclass(frozen=True)
class CorrectedFit(SmoothFit):
    """The fit ``whole``, with its rows delayed by their ``skew``, less the ``shared`` signal."""

    whole: SmoothFit
    shared: SharedSignal | None
    skew: Array | None

    @classmethod
    def of(cls, fit: SmoothFit, shared: SharedSignal | None, skew: Array | None) -> "CorrectedFit":
        """Wrap a fit; the work is done when it is first needed."""
        return cls(fit.settings, fit.residuals, fit.factor, fit, shared, skew)

    @property
    def as_recorded(self) -> SmoothFit:
        """The fit before the corrections."""
        return self.whole

    def with_lags(self, n_lags: int) -> "CorrectedFit":
        """Give the same fit, to be tested at another resolution."""
        return self.of(self.whole.with_lags(n_lags), self.shared, self.skew)

    @cached_property
    def _aligned(self) -> Model:
        model = on_ample_grid(self.whole.model, min(self.factor.n_lags, self.n_fft // 2))
        if self.skew is None:
            return model
        turns = np.exp(-2j * np.pi * np.multiply.outer(np.fft.rfftfreq(model.n_fft), self.skew))
        turns[real_bins(model.n_fft)] = 1
        return factor_near(model.inverse_spectrum * outer(turns), model)

    @cached_property
    def _sparsity(self) -> Sparsity:
        return Sparsity.of(self.whole)

    @cached_property
    def _reference(self) -> Reference:
        assert self.shared is not None
        pattern, is_average, to_channels = self.shared
        channels = unmixed(self._aligned, np.linalg.inv(to_channels))
        start = Reference.first(channels, pattern, is_average)
        return fit_reference(start, self._sparsity).unmixed(to_channels)

    @cached_property
    def _corrected(self) -> Model:
        return self._aligned if self.shared is None else self._reference.rest()

    @cached_property
    def model(self) -> Model:
        """The filter of what is left."""
        return on_grid(self._corrected, self.n_fft)

    @cached_property
    def full_model(self) -> Model:
        """The same, since the corrections are known no more finely."""
        return self.model

    @cached_property
    def effect_model(self) -> Model:
        """The same, with each link shrunk by the share of it that is noise (James and Stein)."""
        model, sparsity = self.model, self._sparsity
        kept = np.maximum(1 - sparsity.chance / link_sizes(model), 0)
        np.fill_diagonal(kept, 1)
        return replace(model, whitening=kept * model.whitening)

    @cached_property
    def reversed_model(self) -> Model:
        """The filter of what is left, with time turned around."""
        forward = self._corrected
        return on_grid(factor_near(forward.inverse_spectrum.conj(), forward), self.n_fft)

    def reference_density(self, sfreq: float) -> Array:
        """Give the reference's one-sided spectral density in the median channel, in units²/Hz."""
        reference = self._reference
        amounts = np.abs(reference.pattern * self.settings.scales)
        spectrum = self._on_own_grid(reference.power) * np.median(amounts) ** 2
        return self.as_density(spectrum[:, None], sfreq)[:, 0]

    @property
    def added_noise(self) -> Array | float:
        """The factor on each entry's variance, as ``[frequency, target, source]``.

        What is not known of the reference takes a share of the information on each target's
        innovations, and on each source. That is exact for a link; an absent one varies less.
        """
        if self.shared is None:
            return 1.0
        model, restored = self._corrected, self._reference.restored
        in_innovations = np.linalg.solve(adjoint(model.whitening), restored[..., None])[..., 0]
        of_target = power(in_innovations @ model.noise_cov) / model.noise_variance
        of_source = power(restored) / model.inverse_power
        # A channel that all but stands in for the reference would get an endless variance.
        left = [self._on_own_grid(np.maximum(1 - lost, 0.1)) for lost in (of_target, of_source)]
        return np.asarray(1 / (left[0][:, :, None] * left[1][:, None, :]))

    def _on_own_grid(self, spectrum: Array) -> Array:
        coarse = np.fft.rfftfreq(self._reference.whole.n_fft)
        return np.asarray(make_interp_spline(coarse, spectrum, k=1)(np.fft.rfftfreq(self.n_fft)))
