"""The reversed copy of a link that downsampling makes."""

import numpy as np

from .arrays import Array

_EDGE, _SHOULDER = 0.96, (0.7, 0.85)  # shares of the Nyquist frequency
_RISE = 3.0


def nyquist_echoes(scores: Array, tested: Array, alpha: float, downsampled: bool) -> Array:
    """Flag ``[target, source]`` that shoots up at Nyquist.

    Cutting the band where a delayed coupling is still active turns the delay into a
    filter with an anti-causal tail, which reads as a link in the opposite direction.
    Unless the data is known to be ``downsampled``, that other link must be plain to see.
    """
    position = np.linspace(0, 1, len(scores))
    edge = tested & (position >= _EDGE)
    shoulder = tested & (position >= _SHOULDER[0]) & (position <= _SHOULDER[1])
    size = scores.shape[1]
    if not (edge.any() and shoulder.any()):
        return np.zeros((size, size), bool)
    peak, below = scores[edge].max(axis=0), scores[shoulder].mean(axis=0)
    significant = peak > np.log(size * (size - 1) * len(scores) / alpha)
    rises = (peak > _RISE * below) & (peak >= scores[tested].max(axis=0))
    opposed = (below.mT > _RISE * np.maximum(below, 1)) & (peak.mT > peak / 2)
    return significant & rises & (opposed | downsampled) & ~np.eye(size, dtype=bool)
