"""What the segments, the pilot and the data's amplitude add to the variance."""

import numpy as np

from ..core.arrays import Array, adjoint, frequency_response
from ..core.variance import Sampling
from .estimator import Estimator, demeaning_loss, lag_variances, lag_window
from .pilot import Pilot
from ..inputs.signal import Signal, cut


def describe_sampling(
    signal: Signal, estimator: Estimator, pilot: Pilot, whitener: Pilot
) -> Sampling:
    """Collect the ingredients of the variance.

    ``whitener`` gives the innovations. It is the pilot, unless that is switched off.
    """
    segments = estimator.segments(signal.spans, pilot.history)
    tapers = estimator.tapers(segments.length)
    variances = lag_variances(tapers, segments)
    unspent = 1 - pilot.order * signal.n_channels / pilot.var.n_samples
    memory = round(2 * variances[1:].sum() / variances[1])
    return Sampling(
        lag_variances=variances,
        demeaning_loss=demeaning_loss(tapers, estimator.n_fft),
        lag_window=lag_window(tapers),
        pilot_cov=_pilot_error(pilot.var.gram_inverse, estimator.n_fft) / unspent,
        pilot_order=pilot.order,
        n_samples=pilot.var.n_samples,
        shared_amplitude=_shared_amplitude(signal, estimator, whitener, max(memory, 4)),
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


def _shared_amplitude(signal: Signal, estimator: Estimator, pilot: Pilot, memory: int) -> Array:
    """Estimate ``κ_ij = E[e_i(t)² u_j(s)²]`` for ``t != s`` within ``memory`` samples.

    ``e`` are the innovations and ``u = W e``, both with unit variance. Products at
    ``t = s`` stay out: lag 0 is no part of the filter, and heavy tails live there.
    """
    segments = cut(signal.spans, estimator.n_fft, estimator.n_fft, pilot.history)
    n_blocks = max(1, round(segments.length / memory))
    size, n_channels = segments.length // n_blocks, signal.n_channels
    precision = np.linalg.inv(pilot.var.noise_cov)
    products, totals, count = np.zeros((n_channels, n_channels)), np.zeros((2, n_channels)), 0
    for chunk in pilot.residuals(signal, segments, estimator):
        innovations = chunk[:, :, : n_blocks * size].reshape(n_channels, -1)
        target, source = innovations**2, (precision @ innovations) ** 2
        blocks = np.stack([x.reshape(n_channels, -1, size).sum(axis=2) for x in (target, source)])
        products += blocks[0] @ blocks[1].T - target @ source.T
        totals += blocks.sum(axis=2)
        count += target.shape[1]
    return np.maximum(1, products * count / (size - 1) / np.outer(*totals))
