"""Estimate the leakage between channels, alone or together with a reference.

The terms are those of ``unmixing.py``. The fit lowers the sum of ``log(size + chance)`` over all
links, and of the like for the innovations' squared correlations. A strong link then has almost no
weight, so the absent ones decide. Each step fixes the weights (iteratively reweighted least
squares), and solves the Gauss-Newton equations by preconditioned conjugate gradients.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .arrays import Array, adjoint, power, real_bins
from .linalg import multiply
from .model import Model
from .transforms import first_lags, frequency_response
from .unmixing import (
    FIRST_CHANCE,
    MAX_LEVEL,
    Reference,
    Roughness,
    are_free,
    error_variances,
    link_sizes,
    outer,
    unmixed,
)

_MAX_STEPS = 100
_ROUGH, _EXACT = 3e-3, 1e-4  # the size of a search's last step, and of a refinement's
# A search ends after so many steps at the true `chance`. The more channels there are, the sooner
# it drifts toward a source that stands in for the reference, and spoils its own channel.
_MOST_SEARCH_STEPS, _FEWEST_SEARCH_STEPS = 200, 6  # the first is divided by the channels
# Unlinked sources with the same spectrum can be rotated into each other without a trace. Sampling
# error gives such a turn a curvature of about 1, which two weak priors outweigh: that leakage is
# about the same in both directions, and small. The latter counts per channel, since what leaks into
# a channel does not grow with their number.
_ASYMMETRY_RIDGE, _SIZE_RIDGE = 2.0, 0.125
_PROXIMAL = 1.0  # per channel; what the data does determine has a curvature of hundreds
_LEVEL_RIDGE = 0.1  # for levels that the data hardly bounds
_LONGEST_LEAK, _LONGEST_LEVEL = 0.25, 0.7  # steps over which the linear model still holds
_MOMENTUM = 0.7  # reweighting alone creeps along the valleys


class LeakageFit(NamedTuple):
    """The leakage ``[channel, source]``, a reference's levels, and whether the fit converged."""

    leakage: Array
    levels: Array
    converged: bool = False


def search_leakage(
    model: Model, pattern: Array | None, chance: float, report: Callable[[float], None]
) -> LeakageFit:
    """Find roughly the leakage that leaves the sparsest network, beside any reference.

    ``report`` is told after each step how far the fit has come, from 0 to 1.
    """
    start = LeakageFit(np.eye(model.n_channels), np.zeros(len(model.whitening)))
    n_halvings = max(0, int(np.ceil(np.log2(FIRST_CHANCE / chance))))
    n_steps = max(_FEWEST_SEARCH_STEPS, _MOST_SEARCH_STEPS // model.n_channels)
    chances = [FIRST_CHANCE / 2**count for count in range(n_halvings)] + [chance] * n_steps
    return _descend(model, pattern, start, chances, None, report)


def refine_leakage(
    model: Model,
    pattern: Array | None,
    chance: float,
    found: LeakageFit,
    report: Callable[[float], None],
) -> LeakageFit:
    """Take a search's result to convergence.

    With many like channels, or a white reference, a whole valley of solutions fits about equally.
    A proximal term holds the leakage where the search entered it, which makes the minimum unique.
    """
    return _descend(model, pattern, found, [chance] * _MAX_STEPS, found.leakage, report)


def _descend(
    model: Model,
    pattern: Array | None,
    start: LeakageFit,
    chances: list[float],
    anchor: Array | None,
    report: Callable[[float], None],
) -> LeakageFit:
    """Take up to one Gauss-Newton step for each of ``chances``, with damping and momentum."""
    identity, tolerance = np.eye(model.n_channels), _ROUGH if anchor is None else _EXACT
    leakage, levels, _ = start
    last_step = np.zeros(leakage.size + levels.size)
    last_size, gain = np.inf, 1.0
    for chance in chances:
        is_annealed = chance == chances[-1]
        reference = None if pattern is None else Reference(model, pattern, levels)
        problem = _LeastSquares(model, leakage, reference, chance, anchor)
        step = problem.solve()
        leak, level = problem.split(step)
        size = max(np.abs(leak).max(), np.abs(level).mean() / 10)
        if is_annealed and size < tolerance:
            return LeakageFit(leakage, levels, True)
        goes_on = step @ last_step > 0
        if goes_on:
            gain = min(1.0, 1.1 * gain)
        elif size > 0.7 * last_size:  # it swings to and fro
            gain /= 2
        step *= gain
        if goes_on and is_annealed:
            step += _MOMENTUM * last_step
        last_size = size
        leak, level = problem.split(step)
        share = _LONGEST_LEAK / max(np.abs(leak).max(), _LONGEST_LEAK)
        leakage = leakage @ (identity + share * leak)
        leakage /= np.diagonal(leakage)
        level = np.clip(share * level, -_LONGEST_LEVEL, _LONGEST_LEVEL)
        level = np.clip(level, -levels, MAX_LEVEL - levels)
        levels = levels + level
        last_step = np.append(share * leak, level)
        report(np.log(max(size, tolerance)) / np.log(tolerance))
    return LeakageFit(leakage, levels, False)


def _summed_product(left: Array, right: Array) -> Array:
    """Give the real part of ``left^H right``, summed over frequencies."""
    axes = (0, 1), (0, 1)
    return np.tensordot(left.real, right.real, axes) + np.tensordot(left.imag, right.imag, axes)


class _LeastSquares:
    """The weighted least-squares problem of one step, linearized about the present sources.

    The unknowns are a further leak ``E``, as in ``M <- M (I + E)``, and the change ``d`` in the
    reference's levels, joined in one vector. With ``G(f) = d(f) u(f) u(f)^H`` for what that takes
    out of the innovations' spectrum, and ``[G]+`` for its positive lags,

        δF = F E - E F + [G]+ Σ^-1 F,        δΣ = -E Σ - Σ E^T - (lag 0 of G).
    """

    def __init__(
        self,
        model: Model,
        leakage: Array,
        reference: Reference | None,
        chance: float,
        anchor: Array | None,
    ) -> None:
        sources = unmixed(model if reference is None else reference.rest, leakage)
        self.sources, self.leakage, self.reference = sources, leakage, reference
        self.size_ridge = _SIZE_RIDGE * model.n_channels
        self.proximal = 0.0 if anchor is None else _PROXIMAL * model.n_channels
        self.roughness = Roughness(model.n_fft)
        self.between = 1 - np.eye(model.n_channels)
        self.bin_weights = np.full(len(model.whitening), 2 / model.n_fft)
        self.bin_weights[real_bins(model.n_fft)] /= 2
        levels = np.zeros(len(model.whitening))
        if reference is None:
            variances = error_variances(sources, np.zeros(model.n_channels), levels)
        else:
            pattern, levels = np.linalg.solve(leakage, reference.pattern), reference.levels
            variances = error_variances(sources, pattern, reference.power)
            power_per_level = reference.largest_power - reference.power
            self.reach = sources.whitening @ pattern * np.sqrt(power_per_level)[:, None]  # u
            self.per_level = outer(self.reach)
            self.sphered_twice = multiply(sources.noise_precision[None], sources.whitening)

        link_weights = self.between / (link_sizes(sources, variances) + chance)
        self.link_weights = self.bin_weights[:, None, None] * link_weights / variances
        both_variances = np.outer(sources.noise_variance, sources.noise_variance)
        self.pair_weights = self.between / (sources.noise_cov**2 + 2 * chance * both_variances)

        by_leak, by_level = self._back_project(sources.whitening, sources.noise_cov)
        by_leak += self._leakage_prior(leakage, 0 * leakage if anchor is None else leakage - anchor)
        by_level += self._level_prior(levels)
        self.is_free = are_free(levels, by_level)
        self.gradient = np.append(by_leak, by_level * self.is_free)

    def split(self, unknowns: Array) -> tuple[Array, Array]:
        """Give ``E`` and ``d``."""
        return unknowns[: self.leakage.size].reshape(self.leakage.shape), unknowns[
            self.leakage.size :
        ]

    def solve(self) -> Array:
        """Give the Gauss-Newton step, roughly: the weights change with it anyway."""
        shape = len(self.gradient), len(self.gradient)
        normal = LinearOperator(shape, self._normal_product, dtype=float)
        preconditioner = LinearOperator(shape, self._preconditioner(), dtype=float)
        return np.asarray(cg(normal, -self.gradient, rtol=0.1, maxiter=8, M=preconditioner)[0])

    def _normal_product(self, unknowns: Array) -> Array:
        leak, level = self.split(unknowns)
        by_leak, by_level = self._back_project(*self._project(leak, level))
        change = self.leakage @ leak
        by_leak += self._leakage_prior(change, change)
        by_level += self._level_prior(level)
        return np.append(by_leak, by_level * self.is_free)

    def _project(self, leak: Array, level: Array) -> tuple[Array, Array]:
        """Give ``δF`` and ``δΣ``."""
        whitening, noise_cov = self.sources.whitening, self.sources.noise_cov
        of_links = multiply(leak.T[None], whitening.mT).mT - multiply(leak[None], whitening)
        of_pairs = -leak @ noise_cov - noise_cov @ leak.T
        if self.reference is not None:
            removed = level[:, None, None] * self.per_level
            of_links += multiply(self._positive_lags(removed), self.sphered_twice)
            of_pairs -= np.tensordot(self.bin_weights, removed.real, 1)
        return of_links, of_pairs

    def _back_project(self, of_links: Array, of_pairs: Array) -> tuple[Array, Array]:
        """Weigh residuals in ``F`` and ``Σ``, and apply the transpose of ``_project``."""
        of_links, of_pairs = self.link_weights * of_links, self.pair_weights * of_pairs
        whitening = self.sources.whitening
        by_leak = _summed_product(whitening, of_links) - _summed_product(of_links.mT, whitening.mT)
        by_leak -= 2 * of_pairs @ self.sources.noise_cov
        if self.reference is None:
            return self.between * by_leak, np.zeros(len(of_links))
        spectrum = multiply(of_links, adjoint(self.sphered_twice)) / self.bin_weights[:, None, None]
        spectrum = self._positive_lags(spectrum) - of_pairs
        by_level = np.einsum("fij,fij->f", spectrum, self.per_level.conj()).real
        return self.between * by_leak, self.bin_weights * by_level

    def _positive_lags(self, spectrum: Array) -> Array:
        n_fft = self.sources.n_fft
        lags = first_lags(spectrum, n_fft, (n_fft + 1) // 2)
        lags[0] = 0
        return frequency_response(lags, n_fft)

    def _leakage_prior(self, leakage: Array, from_anchor: Array) -> Array:
        """Give the gradient, with respect to ``E``, of the penalties on the leakage."""
        by_entry = self.between * (self.size_ridge * leakage + self.proximal * from_anchor)
        by_entry += _ASYMMETRY_RIDGE * (leakage - leakage.T)
        return self.between * (self.leakage.T @ by_entry)

    def _level_prior(self, levels: Array) -> Array:
        """Give the gradient of the penalties on the levels."""
        return _LEVEL_RIDGE * self.bin_weights * levels + self.roughness.gradient(levels)

    def _preconditioner(self) -> Callable[[Array], Array]:
        """Invert the normal equations for each pair ``E_ij, E_ji``, and for each level, alone."""
        whitening, weights = self.sources.whitening, self.link_weights
        variances = self.sources.noise_variance
        own, links = np.diagonal(whitening, axis1=1, axis2=2), self.between * power(whitening)
        # A leak shows as the difference of two sources' own filters, and as copies of their links.
        curvature = weights * power(own[:, :, None] - own[:, None, :])
        curvature = (curvature + links.mT @ weights + weights @ links.mT).sum(axis=0)
        curvature += 2 * self.pair_weights * variances**2
        curvature += self.size_ridge + self.proximal + _ASYMMETRY_RIDGE
        coupling = 2 * self.pair_weights * np.outer(variances, variances) - _ASYMMETRY_RIDGE
        determinant = curvature * curvature.T - coupling**2
        of_levels = _LEVEL_RIDGE * self.bin_weights
        if self.reference is not None:
            reach = power(self.reach)
            of_sources = reach / variances * self.sources.inverse_power
            of_levels += np.einsum("fi,fij,fj->f", reach, weights, of_sources) / 2

        def solve(unknowns: Array) -> Array:
            leak, level = self.split(unknowns)
            leak = (curvature.T * leak - coupling * leak.T) / determinant
            return np.append(leak, self.roughness.solve(of_levels, level, self.is_free))

        return solve
