"""Factor the spectrum of which only the first lags are known.

Setting the other lags to zero would ring: a dip of the spectrum gets the sampling error of all
other frequencies, and may turn negative. The inverse spectrum is cut off instead, which is the
extension of greatest entropy. Its factor solves the Yule-Walker equations, and is minimum phase.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Array


def yule_walker(covariances: Array) -> tuple[Array, Array]:
    """Give the whitening filter's lags and ``Σ``, from covariances ``(n_lags, ..., p, p)``.

    This is Whittle's (1963) recursion, which extends the filters that predict forwards and
    backwards by one lag at a time. It raises ``LinAlgError`` if no spectrum has these covariances.
    """
    n_lags, *batch, n_channels, _ = covariances.shape
    # With the lags side by side, a sum over them is one matrix product.
    stacked = np.moveaxis(covariances[::-1], 0, -3).reshape(*batch, -1, n_channels)
    forward = np.zeros((*batch, n_channels, n_lags * n_channels))
    forward[..., :n_channels] = np.eye(n_channels)
    backward = np.roll(forward, -n_channels, axis=-1)  # it grows from the end
    forward_cov = backward_cov = covariances[0]
    for order in range(1, n_lags):
        used = order * n_channels
        shorter, longer = forward[..., :used], backward[..., -used:]
        mismatch = shorter @ stacked[..., -used - n_channels : -n_channels, :]
        forward_gain = np.linalg.solve(backward_cov, mismatch.mT).mT
        backward_gain = np.linalg.solve(forward_cov, mismatch).mT
        to_forward, to_backward = forward_gain @ longer, backward_gain @ shorter
        forward[..., n_channels : used + n_channels] -= to_forward
        backward[..., -used - n_channels : -n_channels] -= to_backward
        forward_cov = forward_cov - forward_gain @ mismatch.mT
        backward_cov = backward_cov - backward_gain @ mismatch
        np.linalg.cholesky(forward_cov)
    by_lag = forward.reshape(*batch, n_channels, n_lags, n_channels)
    return np.moveaxis(by_lag, -2, 0), (forward_cov + forward_cov.mT) / 2


def with_least_noise(
    factor: Callable[[Array], tuple[Array, Array]], covariances: Array, least: float = 0.0
) -> tuple[Array, Array]:
    """Factor estimated covariances, adding as much white noise as it takes to make them valid.

    The noise is a share of the variance, of ``least`` or more.
    """
    lifted, share = covariances.copy(), least
    while True:
        lifted[0] = (1 + share) * covariances[0]
        try:
            return factor(lifted)
        except np.linalg.LinAlgError:
            if share > 1e3:  # lag 0 itself is singular
                raise
            share = max(4 * share, 0.04)
