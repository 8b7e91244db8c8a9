"""The reversed copy of a link that downsampling makes: find it, and discount it.

Cutting the band where a delayed coupling is still active gives its filter a tail of
alternating sign, which falls only as ``1 / lag`` and has an anti-causal half. That half
reads as a link in the opposite direction, an *echo*, which shoots up at Nyquist.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from .arrays import Array, frequency_response, power

# Shares of the highest tested frequency. On a coarse grid the edge widens to hold some bins.
_EDGE, _SHOULDER, _EDGE_BINS = 0.96, (0.7, 0.85), 4
_LOWEST_TOP = 0.9  # of Nyquist; further down, an echo has no shape to know it by
_RISE = 3.0
_CHANCE, _CHANCE_OF_TAIL = 0.05, 0.005
_FIRST_LAG_OF_TAIL = 6
# A share of the links. Fewer are taken for chance, unless we did the downsampling.
_STRAY = 0.005


class Evidence(NamedTuple):
    """The scores that p-values come from: those of bins, and of bands and whole links."""

    per_bin: Array
    for_pooling: Array


def _edge_and_shoulder(tested: Array) -> tuple[Array, Array]:
    bins, top = np.arange(len(tested)), np.flatnonzero(tested).max(initial=1)
    usable = tested & (top >= _LOWEST_TOP * (len(tested) - 1))
    edge = (bins >= _EDGE * top) | ((bins > top - _EDGE_BINS) & (bins > _SHOULDER[1] * top))
    return usable & edge, usable & (bins >= _SHOULDER[0] * top) & (bins <= _SHOULDER[1] * top)


def _tail(n_lags: int) -> Array:
    lags = np.arange(n_lags)
    return (-1.0) ** lags / np.maximum(lags, 1)


def shooting_up(scores: Array, tested: Array, n_fits: int, downsampled: bool) -> Array:
    """Flag ``[target, source]`` that shoots up at Nyquist, beyond chance in ``n_fits`` fits.

    Unless the data is known to be ``downsampled``, the opposite link must be plain to see.
    """
    (edge, shoulder), size = _edge_and_shoulder(tested), scores.shape[1]
    if not (edge.any() and shoulder.any()):
        return np.zeros((size, size), bool)
    n_links = size * (size - 1)
    peak, below = scores[edge].max(axis=0), scores[shoulder].mean(axis=0)
    highest = scores[tested & (np.cumsum(shoulder) > 0)].max(axis=0)
    significant = peak > np.log(n_fits * n_links * len(scores) / _CHANCE)
    flags = significant & (peak > _RISE * below) & (peak >= highest) & ~np.eye(size, dtype=bool)
    if downsampled:
        return flags
    flags &= (below.mT > _RISE * np.maximum(below, 1)) & (peak.mT > peak / 2)
    return flags & (flags.sum() >= _STRAY * n_links)


def have_tails(filters: Array, variances: Array, kernel: Array, n_fft: int) -> bool:
    """Tell echoes ``[frequency, link]`` from true links near Nyquist, whose filters die out.

    ``kernel`` is the variance of each lag, up to a factor that ``variances`` supplies.
    """
    seen = kernel[:n_fft]
    weights = _tail(len(seen)) * (seen > 0.02 * seen.max())
    weights[:_FIRST_LAG_OF_TAIL] = 0
    if not weights.any():
        return False
    sums = weights @ fft.irfft(filters, n_fft, axis=0)[: len(seen)]
    reach = power(fft.rfft(weights, n_fft))
    errors = (reach @ variances) / reach.sum() * (weights**2 @ seen) / kernel.sum()
    return bool(special.chdtrc(len(sums), (sums**2 / errors).sum()) < _CHANCE_OF_TAIL)


def allow_for_echoes(
    scores: Array, found: bool, tested: Array, kernel: Array, n_fft: int
) -> Evidence:
    """Discount every score if echoes were ``found``, and otherwise only where bins add up.

    Any data may have been downsampled, and an echo too faint to find still passes a pooled
    test. It is weaker than the link that it mirrors, so the stronger direction is spared.
    """
    if not all(bins.any() for bins in _edge_and_shoulder(tested)):
        return Evidence(scores, scores)
    discounted = _discounted(scores, tested, kernel, n_fft)
    if found:
        return Evidence(discounted, discounted)
    strength = scores.sum(axis=0, where=tested[:, None, None])
    np.copyto(discounted, scores, where=strength >= strength.T)
    return Evidence(scores, discounted)


def _discounted(scores: Array, tested: Array, kernel: Array, n_fft: int) -> Array:
    """Score each link by how far it exceeds an echo that explains its rise towards Nyquist.

    The root of ``kernel`` is the weight that the estimate gives to each lag. Links
    that are quiet at Nyquist keep their scores.
    """
    edge, _ = _edge_and_shoulder(tested)
    rest = tested & ~edge
    shape = np.abs(frequency_response(np.sqrt(kernel) * _tail(len(kernel)), n_fft))[:, None]
    raised = scores[edge].max(axis=0) > np.log(edge.sum() / _CHANCE)
    sizes = np.sqrt(scores[:, raised])
    usual = np.sqrt(np.maximum(np.median(sizes[rest], axis=0) ** 2 - 1, 0))  # less the noise
    slope = np.maximum(shape[edge] - np.median(shape[rest]), 0.1 * shape[edge])
    by_rise = ((sizes[edge] - usual) / slope).max(axis=0)
    echo = shape * np.clip(by_rise, 0, (sizes / shape)[edge].max(axis=0))
    discounted = scores.copy()
    discounted[:, raised] = np.maximum(sizes - echo, 0) ** 2
    return discounted
