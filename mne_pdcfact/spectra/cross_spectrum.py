"""The cross-spectrum of the prewhitened signal, from MNE's tapered Fourier transforms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from mne.time_frequency import psd_array_welch

from ..core.arrays import Array, leading
from ..core.linalg import summed_outer_products, to_hermitian
from ..core.transforms import first_lags
from ..notices import hushed
from ..samples.nuisance import MEAN, project_out
from ..samples.signal import Segments, Signal, map_segments
from .amplitude import AmplitudeMeter
from .estimator import Estimator, effective_segments, lag_variances, lag_window, white_gain
from .prewhitening import Prewhitener

Result = TypeVar("Result")

# A lag of this weight carries under 0.4% of the variance of one at full weight.
_NEGLIGIBLE_LAG_WEIGHT = 0.06
# Undoing a smaller weight would magnify the lags that fold onto it from the other side.
LEAST_LAG_WEIGHT = 0.4
# With fewer, the factor of noise alone is long enough to wrap around.
_AMPLE_SEGMENTS_PER_CHANNEL = 8
_VALUES_PER_CALL = 2**17  # of MNE, whose several copies of them then stay near the cache


class Spectrum(NamedTuple):
    """The mean of ``X X^H`` over segments, and what is measured in the same pass over the data.

    Attributes
    ----------
    csd : shape (n_freqs, ..., n_channels, n_channels)
        The two-sided density, for a sampling rate of 1.
    first_half_excess : same shape
        How far the first half of the segments lies above that; the second lies as far below.
    kappa : shape (n_scales, ..., n_targets, n_sources)
        The inflation by shared amplitude, from ``AmplitudeMeter``.
    """

    csd: Array
    first_half_excess: Array
    kappa: Array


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
        """``w_k`` from lag 0, by which the tapers scale each lag, as far as it can be undone."""
        weights = lag_window(self.tapers)[: self.estimator.n_fft // 2]
        n_usable = np.argmin(np.append(weights, 0) >= LEAST_LAG_WEIGHT)
        return weights[: max(2, n_usable)]

    @cached_property
    def corrected_lag_variances(self) -> Array:
        """The variance of each lag of ``covariances``, for white noise."""
        variances = np.zeros(self.estimator.n_fft + 1)
        variances[: len(self.lag_variances)] = self.lag_variances
        folded = variances + variances[::-1]  # without padding, lag n_fft - k adds to lag k
        return folded[: len(self.taper_lag_weights)] / self.taper_lag_weights**2

    def covariances(self, csd: Array, count: int | None = None) -> Array:
        """Turn an unpadded spectrum into its lags from 0, with the tapers' weighting undone."""
        weights = self.taper_lag_weights[:count]
        lags = first_lags(csd, self.estimator.n_fft, len(weights))
        return lags / leading(weights, lags.ndim)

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

    def spectrum(self, n_grid: int) -> Spectrum:
        """Estimate the cross-spectrum at ``rfftfreq(n_grid)``."""
        segments = self.segments
        meter = AmplitudeMeter.of(self.prewhitener.var.noise_cov, self.lag_variances, segments)
        stride = segments.n_overlapping  # overlapping segments have the same κ

        def sums_of(chunk: Array) -> tuple[Array, Array]:
            coefficients = tapered_coefficients(chunk, self.tapers, n_grid)
            return summed_outer_products(coefficients), meter.sums(chunk[..., ::stride, :])

        def total_of(which: slice) -> tuple[Array, Array]:
            chunks = self.map(sums_of, which)
            products, amplitudes = next(chunks)
            for more_products, more_amplitudes in chunks:
                products += more_products
                amplitudes += more_amplitudes
            return products, amplitudes

        n_segments = len(segments.starts)
        n_first = -(-n_segments // 2)
        halves = [slice(n_first), slice(n_first, None)][:n_segments]
        products, amplitudes = zip(*map(total_of, halves), strict=True)
        mean = sum(products) / n_segments
        excess = products[0] / n_first - mean
        kappa = meter.inflation(np.sum(amplitudes, axis=0))
        return Spectrum(to_hermitian(mean), to_hermitian(excess), kappa)

    def fill_dents(self, csd: Array, n_grid: int) -> Array:
        """Put white noise back where drift or mains was projected out.

        Smoothing would take the dent that removing the means leaves for a feature, so there that
        is filled too.
        """
        if self.estimator.nuisance == MEAN and not self.estimator.smoothing:
            return csd
        full = 1.0 if self.estimator.smoothing else white_gain(self.tapers, MEAN, n_grid)
        dents = full - white_gain(self.tapers, self.estimator.nuisance, n_grid)
        noise_cov = self.prewhitener.var.noise_cov
        return csd + leading(dents, noise_cov.ndim + 1) * noise_cov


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
