"""Allow for sparse signals, such as spike trains, whose estimates are not Gaussian.

Between two spike trains, the estimate at one lag is a count of coincidences. Two units of 2 Hz
have 0.24 of them per millisecond of lag in a minute, so that three, which are common, lie 5.6
standard deviations out. The count is Poisson, and its skewness says how far from Gaussian that is.
"""

import numpy as np

from ..core.arrays import Array
from ..samples.signal import map_segments
from ..spectra.fit import Fit

# The skewness from which a channel counts as sparse. A train has it below 0.28 spikes per bin.
_SPARSE = 1.0
_PREVIEW = 2**15  # samples per channel


def lag_skewness(fit: Fit) -> Array | None:
    """Give the skewness of each link's estimate at one lag, shape ``(..., p, p)``.

    The estimate is a mean of ``n`` products of two innovations, so its skewness is the product of
    theirs over ``sqrt(n)``. None if no channel is sparse.
    """
    residuals = fit.residuals
    segments = residuals.segments
    # A look at part of the signal itself spares most data the pass through the VAR.
    stride = max(1, len(segments.starts) * segments.length // _PREVIEW)
    some = segments.subset(slice(None, None, stride))
    preview = np.asarray(sum(map_segments(_moments, residuals.signal, some)))
    is_silent = preview[1] < 1e-12 * preview[0]
    if not (is_silent | (_skewness(preview) > _SPARSE)).any():
        return None
    disjoint = slice(None, None, segments.n_overlapping)
    skewness = _skewness(np.asarray(sum(residuals.map(_moments, disjoint))))
    n_independent = fit.var.n_samples / fit.settings.estimator.repeats
    return skewness[..., :, None] * skewness[..., None, :] / np.sqrt(n_independent)


def _moments(segments: Array) -> Array:
    """Sum the powers 0, 2 and 3 of ``(..., p, n_segments, length)``, to ``(3, ..., p)``."""
    segments -= segments.mean(axis=-1, keepdims=True)
    squares = segments**2
    count = np.full(segments.shape[:-2], segments.shape[-2] * segments.shape[-1])
    cubes = np.einsum("...st,...st->...", squares, segments)
    return np.array([count, squares.sum(axis=(-2, -1)), cubes])


def _skewness(moments: Array) -> Array:
    count, squares, cubes = moments
    return np.abs(cubes) * np.sqrt(count) / np.maximum(squares, 1e-100) ** 1.5


def poisson_shrinkage(z_squared: Array, skewness: Array) -> Array:
    """Give the factor on ``z²`` that makes it the deviance of a Poisson count of that skewness.

    A count of mean ``μ`` has the skewness ``1 / sqrt(μ)``, and exceeds its mean by the share
    ``u = z / sqrt(μ)``. Its deviance ``2 μ ((1 + u) ln(1 + u) - u)`` is close to χ² far into the
    tail (Bennett's inequality). A deficit is treated as an excess, which errs on the safe side.
    """
    excess = np.maximum(np.sqrt(z_squared) * skewness, 1e-5)
    return 2 * ((1 + excess) * np.log1p(excess) - excess) / excess**2
