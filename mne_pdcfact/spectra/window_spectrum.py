"""The residuals' cross-spectrum in a window of epochs, timed by the samples that are predicted.

Tapers weigh a product ``e(t) e(t - k)`` by both of its times, which would date a link half its
delay too early, and hide any delay near the window's length. Here every product counts whose later
sample lies in the window: those of the window with its past, less those of the past alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core.arrays import Array, leading
from ..core.linalg import summed_outer_products, to_hermitian
from ..core.transforms import first_lags
from ..samples.signal import SPARED_RESIDUALS, Segments, Signal, map_segments
from .amplitude import AmplitudeMeter
from .coincidences import sums_of_powers
from .cross_spectrum import LAG_REACH, LaggedCovariances, Residuals, tapered_coefficients
from .estimator import Estimator, nuisance_overlap
from .prewhitening import Prewhitener

_FEWEST_LAGS = 16  # that a short window looks back; as many as a VAR's usual limit


@dataclass(frozen=True)
class WindowResiduals(Residuals):
    """The residuals of a window whose epochs have lost their nuisance as a whole."""

    @cached_property
    def _n_samples_before(self) -> int:
        """The samples that a segment has before it. Those that its past lacks are the window's."""
        n_spared = min(SPARED_RESIDUALS, int(self.signal.lengths.max()) // 10)
        return max(self.signal.n_past or 0, self.prewhitener.history + n_spared)

    @cached_property
    def segments(self) -> Segments:
        """The segments, which leave room for the prewhitener and a few residuals."""
        estimator = self.estimator
        return self.signal.segments(estimator.length, estimator.hop, self._n_samples_before)

    @cached_property
    def _n_lags(self) -> int:
        """The number of lags from 0, about as many as tapers would give."""
        wanted = max(_FEWEST_LAGS, round(LAG_REACH * self.segments.length)) + 1
        return min(wanted, self.estimator.n_fft // 2)

    @cached_property
    def _n_before(self) -> int:
        """The number of residuals before each segment that are used."""
        return min(self._n_samples_before - self.prewhitener.history, self._n_lags - 1)

    @cached_property
    def taper_lag_weights(self) -> Array:
        """The share of the window's samples that have a residual at each lag before them."""
        n_lacking = np.maximum(np.arange(self._n_lags) - self._n_before, 0)
        weights = 1 - n_lacking / self.segments.length
        return weights[: max(2, np.count_nonzero(weights >= LAG_REACH))]

    @cached_property
    def lag_variances(self) -> Array:
        """``c_k`` from lag 0, of a plain mean of products."""
        return self.taper_lag_weights / (len(self.segments.starts) * self.segments.length)

    @cached_property
    def lost_to_nuisance(self) -> Array:
        """What each lag of unit white noise's covariance loses with its epoch's nuisance."""
        assert self.estimator.epoch_nuisance is not None
        nuisance, n_times = self.estimator.epoch_nuisance
        lags = range(len(self.taper_lag_weights))
        return nuisance_overlap(nuisance, n_times).take(lags, mode="clip") / n_times

    @cached_property
    def lagged(self) -> LaggedCovariances:
        """The covariance function. The halves of the data are not told apart."""
        segments, n_before, n_lags = self.segments, self._n_before, len(self.taper_lag_weights)
        meter = AmplitudeMeter.of(self.prewhitener.noise_cov, self.lag_variances, segments)
        n_padded = fft.next_fast_len(n_before + segments.length + n_lags, real=True)
        with_past = np.ones((1, n_before + segments.length))

        def sums_of(chunk: Array) -> tuple[Array, ...]:
            products = summed_outer_products(tapered_coefficients(chunk, with_past, n_padded))
            if n_before:
                past = tapered_coefficients(
                    chunk[..., :n_before], with_past[:, :n_before], n_padded
                )
                products -= summed_outer_products(past)
            sources = np.einsum("...ij,...jst->...ist", meter.precision, chunk, optimize=True)
            own = chunk[..., n_before:]
            return products, meter.sums(own), sums_of_powers(own), (sources**2).sum(axis=-2)

        extended = replace(segments, starts=segments.starts - n_before, length=with_past.size)
        prewhitener = self.prewhitener
        chunks = map_segments(
            sums_of, self.signal, extended, prewhitener.apply, prewhitener.history
        )
        products, amplitudes, powers, source_power = (
            np.sum(each, axis=0) for each in zip(*chunks, strict=True)
        )

        covariances = first_lags(to_hermitian(products), n_padded, n_lags)
        n_products = len(segments.starts) * segments.length * self.taper_lag_weights
        covariances = self.with_dents_filled(covariances / leading(n_products, covariances.ndim))
        # A source that was louder just before the window makes its products vary more.
        by_shift = sliding_window_view(source_power, segments.length, axis=-1).sum(axis=-1)
        louder_before = by_shift.max(axis=-1) / by_shift[..., -1]
        kappa = meter.inflation(amplitudes) * louder_before[..., None, :]
        return LaggedCovariances(covariances, np.zeros_like(covariances), kappa, powers)


def residuals_behind(prewhitener: Prewhitener, signal: Signal, estimator: Estimator) -> Residuals:
    """Give the residuals of a short window, or those of any other signal."""
    kind = Residuals if estimator.epoch_nuisance is None else WindowResiduals
    return kind(signal, estimator, prewhitener)
