"""The cross-spectrum of what the pilot leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array, diagonal, leading
from ..core.slices import by_slices
from ..core.transforms import lags_of_packed
from ..samples.nuisance import MEAN
from ..samples.signal import Chunks, Segments, Signal
from .amplitude import AmplitudeMeter
from .estimator import Estimator, effective_segments, lag_variances, lag_window, white_gain
from .fourier import summed_spectra
from .pilot import Pilot

# A lag of this weight carries under 0.4% of the variance of one at full weight.
_NEGLIGIBLE_LAG_WEIGHT = 0.06
# Undoing a smaller weight would magnify the lags that fold onto it from the other side.
_LEAST_LAG_WEIGHT = 0.4
# With fewer, the factor of noise alone is long enough to wrap around.
_AMPLE_SEGMENTS_PER_CHANNEL = 8
# Channels² × samples, from which the products take long enough for single precision to pay.
_MANY_PRODUCTS = 2**26
# Of the rounding, by channels that nearly predict each other or by a pilot's large weights.
# Single precision then errs by less than a thirtieth of the sampling error.
_MOST_MAGNIFIED = 1e4


@dataclass(frozen=True)
class Residuals:
    """A signal behind its pilot, as the estimator cuts and tapers it."""

    signal: Signal
    estimator: Estimator
    pilot: Pilot

    @cached_property
    def segments(self) -> Segments:
        """The segments, which leave room for the pilot to start."""
        return self.estimator.segments(self.signal.spans, self.pilot.history)

    @property
    def tapers(self) -> Array:
        """The tapers of those segments."""
        return self.estimator.tapers(self.segments.length)

    @cached_property
    def lag_variances(self) -> Array:
        """``c_k`` from lag 0."""
        return lag_variances(self.tapers, self.segments)

    @cached_property
    def untapering(self) -> Array:
        """``1 / w_k`` from lag 0, as far as the tapers pass the lags well."""
        window = lag_window(self.tapers)[: self.estimator.n_fft // 2]
        return 1 / window[: max(2, np.argmin(np.append(window, 0) >= _LEAST_LAG_WEIGHT))]

    @cached_property
    def untapered_variances(self) -> Array:
        """``c_k / w_k²`` from lag 0, with the noise that the segments' own grid folds in."""
        n_fft, gains = self.estimator.n_fft, self.untapering
        variances = np.pad(self.lag_variances, (0, n_fft + 1 - len(self.lag_variances)))
        return (variances + variances[::-1])[: len(gains)] * gains**2

    @property
    def chunks(self) -> Chunks:
        """The prewhitened segments."""
        return self.pilot.residuals(self.signal, self.segments, self.estimator, self.dtype)

    @cached_property
    def dtype(self) -> type:
        """Single precision for large fits: what a chosen pilot leaves has no steep spectrum."""
        size = self.signal.n_channels**2 * self.signal.lengths.sum()
        if size < _MANY_PRODUCTS or not self.estimator.smoothing:
            return np.float64
        precision = diagonal(self.meter.precision).max()
        gain = np.abs(self.pilot.var.lags).sum(axis=(0, -1)).max()
        magnified = max(precision, gain * np.sqrt(precision))
        return np.float32 if magnified < _MOST_MAGNIFIED else np.float64

    @cached_property
    def meter(self) -> AmplitudeMeter:
        """The meter of shared amplitude for these segments."""
        return AmplitudeMeter.of(self.pilot.var.noise_cov, self.lag_variances, self.segments)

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
            or len(self.pilot.shared) > 1
        )

    def spectrum(self, n_grid: int) -> tuple[Array, Array, Array]:
        """Average ``X X^H`` at ``rfftfreq(n_grid)``, and measure ``κ`` in the same pass.

        The spectrum is the two-sided density for a sampling rate of 1, and packed. Last comes how
        far that of the first half of the segments lies above it.
        """
        meter, chunks = self.meter, self.chunks
        count, (length, hop) = len(self.segments.starts), (self.segments.length, self.segments.hop)
        # Overlapping segments say the same of the amplitude.
        apart = slice(None, None, max(1, length // hop) if self.estimator.smoothing else 1)

        def products(chunk: Array) -> tuple[Array, Array]:
            return summed_spectra(chunk, self.estimator, n_grid), meter.sums(chunk[..., apart, :])

        parts = chunks.map(products, in_halves=True)
        total, powers = next(parts)
        total, first_half = total.astype(float, copy=False), None
        n_parts = len(chunks.groups(in_halves=True))
        for index, (part, more_powers) in enumerate(parts, 1):
            if 2 * index == n_parts:
                first_half = np.divide(total, -(-count // 2), dtype=self.dtype)
            total += part
            powers += more_powers
        mean = np.divide(total, count, dtype=self.dtype)
        return mean, meter.inflation(powers), (mean if first_half is None else first_half) - mean

    def covariances(self, packed: Array, count: int | None = None) -> Array:
        """Turn a packed spectrum on the segments' own grid into its lags from 0, at full weight."""
        gains = self.untapering[:count]
        lags = lags_of_packed(packed, self.estimator.n_fft, len(gains))
        lags *= leading(gains, lags.ndim).astype(lags.dtype)
        return lags

    def bridge(self, csd: Array, n_grid: int) -> Array:
        """Fill in the pilot's prediction where drift or mains was projected out.

        Smoothing would take the dent that the means leave for a feature, so it fills that too.
        """
        if self.estimator.nuisance == MEAN and not self.estimator.smoothing:
            return csd
        gap = 1.0 if self.estimator.smoothing else white_gain(self.tapers, MEAN, n_grid)
        gap = gap - white_gain(self.tapers, self.estimator.nuisance, n_grid)
        noise_cov = self.pilot.var.noise_cov
        return by_slices(
            lambda part, share: (part + share * noise_cov).astype(part.dtype, copy=False),
            csd,
            leading(gap, noise_cov.ndim + 1),
        )
