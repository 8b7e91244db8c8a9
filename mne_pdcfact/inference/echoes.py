"""The reversed copy of a link in data that arrives downsampled.

Cutting the band where a delayed coupling is still active gives its filter a tail
``a (-1)^k / k``, whose anti-causal half reads as a link the other way: an *echo*. A true
filter has no such tail, so the tail measures ``a``, and the echo is then counted as noise.
"""

import numpy as np

from ..core.arrays import Array, leading, power
from ..core.transforms import frequency_response

_FIRST_LAG = 4  # earlier lags are where true links lie
# In standard errors: the tail that any link of downsampled data may have without showing it.
_UNSEEN = 0.75


def _tail(n_lags: int) -> Array:
    lags = np.arange(n_lags)
    return np.where(lags, (-1.0) ** lags / np.maximum(lags, 1), 0)


def echo_size(lags: Array, variances: Array, beyond_doubt: bool) -> Array:
    """Estimate ``a`` as ``[..., target, source]``, from a filter's lags and their variances.

    One clear tail shows that the data was downsampled. The estimate fades in from where noise
    would show one in 5% of fits, or in one of a million if it is to be ``beyond_doubt``. An echo
    is never the stronger direction of a pair.
    """
    whole = _tail(len(lags))
    if not len(tail := whole[_FIRST_LAG:]):
        return np.zeros(lags.shape[1:])
    ratios, weights = lags[_FIRST_LAG:] / leading(tail, lags.ndim), tail**2
    weights[0] /= 2
    mean = np.tensordot(weights / weights.sum(), ratios, 1)
    error, between = np.sqrt(variances[_FIRST_LAG] / weights.sum()), 1 - np.eye(lags.shape[-1])
    chance, allowance = (1e-6, -0.5) if beyond_doubt else (0.05, 1)
    threshold, most = np.sqrt(2 * np.log(between.sum() / 2 / chance)), between * mean / error
    if np.hypot(most, most.mT).max() <= threshold:  # what follows can only lower that
        return np.zeros(mean.shape)
    # A mean is blind to a true filter that is smooth, and a median to one of a few delays.
    median = _weighted_median(ratios, weights)
    size = np.minimum(np.abs(mean), np.abs(median)) * (mean * median > 0)
    # A true filter ends, and a tail goes on: the far lags must show it, to within their error.
    far = slice(min(3 * _FIRST_LAG, len(tail) // 3), None)
    lasting = np.sign(mean) * _weighted_median(ratios[far], weights[far])
    lasting += allowance * np.sqrt(variances[_FIRST_LAG] / weights[far].sum())
    deviates = between * np.clip(lasting, 0, size) / error
    energy = np.maximum((lags[1:] ** 2 - variances[1:]).sum(axis=0), 0) + error**2
    weaker, of_pair = np.clip(2 * energy.mT / energy - 1, 0, 1), np.hypot(deviates, deviates.mT)
    if beyond_doubt:  # a strong true link may ring by chance, but not its opposite too
        of_pair = np.minimum(of_pair, 3 * weaker * size / error)
    downsampled = np.clip(of_pair.max(axis=(-2, -1), keepdims=True) - threshold, 0, 1)
    return downsampled * between * (weaker * size + _UNSEEN * error)


def _weighted_median(values: Array, weights: Array) -> Array:
    order = np.argsort(values, axis=0)
    middle = np.argmax(np.cumsum(weights[order], axis=0) >= weights.sum() / 2, axis=0)
    return np.take_along_axis(values, np.take_along_axis(order, middle[None], 0), 0)[0]


def echo_shape(lag_window: Array, n_fft: int) -> Array:
    """Give the power of an echo of size 1 at each frequency, behind this lag window."""
    return power(frequency_response(lag_window * _tail(len(lag_window)), n_fft))
