"""One run of the stages: pilot, cross-spectrum, factorization."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import fft

from ..core.arrays import Array, frequency_response, interpolate_spectrum, power
from ..core.model import Model
from ..core.newton import Factorization, Tolerance, factorize
from ..core.variance import Sampling, real_bins
from ..spectra.cross_spectrum import cross_spectrum
from ..spectra.estimator import Estimator, lag_variances, white_gain
from ..inputs.nuisance import MEAN
from ..spectra.pilot import Pilot, fit_pilot
from ..spectra.sampling import describe_sampling
from ..inputs.signal import Segments, Signal

_RESIDUAL = 1e-4
_WRAPAROUND_PER_SAMPLING_ERROR = 0.02


@dataclass(frozen=True)
class Problem:
    """A standardized signal, and how to estimate its filter.

    ``order`` is the pilot's: None to choose it, 0 for no prewhitening.
    ``inflation`` multiplies every variance, for samples that count more than once.
    """

    signal: Signal
    scales: Array
    estimator: Estimator
    order: int | None
    inflation: float = 1.0

    def of_channels(self, rows: list[int]) -> "Problem":
        """Pose the same problem for some of the channels."""
        signal = Signal(self.signal.samples[rows], self.signal.spans)
        return replace(self, signal=signal, scales=self.scales[rows])


@dataclass(frozen=True)
class Fit:
    """A problem's pilot, and the factor of what the pilot left."""

    problem: Problem
    pilot: Pilot
    factorization: Factorization

    @property
    def segments(self) -> Segments:
        """The segments of the residuals."""
        return self.problem.estimator.segments(self.problem.signal.spans, self.pilot.history)

    @cached_property
    def model(self) -> Model:
        """The whole filter at the reported frequencies, but for its shared part."""
        return self.model_on(self.problem.estimator.n_fft)

    def model_on(self, n_grid: int) -> Model:
        """Evaluate ``F = F_residual B`` at ``rfftfreq(n_grid)``."""
        factor, n_fine = self.factorization.whitening, self.factorization.n_grid
        if n_fine % n_grid == 0:
            factor = factor[:: n_fine // n_grid]
        else:
            factor = frequency_response(fft.irfft(factor, n_fine, axis=0), n_grid)
        whitening = factor @ frequency_response(self.pilot.var.lags, n_grid)
        return Model(whitening, self.factorization.noise_cov, self.problem.scales, n_grid)

    @cached_property
    def sampling(self) -> Sampling:
        """The ingredients of the variance."""
        signal, estimator = self.problem.signal, self.problem.estimator
        chosen = self.problem.order is None
        whitener = self.pilot if chosen else fit_pilot(signal, estimator, None)
        sampling = describe_sampling(signal, estimator, self.pilot, whitener)
        return replace(
            sampling, shared_amplitude=sampling.shared_amplitude * self.problem.inflation
        )

    def density(self, sfreq: float) -> Array:
        """Give the one-sided power spectral density ``[frequency, channel]``, in units²/Hz."""
        shared = power(frequency_response(self.pilot.shared, self.model.n_fft))[:, None]
        density = 2 * self.model.power * self.problem.scales**2 / (shared * sfreq)
        density[real_bins(self.model.n_fft)] /= 2
        return density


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
            "data, or resample to a rate that the signal fills."
        ) from None


class SingularDataError(ValueError):
    """The data is deterministic in some direction."""


@explaining_singularity()
def fit(problem: Problem) -> Fit:
    """Estimate the whitening filter."""
    signal, estimator = problem.signal, problem.estimator
    pilot = fit_pilot(signal, estimator, problem.order)
    segments = estimator.segments(signal.spans, pilot.history)
    tapers = estimator.tapers(segments.length)
    # Twice the segment keeps every lag of the estimate.
    csd = cross_spectrum(pilot.residuals(signal, segments, estimator), tapers, 2 * estimator.n_fft)
    return factor_residuals(problem, pilot, csd, lag_variances(tapers, segments).sum())


def factor_residuals(problem: Problem, pilot: Pilot, csd: Array, variance: float) -> Fit:
    """Factor the residuals' spectrum, to well within its sampling ``variance``."""
    estimator, n_grid = problem.estimator, 2 * problem.estimator.n_fft
    if estimator.nuisance != MEAN:
        # Where drift or mains was taken out, the pilot bridges the gap.
        tapers = estimator.tapers(estimator.segments(problem.signal.spans, pilot.history).length)
        gap = white_gain(tapers, MEAN, n_grid) - white_gain(tapers, estimator.nuisance, n_grid)
        csd = csd + gap[:, None, None] * pilot.var.noise_cov
    wraparound = _WRAPAROUND_PER_SAMPLING_ERROR * np.sqrt(problem.signal.n_channels * variance)
    spectrum_on = partial(interpolate_spectrum, csd, n_grid)
    return Fit(problem, pilot, factorize(spectrum_on, n_grid, Tolerance(_RESIDUAL, wraparound)))
