"""Allow for sparse signals, such as spike trains, whose estimates are not Gaussian.

Between two spike trains, the estimate at one lag is a count of coincidences. Two units of 2 Hz
have 0.24 of them per millisecond of lag in a minute, so that three, which are common, lie 5.6
standard deviations out. The count is Poisson, and its skewness says how far from Gaussian that is.
"""

import numpy as np

from ..core.arrays import Array

# The skewness from which a channel counts as sparse. A train has it below one spike per bin.
_SPARSE = 1.0


def sums_of_powers(residuals: Array) -> Array:
    """Sum the powers 0, 2 and 3 of ``(..., p, n_segments, length)``, to ``(3, ..., p)``."""
    squares = residuals**2
    count = np.full(residuals.shape[:-2], residuals.shape[-2] * residuals.shape[-1])
    cubes = np.einsum("...st,...st->...", squares, residuals)
    return np.array([count, squares.sum(axis=(-2, -1)), cubes])


def lag_skewness(sums: Array, n_samples: float) -> Array | None:
    """Give the skewness of each link's estimate at one lag, shape ``(..., p, p)``.

    The estimate is a mean of ``n`` products of two innovations, so its skewness is the product of
    theirs over ``sqrt(n)``. None if no channel is sparse.
    """
    count, squares, cubes = sums
    skewness = np.abs(cubes) * np.sqrt(count) / np.maximum(squares, 1e-100) ** 1.5
    if not (skewness > _SPARSE).any():
        return None
    return np.asarray(skewness[..., :, None] * skewness[..., None, :] / np.sqrt(n_samples))


def poisson_shrinkage(z_squared: Array, skewness: Array) -> Array:
    """Give the factor on ``z²`` that makes it the deviance of a Poisson count of that skewness.

    A count of mean ``μ`` has the skewness ``1 / sqrt(μ)``, and exceeds its mean by the share
    ``u = z / sqrt(μ)``. Its deviance ``2 μ ((1 + u) ln(1 + u) - u)`` is close to χ² far into the
    tail (Bennett's inequality). A deficit is treated as an excess, which errs on the safe side.
    """
    excess = np.maximum(np.sqrt(z_squared) * skewness, 1e-5)
    return 2 * ((1 + excess) * np.log1p(excess) - excess) / excess**2
