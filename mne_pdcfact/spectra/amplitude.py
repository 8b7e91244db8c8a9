"""Measure ``κ``: the factor by which amplitudes that rise and fall together inflate the variance.

A coefficient's error is a mean of the products ``e_i(t) u_j(s)``, where ``e`` are the innovations
and ``u = Σ^-1 e``. If both are loud at the same times, as in bursts, those products vary more, by
``κ_ij = E[e_i(t)² u_j(s)²] / (E e_i² E u_j²)`` for nearby ``t != s``. Products at ``t = s`` stay
out: lag 0 is no part of the filter, and heavy tails live there.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..samples.signal import Segments

# Samples. Brief bursts inflate the first lags most, on which short filters are tested.
_NEAR = 6


@dataclass(frozen=True)
class AmplitudeMeter:
    """Measures ``κ`` at two time scales.

    The first takes ``t`` and ``s`` within ``memory`` samples, about the lags that the estimate has.
    The second takes them within a few samples.
    """

    precision: Array
    memory: int

    @classmethod
    def of(cls, noise_cov: Array, lag_variances: Array, segments: Segments) -> "AmplitudeMeter":
        """Choose the memory that suits these segments."""
        memory = max(4, 2 * lag_variances[1:].sum() / lag_variances[1])
        n_blocks = max(1, round(segments.length / memory))
        return cls(np.linalg.inv(noise_cov), segments.length // n_blocks)

    def sums(self, residuals: Array) -> Array:
        """Give the sums for ``inflation``, from segments ``(..., n_channels, n_segments, n)``."""
        target = residuals.astype(np.float32, order="C")  # κ is needed to two or three digits
        source = self.precision.astype(np.float32) @ _end_to_end(target)
        source = source.reshape(target.shape)
        block_sizes = (self.memory, min(_NEAR, self.memory))
        return np.array(_power_products(target**2, source**2, block_sizes))

    @staticmethod
    def inflation(sums: Array) -> Array:
        """Give ``max(1, κ)`` at both scales, shape ``(2, ..., n_targets, n_sources)``."""
        products, n_samples = sums[..., :-1, :-1], sums[..., -1:, -1:]
        target_power, source_power = sums[..., :-1, -1:], sums[..., -1:, :-1]
        kappa = products * n_samples / (target_power * source_power)
        # The second loses its standard error, since the larger of the two will be taken.
        kappa[1] -= kappa[0] ** 2 * np.sqrt(2 / n_samples[1])
        return np.maximum(1, kappa)


def _end_to_end(segments: Array) -> Array:
    return segments.reshape(*segments.shape[:-2], -1)


def _block_sums(samples: Array, size: int) -> Array:
    """Sum each ``size`` samples along the last axis, and drop the remainder."""
    n_blocks = samples.shape[-1] // size
    blocks = samples[..., : n_blocks * size].reshape(-1, size)
    return (blocks @ np.ones(size, samples.dtype)).reshape(*samples.shape[:-1], n_blocks)


def _power_products(target: Array, source: Array, block_sizes: tuple[int, ...]) -> list[Array]:
    """Sum ``target(t) source(s)`` over ``t != s`` within blocks of each size.

    Each matrix gets a last column with the targets' total power, a last row with the sources', and
    the number of samples in the corner.
    """

    def products(left: Array, right: Array) -> Array:
        return _end_to_end(left) @ _end_to_end(right).mT

    *batch, n_channels, n_segments, length = target.shape
    simultaneous = products(target, source)
    matrices = []
    for size in block_sizes:
        used = length // size * size
        of_target, of_source = _block_sums(target, size), _block_sums(source, size)
        at_once = simultaneous - products(target[..., used:], source[..., used:])
        matrix = np.empty((*batch, n_channels + 1, n_channels + 1))
        matrix[..., :-1, :-1] = (products(of_target, of_source) - at_once) / (size - 1)
        matrix[..., :-1, -1] = of_target.sum(axis=(-2, -1))
        matrix[..., -1, :-1] = of_source.sum(axis=(-2, -1))
        matrix[..., -1, -1] = used * n_segments
        matrices.append(matrix)
    return matrices


def corrected_inflation(kappa: Array, evoked_share: float, channels_per_segment: float) -> Array:
    """Correct the excess of ``κ``, which is the power's squared coefficient of variation.

    ``evoked_share`` is one epoch's weight in the mean over epochs that was subtracted. An epoch
    kept ``1 - 2 share`` of its own power and got ``share`` of the mean's, which hides part of κ.
    The factorization fits loud segments best, and so evens them out by a segment's mean leverage.
    """
    share = min(evoked_share, 0.2)  # with fewer epochs, the excess is too uncertain to scale up
    excess = (kappa - 1) * (1 - share) / (1 - 2 * share) ** 2
    return 1 + excess * max(1 - channels_per_segment, 0)
