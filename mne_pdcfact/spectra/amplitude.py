"""Amplitudes that wax and wane together, which inflate the variance by ``κ``.

``κ_ij = E[e_i(t)² u_j(s)²]`` for nearby ``t != s``, where ``e`` are the innovations and
``u = W e``, both with unit variance. Products at ``t = s`` stay out: lag 0 is no part of
the filter, and heavy tails live there.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..inputs.signal import Chunks


@dataclass(frozen=True)
class AmplitudeMeter:
    """Measures ``κ`` in blocks about as long as the estimator's memory."""

    precision: Array
    n_blocks: int
    size: int

    @classmethod
    def of(cls, noise_cov: Array, lag_variances: Array, length: int) -> "AmplitudeMeter":
        """Suit segments of ``length`` innovations."""
        memory = max(4, 2 * lag_variances[1:].sum() / lag_variances[1])
        n_blocks = max(1, round(length / memory))
        return cls(np.linalg.inv(noise_cov), n_blocks, length // n_blocks)

    def sums(self, chunk: Array) -> Array:
        """Stack a chunk's products of powers on its total powers and its count."""
        n_channels, ones = len(chunk), np.ones(self.size)
        innovations = chunk[:, :, : self.n_blocks * self.size].reshape(n_channels, -1)
        target, source = innovations**2, (self.precision @ innovations) ** 2
        blocks = np.stack([(x.reshape(-1, self.size) @ ones) for x in (target, source)])
        blocks = blocks.reshape(2, n_channels, -1)
        products = blocks[0] @ blocks[1].T - target @ source.T
        return np.vstack([products, blocks.sum(axis=2), np.full(n_channels, target.shape[1])])

    def measure(self, chunks: Chunks) -> Array:
        """Give the inflation, in a pass of its own over prewhitened segments."""
        return self.inflation(chunks.sum(self.sums))

    def inflation(self, sums: Array) -> Array:
        """Give ``max(1, κ)`` as ``[target, source]``."""
        products, (target, source, count) = sums[:-3], sums[-3:]
        return np.maximum(1, products * count / (self.size - 1) / np.outer(target, source))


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
