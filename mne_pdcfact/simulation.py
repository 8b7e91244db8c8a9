"""Simulated vector autoregressions."""

import numpy as np
from numpy.typing import ArrayLike

from .arguments import check_count, generator
from .core.arrays import Array

_MAX_BURN_IN = 200_000


def simulate_var(
    coefs: ArrayLike,
    n_times: int,
    *,
    noise_cov: ArrayLike | None = None,
    n_epochs: int | None = None,
    rng: int | np.random.Generator | np.random.RandomState | None = None,
) -> Array:
    """Simulate a vector autoregressive (VAR) process, whose links are known.

    The process is ``x(t) = sum_k coefs[k - 1] x(t - k) + e(t)``, and must be stable.

    Parameters
    ----------
    coefs : array-like, shape (order, n_channels, n_channels)
        The coefficients, indexed ``[lag - 1, target, source]`` as in the equation:
        ``coefs[0, 1, 0]`` links channel 0 to channel 1. Connectivity results
        are indexed the other way round, ``[source, target]``.
    n_times : int
        The number of samples, per epoch if there are epochs.
    noise_cov : array-like, shape (n_channels, n_channels) | None
        The covariance of the Gaussian noise ``e``; the identity by default.
    n_epochs : int | None
        The number of independent epochs, or None for one continuous recording.
    rng : None | int | numpy.random.Generator | numpy.random.RandomState
        The random number generator, or its seed.

    Returns
    -------
    data : ndarray, shape ([n_epochs, ]n_channels, n_times)
        The samples, with the start-up transient discarded.

    Examples
    --------
    >>> from mne_pdcfact import simulate_var
    >>> simulate_var([[[0.5, 0], [0.3, 0.5]]], 200, n_epochs=30, rng=0).shape
    (30, 2, 200)
    """
    weights = _real_array("coefs", coefs)
    if weights.ndim != 3 or weights.shape[1] != weights.shape[2] or not weights.size:
        raise ValueError(
            f"coefs must have shape (order, n_channels, n_channels), got {weights.shape}."
        )
    check_count("n_times", n_times, 1)
    if n_epochs is not None:
        check_count("n_epochs", n_epochs, 1)
    n_channels = weights.shape[1]
    mixing = _noise_root(noise_cov, n_channels)
    burn_in = _burn_in(weights)
    shape = (burn_in + n_times, n_channels, n_epochs or 1)
    samples = run_var(weights, mixing @ generator(rng).standard_normal(shape))
    data = np.ascontiguousarray(samples[burn_in:].transpose(2, 1, 0))
    return data[0] if n_epochs is None else data


def run_var(weights: Array, innovations: Array) -> Array:
    """Drive a VAR from rest with innovations ``(n_times, p, n_epochs)``.

    Several samples are taken per step, since one Python step costs more than the
    larger matrix product does.
    """
    order, n_channels, _ = weights.shape
    n_times, _, n_epochs = innovations.shape
    stride = max(1, 128 // (n_channels * round(np.sqrt(n_epochs))))
    flat, past = np.hstack(list(weights[::-1])), order * n_channels
    jump = np.eye(past + stride * n_channels)
    for row in range(past, len(jump), n_channels):
        jump[row : row + n_channels] += flat @ jump[row - past : row]
    samples = np.pad(innovations, [(order, -n_times % stride), (0, 0), (0, 0)])
    rows = samples.reshape(-1, n_epochs)
    for row in range(past, len(rows), stride * n_channels):
        stop = row + stride * n_channels
        rows[row:stop] = jump[past:] @ rows[row - past : stop]
    return rows.reshape(samples.shape)[order : order + n_times]


def _real_array(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite real numbers, got\n{array}")
    return array.astype(float)


def _noise_root(noise_cov: ArrayLike | None, n_channels: int) -> Array:
    if noise_cov is None:
        return np.eye(n_channels)
    covariance = _real_array("noise_cov", noise_cov)
    if covariance.shape != (n_channels, n_channels):
        raise ValueError(f"noise_cov must have shape {(n_channels,) * 2}, got {covariance.shape}.")
    deviations = np.sqrt(np.abs(np.diagonal(covariance)))
    if (np.abs(covariance - covariance.T) <= 1e-8 * np.outer(deviations, deviations)).all():
        try:
            return np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            pass
    raise ValueError(f"noise_cov must be symmetric and positive definite, got\n{covariance}")


def _burn_in(weights: Array) -> int:
    order, n_channels, _ = weights.shape
    companion = np.eye(order * n_channels, k=-n_channels)
    companion[:n_channels] = np.hstack(list(weights))
    radius = np.abs(np.linalg.eigvals(companion)).max()
    if radius >= 1:
        raise ValueError(
            f"The VAR is not stable: its largest pole has modulus {radius:.4g}, and must be "
            "under 1. Scale coefs down."
        )
    return int(min(order * n_channels + 12 / -np.log(max(radius, 0.5)), _MAX_BURN_IN))
