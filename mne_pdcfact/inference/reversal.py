"""Test whether mixing without delay could explain a link.

Such mixing has a real cross-spectrum, which turning time around leaves as it is. So a link
is beyond mixing if it weakens on reversal, over the whole band or in a part of it. It is
also beyond mixing if it is larger than the zero-lag dependence allows, which keeps both
directions of a pair. Filters are ``[frequency, ..., target, source]`` at the tested bins,
scaled so that the error of each lag has the variance 1.
"""

import numpy as np
from scipy import special

from ..core.arrays import Array, diagonal, power
from ..core.slices import by_slices
from .link_test import cauchy, cauchy_tail


def reversal_pvalues(
    forward: Array, backward: Array, n_lags: int, bins: Array, n_fft: int
) -> Array:
    """Test whether each link is stronger forwards than backwards, over ``bins``.

    Under the null, the two filters' sum and difference have independent errors. So the sum
    may weigh the difference, and the weighted difference is Gaussian.
    """
    place, tiny = np.linspace(0, 1, len(bins), dtype=np.float32), 1e-30
    parts = np.maximum(0, 1 - np.abs(2 * place - np.arange(3, dtype=np.float32)[:, None]))
    angles = np.outer(np.arange(1, n_lags + 1), bins) * (2 * np.pi / n_fft)
    turns = np.exp(1j * angles).astype(np.complex64) * parts[:, None]

    def gains_and_errors(ahead: Array, back: Array) -> Array:
        both, change = ahead + back, ahead - back
        both *= np.maximum(0, 1 - 2 * n_lags / (power(both) + tiny))  # less its noise
        gains = np.tensordot(parts, (both.conj() * change).real, 1)
        lags = np.tensordot(turns, both, 1).real
        errors = [
            np.sqrt(2 * np.square(seen).sum(axis=0, dtype=float)) for seen in (sum(lags), *lags)
        ]
        return np.stack([sum(gains), *gains, *errors])

    sums, tests = by_slices(gains_and_errors, forward, backward, axis=1), []
    for own, error in zip(sums[:4], sums[4:] + tiny, strict=True):
        # With correlated innovations a link may hardly weaken, while its opposite grows.
        deviates = np.stack([own / error, (own - own.mT) / (error + error.mT)])
        tests.append(cauchy(np.minimum(special.ndtr(-deviates), 0.5)).mean(axis=0))
    return cauchy_tail((tests[0] + np.mean(tests[1:], axis=0)) / 2)


def size_pvalues(forward: Array, n_lags: int, bins: Array, most: Array, n_fft: int) -> Array:
    """Test whether each link's root-mean-square size over ``bins`` exceeds ``most``."""
    mean = by_slices(lambda part: power(part).mean(0, float, keepdims=True), forward, axis=1)[0]
    size = np.sqrt(np.maximum(mean - n_lags, 0))
    independent = max(1, n_lags * 2 * len(bins) / n_fft)
    return special.ndtr((most - size) / np.sqrt(1 + n_lags / independent))


def zero_lag_correlation(noise_cov: Array) -> Array:
    """Give the innovations' correlation."""
    deviations = np.sqrt(diagonal(noise_cov))
    return noise_cov / (deviations[..., None] * deviations[..., None, :])


def mixing_reach(noise_cov: Array, between: Array) -> Array:
    """Bound the link that mixing can make, by the strongest dependence of either end.

    A leak ``ε`` makes a link ``ε (F_jj - F_ii)`` and a plain or partial correlation of ``ε`` to
    ``2 ε``. ``between`` flags the pairs of different nodes.
    """
    correlations = [np.abs(zero_lag_correlation(m)) for m in (noise_cov, np.linalg.inv(noise_cov))]
    strongest = (np.maximum(*correlations) * between).max(axis=-1, keepdims=True)
    return np.maximum(strongest, strongest.mT)
