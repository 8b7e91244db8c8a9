"""What the segments, the pilot and the data's amplitude add to the variance."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array, adjoint
from ..core.products import multiply
from ..core.slices import by_slices
from ..core.stacks import agreed
from ..core.transforms import frequency_response
from ..spectra.amplitude import by_frequency
from ..spectra.autoregression import Autoregression
from ..spectra.cleaning import CleanedFit
from ..spectra.estimator import demeaning_loss, lag_window, nuisance_overlap, projected_lag_window
from ..spectra.fit import Fit, SmoothFit
from ..spectra.residual_spectrum import Residuals
from .variance import Covariance, Sampling, column_error


def describe_sampling(fit: Fit) -> Sampling:
    """Collect the ingredients of the variance of a fit's ``model``."""
    if isinstance(fit, CleanedFit):
        return _after_cleaning(fit)
    residuals, var = fit.residuals, fit.residuals.pilot.var
    n_fft = n_grid = residuals.estimator.n_fft
    if isinstance(fit, SmoothFit):
        window, inflation = (
            np.ones(min(fit.factor.n_lags + 1, len(fit.factor.lags))),
            by_frequency(fit.inflation, n_fft),
        )
        variances, loss = residuals.untapered_variances[: len(window)], np.ones(n_fft // 2 + 1)
        n_lags, n_factored = len(window) - 1, fit.factor.n_factored
        needed = min(n_fft, 4 * n_lags + 2 * residuals.pilot.order + 3)
        n_grid = next(size for size in range(needed, n_fft + 1) if n_fft % size == 0)
        absorbed = _absorbed_by_lags(residuals, n_lags, n_grid)
    else:
        window, inflation = lag_window(residuals.tapers), fit.inflation[:1]
        variances, loss = residuals.lag_variances, demeaning_loss(residuals.tapers, n_fft)
        absorbed, n_factored = _absorbed_by_tapers(residuals, window), len(window)
    return Sampling(
        lag_variances=variances,
        demeaning_loss=loss,
        lag_window=window,
        pilot=_pilot_error(var.gram_inverse, n_grid),
        absorbed=absorbed,
        n_grid=n_grid,
        pilot_order=residuals.pilot.order,
        n_factored=n_factored,
        n_samples=var.n_samples,
        shared_amplitude=inflation,
    )


def _after_cleaning(fit: CleanedFit) -> Sampling:
    """Carry the variance over as a factor, since the pilot belongs to the uncleaned channels."""
    whole = describe_sampling(fit.whole)
    nothing = Covariance(*np.zeros((2, *whole.pilot.pseudo.shape)))
    plain = replace(whole, pilot=nothing, absorbed=nothing)
    with_pilot, without = (column_error(fit.whole.model, each).variance for each in (whole, plain))
    inflation = whole.shared_amplitude * fit.added_noise * (with_pilot / without)[:, None, :]
    return replace(plain, shared_amplitude=inflation)


def _pilot_error(gram_inverse: Array, n_grid: int) -> Covariance:
    """Compute ``sum_kl Γ^-1[k, l] exp(-2πi f (k ∓ l))``."""
    by_lags = np.moveaxis(gram_inverse, (-2, -4), (0, 1))
    order = len(by_lags)
    by_difference = np.zeros((order + 1, *by_lags.shape[2:]))
    by_sum = np.zeros((2 * order + 1, *by_lags.shape[2:]))
    for lag, column in enumerate(by_lags):
        by_difference[: order - lag] += column[lag:]
        by_sum[lag + 2 : lag + 2 + order] += column
    by_difference[0] /= 2
    one_sided = frequency_response(by_difference, n_grid)
    return Covariance(one_sided + adjoint(one_sided), frequency_response(by_sum, n_grid))


def _absorbed_by_lags(residuals: Residuals, n_lags: int, n_grid: int) -> Covariance:
    """Give the error of the first lags of ``δB H``, from the coarsest grid that holds them."""
    var, order = residuals.pilot.var, residuals.pilot.order
    if order == 0:
        return Covariance(*np.zeros((2, n_grid // 2 + 1, *var.noise_cov.shape)))
    # What each estimated lag sees of each true one, once the nuisance has taken its share.
    length = residuals.segments.length
    taken = nuisance_overlap(residuals.estimator.nuisance, length) / length
    distance = np.abs(np.arange(n_lags + 1)[:, None] - np.arange(1, order + len(var.response)))
    seen = (distance == 0) - taken.take(distance, mode="clip")
    seen[0] = 0
    n_coarse = min(2 * n_lags + 2, n_grid)
    return _propagate(var, frequency_response(seen, n_coarse)).refined(n_coarse, n_grid)


def _absorbed_by_tapers(residuals: Residuals, window: Array) -> Covariance:
    """Give the error of ``δB H`` as the tapers see it, within their reach of 0 Hz."""
    var, estimator, order = residuals.pilot.var, residuals.estimator, residuals.pilot.order
    if order == 0 or agreed(np.isinf(var.memory)):
        return Covariance(*np.zeros((2, 0, *var.noise_cov.shape)))
    n_bins = int(np.clip(np.round(0.75 * estimator.n_fft / (window @ window)), 6, 32))
    freqs = np.fft.rfftfreq(estimator.n_fft)[:n_bins]
    seen = projected_lag_window(residuals.tapers, estimator.nuisance, freqs)
    return _propagate(var, np.pad(seen[:, 1:], [(0, 0), (0, order + len(var.response))]))


def _propagate(var: Autoregression, seen: Array) -> Covariance:
    """Give the covariance of ``sum_k seen[frequency, k - 1] (δB H)_k``."""
    *stack, order, size = var.gram_inverse.shape[:-2]
    gram_inverse = var.gram_inverse.reshape(*stack, order * size, -1)

    def moments(part: Array) -> Array:
        by_lag = sliding_window_view(part, len(var.response), axis=1)[:, :order]
        real, imaginary = np.tensordot(np.stack([by_lag.real, by_lag.imag]), var.response, 1)
        weights = np.moveaxis(real + 1j * imaginary, 1, -3).reshape(len(part), *stack, -1, size)
        mixed = multiply(gram_inverse, weights)
        return np.stack([weights.mT @ mixed.conj(), weights.mT @ mixed], axis=1)

    n_bytes = 2 * len(seen) * order * var.noise_cov.nbytes
    return Covariance(*by_slices(moments, seen, n_bytes=n_bytes).swapaxes(0, 1))
