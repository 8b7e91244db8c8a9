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
_FEWEST_SAMPLES = 400  # in a band; with fewer, its κ is mostly noise


@dataclass(frozen=True)
class AmplitudeMeter:
    """Measures ``κ`` at several time scales.

    The first scale takes ``t`` and ``s`` within ``memory`` samples, about the lags that the
    estimate has. The others take them within a few samples, in each of ``n_bands`` bands. The first
    band is the whole spectrum, and each further one the lowest quarter of the one before: bursts
    are mostly slow, and at a high rate they are a small part of the whole.
    """

    precision: Array
    memory: int
    n_bands: int

    @classmethod
    def of(cls, noise_cov: Array, lag_variances: Array, segments: Segments) -> "AmplitudeMeter":
        """Choose the memory and the number of bands that suit these segments."""
        length = segments.length
        memory = max(4, 2 * lag_variances[1:].sum() / lag_variances[1])
        n_blocks = max(1, round(length / memory))
        n_samples = len(segments.starts) * min(segments.hop, length)
        most_decimation = max(1, min(length / _NEAR, n_samples / _FEWEST_SAMPLES))
        n_bands = 1 + int(np.log2(most_decimation) / 2)
        return cls(np.linalg.inv(noise_cov), length // n_blocks, n_bands)

    def sums(self, residuals: Array) -> Array:
        """Give the sums for ``inflation``, from segments ``(..., n_channels, n_segments, n)``."""
        target = residuals.astype(np.float32, order="C")  # κ is needed to two or three digits
        source = self.precision.astype(np.float32) @ _end_to_end(target)
        source = source.reshape(target.shape)
        sums = _power_products(target**2, source**2, (self.memory, min(_NEAR, self.memory)))
        for _ in range(1, self.n_bands):
            target, source = _block_sums(target, 4), _block_sums(source, 4)
            sums += _power_products(target**2, source**2, (_NEAR,))
        return np.array(sums)

    @staticmethod
    def inflation(sums: Array) -> Array:
        """Give ``max(1, κ)``, shape ``(n_scales, ..., n_targets, n_sources)``."""
        products, n_samples = sums[..., :-1, :-1], sums[..., -1:, -1:]
        target_power, source_power = sums[..., :-1, -1:], sums[..., -1:, :-1]
        kappa = products * n_samples / (target_power * source_power)
        # The bands lose their standard error, since the largest of several will be taken.
        kappa[1:] -= kappa[0] ** 2 * np.sqrt(2 / n_samples[1:])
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


def by_frequency(inflation: Array, n_fft: int) -> Array:
    """Spread ``κ`` from its time scales over the bins, shape ``(n_freqs, ..., p, p)``."""
    bands = np.maximum(inflation[1:], inflation[:2].max(axis=0))
    # Each band's figure holds below its middle, and blends into the next band above.
    bins = np.maximum(np.arange(n_fft // 2 + 1), 0.5)
    position = np.clip(np.log2(n_fft / 4 / bins) / 2, 0, len(bands) - 1)
    weights = np.maximum(0, 1 - np.abs(position[:, None] - np.arange(len(bands))))
    return np.tensordot(weights, bands, 1)


def corrected_inflation(
    kappa: Array, evoked_share: float, regressors_per_sample: float, channels_per_segment: float
) -> Array:
    """Correct a measured ``κ`` for finite data. The constants were set by simulation.

    ``evoked_share`` is one epoch's weight in the mean over epochs that was subtracted.
    """
    # The VAR fits loud samples best, and so hides part of κ.
    kappa = kappa * (1 + np.minimum(4 * regressors_per_sample * (kappa - 1), 0.5))
    # So does subtracting the mean over epochs, which adds to the quiet ones.
    share = min(evoked_share, 0.2)
    excess = (kappa - 1) * (1 - share) / (1 - 2 * share) ** 2
    # The factorization fits loud segments best too, which evens them out.
    return 1 + excess * max(1 - channels_per_segment, 0.1) ** 1.35
