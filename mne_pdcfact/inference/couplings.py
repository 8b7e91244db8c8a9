"""A link's coupling strength, in a form that subjects can be compared on.

It is ``|F_ij|² Σ_jj / (|F_jj|² Σ_ii)``, which is ``iCoh² / (1 - iCoh²)``: free of units, of any
filter that the channels share, and of the source's other links. Less its noise, it is also free of
the amount of data, and so is negative at times.
"""

import numpy as np

from ..core.arrays import Array, diagonal, power
from ..core.blocks import Blocks, block_means, gains
from .significance import NullTest


def couplings(test: NullTest, blocks: Blocks, n_bins: int) -> Array:
    """Give them at the first bins, shape ``(n_bins, ..., n_targets, n_sources)``.

    Between groups, the ratio becomes the trace of a matrix quotient.
    """
    model = test.fit.model.at(slice(n_bins))
    noise = test.error.variance[:n_bins] / model.noise_variance[..., None]
    if len(blocks) == model.n_channels:
        gain = power(model.whitening) / model.noise_variance[..., None]
        return (gain - noise) / (diagonal(gain) + diagonal(noise))[..., None, :]

    covariance = test.column_covariance.hermitian[:n_bins]
    inflation = block_means(noise / diagonal(covariance)[:, None, :], blocks)
    sizes = np.array([len(rows) for rows in blocks])
    by_source = []
    for source, (rows, gain) in enumerate(zip(blocks, gains(model, blocks), strict=True)):
        inverse_of_own = np.linalg.inv(gain[:, source])
        measured = np.einsum("fijl,flj->fi", gain, inverse_of_own).real
        of_noise = np.einsum("fjl,fjl->f", covariance[:, rows[:, None], rows], inverse_of_own).real
        bias_per_row = of_noise[:, None] * inflation[:, :, source]
        by_source.append((measured - sizes * bias_per_row) / (1 + bias_per_row[:, [source]]))
    return np.stack(by_source, axis=2)
