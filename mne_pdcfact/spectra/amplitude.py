"""Amplitudes that wax and wane together, which inflate the variance by ``κ``.

``κ_ij = E[e_i(t)² u_j(s)²]`` for nearby ``t != s``, where ``e`` are the innovations and
``u = W e``, both with unit variance. Products at ``t = s`` stay out: lag 0 is no part of
the filter, and heavy tails live there.
"""

import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..core.arrays import Array
from ..samples.signal import Chunks, Segments

# Samples. Brief bursts inflate the first lags most, on which short filters are tested.
_NEAR = 6
_PART_BYTES = 2**19  # of samples at a time, whose copies then stay in the cache


@dataclass(frozen=True)
class AmplitudeMeter:
    """Measures ``κ`` over the estimator's memory, and over a few samples in ever lower bands.

    Each of the ``n_bands`` is the lowest quarter of the one before: bursts are mostly slow,
    and at a high rate they are a small part of the whole band.
    """

    precision: Array
    memory: int
    n_bands: int

    @classmethod
    def of(cls, noise_cov: Array, lag_variances: Array, segments: Segments) -> "AmplitudeMeter":
        """Suit these segments, and go as low as some hundreds of samples are left."""
        memory, length = max(4, 2 * lag_variances[1:].sum() / lag_variances[1]), segments.length
        room = min(length / _NEAR, len(segments.starts) * min(segments.hop, length) / 400)
        n_bands = 1 + int(np.log2(max(room, 1)) / 2)
        return cls(np.linalg.inv(noise_cov), length // max(1, round(length / memory)), n_bands)

    def sums(self, chunk: Array) -> Array:
        """Stack, for each reach, the products of powers on the total powers and their count."""
        step = max(1, _PART_BYTES // chunk[..., 0, :].nbytes, 1024 // chunk.shape[-1])
        parts = (chunk[..., first : first + step, :] for first in range(0, chunk.shape[-2], step))
        return reduce(operator.iadd, (self._sums(np.ascontiguousarray(part)) for part in parts))

    def _sums(self, chunk: Array) -> Array:
        source = (self.precision.astype(chunk.dtype) @ _in_a_row(chunk)).reshape(chunk.shape)
        sums = _products(chunk**2, source**2, (self.memory, min(_NEAR, self.memory)))
        for _ in range(1, self.n_bands):
            chunk, source = _block_sums(chunk, 4), _block_sums(source, 4)
            sums += _products(chunk**2, source**2, (_NEAR,))
        return np.array(sums, float)

    def measure(self, chunks: Chunks) -> Array:
        """Give the inflation, in a pass of its own over prewhitened segments."""
        return self.inflation(chunks.sum(self.sums))

    @staticmethod
    def inflation(sums: Array) -> Array:
        """Give ``max(1, κ)`` as ``[reach, ..., target, source]``: the memory, then each band."""
        target, source, count = np.moveaxis(sums[..., -3:, :], -2, 0)
        measured = sums[..., :-3, :] * (count / target)[..., None] / source[..., None, :]
        # Less their error, since the largest of several figures will be taken.
        measured[1:] -= measured[0] ** 2 * np.sqrt(2 / count[1:, ..., None])
        return np.maximum(1, measured)


def _in_a_row(segments: Array) -> Array:
    return segments.reshape(*segments.shape[:-2], -1)


def _block_sums(samples: Array, size: int) -> Array:
    n_blocks = samples.shape[-1] // size
    blocks = samples[..., : n_blocks * size].reshape(*samples.shape[:-1], n_blocks, size)
    # A product for each short row would cost more than a copy.
    rows = blocks if samples.shape[-1] >= 128 else blocks.reshape(-1, size)
    return (rows @ np.ones(size, samples.dtype)).reshape(blocks.shape[:-1])


def _products(target: Array, source: Array, sizes: tuple[int, ...]) -> list[Array]:
    def summed(left: Array, right: Array) -> Array:
        return _in_a_row(left) @ _in_a_row(right).mT

    at_once, sums = summed(target, source), []
    for size in sizes:
        blocks = _block_sums(target, size), _block_sums(source, size)
        used = blocks[0].shape[-1] * size
        products = summed(*blocks) - at_once + summed(target[..., used:], source[..., used:])
        totals = [_in_a_row(each).sum(axis=-1)[..., None, :] for each in blocks]
        count = np.full_like(totals[0], used * target.shape[-2])
        sums.append(np.concatenate([products / (size - 1), *totals, count], axis=-2))
    return sums


def by_frequency(inflation: Array, n_fft: int) -> Array:
    """Spread the reaches' inflation over the bins, as ``[frequency, ..., target, source]``."""
    bands = np.maximum(inflation[1:], inflation[:2].max(axis=0))
    # Each band's figure holds below its middle, and blends into the next above.
    place = np.log2(n_fft / 4 / np.maximum(np.arange(n_fft // 2 + 1), 0.5)) / 2
    shares = np.maximum(
        0, 1 - np.abs(np.clip(place, 0, len(bands) - 1)[:, None] - range(len(bands)))
    )
    return np.tensordot(shares, bands, 1)


def effective_inflation(measured: Array, evoked_share: float, spent: float, load: float) -> Array:
    """Turn a measured ``κ`` into the factor on the variance, for finite data.

    ``evoked_share`` is an epoch's weight in the mean that was subtracted, ``spent`` the
    pilot's regressors per sample, and ``load`` the channels per effective segment.
    """
    # The pilot fits loud samples best, and the mean over epochs adds to quiet ones.
    actual = measured * (1 + np.minimum(4 * spent * (measured - 1), 0.5))
    share = min(evoked_share, 0.2)
    excess = (actual - 1) * (1 - share) / (1 - 2 * share) ** 2
    # The factor fits loud segments best too, which evens them out. The exponent is empirical.
    return 1 + excess * max(1 - load, 0.1) ** 1.35
