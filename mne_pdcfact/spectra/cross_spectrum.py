"""The cross-spectrum of the prewhitened signal, from MNE's tapered Fourier transforms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from mne.time_frequency import psd_array_welch
from scipy import fft
from scipy.signal import get_window

from ..core.arrays import Array, diagonal, leading
from ..core.linalg import multiply, summed_outer_products, to_hermitian
from ..core.shrinkage import last_lag_with_signal
from ..core.transforms import first_lags, frequency_response
from ..notices import hushed
from ..samples.nuisance import project_out
from ..samples.signal import Segments, Signal, map_segments
from .amplitude import AmplitudeMeter, corrected_inflation
from .coincidences import lag_skewness, poisson_shrinkage, sums_of_powers
from .estimator import Estimator, effective_segments, lag_variances, lag_window, white_gain
from .prewhitening import Prewhitener

Result = TypeVar("Result")

# A lag of this weight carries under 0.4% of the variance of one at full weight.
_NEGLIGIBLE_LAG_WEIGHT = 0.06
# The share of a segment up to which lags are used, and the least weight of a taper that is undone.
# Beyond it, a lag costs as much time as any other, but rests on few products.
LAG_REACH = 0.4
# The share of the white level under which a band is filled up. The smoothed spectrum of whitened
# data stays above it, and any share from 0.1 to 0.6 serves.
_EMPTY = 0.5
# With fewer, the factor of noise alone is long enough to wrap around.
_AMPLE_SEGMENTS_PER_CHANNEL = 8
_VALUES_PER_CALL = 2**17  # of MNE, whose several copies of them then stay near the cache


class LaggedCovariances(NamedTuple):
    """The residuals' covariance function, and what is measured in the same pass over the data.

    Attributes
    ----------
    covariances : shape (n_lags, ..., n_channels, n_channels)
        From lag 0, with the tapers' weighting undone and the nuisance's dents filled.
    first_half_excess : same shape
        How far the first half of the segments lies above that; the second lies as far below.
    kappa : shape (2, ..., n_targets, n_sources)
        The inflation by shared amplitude, from ``AmplitudeMeter``.
    powers : shape (3, ..., n_channels)
        The sums from which ``coincidences.py`` finds the skewness.
    """

    covariances: Array
    first_half_excess: Array
    kappa: Array
    powers: Array


@dataclass(frozen=True)
class Residuals:
    """A signal behind its prewhitener, as the estimator cuts and tapers it."""

    signal: Signal
    estimator: Estimator
    prewhitener: Prewhitener

    @cached_property
    def segments(self) -> Segments:
        """The segments, which leave room for the prewhitener to start."""
        estimator = self.estimator
        return self.signal.segments(estimator.length, estimator.hop, self.prewhitener.history)

    @property
    def tapers(self) -> Array:
        """The tapers of those segments, shape ``(n_tapers, length)``."""
        return self.estimator.tapers(self.segments.length)

    @cached_property
    def lag_variances(self) -> Array:
        """``c_k`` from lag 0: the variance of white noise's estimated correlation at each lag."""
        return lag_variances(self.tapers, self.segments)

    @cached_property
    def taper_lag_weights(self) -> Array:
        """``w_k`` from lag 0, by which the tapers scale each lag, as far as it is used."""
        weights = lag_window(self.tapers)[: round(LAG_REACH * self.estimator.n_fft) + 1]
        n_usable = np.argmin(np.append(weights, 0) >= LAG_REACH)
        return weights[: max(2, min(n_usable, self.estimator.n_fft // 2))]

    @cached_property
    def corrected_lag_variances(self) -> Array:
        """The variance of each lag of the covariances, for white noise."""
        return self.lag_variances[: len(self.taper_lag_weights)] / self.taper_lag_weights**2

    @property
    def n_padded(self) -> int:
        """A grid on which no long lag folds onto one that is used, where it would run backwards."""
        return fft.next_fast_len(self.segments.length + len(self.taper_lag_weights), real=True)

    def covariances(self, csd: Array) -> Array:
        """Turn a spectrum on that grid into lags from 0, with the tapers' weighting undone."""
        weights = self.taper_lag_weights
        lags = first_lags(csd, self.n_padded, len(weights))
        return lags / leading(weights, lags.ndim)

    @cached_property
    def common_correlations(self) -> Array:
        """The autocorrelation that all residuals share, shape ``(n_lags, ...)``."""
        covariances = self.lagged.covariances
        np.linalg.cholesky(covariances[0])  # raises if the data is singular
        traces = np.einsum("k...ij,...ji->k...", covariances, np.linalg.inv(covariances[0]))
        return traces / self.signal.n_channels

    @cached_property
    def filled_covariances(self) -> Array:
        """The covariances, with white noise put into any band that holds next to nothing.

        No filter can raise a band that lies under the precision of the arithmetic, and a factor
        that tried would magnify the errors there until they swamp all frequencies.
        """
        covariances, correlations = self.lagged.covariances, self.common_correlations
        n_lags = len(correlations)
        window = leading(get_window("hann", 2 * n_lags)[n_lags:], correlations.ndim)
        common_spectrum = 2 * frequency_response(window * correlations, 4 * n_lags).real - 1
        missing = np.clip(1 - common_spectrum / _EMPTY, 0, 1)
        if not missing.any():
            return covariances
        lags = first_lags(missing, 4 * n_lags, n_lags)
        return covariances + lags[..., None, None] * covariances[0] / (1 - lags[0])[..., None, None]

    def inflation(self, kappa: Array, lag_variances: Array) -> Array:
        """Turn a measured ``κ`` into the factor on the variance of a filter of these lags."""
        leverage = self.signal.n_channels / effective_segments(lag_variances)
        of_bursts = corrected_inflation(kappa, self.estimator.evoked_share, leverage)
        return self.estimator.repeats * of_bursts

    @cached_property
    def coefficient_errors(self) -> Array:
        """The standard errors of a filter that would whiten the residuals, from lag 1."""
        covariances, kappa = self.filled_covariances, self.lagged.kappa
        variances, precisions = diagonal(covariances[0]), diagonal(np.linalg.inv(covariances[0]))
        inflation = self.inflation(kappa.max(axis=0), self.corrected_lag_variances[:2])
        by_entry = inflation * variances[..., :, None] * precisions[..., None, :]
        by_lag = leading(self.corrected_lag_variances[1:], covariances.ndim)
        return np.sqrt(by_lag) * np.sqrt(by_entry)

    @cached_property
    def z_scores(self) -> Array:
        """That filter's coefficients to first order, over their standard errors."""
        covariances = self.filled_covariances
        coefficients = multiply(covariances[1:], np.linalg.inv(covariances[0])[None])
        return coefficients / self.coefficient_errors

    @cached_property
    def skewness(self) -> Array | None:
        """That of each link's estimate at one lag, if any channel is sparse."""
        n_independent = self.prewhitener.var.n_samples / self.estimator.repeats
        return lag_skewness(self.lagged.powers, n_independent)

    @cached_property
    def last_lag_with_signal(self) -> int:
        """How far those coefficients hold more than noise, or than chance coincidences."""
        z_scores = self.z_scores
        if self.skewness is not None:
            z_scores = z_scores * np.sqrt(poisson_shrinkage(z_scores**2, self.skewness))
        return last_lag_with_signal(z_scores)

    def needs_padding(self, share: float = 1.0) -> bool:
        """Tell whether lags past half a segment matter, for a ``share`` of the segments.

        Several tapers all but erase those lags, and in a white residual they hold only
        noise. Folding them onto the segment's own grid then leaves the variance as it is.
        """
        long_lags = lag_window(self.tapers)[self.estimator.n_fft // 2 :]
        ample = _AMPLE_SEGMENTS_PER_CHANNEL * self.signal.n_channels
        return bool(
            np.abs(long_lags).max(initial=0) > _NEGLIGIBLE_LAG_WEIGHT
            or share * effective_segments(self.lag_variances) < ample
            or len(self.prewhitener.common_filter) > 1
        )

    def map(
        self, function: Callable[[Array], Result], which: slice = slice(None)
    ) -> Iterator[Result]:
        """Yield ``function`` of chunks of prewhitened segments, free of the nuisance."""
        return map_segments(
            lambda chunk: function(project_out(chunk, self.estimator.nuisance)),
            self.signal,
            self.segments.subset(which),
            self.prewhitener.apply,
            self.prewhitener.history,
        )

    def spectrum(self, n_grid: int) -> Array:
        """Estimate the two-sided density at ``rfftfreq(n_grid)``, for a sampling rate of 1."""
        chunks = self.map(lambda chunk: self._products(chunk, n_grid))
        return to_hermitian(sum(chunks, np.zeros(())) / len(self.segments.starts))

    def _products(self, chunk: Array, n_grid: int) -> Array:
        return summed_outer_products(tapered_coefficients(chunk, self.tapers, n_grid))

    @cached_property
    def lagged(self) -> LaggedCovariances:
        """The covariance function, from the cross-spectrum of padded segments."""
        segments = self.segments
        meter = AmplitudeMeter.of(self.prewhitener.noise_cov, self.lag_variances, segments)
        stride = segments.n_overlapping  # overlapping segments have the same κ

        def sums_of(chunk: Array) -> list[Array]:
            disjoint = chunk[..., ::stride, :]
            products = self._products(chunk, self.n_padded)
            return [products, meter.sums(disjoint), sums_of_powers(disjoint)]

        def totals_of(which: slice) -> list[Array]:
            chunks = self.map(sums_of, which)
            totals = next(chunks)
            for sums in chunks:
                for total, more in zip(totals, sums, strict=True):
                    total += more
            return [self.covariances(to_hermitian(totals[0])), *totals[1:]]

        n_segments = len(segments.starts)
        n_first = -(-n_segments // 2)
        halves = [slice(n_first), slice(n_first, None)][:n_segments]
        covariances, amplitudes, powers = zip(*map(totals_of, halves), strict=True)
        mean = np.sum(covariances, axis=0) / n_segments
        return LaggedCovariances(
            covariances=self.with_dents_filled(mean),
            first_half_excess=covariances[0] / n_first - mean,
            kappa=meter.inflation(np.sum(amplitudes, axis=0)),
            powers=np.sum(powers, axis=0),
        )

    @cached_property
    def lost_to_nuisance(self) -> Array:
        """What each lag of unit white noise's covariance loses with the nuisance."""
        return self.covariances(1 - white_gain(self.tapers, self.estimator.nuisance, self.n_padded))

    def with_dents_filled(self, covariances: Array) -> Array:
        """Put white noise back where the nuisance was projected out."""
        lost = self.lost_to_nuisance
        noise_cov = covariances[0] / (1 - lost[0])
        return covariances + leading(lost, covariances.ndim) * noise_cov


def tapered_coefficients(segments: Array, tapers: Array, n_grid: int) -> Array:
    """Transform segments with each taper, through MNE.

    ``(..., n_channels, n_segments, length) -> (n_freqs, ..., n_channels, n_segments * n_tapers)``
    """
    length = segments.shape[-1]
    rows = segments.reshape(-1, 1, length)
    coefficients = np.empty((n_grid // 2 + 1, len(rows), len(tapers)), complex)
    step = max(1, _VALUES_PER_CALL // (len(tapers) * n_grid))
    # MNE scales by the energy of its own window, which is a boxcar here.
    scaled_tapers = tapers * np.sqrt(n_grid)
    padded = np.zeros((min(step, len(rows)), len(tapers), n_grid))
    with hushed():
        for first in range(0, len(rows), step):
            part = rows[first : first + step]
            tapered = padded[: len(part)]
            np.multiply(part, scaled_tapers, out=tapered[..., :length])
            transformed, _ = psd_array_welch(
                tapered,
                sfreq=1.0,
                n_fft=n_grid,
                window="boxcar",
                average=None,
                remove_dc=False,
                output="complex",
                n_jobs=1,
            )
            coefficients[:, first : first + step] = np.moveaxis(transformed[..., 0], -1, 0)
    return coefficients.reshape(len(coefficients), *segments.shape[:-2], -1)
