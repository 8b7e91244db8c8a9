"""Factor the residuals' spectrum at the resolution that the data supports."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..core.arrays import Array, adjoint, diagonal, inverse_root, leading, power
from ..core.newton import Factorization, Tolerance, factorize
from ..core.products import divide, matmul, multiply
from ..core.shrinkage import last_lag_with_signal, shrink, whole_octaves
from ..core.slices import by_slices
from ..core.stacks import agreed
from ..core.transforms import first_lags, frequency_response, in_series, regrid
from .autoregression import Autoregression
from .residual_spectrum import Residuals

# With fewer, noise alone makes the spectrum of the factored lags indefinite (Wigner's law).
_SAMPLES_PER_WEIGHT = 12
# The Newton step that follows squares what wraps around.
_TOLERANCE = Tolerance(residual=1e-4, wraparound=2e-2, max_refinements=3)
# Time reversal of two channels, which pairwise measures repeat most. Finer grids would change a
# score by a few percent at most; with more channels, more wraps around.
_ROUGH = Tolerance(residual=1e-3, wraparound=np.inf)


@dataclass(frozen=True)
class SmoothFactor:
    """The residuals' filter ``[lag, ..., target, source]``, at every lag that the segments show.

    ``errors`` are the standard errors from lag 1, and ``covariances`` the residuals' own. The data
    asks for ``n_lags`` lags, perhaps more than there are, and ``n_factored`` were factored in full.
    """

    lags: Array
    errors: Array
    covariances: Array
    n_lags: int
    n_factored: int
    factorization: Factorization

    def _response(self, lags: Array, n_grid: int) -> Array:
        """Evaluate other lags, in the precision of these."""
        return frequency_response(lags.astype(self.lags.dtype, copy=False), n_grid)

    def shrunk(self, var: Autoregression, n_grid: int, n_fft: int) -> Array:
        """Keep of the whole filter the pilot's core, and what else stands out of the noise.

        The pilot's inverse fits on ``n_grid``.
        """
        beyond = divide(*(self._response(each, n_grid) for each in (var.lags, var.core)))
        n_rest = min(n_fft, fft.next_fast_len(len(self.lags) + n_grid, real=True))
        beyond = multiply(frequency_response(self.lags, n_rest), regrid(beyond, n_grid, n_rest))
        rest = first_lags(beyond, n_rest)
        del beyond
        errors = self.errors.take(np.arange(n_rest - 1), axis=0, mode="clip")
        deviates = np.zeros(
            (min(n_fft - 1, whole_octaves(n_rest - 1)), *rest.shape[1:]), rest.dtype
        )
        np.divide(rest[1:], errors, deviates[: n_rest - 1])
        np.multiply(shrink(deviates)[: n_rest - 1], errors, rest[1:])
        del deviates, errors
        return in_series(rest, var.core.astype(rest.dtype), n_fft)

    def backward(self, var: Autoregression, n_grid: int) -> tuple[Array, Array]:
        """Give the lags and ``Σ`` with time turned around, behind the pilot turned around."""
        forward = self._response(var.lags, n_grid)
        turn = divide(self._response(var.backward, n_grid), forward.conj())
        # The turn should pass all frequencies alike. At a pole of the pilot, as at 0 Hz behind
        # drift, its rounding and bias are magnified without bound, and would swamp the rest.
        sphere = inverse_root(self.covariances[0].astype(float)).astype(self.lags.dtype)
        colour = np.linalg.inv(sphere)
        gains = by_slices(lambda part: power(sphere @ part @ colour).sum(axis=(-2, -1)), turn)
        turn /= np.sqrt(np.maximum(1, gains / (4 * np.median(gains, axis=0))))[..., None, None]
        spectrum = _filtered_spectrum(turn, self.covariances[: n_grid // 2].mT, n_grid)
        n_lags = min(self.n_lags, len(self.errors))
        covariances = first_lags(spectrum, n_grid, n_lags + 1)
        tolerance = _ROUGH if covariances.shape[-1] == 2 else _TOLERANCE
        lags, factorization = _factor_and_step(covariances, self.n_factored, tolerance)
        return lags, factorization.noise_cov

    def departure(self, covariances: Array, n_core: int) -> Array:
        """Give the step in the filter for a change in the covariances, shrunk as the filter is."""
        n_lags = min(self.n_lags, len(self.errors))
        step = -covariances[: n_lags + 1] @ np.linalg.inv(self.factorization.noise_cov)
        errors = np.sqrt(2) * self.errors[:n_lags]  # those of half the data
        step[0], step[n_core + 1 :] = 0, (shrink(step[1:] / errors) * errors)[n_core:]
        return step


def factor_smoothly(
    residuals: Residuals, packed: Array, inflation: Array, n_lags: int | None
) -> SmoothFactor:
    """Choose the number of lags unless it is given, factor those, and add the rest to first order.

    The ``packed`` spectrum is on the segments' own grid, and its precision is kept.
    ``inflation`` multiplies each entry's variance.
    """
    n_fft, size = residuals.estimator.n_fft, residuals.signal.n_channels
    covariances = residuals.covariances(residuals.bridge(packed, n_fft))
    np.linalg.cholesky(covariances[0])
    precision = np.linalg.inv(covariances[0])
    by_entry = inflation * diagonal(covariances[0])[..., None] * diagonal(precision)[..., None, :]
    by_lag = np.sqrt(residuals.untapered_variances[1:]).astype(packed.dtype)
    errors = leading(by_lag, packed.ndim) * np.sqrt(by_entry).astype(packed.dtype)
    if n_lags is None:
        # A filter that decays is lost in the noise well before it ends; twice as far it is gone.
        last = last_lag_with_signal(
            by_slices(lambda lags, error: lags @ precision / error, covariances[1:], errors)
        )
        n_lags = 2 * agreed(np.maximum(last, max(residuals.pilot.order, 2)))
    affordable = int(residuals.pilot.var.n_samples / (_SAMPLES_PER_WEIGHT * size))
    n_factored = max(1, min(n_lags // 2, affordable, len(errors)))
    lags, factorization = _factor_and_step(covariances, n_factored, _TOLERANCE)
    return SmoothFactor(lags, errors, covariances, n_lags, n_factored, factorization)


def _factor_and_step(
    covariances: Array, n_factored: int, tolerance: Tolerance
) -> tuple[Array, Factorization]:
    """Factor the spectrum of the first lags, filled in where it dips below a tenth of its mean."""
    first = covariances[: n_factored + 1].astype(float)
    sphere = inverse_root(first[0])
    colour, fills = np.linalg.inv(sphere), {}

    def spectrum_on(n_grid: int) -> Array:
        spectrum = _spectrum(first, n_grid)
        try:
            np.linalg.cholesky(spectrum - 0.1 * first[0])
        except np.linalg.LinAlgError:  # by noise, or next to a stop band that the pilot left
            levels, axes = np.linalg.eigh(sphere @ spectrum @ sphere)
            axes = colour @ axes * np.sqrt(np.maximum(0.1 - levels, 0))[..., None, :]
            fills[n_grid] = axes @ adjoint(axes)
        return spectrum + fills.get(n_grid, 0)

    start = factorize(spectrum_on, 2 * fft.next_fast_len(2 * len(first), real=True), tolerance)
    causal = fft.irfft(start.whitening, start.n_grid, axis=0)[: start.n_grid // 2]
    if start.n_grid in fills:
        fill = fft.irfft(fills[start.n_grid], start.n_grid, axis=0)[: len(causal)]
        covariances = covariances.copy()
        covariances[: len(fill)] += fill[: len(covariances)]
    lags, noise_cov = newton_step(causal, covariances)
    # That step takes back what wraps around, to within the noise.
    converged = start.residual <= tolerance.residual
    return lags, replace(start, noise_cov=noise_cov, converged=converged)


def _spectrum(covariances: Array, n_grid: int) -> Array:
    one_sided = frequency_response(covariances, n_grid)
    return one_sided + adjoint(one_sided) - covariances[0]


def _filtered_spectrum(response: Array, covariances: Array, n_grid: int) -> Array:
    """Give ``F S F^H``."""
    return by_slices(
        lambda f, one_sided: matmul(
            matmul(f, one_sided + adjoint(one_sided) - covariances[0]), adjoint(f)
        ),
        response,
        frequency_response(covariances, n_grid),
    )


def newton_step(causal: Array, covariances: Array) -> tuple[Array, Array]:
    """Take ``F <- (I - [F S F^H]+ W) F`` on the spectrum of all lags; also give ``Σ``."""
    causal = causal[: len(covariances)].astype(covariances.dtype, copy=False)
    n_grid = fft.next_fast_len(2 * len(covariances) + len(causal), real=True)
    factor = frequency_response(causal, n_grid)
    left = first_lags(_filtered_spectrum(factor, covariances, n_grid), n_grid, len(covariances))
    noise_cov = (left[0] + left[0].mT) / 2
    np.linalg.cholesky(noise_cov)
    gain = -np.linalg.inv(noise_cov)
    step = by_slices(lambda part: part @ gain, left)
    step[0] = np.eye(noise_cov.shape[-1])
    stepped = multiply(frequency_response(step, n_grid), factor)
    return first_lags(stepped, n_grid, len(covariances)), noise_cov.astype(float)
