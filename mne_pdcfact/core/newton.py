"""The Davis-Dickinson iteration, on grids refined until nothing wraps around.

The iterate is the normalized filter ``L = Σ^-1/2 F``, for which ``L S L^H = I``.
Every stopping rule looks at that product or at ``L L(0)^-1``, so none has units.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .arrays import Array, adjoint, inverse_root
from .products import matmul, multiply
from .slices import for_slices
from .stacks import agreed
from .threads import n_threads

# Residual at which the factor is good enough to tell whether its grid is.
_ROUGH_RESIDUAL = 0.05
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


def has_failed(residual: float) -> bool:
    """Tell whether a filter errs by more than the spectrum that it should whiten."""
    return not residual < 1


def factorize(
    spectrum_on: Callable[[int], Array | None], n_grid: int, tolerance: Tolerance
) -> Factorization:
    """Factor a spectrum, doubling the grid while the factor has an anti-causal part.

    ``spectrum_on(n)`` gives the spectrum at ``rfftfreq(n)``, or None if it cannot
    be had on that grid. The factor is returned on the last grid used. Of a stack,
    the record is that of the worst member.
    """
    spectrum = spectrum_on(n_grid)
    assert spectrum is not None
    finest = n_grid * 2**tolerance.max_refinements
    state = _State(spectrum, n_grid)
    target = np.full(state.residual.shape, max(_ROUGH_RESIDUAL, tolerance.residual))
    n_iter = np.zeros(target.shape, int)
    inherited: Array | float = np.inf  # the wrap-around of the factor that it started from
    trusts_coarser = True
    while True:
        if (moving := (state.residual > target) & (n_iter < tolerance.max_iter)).any():
            state.step(moving)
            n_iter += moving
            continue
        lags = fft.irfft(state.factor, state.n_grid, axis=0, workers=n_threads())
        wraparound = _anticausal_share(lags)
        exhausted = agreed(n_iter >= tolerance.max_iter)
        # A truncated factor that is not minimum phase is a trap which no finer grid leaves. Its
        # sign is that the wrap-around, which each doubling should square, does not fall.
        if not exhausted and agreed(wraparound > np.maximum(inherited / 3, tolerance.wraparound)):
            state, inherited, trusts_coarser = _State(state.spectrum, state.n_grid), np.inf, False
            continue
        can_refine = state.n_grid < finest and 2 * state.spectrum.nbytes <= _MAX_GRID_BYTES
        if can_refine and not exhausted and agreed(wraparound > tolerance.wraparound):
            n_grid = 2 * state.n_grid
            if (spectrum := spectrum_on(n_grid)) is not None:
                warm = trusts_coarser and agreed(wraparound < 0.15)  # beyond, it is seldom of use
                causal, inherited = (lags[: len(lags) // 2], wraparound) if warm else (None, np.inf)
                del state
                state = _State(spectrum, n_grid, causal)
                target = np.maximum(np.minimum(_ROUGH_RESIDUAL, wraparound / 4), tolerance.residual)
                continue
            finest = state.n_grid
        if exhausted or not (state.residual > tolerance.residual).any():
            break
        target = np.full(n_iter.shape, tolerance.residual)
    agreed(state.residual < 1)  # splits off any member that failed, as the record is the worst
    to_monic = np.linalg.inv(lags[0])
    return Factorization(
        whitening=multiply(to_monic, state.factor),
        noise_cov=to_monic @ to_monic.mT,
        converged=agreed(
            (state.residual <= tolerance.residual) & (wraparound <= tolerance.wraparound)
        ),
        residual=float(state.residual.max()),
        wraparound=float(wraparound.max()),
        n_iter=int(n_iter.max()),
        n_grid=state.n_grid,
    )


class _State:
    """The iterate on one grid, and its error ``L S L^H - I``; both are updated in place."""

    def __init__(self, spectrum: Array, n_grid: int, causal_lags: Array | None = None) -> None:
        self.spectrum, self.n_grid = spectrum, n_grid
        self.identity = np.eye(spectrum.shape[-1])
        self.error = np.empty(spectrum.shape, complex)
        if causal_lags is None:
            self.factor = np.empty(spectrum.shape, complex)
            self.factor[:] = inverse_root(spectrum.real.mean(axis=0))
        else:
            self.factor = fft.rfft(causal_lags, n_grid, axis=0, workers=n_threads())
        self.residual = self._advance(None)

    def step(self, moving: Array) -> None:
        """Take ``L <- G_0^-1/2 P+(G) L``, with ``G = (L S L^H)^-1``, in the moving members."""
        # The bound keeps every eigenvalue of the error within 0.7 of 0, where
        # G = I - error is right to first order and convergence stays quadratic.
        if (far := self.residual * np.sqrt(len(self.identity)) > 0.7).any():
            for_slices(lambda part: self._exact_error(self.error[part], far), self.error)
        self.error[:, ~moving] = 0
        lags = fft.irfft(self.error, self.n_grid, axis=0, workers=n_threads())
        causal = lags[: self.n_grid // 2 + 1]
        causal[0] -= self.identity
        if self.n_grid % 2 == 0:
            causal[-1] /= 2
        causal[:] = -inverse_root(-causal[0]) @ causal
        lags[len(causal) :] = 0
        self.residual = self._advance(fft.rfft(lags, axis=0, workers=n_threads()))

    def _exact_error(self, error: Array, members: Array) -> None:
        """Replace the error by ``I - G``, of which it is the first-order part."""
        error[:, members] = self.identity - np.linalg.inv(error[:, members] + self.identity)

    def _advance(self, update: Array | None) -> Array:
        squares = np.empty(self.error.shape[:-2])

        def advance(part: slice) -> None:
            factor, error = self.factor[part], self.error[part]
            if update is not None:
                factor[:] = matmul(update[part], factor)
            error[:] = matmul(matmul(factor, self.spectrum[part]), adjoint(factor))
            np.einsum("...ii->...i", error)[:] -= 1
            flat = error.reshape(*error.shape[:-2], -1).view(float)
            squares[part] = np.vecdot(flat, flat)

        for_slices(advance, self.error)
        return np.sqrt(squares.max(axis=0) / len(self.identity))


def _anticausal_share(lags: Array) -> Array:
    anticausal = lags[(len(lags) + 1) // 2 :] @ np.linalg.inv(lags[0])
    return np.sqrt((anticausal**2).sum(axis=(0, -2, -1)) / lags.shape[-1])
