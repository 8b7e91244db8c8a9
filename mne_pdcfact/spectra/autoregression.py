"""Least-squares VAR from lagged covariances, with the nuisance fitted per block."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from ..core.arrays import Array
from .estimator import lag_window

_RIDGE = 1e-13
_BIAS_ROUNDS = 3


@dataclass(frozen=True)
class Moments:
    """Sums of ``x(t - k) x(t - l)^T``, as ``[k, channel, l, channel]``."""

    gram: Array
    basis: Array
    n_blocks: int

    @property
    def n_samples(self) -> int:
        """The number of samples predicted, less those that the nuisance takes."""
        return self.n_blocks * (self.basis.shape[0] - self.basis.shape[1])


@dataclass(frozen=True)
class Autoregression:
    """A filter ``[lag, target, source]`` with the identity at lag 0, and its error.

    ``gram_inverse[k, j, l, m] Σ_ii`` is the covariance of ``B_ij`` at lag ``k + 1``
    with ``B_im`` at lag ``l + 1``.
    """

    lags: Array
    noise_cov: Array
    gram_inverse: Array
    n_samples: int


def lagged_moments(blocks: Iterable[Array], n_channels: int, order: int, basis: Array) -> Moments:
    """Accumulate the normal equations over blocks ``(p, n, order + length)``.

    Only the first block row needs a pass over the samples. The others differ from
    it by what enters and leaves at the ends of each block.
    """
    length, n_lags, size = len(basis), order + 1, n_channels * (order + 1)
    shifted = np.zeros((order + length, n_lags, basis.shape[1]))
    for lag in range(n_lags):
        shifted[order - lag : order - lag + length, lag] = basis
    first_row = np.zeros((n_channels, n_lags, n_channels))
    heads, tails, fitted = [], [], []
    for chunk in blocks:
        flat = chunk.reshape(n_channels, -1)
        present = chunk.copy()
        present[:, :, :order] = 0
        present = present.reshape(n_channels, -1)[:, order:]
        for lag in range(n_lags):
            first_row[:, lag] += present @ flat[:, order - lag : flat.shape[1] - lag].T
        heads.append(chunk[:, :, :order][:, :, ::-1].transpose(2, 0, 1).copy())
        tails.append(chunk[:, :, length:][:, :, ::-1].transpose(2, 0, 1).copy())
        loadings = chunk.reshape(-1, order + length) @ shifted.reshape(order + length, -1)
        loadings = loadings.reshape(n_channels, -1, n_lags, basis.shape[1])
        fitted.append(loadings.transpose(2, 0, 1, 3).reshape(size, -1))
    gram = np.empty((n_lags, n_channels, n_lags, n_channels))
    gram[0], gram[:, :, 0] = first_row, first_row.transpose(1, 2, 0)
    gram[1:, :, 1:] = _outer(heads) - _outer(tails)
    for lag in range(1, n_lags):
        gram[lag, :, 1:] += gram[lag - 1, :, :-1]
    gram -= _outer(fitted).reshape(gram.shape)
    return Moments(gram, basis, sum(head.shape[-1] for head in heads))


def _outer(pieces: list[Array]) -> Array:
    """Sum the outer products of the columns, which run along the last axis."""
    total: Array | float = 0.0
    step = max(1, 1024 // pieces[0].shape[-1])
    for first in range(0, len(pieces), step):
        columns = np.concatenate(pieces[first : first + step], axis=-1)
        flat = columns.reshape(-1, columns.shape[-1])
        total += flat @ flat.T
    return np.reshape(total, pieces[0].shape[:-1] * 2)


@dataclass(frozen=True)
class _Regression:
    """The present regressed on the past, in the basis where the past is orthonormal."""

    lower: Array
    explained: Array
    total: Array
    noise_cov: Array

    def weights(self, explained: Array) -> Array:
        """Turn loadings on the orthonormal past into VAR weights ``(p, order * p)``."""
        return linalg.solve_triangular(self.lower.T, explained, check_finite=False).T


def _regress(moments: Moments) -> _Regression:
    """Solve the normal equations, less the bias that fitting the nuisance causes.

    A block's mean holds innovations from the future of its regressors (Nickell's
    bias). That does not average out over blocks, and would show as false links.
    """
    n_lags, n_channels = moments.gram.shape[:2]
    gram = moments.gram.reshape(n_lags * n_channels, -1)
    past, total = gram[n_channels:, n_channels:].copy(), gram[:n_channels, :n_channels].copy()
    for block in (past, total):  # a trace of white noise, which outweighs rounding
        block[np.diag_indices_from(block)] *= 1 + _RIDGE * len(past)
    lower = np.linalg.cholesky(past)
    orthonormalize = partial(linalg.solve_triangular, lower, lower=True, check_finite=False)
    cross = gram[n_channels:, :n_channels]
    explained = orthonormalize(cross)
    noise_cov = (total - explained.T @ explained) / max(moments.n_samples - len(lower), 1)
    regression = _Regression(lower, explained, total, noise_cov)
    overlap = np.pad(lag_window(moments.basis.T), (0, n_lags)) * moments.n_blocks
    overlap = sliding_window_view(overlap, len(moments.basis))[1:n_lags]
    for _ in range(_BIAS_ROUNDS):
        response = _impulse_response(regression.weights(explained), len(moments.basis))
        if response is None:
            break
        bias = np.tensordot(overlap[:, : len(response)], response, axes=1)
        explained = orthonormalize(cross + bias.reshape(-1, n_channels) @ noise_cov)
    return replace(regression, explained=explained)


def best_order(moments: Moments) -> tuple[int, float]:
    """Choose an order by small-sample AIC, erring on the long side.

    A lag too many costs little, whereas a missed one can bias absent links. AIC asks
    too much of a lag where channels are many and links sparse, so its penalty eases.

    Also gives the mean χ² of the last lags' weights: near 1 if the lags were enough.
    """
    regression = _regress(moments)
    n_channels, n_samples = len(regression.total), moments.n_samples
    by_lag = regression.explained.reshape(-1, n_channels, n_channels)
    # Summed from the last lag back, the remainders stay positive definite.
    forgone = np.cumsum((by_lag.swapaxes(1, 2) @ by_lag)[::-1], axis=0)[::-1]
    least = regression.noise_cov * max(n_samples - len(regression.lower), 1)
    left = np.concatenate([least + forgone, least[None]])
    regressors = n_channels * np.arange(len(left))
    price = n_channels * np.clip(1 + 4 / n_channels, 1.25, 2)
    penalty = price * regressors / np.maximum(n_samples - regressors - n_channels, 1)
    misfit = np.linalg.slogdet(left)[1]
    order = int(np.argmin(misfit + penalty))
    last = min(2, len(by_lag))
    tail = (misfit[-1 - last] - misfit[-1]) * n_samples / (last * n_channels**2)
    return (min(order + 1, len(by_lag)) if order else 0), float(tail)


def solve(moments: Moments) -> Autoregression:
    """Fit the VAR at the order of its moments."""
    n_lags, n_channels = moments.gram.shape[:2]
    order, identity = n_lags - 1, np.eye(n_channels)[None]
    if order == 0:
        noise_cov = moments.gram[0, :, 0] / moments.n_samples
        no_error = np.zeros((0, n_channels) * 2)
        return Autoregression(identity, noise_cov, no_error, moments.n_samples)
    regression = _regress(moments)
    weights = regression.weights(regression.explained).reshape(n_channels, order, n_channels)
    lower_inverse = linalg.lapack.dtrtri(regression.lower, lower=True)[0]
    return Autoregression(
        np.concatenate([identity, -weights.swapaxes(0, 1)]),
        regression.noise_cov,
        (lower_inverse.T @ lower_inverse).reshape((order, n_channels) * 2),
        moments.n_samples,
    )


def _impulse_response(weights: Array, n_lags: int) -> Array | None:
    """Run the VAR ``(p, order * p)`` on an impulse; None if it explodes."""
    n_channels, size = weights.shape
    order = size // n_channels
    backwards = np.zeros((n_lags + order, n_channels, n_channels))
    backwards[n_lags - 1] = np.eye(n_channels)
    with np.errstate(over="ignore", invalid="ignore"):
        for index in range(n_lags - 2, -1, -1):
            recent = backwards[index + 1 : index + 1 + order].reshape(size, n_channels)
            np.matmul(weights, recent, out=backwards[index])
            if index % 16 == 0 and np.abs(recent).max() < 1e-4:
                return backwards[index:n_lags][::-1]
    response = backwards[:n_lags][::-1]
    early, late = (np.abs(half).max() for half in np.array_split(response, 2))
    return response if late < 3 * early else None
