"""What the segments, the pilot and the data's amplitude add to the variance."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array, adjoint, frequency_response
from ..core.variance import Covariance, Sampling
from .estimator import demeaning_loss, lag_window, projected_lag_window
from .residual_spectrum import Residuals

_MOST_LOW_BINS = 32


def describe_sampling(residuals: Residuals, shared_amplitude: Array) -> Sampling:
    """Collect the ingredients of the variance."""
    var, n_fft = residuals.pilot.var, residuals.estimator.n_fft
    window = lag_window(residuals.tapers)
    low_pilot, low_absorbed = _low_bins(residuals, window)
    return Sampling(
        lag_variances=residuals.lag_variances,
        demeaning_loss=demeaning_loss(residuals.tapers, n_fft),
        lag_window=window,
        pilot_cov=_pilot_error(var.gram_inverse, n_fft),
        low_pilot=low_pilot,
        low_absorbed=low_absorbed,
        pilot_order=residuals.pilot.order,
        n_samples=var.n_samples,
        shared_amplitude=shared_amplitude,
    )


def _pilot_error(gram_inverse: Array, n_fft: int) -> Array:
    """Compute ``sum_kl Γ^-1[k, l] exp(-2πi f (k - l))``."""
    order, n_channels = gram_inverse.shape[:2]
    by_difference = np.zeros((order + 1, n_channels, n_channels))
    for lag in range(order):
        by_difference[: order - lag] += gram_inverse[lag:, :, lag]
    by_difference[0] /= 2
    one_sided = frequency_response(by_difference, n_fft)
    return one_sided + adjoint(one_sided)


def _low_bins(residuals: Residuals, window: Array) -> tuple[Covariance, Covariance]:
    """Follow the pilot's error ``δB`` to the bins within the tapers' reach of 0 Hz.

    It is there once as it is, and once as the tapers see ``δB H`` in the residual.
    """
    var, estimator, order = residuals.pilot.var, residuals.estimator, residuals.pilot.order
    size = residuals.signal.n_channels
    if order == 0 or var.response is None:
        nowhere = Covariance(*np.zeros((2, 0, size, size)))
        return nowhere, nowhere
    n_bins = int(np.clip(np.round(0.75 * estimator.n_fft / (window @ window)), 6, _MOST_LOW_BINS))
    freqs = np.fft.rfftfreq(estimator.n_fft)[:n_bins]
    seen = projected_lag_window(residuals.tapers, estimator.nuisance, freqs)
    seen = np.pad(seen[:, 1:], [(0, 0), (0, order + len(var.response))])
    by_lag = sliding_window_view(seen, len(var.response), axis=1)[:, :order]
    direct = np.exp(-2j * np.pi * np.outer(freqs, np.arange(1, order + 1)))
    return (
        _propagate(var.gram_inverse, direct[:, :, None, None] * np.eye(size)),
        _propagate(var.gram_inverse, np.tensordot(by_lag, var.response, 1)),
    )


def _propagate(gram_inverse: Array, weights: Array) -> Covariance:
    """Give the covariance of ``sum_k δB[k] @ weights[frequency, k]``."""
    weights = weights.reshape(len(weights), -1, weights.shape[-1])
    mixed = (gram_inverse.reshape(weights.shape[1], -1) @ weights.view(float)).view(complex)
    return Covariance(weights.mT @ mixed.conj(), weights.mT @ mixed)
