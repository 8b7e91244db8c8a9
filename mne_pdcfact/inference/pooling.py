"""Tests over a band or a whole link, from the covariance between bins.

The statistic is the mean score over the bins. Where there is no link it is a
weighted sum of χ²(1) variables, weighted by the eigenvalues of the bins' correlation.
"""

import numpy as np
from scipy import special

from ..core.arrays import Array, power
from ..core.model import Model
from ..core.transforms import frequency_response

_MAX_EXACT_BINS = 300  # more would cost a large eigenproblem, and are near their limit
_WIDE_BINS = 100  # enough for the limit of a wide band, if they are nearly all the bins
_NEIGHBOURS = 8  # the default tapers correlate no bins further apart


def null_weights(kernel: Array, bins: Array, n_fft: int, *, two_sided: bool = False) -> Array:
    """Find the χ²(1) weights of the mean score over ``bins``; they sum to 1.

    ``kernel[k]`` is the variance of lag ``k`` of the estimate's error. With
    ``two_sided`` the error also has the negative lags.
    """
    lags = np.flatnonzero(kernel > 1e-3 * kernel.max())
    variances = kernel[lags]
    if two_sided:
        lags = np.concatenate([-lags[lags > 0], lags])
        variances = kernel[np.abs(lags)]
    if len(bins) > min(_MAX_EXACT_BINS, max(_WIDE_BINS, 0.95 * n_fft / 2)):
        # Szegő's theorem: a wide band keeps its share of the lags' variances.
        ranked = np.sort(variances)[::-1]
        kept = np.arange(0, len(ranked), (n_fft / 2) / len(bins))
        weights = ranked[kept.astype(int)]
        return weights / weights.sum()
    angles = 2 * np.pi * np.outer(bins, lags) / n_fft
    parts = np.stack([np.cos(angles), np.sin(angles)], axis=1) * np.sqrt(variances)
    # Each bin's score standardizes its real and imaginary parts together.
    spread, axes = np.linalg.eigh(parts @ parts.swapaxes(1, 2))
    gains = np.where(spread > 1e-9 * spread[:, 1:], 1 / np.sqrt(np.abs(spread) + 1e-300), 0)
    standard = ((axes * gains[:, None, :]).swapaxes(1, 2) @ parts).reshape(-1, len(lags))
    gram = standard.T @ standard if len(lags) < len(standard) else standard @ standard.T
    weights = np.linalg.eigvalsh(gram)
    weights = weights[weights > 1e-8 * weights[-1]]
    return weights / weights.sum()


def pooled_score(mean_score: Array, weights: Array, copies: int = 1) -> Array:
    """Give ``-ln P(sum_k weights[k] χ²(copies) / copies > mean_score)``.

    Barndorff-Nielsen's saddlepoint formula keeps its relative accuracy in the far
    tail, where corrections for many links look.
    """
    # With t the saddlepoint, `pull` is 2 t max(weights). Zero is a removable pole.
    small = np.geomspace(1e-3, 0.5, 120)
    pull = np.concatenate(
        [-np.geomspace(1e4, 0.52, 100), -small[::-1], small, 1 - np.geomspace(0.49, 1e-9, 300)]
    )
    saddle = pull / (2 * weights.max())
    slack = 1 - 2 * np.outer(saddle, weights)
    quantile = (weights / slack).sum(axis=1)
    signed_root = np.sign(saddle) * np.sqrt(
        copies * (2 * saddle * quantile + np.log(slack).sum(axis=1))
    )
    standardized = saddle * np.sqrt(2 * copies * ((weights / slack) ** 2).sum(axis=1))
    deviate = signed_root + np.log(standardized / signed_root) / signed_root
    return np.interp(mean_score, quantile, -special.log_ndtr(-deviate), left=0.0)


def relative_spread(model: Model, kernel: Array, bins: Array) -> Array:
    """Give each source's spread of the mean score, relative to ``null_weights``.

    Errors in column ``j`` at two bins are correlated only as far as that column of
    ``Σ^-1/2 F`` points the same way at both, which the kernel alone cannot know.
    """
    correlation = power(frequency_response(kernel, model.n_fft)) / kernel.sum() ** 2
    inside = np.isin(np.arange(len(correlation)), bins)
    columns = model.sphered() / np.sqrt(model.inverse_power)[..., None, :]
    conjugate = columns.conj()
    assumed, actual = len(bins) / 2, np.full(model.noise_variance.shape, len(bins) / 2)
    for step in range(1, min(len(bins), _NEIGHBOURS + 1)):
        both = inside[step:] & inside[:-step]
        alignment = power(np.einsum("...ij,...ij->...j", columns[step:], conjugate[:-step]))
        assumed += correlation[step] * both.sum()
        actual += correlation[step] * alignment[both].sum(axis=0)
    return np.sqrt(actual / assumed)[..., None, :]
