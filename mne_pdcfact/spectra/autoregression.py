"""A least-squares vector autoregression (VAR): its order, its coefficients and their error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.linalg import invert_triangular
from .estimator import nuisance_overlap
from .moments import Moments

# The χ² per coefficient that makes a lag well supported. BIC asks as much of some thousand samples.
_WELL_SUPPORTED = 8
_DIED_AWAY = 3e-3  # of a unit impulse: under the sampling error of 100,000 samples


@dataclass(frozen=True)
class Autoregression:
    """A fitted VAR, as the whitening filter ``B = I - A``.

    Attributes
    ----------
    lags : shape (order + 1, ..., n_targets, n_sources)
        ``B`` from lag 0, where it is the identity.
    noise_cov : shape (..., n_channels, n_channels)
        The covariance ``Σ`` of the residuals.
    gram_inverse : shape (..., order, n_channels, order, n_channels)
        The inverse of the regressors' Gram matrix. Times ``Σ_ii``, its entry ``[k, j, l, m]`` is
        the covariance of ``B_ij`` at lag ``k + 1`` with ``B_im`` at lag ``l + 1``.
    n_samples
        The number of samples that were predicted.
    impulse_response : shape (n_lags, ..., n_channels, n_channels)
        The lags of ``B^-1``, until they die away. All zero if the VAR is unstable.
    short_lags
        The same fit at the lower order up to which every lag is well supported.
    """

    lags: Array
    noise_cov: Array
    gram_inverse: Array
    n_samples: int
    impulse_response: Array
    short_lags: Array

    @property
    def order(self) -> int:
        """The number of lags."""
        return len(self.lags) - 1

    @property
    def short_order(self) -> int:
        """The number of well-supported lags."""
        return len(self.short_lags) - 1

    @cached_property
    def memory(self) -> float:
        """The number of lags after which an impulse has died away; infinite if it never does."""
        sizes = np.abs(self.impulse_response).max(axis=(-2, -1))
        if not sizes[0].all():
            return np.inf
        return float(np.nonzero(sizes >= _DIED_AWAY)[0].max() + 1)

    @cached_property
    def reversed_lags(self) -> Array:
        """The VAR that predicts the past from the future, from the same normal equations."""
        if self.order == 0:
            return self.lags
        # Its coefficients are the last block row of the inverse of the whole Gram matrix.
        dof = self.n_samples - self.order * self.noise_cov.shape[-1]
        last_row = self.lags[-1].mT @ np.linalg.inv(self.noise_cov * dof) @ self.lags
        last_row[1:] += np.moveaxis(self.gram_inverse[..., -1, :, :, :], -2, 0)
        return np.linalg.solve(last_row[-1], last_row[::-1])


def choose_order(moments: Moments, inflation: float) -> int:
    """Choose the order by a small-sample AIC, plus one; for a batch, the longest that any needs.

    A lag too many costs little, whereas a missed one can bias absent links. The penalty is
    multiplied by the ``inflation`` of the variance, as is the gain from a useless lag.
    """
    regression = _Regression(moments)
    n_channels, limit = regression.n_channels, regression.order
    n_regressors = n_channels * np.arange(limit + 1)
    dof = np.maximum(moments.n_samples - n_regressors - n_channels, 1)
    penalty = 2 * inflation * n_channels * n_regressors / dof

    def best() -> int:
        return int(np.argmin(regression.log_determinants() + penalty, axis=-1).max())

    for _ in range(_bias_rounds(moments) - 1):
        regression.remove_bias(max(1, best()))
    order = best()
    return min(order + 1, limit) if order else 0


def fit_var(moments: Moments, short_order: int | None = None) -> Autoregression:
    """Fit the VAR at the order of its moments; by default the data chooses the short order."""
    *batch, n_lags, n_channels = moments.gram.shape[:-2]
    order, n_samples = n_lags - 1, moments.n_samples
    shape = (*batch, order, n_channels, order, n_channels)
    if order == 0:
        noise_cov = moments.gram[..., 0, :, 0, :] / n_samples
        identity = _identity(noise_cov)
        return Autoregression(identity, noise_cov, np.zeros(shape), n_samples, identity, identity)
    regression = _Regression(moments)
    for _ in range(_bias_rounds(moments)):
        impulse_response = regression.remove_bias(order)
    return Autoregression(
        lags=regression.whitening(order),
        noise_cov=regression.noise_cov,
        gram_inverse=(regression.inverse_root.mT @ regression.inverse_root).reshape(shape),
        n_samples=n_samples,
        impulse_response=impulse_response,
        short_lags=regression.whitening(short_order or regression.well_supported_order()),
    )


def _bias_rounds(moments: Moments) -> int:
    """Each round leaves a share of the bias that grows with the nuisance's share of a block."""
    return 2 if moments.length > 128 * moments.n_waveforms else 3


class _Regression:
    """The present regressed on the past, which is made orthonormal by Cholesky's factor.

    The leading part of that factor is the one of any lower order, so one regression serves all.
    """

    def __init__(self, moments: Moments) -> None:
        *self.batch, n_lags, n_channels = moments.gram.shape[:-2]
        self.moments, self.order, self.n_channels = moments, n_lags - 1, n_channels
        n_regressors = self.order * n_channels
        gram = moments.gram.reshape(*self.batch, n_lags * n_channels, -1)
        past = gram[..., n_channels:, n_channels:].copy()
        present = gram[..., :n_channels, :n_channels].copy()
        for block in (past, present):  # a trace of white noise, which outweighs rounding
            np.einsum("...ii->...i", block)[:] *= 1 + 1e-13 * n_regressors
        self.cross = gram[..., n_channels:, :n_channels]
        self.root = np.linalg.cholesky(past)
        self.inverse_root = invert_triangular(self.root)
        self.explained = _solve(self.root, self.inverse_root, self.cross)
        self.unexplained = present - self.explained.mT @ self.explained
        self.noise_cov = self.unexplained / max(moments.n_samples - n_regressors, 1)

    def coefficients(self, order: int) -> Array:
        """Give ``A`` at this order, shape ``(..., n_targets, order * n_sources)``."""
        used = slice(order * self.n_channels)
        root, inverse = self.root[..., used, used], self.inverse_root[..., used, used]
        return _solve(root.mT, inverse.mT, self.explained[..., used, :]).mT

    def whitening(self, order: int) -> Array:
        """Give ``I - A`` at this order, shape ``(order + 1, ..., n_targets, n_sources)``."""
        by_lag = self.coefficients(order).reshape(*self.batch, self.n_channels, order, -1)
        return np.concatenate([_identity(self.noise_cov), -np.moveaxis(by_lag, -2, 0)])

    def log_determinants(self) -> Array:
        """Give that of the residuals' covariance at each order from 0, shape ``(..., n)``."""
        by_lag = self.explained.reshape(*self.batch, -1, self.n_channels, self.n_channels)
        # Summed from the last lag back, the covariances stay positive definite.
        parts = [self.unexplained[..., None, :, :], (by_lag.mT @ by_lag)[..., ::-1, :, :]]
        covariances = np.concatenate(parts, axis=-3).cumsum(axis=-3)
        return np.linalg.slogdet(covariances)[1][..., ::-1]

    def well_supported_order(self) -> int:
        """Count the lags before the first two in a row that are not well supported."""
        gains = -np.diff(self.log_determinants()) * self.moments.n_samples / self.n_channels**2
        supported = (gains > _WELL_SUPPORTED).reshape(-1, self.order).any(axis=0)
        supported = np.append(supported, [False, False])
        return max(1, int(np.argmin(supported[:-1] | supported[1:])))

    def remove_bias(self, order: int) -> Array:
        """Undo the bias from regressing out the nuisance, and give the impulse response used.

        A block's mean holds innovations from the future of its regressors (Nickell, 1981). That
        bias does not average out over blocks, and would show as false links. It is computed from
        the VAR of this order.
        """
        moments = self.moments
        response = _impulse_response(self.coefficients(order), moments.length)
        distances = 1 + np.add.outer(np.arange(self.order), np.arange(len(response)))
        overlap = nuisance_overlap(moments.nuisance, moments.length).take(distances, mode="clip")
        bias = moments.n_blocks * np.tensordot(overlap, response, 1)
        bias = np.moveaxis(bias, 0, -3).reshape(self.cross.shape) @ self.noise_cov
        corrected = _solve(self.root, self.inverse_root, self.cross + bias)
        is_unstable = response[0, ..., :1, :1] == 0
        self.explained = np.where(is_unstable, self.explained, corrected)
        return response


def _solve(matrix: Array, inverse: Array, values: Array) -> Array:
    """Solve by the inverse, with one step of iterative refinement for ill-conditioned data."""
    solution = inverse @ values
    return solution + inverse @ (values - matrix @ solution)


def _identity(like: Array) -> Array:
    return np.broadcast_to(np.eye(like.shape[-1]), (1, *like.shape))


def _impulse_response(coefficients: Array, n_lags: int) -> Array:
    """Run a VAR on an impulse, until it dies away or for ``n_lags``; zero if it is unstable."""
    *batch, n_channels, n_regressors = coefficients.shape
    # The latest lag comes first in memory, so that the recent ones line up with the coefficients.
    latest_first = np.zeros((*batch, n_lags * n_channels + n_regressors, n_channels))
    by_lag = np.moveaxis(latest_first.reshape(*batch, -1, n_channels, n_channels), -3, 0)
    response = by_lag[n_lags - 1 :: -1]
    response[0] = np.eye(n_channels)
    with np.errstate(over="ignore", invalid="ignore"):
        for lag in range(1, n_lags):
            start = (n_lags - lag) * n_channels
            recent = latest_first[..., start : start + n_regressors, :]
            np.matmul(coefficients, recent, out=response[lag])
            if lag % 16 == 0 and np.abs(recent).max() < _DIED_AWAY:
                return response[: lag + 1].copy()
    sizes = np.abs(response).max(axis=(-2, -1))
    n_early = n_lags - n_lags // 2
    is_stable = sizes[n_early:].max(axis=0, initial=0) < 3 * sizes[:n_early].max(axis=0)
    return np.where(is_stable[..., None, None], response, 0)
