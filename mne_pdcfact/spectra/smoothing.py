"""Factor the residuals' spectrum at the resolution that the data supports.

Keeping few lags of the covariance smooths the spectrum. The first lags are factored exactly, by
Whittle's recursion. One Newton step then adds all the others, which are small behind the
prewhitener.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core.arrays import Array
from ..core.linalg import divide, filtered_spectrum, multiply
from ..core.shrinkage import next_power_of_two, shrink
from ..core.transforms import (
    first_lags,
    frequency_response,
    in_series,
    regrid,
    spectrum_from_covariances,
)
from ..core.yule_walker import with_least_noise, yule_walker
from .cross_spectrum import Residuals
from .prewhitening import Prewhitener

# With fewer, noise alone makes the spectrum of the factored lags indefinite (Wigner's law).
_SAMPLES_PER_COEFFICIENT = 12


@dataclass(frozen=True)
class SmoothFactor:
    """The whitening filter of the residuals, at every lag that the segments show.

    Attributes
    ----------
    lags : shape (n, ..., n_targets, n_sources)
        The filter from lag 0.
    errors : shape (n - 1, ..., n_targets, n_sources)
        Its standard errors, from lag 1.
    covariances : shape (n, ..., n_channels, n_channels)
        The residuals' covariance function, from lag 0.
    n_lags
        The resolution: how many lags the data asks for, which may be more than there are.
    n_factored
        How many lags were factored exactly.
    noise_cov : shape (..., n_channels, n_channels)
        The innovations' covariance.
    """

    lags: Array
    errors: Array
    covariances: Array
    n_lags: int
    n_factored: int
    noise_cov: Array

    @property
    def n_tested(self) -> int:
        """The number of lags at which bins are tested."""
        return min(self.n_lags, len(self.errors))

    def shrunk(self, prewhitener: Prewhitener, n_fft: int) -> Array:
        """Give the whole filter's response, less what is noise in each entry.

        The VAR's well-supported lags are kept as they are. All that the filter adds to them, the
        VAR's further lags included, is shrunk.
        """
        var, n_grid = prewhitener.var, _grid_for_inverse(prewhitener, n_fft)
        rest_of_var = divide(
            frequency_response(prewhitener.lags, n_grid), frequency_response(var.short_lags, n_grid)
        )
        n_rest = min(n_fft, fft.next_fast_len(len(self.lags) + n_grid, real=True))
        rest = multiply(frequency_response(self.lags, n_rest), regrid(rest_of_var, n_grid, n_rest))
        rest = first_lags(rest, n_rest)

        errors = self.errors.take(np.arange(n_rest - 1), axis=0, mode="clip")
        n_padded = min(n_fft - 1, next_power_of_two(n_rest - 1))  # to complete the last octave
        z_scores = np.zeros((n_padded, *rest.shape[1:]))
        np.divide(rest[1:], errors, out=z_scores[: n_rest - 1])
        np.multiply(shrink(z_scores)[: n_rest - 1], errors, out=rest[1:])
        del z_scores, errors  # for long segments, each is as large as the result
        return in_series(rest, var.short_lags, n_fft)

    def time_reversed(self, prewhitener: Prewhitener, n_fft: int) -> tuple[Array, Array]:
        """Give the lags and ``Σ`` of this factor with time reversed, behind the reversed VAR.

        Reversing time conjugates the spectrum, so no further pass over the data is needed.
        """
        n_grid = min(n_fft, max(_grid_for_inverse(prewhitener, n_fft), 4 * self.n_lags))
        # This filter turns the reversed residuals into the residuals of the reversed VAR.
        forward = frequency_response(prewhitener.lags, n_grid)
        backward = frequency_response(prewhitener.var.reversed_lags, n_grid)
        all_pass = divide(backward, forward.conj())

        reversed_spectrum = spectrum_from_covariances(self.covariances[: n_grid // 2].mT, n_grid)
        spectrum = filtered_spectrum(all_pass, reversed_spectrum)
        covariances = first_lags(spectrum, n_grid, self.n_tested + 1)
        return _factor_covariances(covariances, self.n_factored)

    def first_order_change(self, covariance_change: Array, n_unshrunk: int) -> Array:
        """Give the filter's change when half of the data has other covariances, shrunk alike."""
        precision = np.linalg.inv(self.noise_cov)
        change = -covariance_change[: self.n_tested + 1] @ precision
        errors = np.sqrt(2) * self.errors[: self.n_tested]
        shrunk = shrink(change[1:] / errors) * errors
        change[0] = 0
        change[n_unshrunk + 1 :] = shrunk[n_unshrunk:]
        return change


def factor_smoothly(residuals: Residuals, n_lags: int | None) -> SmoothFactor:
    """Factor the residuals' spectrum, and choose the resolution unless ``n_lags`` gives it."""
    prewhitener, covariances = residuals.prewhitener, residuals.filled_covariances
    if n_lags is None:
        # A filter that decays is lost in the noise well before it ends; twice as far it is gone.
        n_lags = 2 * max(residuals.last_lag_with_signal, prewhitener.order, 2)
    errors = residuals.coefficient_errors
    n_samples = prewhitener.var.n_samples
    affordable = n_samples // (_SAMPLES_PER_COEFFICIENT * residuals.signal.n_channels)
    n_factored = max(1, min(n_lags // 2, affordable, len(errors)))
    lags, noise_cov = _factor_covariances(covariances, n_factored)
    return SmoothFactor(lags, errors, covariances, n_lags, n_factored, noise_cov)


def newton_step(lags: Array, covariances: Array) -> tuple[Array, Array]:
    """Improve a filter by ``F <- (I - [F S F^H]+ Σ^-1) F``, and give its lags and ``Σ``.

    ``S`` is the spectrum of the covariances, and ``[.]+`` keeps the lags from 1 on.
    """
    n_lags = len(covariances)
    lags = lags[:n_lags]
    n_grid = fft.next_fast_len(2 * n_lags + len(lags), real=True)
    factor = frequency_response(lags, n_grid)
    left_over = filtered_spectrum(factor, spectrum_from_covariances(covariances, n_grid))
    left_over = first_lags(left_over, n_grid, n_lags)
    noise_cov = (left_over[0] + left_over[0].mT) / 2
    np.linalg.cholesky(noise_cov)  # raises if the data is singular
    step = multiply(left_over, -np.linalg.inv(noise_cov)[None])
    step[0] = np.eye(noise_cov.shape[-1])
    improved = multiply(frequency_response(step, n_grid), factor)
    return first_lags(improved, n_grid, n_lags), noise_cov


def _factor_covariances(covariances: Array, n_factored: int) -> tuple[Array, Array]:
    """Factor the first lags exactly, and add the others by a Newton step."""

    def factor(valid: Array) -> tuple[Array, Array]:
        start, _ = yule_walker(valid[: n_factored + 1])
        return newton_step(start, valid)

    return with_least_noise(factor, covariances)


def _grid_for_inverse(prewhitener: Prewhitener, n_fft: int) -> int:
    """Give a grid around which the VAR's inverse does not wrap, if that saves half of n_fft."""
    n_grid = 4 * next_power_of_two(int(min(max(prewhitener.var.memory, prewhitener.order), n_fft)))
    return n_grid if 2 * n_grid <= n_fft else n_fft
