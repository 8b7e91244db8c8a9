"""Standard errors of PDC, gPDC and iPDC, by the delta method."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, power
from ..core.measures import Weighting
from ..core.model import Model
from .variance import column_error
from .variance_terms import VarianceTerms


@dataclass(frozen=True)
class EffectError:
    """An effect size less its bias, and its standard error: ``(n_freqs, n_targets, n_sources)``.

    ``phase`` is that of the link relative to its source's own filter: the direction in
    which an error changes the effect.
    """

    centre: Array
    standard_error: Array
    phase: Array


def effect_error(model: Model, terms: VarianceTerms, weighting: Weighting) -> EffectError:
    """Linearize ``sqrt(a_i |F_ij|² / (F^H M F)_jj)`` in column ``j`` of ``F``.

    The weighting gives each target's weight ``a_i``, and the metric ``M`` of the column's norm.
    """
    whitening, noise_cov = model.whitening, model.noise_cov
    weights = model.scales**2 if weighting is Weighting.UNITS else 1 / model.noise_variance
    metric = model.noise_precision if weighting is Weighting.COVARIANCE else np.diag(weights)
    weighted = metric @ whitening
    squared_norm = (whitening.conj() * weighted).real.sum(axis=1, keepdims=True)
    column = column_error(model, terms)
    variance = column.variance[:, None, :] * terms.inflation

    # An error moves the value through the entry itself, and through the column's norm.
    slope = np.sqrt(weights[:, None] / squared_norm)
    value = slope * np.abs(whitening)
    phase = np.exp(1j * np.angle(whitening))
    norm_slope = weighted / squared_norm
    with_norm = noise_cov @ norm_slope
    of_entry = model.noise_variance[:, None] * slope**2
    cross = 2 * value * slope * phase.conj()
    circular = of_entry - (cross * with_norm).real
    circular += value**2 * (norm_slope.conj() * with_norm).real.sum(axis=1, keepdims=True)
    pseudo = of_entry * phase.conj() ** 2 - cross * with_norm.conj()
    pseudo += value**2 * (norm_slope * with_norm).sum(axis=1, keepdims=True).conj()
    squared_error = variance / 2 * (circular + (column.noncircularity[:, None, :] * pseudo).real)
    if weighting is not Weighting.UNITS:  # these also scale by the estimated innovation variances
        squared_error += terms.lag_variances[0] * terms.inflation * (value * (1 - value**2)) ** 2

    # Noise adds to the modulus of every entry in the column, and so to its norm.
    noise = column.variance[:, None, :] * terms.inflation.mean(axis=1, keepdims=True)
    of_other_entries = np.sum(metric * noise_cov) - metric.diagonal() * model.noise_variance
    true_share = np.maximum(1 - noise * of_other_entries / squared_norm, 0.25)
    unbiased = np.maximum(power(whitening) - variance * model.noise_variance[:, None] / 2, 0)
    own_phase = np.exp(1j * np.angle(np.einsum("fjj->fj", whitening)))
    return EffectError(
        centre=np.minimum(slope * np.sqrt(unbiased / true_share), 1),
        standard_error=np.sqrt(np.maximum(squared_error, 0) / true_share),
        phase=phase / own_phase[:, None, :],
    )


def band_standard_error(error: EffectError, lag_variances: Array, bins: Array, n_fft: int) -> Array:
    """Give the standard error of the mean over ``bins``, whose errors are correlated."""
    lags = np.flatnonzero(lag_variances > 1e-3 * lag_variances.max())
    phases = np.exp(2j * np.pi * np.outer(lags, bins) / n_fft)
    by_lag = np.tensordot(phases, error.standard_error[bins] * error.phase[bins], axes=1)
    return np.sqrt(np.average(power(by_lag), axis=0, weights=lag_variances[lags])) / len(bins)
