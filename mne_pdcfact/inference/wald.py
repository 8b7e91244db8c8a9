"""The Wald test of a complex estimate against zero, at each bin.

Its result is a *score*, ``-ln p``, which is exponential with mean 1 where the null holds.
Renormalized PDC is the score of ``F_ij(f) = 0``.
"""

import numpy as np
from scipy import special

from ..core.arrays import Array, power, real_bins
from ..core.threads import in_slices
from .variance import Error

# From this non-circularity on, the error lies along one line in the complex plane, and what lies
# across that line is too small to be known.
ON_A_LINE = 0.98


def wald_scores(estimate: Array, error: Error, n_fft: int) -> Array:
    """Give ``-ln p`` for each entry of ``(n_freqs, ...)``: half of its χ²(2) statistic.

    At 0 Hz and Nyquist, and within the resolution's reach of them, the error lies along one
    line. The statistic then has one degree of freedom, not two.
    """
    noncircularity = error.noncircularity.copy()
    noncircularity[real_bins(n_fft)] = 1
    return _scores(estimate, error.variance, noncircularity)


@in_slices(axis=0)
def _scores(estimate: Array, variance: Array, noncircularity: Array) -> Array:
    squared = power(estimate)
    aligned = (noncircularity.conj() * estimate**2).real
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = (squared - aligned) / (variance * (1 - power(noncircularity)))

    line = np.broadcast_to(power(noncircularity) > ON_A_LINE**2, estimate.shape)
    modulus = np.abs(np.broadcast_to(noncircularity, estimate.shape)[line])
    along_line = np.maximum(squared[line] + aligned[line] / modulus, 0)
    z_scores = np.sqrt(along_line / (variance[line] * (1 + np.minimum(modulus, 1))))
    scores[line] = -special.log_ndtr(-z_scores) - np.log(2)
    return np.maximum(scores, 0, out=scores)


def allow_for_few_replicates(scores: Array, n_replicates: int, n_fft: int) -> Array:
    """Allow for a bootstrapped variance's own error: by F's tail, and Student's at real bins."""
    if not 0 < n_replicates < 100:  # with more, that error no longer fattens the tails
        return scores
    dof, real = n_replicates - 1, real_bins(n_fft)
    corrected = dof * np.log1p(scores / dof)
    z_scores = special.ndtri_exp(-scores[real] - np.log(2))
    pvalues = 2 * special.stdtr(dof, z_scores)
    corrected[real] = -np.log(np.clip(pvalues, np.finfo(float).tiny, 1))
    return corrected
