"""Test a band by the mean score (``-ln p``) of its bins, which are correlated.

Where there is no link, that mean is a weighted sum of independent χ²(1) variables. The weights are
the eigenvalues of the bins' correlation, which follows from the variance of each lag.
"""

import numpy as np
from scipy import special

from ..core.arrays import Array, power
from ..core.model import Model
from ..core.transforms import frequency_response

_MAX_EXACT_BINS = 300  # more would cost a large eigenproblem, and are near their limit
_WIDE_BINS = 100  # enough for the limit of a wide band, if they are nearly all the bins
_NEIGHBOURS = 8  # the default tapers correlate no bins further apart


def null_weights(
    lag_variances: Array, bins: Array, n_fft: int, *, two_sided: bool = False
) -> Array:
    """Find the χ²(1) weights of the mean score over ``bins``; they sum to 1.

    ``lag_variances[k]`` is the variance of lag ``k`` of the estimate's error. With ``two_sided``
    the error also has the negative lags.
    """
    lags = np.flatnonzero(lag_variances > 1e-3 * lag_variances.max())
    if two_sided:
        lags = np.concatenate([-lags[lags > 0], lags])
    variances = lag_variances[np.abs(lags)]
    if len(bins) > min(_MAX_EXACT_BINS, max(_WIDE_BINS, 0.95 * n_fft / 2)):
        # Szegő's theorem: a wide band keeps its share of the lags' variances.
        ranked = np.sort(variances)[::-1]
        kept = np.arange(0, len(ranked), (n_fft / 2) / len(bins))
        weights = ranked[kept.astype(int)]
        return weights / weights.sum()
    # Each bin's real and imaginary part, as sums of the lags' independent errors.
    angles = 2 * np.pi * np.outer(bins, lags) / n_fft
    parts = np.stack([np.cos(angles), np.sin(angles)], axis=1) * np.sqrt(variances)
    # A bin's score standardizes its two parts together; at a real bin there is only one.
    sizes, directions = np.linalg.eigh(parts @ parts.mT)
    gains = np.where(sizes > 1e-9 * sizes[:, 1:], 1 / np.sqrt(np.abs(sizes) + 1e-300), 0)
    standard = ((directions * gains[:, None, :]).mT @ parts).reshape(-1, len(lags))
    gram = standard.T @ standard if len(lags) < len(standard) else standard @ standard.T
    weights = np.linalg.eigvalsh(gram)
    weights = weights[weights > 1e-8 * weights[-1]]
    return weights / weights.sum()


def band_score(mean_score: Array, weights: Array, dof: int = 1) -> Array:
    """Give ``-ln P(sum_k weights[k] χ²(dof) / dof > mean_score)``.

    Barndorff-Nielsen's saddlepoint formula keeps its relative accuracy in the far tail, where
    corrections for many links look. It is tabulated over the saddlepoint, and interpolated.
    """
    # As shares of the largest possible saddlepoint. The formula has a removable pole at zero.
    near_zero = np.geomspace(1e-3, 0.5, 120)
    far_below, near_one = -np.geomspace(1e4, 0.52, 100), 1 - np.geomspace(0.49, 1e-9, 300)
    shares = np.concatenate([far_below, -near_zero[::-1], near_zero, near_one])
    saddlepoints = shares / (2 * weights.max())

    denominators = 1 - 2 * np.outer(saddlepoints, weights)
    quantiles = (weights / denominators).sum(axis=1)
    deviance = dof * (2 * saddlepoints * quantiles + np.log(denominators).sum(axis=1))
    signed_root = np.sign(saddlepoints) * np.sqrt(deviance)
    standardized = saddlepoints * np.sqrt(2 * dof * ((weights / denominators) ** 2).sum(axis=1))
    z_scores = signed_root + np.log(standardized / signed_root) / signed_root
    return np.interp(mean_score, quantiles, -special.log_ndtr(-z_scores), left=0.0)


def relative_spread(model: Model, lag_variances: Array, bins: Array) -> Array:
    """Give each source's standard deviation of the mean score, relative to ``null_weights``.

    Errors in column ``j`` at two bins are correlated only as far as that column of
    ``Σ^-1/2 F`` points the same way at both, which the lags' variances alone cannot know.
    """
    correlation = power(frequency_response(lag_variances, model.n_fft)) / lag_variances.sum() ** 2
    span = slice(bins.min(), bins.max() + 1)
    in_band = np.isin(np.arange(span.start, span.stop), bins)
    columns = model.at(span).sphered() / np.sqrt(model.inverse_power[span])[..., None, :]
    conjugate = columns.conj()
    assumed = len(bins) / 2
    actual = np.full(model.noise_variance.shape, assumed)
    for distance in range(1, min(len(bins), _NEIGHBOURS + 1)):
        both_in_band = in_band[distance:] & in_band[:-distance]
        alignment = power(np.einsum("...ij,...ij->...j", columns[distance:], conjugate[:-distance]))
        assumed += correlation[distance] * both_in_band.sum()
        actual += correlation[distance] * alignment[both_in_band].sum(axis=0)
    return np.sqrt(actual / assumed)[..., None, :]
