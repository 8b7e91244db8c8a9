"""Least-squares VAR: its order, its weights and their error."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.stacks import stack_filters
from ..core.triangular import Cholesky
from .estimator import nuisance_overlap
from .moments import Moments

# In χ² per weight; BIC asks as much of a few thousand samples.
_CORE_PRICE = 8
_DIED_AWAY = 3e-3  # of an impulse: under the sampling error of 100,000 samples


@dataclass(frozen=True)
class Autoregression:
    """A filter ``[lag, ..., target, source]`` with the identity at lag 0, and its error.

    ``gram_inverse[..., k, j, l, m] Σ_ii`` is the covariance of ``B_ij`` at lag ``k + 1``
    with ``B_im`` at lag ``l + 1``. ``response`` is the impulse response until it dies
    away, which takes ``memory`` lags, or zero if it explodes. ``core`` is the shorter filter
    whose every lag is well supported.
    """

    lags: Array
    noise_cov: Array
    gram_inverse: Array
    n_samples: int
    response: Array
    memory: Array
    core: Array

    @classmethod
    def stack(cls, members: Sequence["Autoregression"]) -> "Autoregression":
        """Stack fits of one order, to as many samples."""
        errors = [each.gram_inverse for each in members]
        gram_inverse = np.array(errors) if errors[1:] else errors[0][None]  # one alone may be huge
        return cls(
            stack_filters([each.lags for each in members]),
            np.array([each.noise_cov for each in members]),
            gram_inverse,
            members[0].n_samples,
            stack_filters([each.response for each in members]),
            np.array([each.memory for each in members]),
            stack_filters([each.core for each in members]),
        )

    def members(self) -> Iterator["Autoregression"]:
        """Take a stack apart."""
        for index, noise_cov in enumerate(self.noise_cov):
            yield Autoregression(
                self.lags[:, index],
                noise_cov,
                self.gram_inverse[index],
                self.n_samples,
                self.response[:, index],
                self.memory[index],
                self.core[:, index],
            )

    @cached_property
    def backward(self) -> Array:
        """The same fit with time turned around, from the last rows of the moments' inverse."""
        order, size = len(self.lags) - 1, self.noise_cov.shape[-1]
        if order == 0:
            return self.lags
        weight = self.lags[-1].mT @ np.linalg.inv(self.noise_cov * (self.n_samples - order * size))
        rows = weight @ self.lags
        rows[1:] += np.moveaxis(self.gram_inverse[..., -1, :, :, :], -2, 0)
        return np.linalg.solve(rows[-1], rows[::-1])


class _Regression:
    """The present regressed on the past, in the basis where the past is orthonormal.

    Cutting that basis short gives the regression of any lower order, for each member its own.
    """

    def __init__(self, moments: Moments) -> None:
        *self.stack, n_lags, size = moments.gram.shape[:-2]
        self.moments, self.order, self.n_channels = moments, n_lags - 1, size
        gram, n_weights = moments.gram.reshape(*self.stack, n_lags * size, -1), self.order * size
        past, total = gram[..., size:, size:].copy(), gram[..., :size, :size].copy()
        for block in (past, total):  # a trace of white noise, which outweighs rounding
            np.einsum("...ii->...i", block)[:] *= 1 + 1e-13 * n_weights
        self.root, self.cross = Cholesky(past), gram[..., size:, :size]
        self.explained = self.root.solve(self.cross)
        self.unexplained = total - self.explained.mT @ self.explained
        self.noise_cov = self.unexplained / max(moments.n_samples - n_weights, 1)

    def weights(self, order: Array | int) -> Array:
        """Give the weights ``[..., target, lag and source]`` of the VAR of this order."""
        counts = np.asarray(order)[..., None, None] * self.n_channels
        kept = np.arange(counts.max())[:, None] < counts
        return self.root.solve(self.explained[..., : counts.max(), :] * kept, transposed=True).mT

    def whitening(self, order: Array | int) -> Array:
        """Give the VAR of this order as a filter ``[lag, ..., target, source]``."""
        weights = self.weights(order).reshape(*self.stack, self.n_channels, -1, self.n_channels)
        return np.concatenate([_identity(self.noise_cov), -np.moveaxis(weights, -2, 0)])

    def core_order(self) -> Array:
        """Count the lags before the first two that do not repay their weights."""
        gains = -np.diff(self.misfits()) * self.moments.n_samples / self.n_channels**2
        pays = np.concatenate([gains > _CORE_PRICE, np.zeros((*self.stack, 2), bool)], axis=-1)
        return np.maximum(1, np.argmin(pays[..., :-1] | pays[..., 1:], axis=-1))

    def misfits(self) -> Array:
        """Give the log determinant of what each order from 0 leaves, as ``[..., order]``."""
        by_lag = self.explained.reshape(*self.stack, -1, self.n_channels, self.n_channels)
        # Summed from the last lag back, the remainders stay positive definite.
        parts = [self.unexplained[..., None, :, :], (by_lag.mT @ by_lag)[..., ::-1, :, :]]
        return np.linalg.slogdet(np.concatenate(parts, axis=-3).cumsum(axis=-3))[1][..., ::-1]

    @cached_property
    def _overlaps(self) -> Array:
        """How much of lag ``k + l + 1`` the nuisance of all blocks takes, as ``[k, l]``."""
        moments, lags = (
            self.moments,
            np.arange(self.order)[:, None] + np.arange(self.moments.length),
        )
        overlap = nuisance_overlap(moments.nuisance, moments.length) * moments.n_blocks
        return overlap.take(lags + 1, mode="clip")

    def remove_bias(self, order: Array | int) -> Array:
        """Undo the bias that fitting the nuisance causes, as the VAR of this order has it.

        A block's mean holds innovations from the future of its regressors (Nickell's
        bias). That does not average out over blocks, and would show as false links.
        Gives the impulse response that it used.
        """
        response = _impulse_response(self.weights(order), self.moments.length)
        bias = self._overlaps[:, : len(response)] @ response.reshape(len(response), -1)
        bias = np.moveaxis(bias.reshape(-1, *response.shape[1:]), 0, -3).reshape(self.cross.shape)
        corrected = self.root.solve(self.cross + bias @ self.noise_cov)
        exploded = response[0, ..., :1, :1] == 0
        self.explained = np.where(exploded, self.explained, corrected)
        return response


def best_order(moments: Moments, inflation: Array) -> Array:
    """Choose an order by small-sample AIC, erring on the long side.

    A lag too many costs little, whereas a missed one can bias absent links. AIC asks
    too much of a lag where channels are many and links sparse, so its penalty eases.
    It rises with the ``inflation`` by shared amplitude, as the gain from useless lags does.
    """
    regression, n_samples = _Regression(moments), moments.n_samples
    n_channels, limit = regression.n_channels, regression.order
    regressors = n_channels * np.arange(limit + 1)
    price = inflation[..., None] * n_channels * np.clip(1 + 4 / n_channels, 1.25, 2)
    penalty = price * regressors / np.maximum(n_samples - regressors - n_channels, 1)
    for _ in range(_bias_rounds(moments) - 1):
        regression.remove_bias(np.maximum(1, np.argmin(regression.misfits() + penalty, axis=-1)))
    order = np.argmin(regression.misfits() + penalty, axis=-1)
    return np.where(order, np.minimum(order + 1, limit), 0)


def _bias_rounds(moments: Moments) -> int:
    """Each round leaves a share of the bias that grows with the nuisance's share of a block."""
    return 2 if moments.length > 128 * moments.n_waveforms else 3


def solve(moments: Moments) -> Autoregression:
    """Fit the VAR at the order of its moments."""
    *stack, n_lags, size = moments.gram.shape[:-2]
    order, count = n_lags - 1, moments.n_samples
    shape = (*stack, order, size, order, size)
    if order == 0:
        noise_cov = moments.gram[..., 0, :, 0, :] / count
        unit = _identity(noise_cov)
        return Autoregression(unit, noise_cov, np.zeros(shape), count, unit, np.ones(stack), unit)
    regression = _Regression(moments)
    for _ in range(_bias_rounds(moments)):
        response = regression.remove_bias(order)
    alive = np.abs(response).max(axis=(-2, -1)) >= _DIED_AWAY
    return Autoregression(
        regression.whitening(order),
        regression.noise_cov,
        (regression.root.inverse.mT @ regression.root.inverse).reshape(shape),
        count,
        response,
        np.where(np.any(alive, axis=0), len(response) - np.argmax(np.flip(alive, 0), 0), np.inf),
        regression.whitening(regression.core_order()),
    )


def _identity(like: Array) -> Array:
    return np.broadcast_to(np.eye(like.shape[-1]), (1, *like.shape))


def _impulse_response(weights: Array, n_lags: int) -> Array:
    """Run the VAR ``[..., target, lag and source]`` on an impulse; zero if it explodes.

    The lags are stored last first, so that the recent ones line up with the weights. Every
    16 lags, a member whose response has died away is stopped.
    """
    *stack, size, n_weights = weights.shape
    used, weights = np.any(weights.mT, axis=-1, keepdims=True), weights.copy()
    backwards = np.zeros((*stack, n_lags * size + n_weights, size))
    response = np.moveaxis(backwards.reshape(*stack, -1, size, size), -3, 0)[n_lags - 1 :: -1]
    response[0] = np.eye(size)
    with np.errstate(over="ignore", invalid="ignore"):
        for lag in range(1, n_lags):
            left = n_lags - lag
            recent = backwards[..., left * size : left * size + n_weights, :]
            np.matmul(weights, recent, out=response[lag])
            if (
                left % 16 == 1
                and (dead := (np.abs(recent * used) < _DIED_AWAY).all((-2, -1))).any()
            ):
                if dead.all():
                    return response[: lag + 1].copy()
                weights[dead], used[dead] = 0, False
    sizes, n_late = (
        np.abs(backwards[..., : n_lags * size, :]).reshape(*stack, -1),
        n_lags // 2 * size**2,
    )
    fades = sizes[..., :n_late].max(axis=-1) < 3 * sizes[..., n_late:].max(axis=-1)
    return np.where(fades[..., None, None], response, 0)
