"""A link's strength in a form that subjects can be compared on.

It is ``|F_ij|² Σ_jj / (|F_jj|² Σ_ii)``, the odds of iCoh squared: free of units, of any filter
that the channels share, and of the source's other links. Less its noise, it is also free of the
amount of data, and so is negative at times.
"""

import numpy as np

from ..core.arrays import Array, diagonal, power
from ..core.blocks import Blocks, block_means, gains
from ..core.slices import by_slices
from .significance import NullTest


def couplings(test: NullTest, blocks: Blocks) -> Array:
    """Give them as ``[frequency, ..., target, source]``; between groups, as a trace."""
    model = test.fit.model
    variances = model.noise_variance[..., None]

    def of_channels(whitening: Array, error: Array) -> Array:
        gain, noise = power(whitening) / variances, error / variances
        return (gain - noise) / (diagonal(gain) + diagonal(noise))[..., None, :]

    if len(blocks) == model.n_channels:
        return by_slices(of_channels, model.whitening, test.error.variance)
    noise = test.error.variance / variances
    columns = test.column_covariance
    inflation = block_means(noise / columns.of_columns(None)[0][:, None, :], blocks)
    sizes, by_source = np.array(list(map(len, blocks))), []
    for source, (J, gain) in enumerate(zip(blocks, gains(model, blocks), strict=True)):
        own = np.linalg.inv(gain[:, source])
        per_row = np.einsum("fjl,fjl->f", columns.hermitian[:, J[:, None], J], own).real[:, None]
        bias = per_row * inflation[:, :, source]
        by_source.append(
            (np.einsum("fijl,flj->fi", gain, own).real - sizes * bias) / (1 + bias[:, [source]])
        )
    return np.stack(by_source, axis=2)
