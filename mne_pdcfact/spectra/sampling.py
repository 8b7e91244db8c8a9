"""What the segments, the pilot and the data's amplitude add to the variance."""

import numpy as np

from ..core.arrays import Array, adjoint, frequency_response
from ..core.variance import Sampling
from .estimator import demeaning_loss, lag_window
from .residual_spectrum import Residuals


def describe_sampling(residuals: Residuals, shared_amplitude: Array) -> Sampling:
    """Collect the ingredients of the variance."""
    pilot, n_fft = residuals.pilot, residuals.estimator.n_fft
    unspent = 1 - pilot.order * residuals.signal.n_channels / pilot.var.n_samples
    return Sampling(
        lag_variances=residuals.lag_variances,
        demeaning_loss=demeaning_loss(residuals.tapers, n_fft),
        lag_window=lag_window(residuals.tapers),
        pilot_cov=_pilot_error(pilot.var.gram_inverse / unspent, n_fft),
        pilot_order=pilot.order,
        n_samples=pilot.var.n_samples,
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
