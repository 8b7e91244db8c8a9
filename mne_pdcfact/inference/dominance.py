"""Test whether a link is stronger than its opposite.

A link's strength is its root-mean-square information PDC over the tested frequencies, which no
channel's gain changes. A cleaner channel still seems to lead a noisier one, and mixing can favour
either. Both do so whichever way time runs. So a link is dominant if it is the stronger one, and
becomes the weaker one when time is reversed.

That alone would miss one-way links from a strong rhythm or through mixing, whose lead shrinks on
reversal without changing sign. So shrinking is enough for a link that is far the stronger. These
are the conjunction and the difference test of time-reversed Granger causality (Winkler et al.).
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ..core.arrays import Array, diagonal, power
from ..core.blocks import Blocks, block_means, gains
from ..core.model import Model
from .significance import NullTest

# A link is far the stronger from this ratio on. Unequal noise, leakage and a source's other links
# leave two equal couplings closer than that.
_CLEAR_RATIO = 2


class Dominance(NamedTuple):
    """Arrays ``[..., target, source]``.

    ``net_strengths`` is the margin by which a link meets the criterion, in units of strength, and
    so does not grow with the data. ``pvalues`` are two-sided, and 1 for the weaker direction.
    """

    net_strengths: Array
    pvalues: Array


def link_dominance(test: NullTest, bins: Array, blocks: Blocks) -> Dominance:
    """Compare the two directions of each pair of nodes over some bins, on a smooth fit."""
    fit, hypothesis = test.fit.smooth, test.hypothesis
    assert hypothesis.unit_variance is not None
    dependence = error_dependence(fit.model.noise_cov)
    if len(bins) == 0:
        untested = np.nan * block_means(dependence, blocks)
        return Dominance(untested, untested)
    n_lags = test.n_noisy_lags
    freedom = degrees_of_freedom(n_lags, bins, test.n_fft)
    noise = test.error.variance[bins] / test.unit_variance(bins)
    if len(blocks) == fit.model.n_channels:
        forward, backward = (
            power(hypothesis.matrix(model)[bins]) / hypothesis.unit_variance(model, bins)
            for model in (fit.model, fit.reversed_model)
        )
        return compare_directions(forward, backward, noise, freedom, dependence)

    forward = _between_groups(fit.model.at(bins), blocks)
    backward = _between_groups(fit.reversed_model.at(bins), blocks)
    sizes = [len(rows) for rows in blocks]
    n_entries = np.outer(sizes, sizes)
    noise = n_entries * block_means(noise, blocks)
    dependence = np.array([[dependence[np.ix_(i, j)].max() for j in blocks] for i in blocks])
    return compare_directions(forward, backward, noise, n_entries * freedom, dependence)


def _between_groups(model: Model, blocks: Blocks) -> Array:
    """Give ``tr(Σ_II^-1 F_IJ [S^-1]_JJ^-1 F_IJ^H)``, which is iPDC² for single channels."""
    by_source = []
    for rows, gain in zip(blocks, gains(model, blocks), strict=True):
        own = np.linalg.inv(model.inverse_spectrum[:, rows[:, None], rows])
        by_source.append(np.einsum("fijl,flj->fi", gain, own).real)
    return np.stack(by_source, axis=2)


def compare_directions(
    forward: Array, backward: Array, noise: Array, freedom: Array | float, dependence: Array
) -> Dominance:
    """Test each link against its opposite, by an intersection-union test of the criterion.

    Parameters
    ----------
    forward, backward
        Squared strengths ``[frequency, ..., target, source]``, with time as it is and reversed.
    noise
        What sampling error adds to each of those on average.
    freedom
        The degrees of freedom of that error over the frequencies.
    dependence
        A bound on the correlation between the errors of the two directions of each pair.
    """
    ahead, ahead_variance = _strengths(forward, noise, freedom)
    back, back_variance = _strengths(backward, noise, freedom)

    def contrast(strength: Array, variance: Array, factor: float = 1) -> tuple[Array, Array]:
        """Give a strength less ``factor`` times its opposite's, and the standard error."""
        total_variance = (variance + factor**2 * variance.mT) * (1 + dependence)
        return strength - factor * strength.mT, np.sqrt(total_variance)

    lead, lead_error = contrast(ahead, ahead_variance)
    lead_back, back_error = contrast(back, back_variance)
    excess, excess_error = contrast(ahead, ahead_variance, _CLEAR_RATIO)
    # The errors of both ways of time are added, as they would if they were fully opposed.
    loss, loss_error = (lead - lead_back) / 2, (lead_error + back_error) / 2

    def criterion(leads: Array, trails_back: Array, far_ahead: Array, shrinks: Array) -> Array:
        return np.maximum(np.minimum(leads, trails_back), np.minimum(far_ahead, shrinks))

    z_scores = criterion(
        lead / lead_error, -lead_back / back_error, excess / excess_error, loss / loss_error
    )
    pvalues = np.minimum(2 * special.ndtr(-z_scores), 1)
    return Dominance(criterion(lead, -lead_back, excess, loss), pvalues)


def _strengths(squared: Array, noise: Array, freedom: Array | float) -> tuple[Array, Array]:
    """Give each link's root-mean-square strength, and its variance if both directions are equal.

    The mean square is a scaled noncentral χ². Its root is nearly Gaussian, with a variance that
    only doubles from an absent link to a strong one. Both directions are given the same bias.
    """
    total = squared.sum(axis=0) + np.finfo(np.float32).tiny
    bias = noise.mean(axis=0)
    shared_bias = (bias + bias.mT) / 2
    mean_square = np.maximum(total / len(squared) - bias + shared_bias, 0)
    pooled = np.maximum((mean_square + mean_square.mT) / 2, shared_bias)
    # The noise counts at the frequencies where the link lies.
    noise_at_link = np.maximum(np.einsum("f...,f...->...", squared, noise) / total, bias)
    return np.sqrt(mean_square), noise_at_link / freedom * (1 - shared_bias / (2 * pooled))


def degrees_of_freedom(n_lags: int, bins: Array, n_fft: int) -> float:
    """Count the independent values that noisy lags take over some bins (Satterthwaite)."""
    in_band = np.zeros(n_fft // 2 + 1)
    in_band[bins] = 1
    covariance = fft.irfft(in_band, n_fft)[:n_lags]
    correlation = covariance[1:] / covariance[0]
    n_pairs = n_lags - np.arange(1, n_lags)
    return float(n_lags**2 / (n_lags + 2 * n_pairs @ correlation**2))


def error_dependence(noise_cov: Array) -> Array:
    """Bound the correlation of opposite links' errors.

    It is the innovations' correlation times their partial correlation.
    """
    product = noise_cov * np.linalg.inv(noise_cov)
    scales = np.sqrt(diagonal(product))
    return np.abs(product) / (scales[..., None] * scales[..., None, :])
