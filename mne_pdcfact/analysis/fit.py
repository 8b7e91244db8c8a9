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
from ..core.products import multiply
from ..core.variance import Sampling, effective_segments, real_bins
from ..inputs.signal import Signal
from ..spectra.amplitude import effective_inflation
from ..spectra.estimator import Estimator
from ..spectra.pilot import Pilot, fit_pilot
from ..spectra.residual_spectrum import Residuals
from ..spectra.sampling import describe_sampling

_RESIDUAL = 1e-4
_WRAPAROUND_PER_ERROR = 0.02
_UNPADDED_WRAPAROUND_PER_ERROR = 0.06


@dataclass(frozen=True)
class Problem:
    """A standardized signal, and how to estimate its filter.

    ``order`` is the pilot's: None to choose it, 0 for no prewhitening.
    ``inflation`` multiplies every variance, for samples that count more than once.
    ``evoked_share`` is an epoch's weight in the mean that was subtracted from each.
    """

    signal: Signal
    scales: Array
    estimator: Estimator
    order: int | None
    inflation: float = 1.0
    evoked_share: float = 0.0

    def of_channels(self, rows: list[int]) -> "Problem":
        """Pose the same problem for some of the channels."""
        signal = Signal(self.signal.samples[rows], self.signal.spans)
        return replace(self, signal=signal, scales=self.scales[rows])


@dataclass(frozen=True)
class Fit:
    """A problem's prewhitened residuals, their factor, and their ``κ`` if it was measured."""

    problem: Problem
    residuals: Residuals
    factorization: Factorization
    shared_amplitude: Array | None = None

    @property
    def pilot(self) -> Pilot:
        """The prewhitening filter."""
        return self.residuals.pilot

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
        whitening = multiply(factor, frequency_response(self.pilot.var.lags, n_grid))
        return Model(whitening, self.factorization.noise_cov, self.problem.scales, n_grid)

    @cached_property
    def sampling(self) -> Sampling:
        """The ingredients of the variance."""
        problem, whitened, measured = self.problem, self.residuals, self.shared_amplitude
        if problem.order is not None or measured is None:
            # κ is a property of the innovations, which a pilot of any other order may miss.
            whitened = prewhiten(replace(problem, order=None))
            measured = whitened.meter.measure(whitened.chunks)
        size = problem.signal.n_channels
        spent = whitened.pilot.order * size / whitened.pilot.var.n_samples
        load = size / effective_segments(self.residuals.lag_variances)
        inflation = effective_inflation(measured, problem.evoked_share, spent, load)
        return describe_sampling(self.residuals, inflation * problem.inflation)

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
    residuals, n_fft = prewhiten(problem), problem.estimator.n_fft
    if problem.order != 0 and not residuals.needs_padding():
        csd, inflation = residuals.spectrum(n_fft)
        if (factor := factor_spectrum(residuals, csd, n_fft)).converged:
            return Fit(problem, residuals, factor, inflation)
    # Twice the segment keeps every lag of the estimate.
    csd, inflation = residuals.spectrum(2 * n_fft)
    return Fit(problem, residuals, factor_spectrum(residuals, csd, 2 * n_fft), inflation)


def prewhiten(problem: Problem) -> Residuals:
    """Fit the pilot."""
    pilot = fit_pilot(problem.signal, problem.estimator, problem.order)
    return Residuals(problem.signal, problem.estimator, pilot)


def factor_spectrum(
    residuals: Residuals, csd: Array, n_grid: int, share: float = 1.0
) -> Factorization:
    """Factor the spectrum of a ``share`` of the segments, to well within its sampling error.

    Only a padded spectrum can be moved to a finer grid exactly.
    """
    error = np.sqrt(residuals.signal.n_channels * residuals.lag_variances[1:].sum() / share)
    tolerance = Tolerance(_RESIDUAL, _WRAPAROUND_PER_ERROR * error)
    if n_grid == residuals.estimator.n_fft:
        tolerance = Tolerance(_RESIDUAL, _UNPADDED_WRAPAROUND_PER_ERROR * error, max_refinements=0)
    spectrum_on = partial(interpolate_spectrum, residuals.bridge(csd, n_grid), n_grid)
    return factorize(spectrum_on, n_grid, tolerance)
