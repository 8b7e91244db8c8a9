"""Test whether mixing without delay could explain a link.

Such mixing has a real cross-spectrum, which reversing time leaves as it is. There are three tests:

- *Reversal* (after Winkler et al. 2016): the link weakens when time is reversed.
- *Reach*: the link is larger than the zero-lag correlation could make it. This keeps both
  directions of a feedback loop, of which reversal often keeps one.
- *Leftovers*: after unmixing, the link is larger than what the model of the mixing left behind.

A link is beyond mixing if it passes either of the first two, and the third where that applies.
Filters are ``[frequency, ..., target, source]`` at the tested bins, scaled so that the error of
each lag has the variance 1.
"""

import numpy as np
from scipy import special

from ..core.arrays import Array, diagonal, power
from ..core.threads import in_slices
from .cauchy import cauchy_combination
from .significance import NullTest

_TINY = 1e-30
# Leftovers are smooth filters of a few terms. With 4, a link passes at 2.8 times the median; in
# simulations, 2 times let through over 6% of the absent links, and 4 times lost weak true ones.
_LEFTOVER_FREEDOM = 4


def mixing_pvalues(
    test: NullTest, bins: Array, between: Array, mixed_noise_cov: Array | None = None
) -> Array:
    """Test whether mixing without delay could explain each link, shape ``(..., p, p)``.

    ``between`` flags the pairs of channels that belong to different nodes. If ``unmix="auto"``
    took anything out, ``mixed_noise_cov`` is the innovations' covariance before that.
    """
    test = test.smooth
    if len(bins) == 0:
        return np.full(test.row_covariance.shape, np.nan)
    fit, hypothesis = test.fit.smooth, test.hypothesis
    assert hypothesis.unit_variance is not None
    n_lags = test.n_noisy_lags
    # Taken from the closed form, which also has the VAR's share at sharp peaks.
    per_lag = test.error.variance[bins] / (n_lags * test.unit_variance(bins))

    scaled = []
    for model in (fit.model.at(bins), fit.reversed_model.at(bins)):
        error = np.sqrt(hypothesis.unit_variance(model, slice(None)) * per_lag)
        scaled.append((hypothesis.matrix(model) * (1 / error)).astype(np.complex64))
    forward, backward = scaled
    pvalues = reversal_pvalues(forward, backward, n_lags, bins, test.n_fft)
    # Unmixing removes the zero-lag correlation, but not all mixing. So only the correlation from
    # before it gives a bound, and there is none for a pair that is fitted alone.
    noise_cov = mixed_noise_cov if fit.settings.unmixed else fit.model.noise_cov
    if noise_cov is None or noise_cov.shape != pvalues.shape:
        return pvalues
    squared_sizes = power(forward).mean(axis=0, dtype=float) - n_lags  # less their noise
    reach = mixing_reach(noise_cov, between) / np.sqrt(per_lag.mean(axis=0))
    n_independent = max(1, n_lags * 2 * len(bins) / test.n_fft)
    error = np.sqrt(1 + n_lags / n_independent)
    of_reach = special.ndtr((reach - np.sqrt(np.maximum(squared_sizes, 0))) / error)
    pvalues = np.minimum(pvalues, of_reach)
    if fit.settings.unmixed:
        return np.maximum(pvalues, leftover_pvalues(squared_sizes, between))
    return pvalues


def in_either(first: Array | None, second: Array | None) -> Array | None:
    """Test whether a link passes a test in either of two independent fits (Šidák)."""
    if first is None or second is None:
        return None
    smaller = np.minimum(first, second)
    return np.asarray(smaller * (2 - smaller))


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


def leftover_pvalues(squared_sizes: Array, between: Array) -> Array:
    """Test each link against the median link, which in a sparse network is an absent one.

    Sensor noise fits no model of mixing. It leaves weak links everywhere, some with a real lag,
    and with enough data all are significant. So their size is taken from the data, as the scale of
    a χ² distribution: an empirical null, as in genomic control (Devlin and Roeder 1999).
    """
    median = max(float(np.median(squared_sizes[between])), _TINY)
    statistics = np.maximum(squared_sizes, 0) / median * special.chdtri(_LEFTOVER_FREEDOM, 0.5)
    return np.asarray(special.chdtrc(_LEFTOVER_FREEDOM, statistics))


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
