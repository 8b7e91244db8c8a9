"""The Davis-Dickinson iteration, on grids refined until nothing wraps around.

The iterate is the normalized filter ``L = Σ^-1/2 F``, for which ``L S L^H = I``.
Every stopping rule looks at that product or at ``L L(0)^-1``, so none has units.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .arrays import Array, adjoint, inverse_root

# Residual at which the factor is good enough to tell whether its grid is.
_ROUGH_RESIDUAL = 0.05
# With more wrap-around, a truncated factor may not be minimum phase.
_WARM_START_WRAPAROUND = 0.15
_MAX_GRID_BYTES = 2**30


@dataclass(frozen=True)
class Tolerance:
    """When the iteration stops."""

    residual: float = 1e-10
    wraparound: float = 1e-9
    max_iter: int = 100
    max_refinements: int = 5


@dataclass(frozen=True)
class Factorization:
    """The factor in ``S^-1 = F^H Σ^-1 F``, with its convergence record.

    Attributes
    ----------
    whitening : ndarray, shape (n_freqs, n_channels, n_channels)
        The causal filter ``F(f) = I - A(f)``, indexed ``[frequency, target, source]``,
        with the identity at lag 0.
    noise_cov : ndarray, shape (n_channels, n_channels)
        The innovations' covariance ``Σ``.
    converged : bool
        Whether ``residual`` and ``wraparound`` both met their tolerance.
    residual : float
        The largest root-mean-square eigenvalue of ``Σ^-1/2 F S F^H Σ^-1/2 - I``
        over frequencies.
    wraparound : float
        The size of the factor's anti-causal part, relative to its lag 0.
    n_iter : int
        The number of Newton steps, on all grids together.
    n_grid : int
        The number of points around the unit circle in the finest grid used.
    """

    whitening: Array
    noise_cov: Array
    converged: bool
    residual: float
    wraparound: float
    n_iter: int
    n_grid: int


def factorize(
    spectrum_on: Callable[[int], Array | None], n_grid: int, tolerance: Tolerance
) -> Factorization:
    """Factor a spectrum, doubling the grid while the factor has an anti-causal part.

    ``spectrum_on(n)`` gives the spectrum at ``rfftfreq(n)``, or None if it cannot
    be had on that grid. The factor is returned on the last grid used.
    """
    spectrum = spectrum_on(n_grid)
    assert spectrum is not None
    finest = n_grid * 2**tolerance.max_refinements
    factor = _flat_start(spectrum)
    target, n_iter = max(_ROUGH_RESIDUAL, tolerance.residual), 0
    whitened = factor @ spectrum @ adjoint(factor)
    while True:
        residual = _distance_from_identity(whitened)
        if residual > target and n_iter < tolerance.max_iter:
            factor = _newton_update(whitened, n_grid, residual) @ factor
            whitened = factor @ spectrum @ adjoint(factor)
            n_iter += 1
            continue
        lags = fft.irfft(factor, n_grid, axis=0)
        wraparound = _anticausal_share(lags)
        exhausted = n_iter >= tolerance.max_iter
        can_refine = n_grid < finest and 2 * spectrum.nbytes <= _MAX_GRID_BYTES
        if wraparound > tolerance.wraparound and can_refine and not exhausted:
            if (finer := spectrum_on(2 * n_grid)) is not None:
                spectrum, n_grid = finer, 2 * n_grid
                if wraparound < _WARM_START_WRAPAROUND:
                    factor = fft.rfft(lags[: len(lags) // 2], n_grid, axis=0)
                else:
                    factor = _flat_start(spectrum)
                whitened = factor @ spectrum @ adjoint(factor)
                target = max(min(_ROUGH_RESIDUAL, wraparound / 4), tolerance.residual)
                continue
            finest = n_grid
        if exhausted or not residual > tolerance.residual:
            break
        target = tolerance.residual
    to_monic = np.linalg.inv(lags[0])
    return Factorization(
        whitening=to_monic @ factor,
        noise_cov=to_monic @ to_monic.T,
        converged=residual <= tolerance.residual and wraparound <= tolerance.wraparound,
        residual=residual,
        wraparound=wraparound,
        n_iter=n_iter,
        n_grid=n_grid,
    )


def _flat_start(spectrum: Array) -> Array:
    root = inverse_root(spectrum.real.mean(axis=0))
    return np.broadcast_to(root.astype(complex), spectrum.shape)


def _distance_from_identity(whitened: Array) -> float:
    n_freqs, n_channels, _ = whitened.shape
    error = (whitened - np.eye(n_channels)).reshape(n_freqs, -1).view(float)
    return float(np.sqrt(np.einsum("fk,fk->f", error, error).max() / n_channels))


def _newton_update(whitened: Array, n_grid: int, residual: float) -> Array:
    """Compute ``G_0^-1/2 P+(G)`` for ``G = whitened^-1``."""
    n_channels = whitened.shape[-1]
    # The bound keeps every eigenvalue of `whitened` within 0.7 of 1, where
    # G = 2 I - whitened is right to first order and convergence stays quadratic.
    if residual * np.sqrt(n_channels) < 0.7:
        causal = -fft.irfft(whitened, n_grid, axis=0)[: n_grid // 2 + 1]
        causal[0] += 2 * np.eye(n_channels)
    else:
        causal = fft.irfft(np.linalg.inv(whitened), n_grid, axis=0)[: n_grid // 2 + 1]
    if n_grid % 2 == 0:
        causal[-1] /= 2
    return fft.rfft(inverse_root(causal[0]) @ causal, n_grid, axis=0)


def _anticausal_share(lags: Array) -> float:
    anticausal = lags[(len(lags) + 1) // 2 :] @ np.linalg.inv(lags[0])
    return float(np.linalg.norm(anticausal) / np.sqrt(lags.shape[-1]))
