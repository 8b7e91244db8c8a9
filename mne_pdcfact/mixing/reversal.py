"""Test whether a link weakens when time is reversed (after Winkler et al. 2016).

Mixing without delay has a real cross-spectrum, which reversing time leaves as it is. Filters are
``[frequency, ..., target, source]`` at the tested bins, scaled so that the error of each lag has
the variance 1.
"""

import numpy as np
from scipy import special

from ..core.arrays import Array, power
from ..core.threads import in_slices
from ..inference.cauchy import cauchy_combination

_TINY = 1e-30


def reversal_pvalues(
    forward: Array, backward: Array, n_lags: int, bins: Array, n_fft: int
) -> Array:
    """Test whether each link is stronger forwards than backwards, over ``bins``.

    The test is made over all the bins, and over their lower, middle and upper part.
    """
    position = np.linspace(0, 1, len(bins), dtype=np.float32)
    parts = np.maximum(0, 1 - np.abs(2 * position - np.arange(3, dtype=np.float32)[:, None]))
    angles = np.outer(np.arange(1, n_lags + 1), bins) * (2 * np.pi / n_fft)
    phases = np.exp(1j * angles).astype(np.complex64)
    sums = _losses_and_errors(forward, backward, parts=parts, phases=phases)
    pvalues = []
    for loss, error in zip(sums[:4], sums[4:] + _TINY, strict=True):
        # With correlated innovations a link may hardly weaken, while its opposite grows.
        z_scores = np.stack([loss / error, (loss - loss.mT) / (error + error.mT)])
        pvalues.append(cauchy_combination(np.minimum(special.ndtr(-z_scores), 0.5)))
    return cauchy_combination(np.array(pvalues), weights=[3, 1, 1, 1])


@in_slices(axis=1)
def _losses_and_errors(forward: Array, backward: Array, *, parts: Array, phases: Array) -> Array:
    """Stack each link's loss of power on reversal, in all parts and in each, and their errors.

    Under the null, the two filters' sum and difference have independent errors. So the sum
    may weigh the difference, and the weighted difference is Gaussian.
    """
    total, difference = forward + backward, forward - backward
    total *= np.maximum(0, 1 - 2 * len(phases) / (power(total) + _TINY))  # less its noise
    losses = np.tensordot(parts, (total.conj() * difference).real, 1)
    by_lag = np.tensordot(phases * parts[:, None], total, 1).real
    with_total = (by_lag.sum(axis=0), *by_lag)
    errors = [np.sqrt(2 * (lags**2).sum(axis=0, dtype=float)) for lags in with_total]
    return np.stack([sum(losses), *losses, *errors])
