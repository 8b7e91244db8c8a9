"""Factor a cross-spectrum, by the Newton iteration of Davis and Dickinson.

The iterate is the normalized filter ``L = Σ^-1/2 F``, which is done when ``L S L^H = I``. On a
grid of frequencies, lags past half the grid *wrap around* and pass for negative ones. So the grid
is refined until the factor has no such part. No stopping rule depends on the data's units.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Array, inverse_root
from .linalg import filtered_spectrum, invert, multiply
from .transforms import first_lags, frequency_response

_ROUGH_RESIDUAL = 0.05  # at which the factor is good enough to tell whether its grid is
_USEFUL_WRAPAROUND = 0.15  # with more, a factor is seldom a good start on the next grid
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

    ``spectrum_on(n)`` gives the spectrum ``(n_freqs, ..., p, p)`` at ``rfftfreq(n)``, or None if
    it cannot be had on that grid. The factor is returned on the last grid used. A batch is
    iterated until its worst spectrum is done.
    """
    spectrum = spectrum_on(n_grid)
    assert spectrum is not None
    largest_grid = n_grid * 2**tolerance.max_refinements
    iterate = _Iterate(spectrum, n_grid)
    target = max(_ROUGH_RESIDUAL, tolerance.residual)
    n_iter = 0
    starting_wraparound = np.inf  # of the coarser factor from which this grid started
    may_reuse_factor = True
    while True:
        while iterate.residual > target and n_iter < tolerance.max_iter:
            iterate.step()
            n_iter += 1
        lags = first_lags(iterate.factor, iterate.n_grid)
        wraparound = _anticausal_share(lags)
        if n_iter >= tolerance.max_iter:
            break
        wraps = wraparound > tolerance.wraparound
        if wraps and wraparound > starting_wraparound / 3:
            # Each doubling should square the wrap-around. If it does not even fall, the start was
            # not minimum phase, and no finer grid would mend that: start afresh.
            iterate = _Iterate(iterate.spectrum, iterate.n_grid)
            starting_wraparound, may_reuse_factor = np.inf, False
            continue
        has_room = iterate.n_grid < largest_grid and 2 * iterate.spectrum.nbytes <= _MAX_GRID_BYTES
        finer = spectrum_on(2 * iterate.n_grid) if wraps and has_room else None
        if finer is not None:
            reuse = may_reuse_factor and wraparound < _USEFUL_WRAPAROUND
            iterate = _Iterate(finer, 2 * iterate.n_grid, lags[: len(lags) // 2] if reuse else None)
            starting_wraparound = wraparound if reuse else np.inf
            target = max(min(_ROUGH_RESIDUAL, wraparound / 4), tolerance.residual)
        elif iterate.residual > tolerance.residual:
            target = tolerance.residual
        else:
            break
    noise_root = np.linalg.inv(lags[0])
    return Factorization(
        whitening=multiply(noise_root[None], iterate.factor),
        noise_cov=noise_root @ noise_root.mT,
        converged=iterate.residual <= tolerance.residual and wraparound <= tolerance.wraparound,
        residual=iterate.residual,
        wraparound=wraparound,
        n_iter=n_iter,
        n_grid=iterate.n_grid,
    )


class _Iterate:
    """The factor ``L`` on one grid, its error ``L S L^H - I``, and that error's size."""

    def __init__(self, spectrum: Array, n_grid: int, start_lags: Array | None = None) -> None:
        self.spectrum, self.n_grid = spectrum, n_grid
        self.identity = np.eye(spectrum.shape[-1])
        if start_lags is None:
            constant = inverse_root(spectrum.real.mean(axis=0)).astype(complex)
            self._move_to(np.broadcast_to(constant, spectrum.shape))
        else:
            self._move_to(frequency_response(start_lags, n_grid))

    def step(self) -> None:
        """Take ``L <- G_0^-1/2 [G]+ L``, with ``G = (L S L^H)^-1`` and ``[G]+`` its causal part."""
        # While every eigenvalue of the error is within 0.7 of 0, G = I - error is right to first
        # order. That keeps the convergence quadratic, and spares an inverse.
        if self.residual * np.sqrt(len(self.identity)) <= 0.7:
            inverse = self.identity - self.error
        else:
            inverse = invert(self.identity + self.error)
        causal = first_lags(inverse, self.n_grid, self.n_grid // 2 + 1)
        if self.n_grid % 2 == 0:
            causal[-1] /= 2  # this lag stands for both signs
        update = frequency_response(inverse_root(causal[0]) @ causal, self.n_grid)
        self._move_to(multiply(update, self.factor))

    def _move_to(self, factor: Array) -> None:
        self.factor = factor
        self.error = filtered_spectrum(factor, self.spectrum)
        self.error -= self.identity
        entries = self.error.reshape(-1, self.identity.size).view(float)
        self.residual = float(np.sqrt(np.vecdot(entries, entries).max() / len(self.identity)))


def _anticausal_share(lags: Array) -> float:
    anticausal = lags[(len(lags) + 1) // 2 :] @ np.linalg.inv(lags[0])
    energy = (anticausal**2).sum(axis=(0, -2, -1))
    return float(np.sqrt(energy.max() / lags.shape[-1]))
