"""Estimate the leakage ``M`` in ``y = M x``, alone or together with a reference.

The sources ``x`` have independent innovations, and ``M`` has a unit diagonal. The fit lowers the
sum of ``log(size + chance)`` over all links, and of the like for the innovations' squared
correlations. A strong link then has almost no weight, so the absent ones decide. Each step fixes
the weights (iteratively reweighted least squares), and solves the Gauss-Newton equations by
preconditioned conjugate gradients. The reference takes a step of its own in between.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..core.arrays import Array, power, real_bins
from ..core.linalg import multiply
from ..core.model import Model
from ..inference.nulls import whitening_unit_variance
from .reference import Reference
from .sparsity import Sparsity, link_sizes, off_diagonal, unmixed

_MAX_STEPS = 100
# After so many steps, divided by the channels, a refinement holds the reference where it is.
# Together the two would creep on for long.
_JOINT_STEPS = 400
_ROUGH, _EXACT = 3e-3, 1e-4  # the size of a search's last step, and of a refinement's
# A search ends after so many steps at the true `chance`. The more channels there are, the sooner
# it drifts toward a source that stands in for the reference, and spoils its own channel.
_MOST_SEARCH_STEPS, _FEWEST_SEARCH_STEPS = 200, 6  # the first is divided by the channels
# Unlinked sources with the same spectrum can be rotated into each other without a trace. Sampling
# error gives such a turn a curvature of about 1, which two weak priors outweigh: that leakage is
# about the same in both directions, and small. The latter counts per channel, since what leaks into
# a channel does not grow with their number.
ASYMMETRY_RIDGE, _SIZE_RIDGE = 2.0, 0.125
_PROXIMAL = 1.0  # per channel; what the data does determine has a curvature of hundreds
_LONGEST_STEP = 0.25  # over which the linear model still holds
_MOMENTUM = 0.7  # reweighting alone creeps along the valleys

Report = Callable[[float], None]


class LeakageFit(NamedTuple):
    """The leakage ``[channel, source]``, the reference beside it, and whether the fit converged."""

    leakage: Array
    reference: Reference | None
    converged: bool = False


def search_leakage(
    model: Model, reference: Reference | None, sparsity: Sparsity, report: Report
) -> LeakageFit:
    """Find roughly the leakage that leaves the sparsest network, beside any reference.

    ``report`` is told after each step how far the fit has come, from 0 to 1.
    """
    start = LeakageFit(np.eye(model.n_channels), reference)
    n_steps = max(_FEWEST_SEARCH_STEPS, _MOST_SEARCH_STEPS // model.n_channels)
    chances = sparsity.easing + [sparsity.chance] * n_steps
    return _descend(model, start, sparsity, chances, None, report)


def refine_leakage(
    model: Model, found: LeakageFit, sparsity: Sparsity, report: Report
) -> LeakageFit:
    """Take a search's result to convergence.

    With many like channels, or a white reference, a whole valley of solutions fits about equally.
    A proximal term holds the leakage where the search entered it, which makes the minimum unique.
    """
    chances = [sparsity.chance] * _MAX_STEPS
    return _descend(model, found, sparsity, chances, found.leakage, report)


def _descend(
    model: Model,
    start: LeakageFit,
    sparsity: Sparsity,
    chances: list[float],
    anchor: Array | None,
    report: Report,
) -> LeakageFit:
    """Take up to one Gauss-Newton step for each of ``chances``, with damping and momentum."""
    identity, tolerance = np.eye(model.n_channels), _ROUGH if anchor is None else _EXACT
    leakage, reference, _ = start
    sources = unmixed(model, leakage)
    n_joint_steps = min(_JOINT_STEPS // model.n_channels, 3 * _MAX_STEPS // 4)
    last_step, last_size, gain = np.zeros(leakage.shape), np.inf, 1.0
    for count, chance in enumerate(chances):
        is_eased_in = chance == sparsity.chance
        if reference is not None and (anchor is None or count < n_joint_steps):
            reference = reference.improved(sparsity, chance).improved(sparsity, chance)
            sources = reference.rest(near=sources)
        step = _LeastSquares(sources, leakage, chance, anchor).solve()
        size = np.abs(step).max()
        if is_eased_in and size < tolerance:
            return LeakageFit(leakage, reference, True)
        goes_on = np.vdot(step, last_step) > 0
        if goes_on:
            gain = min(1.0, 1.1 * gain)
        elif size > 0.7 * last_size:  # it swings to and fro
            gain /= 2
        step *= gain
        if goes_on and is_eased_in:
            step += _MOMENTUM * last_step
        step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        change = identity + step
        change /= np.diagonal(leakage @ change)
        leakage, sources = leakage @ change, unmixed(sources, change)
        reference = reference and reference.unmixed(change)
        last_step, last_size = step, size
        report(np.log(max(size, tolerance)) / np.log(tolerance))
    return LeakageFit(leakage, reference, False)


def _summed_product(left: Array, right: Array) -> Array:
    """Give the real part of ``left^H right``, summed over frequencies."""
    axes = (0, 1), (0, 1)
    return np.tensordot(left.real, right.real, axes) + np.tensordot(left.imag, right.imag, axes)


class _LeastSquares:
    """The weighted least-squares problem of one step, linearized about the present sources.

    The unknown is a further leak ``E``, as in ``M <- M (I + E)``. It makes

        δF = F E - E F,        δΣ = -E Σ - Σ E^T.
    """

    def __init__(
        self,
        sources: Model,
        leakage: Array,
        chance: float,
        anchor: Array | None,
    ) -> None:
        self.sources, self.leakage, self.between = sources, leakage, off_diagonal(len(leakage))
        self.size_ridge = _SIZE_RIDGE * sources.n_channels
        self.proximal = 0.0 if anchor is None else _PROXIMAL * sources.n_channels
        bin_weights = np.full(len(sources.whitening), 2 / sources.n_fft)
        bin_weights[real_bins(sources.n_fft)] /= 2

        link_weights = self.between / (link_sizes(sources) + chance)
        variances = whitening_unit_variance(sources)
        self.link_weights = bin_weights[:, None, None] * link_weights / variances
        both_variances = np.outer(sources.noise_variance, sources.noise_variance)
        pair_sizes = sources.noise_cov**2 / both_variances
        self.pair_weights = self.between / (pair_sizes + 2 * chance) / both_variances

        self.gradient = self._back_project(sources.whitening, sources.noise_cov)
        self.gradient += self._prior(leakage, 0 * leakage if anchor is None else leakage - anchor)

    def solve(self) -> Array:
        """Give the Gauss-Newton step, roughly: the weights change with it anyway."""
        shape = self.gradient.size, self.gradient.size
        normal = LinearOperator(shape, self._normal_product, dtype=float)
        preconditioner = LinearOperator(shape, self._preconditioner(), dtype=float)
        step, _ = cg(normal, -self.gradient.ravel(), rtol=0.1, maxiter=8, M=preconditioner)
        return np.reshape(step, self.leakage.shape)

    def _normal_product(self, raveled: Array) -> Array:
        leak = raveled.reshape(self.leakage.shape)
        whitening, noise_cov = self.sources.whitening, self.sources.noise_cov
        of_links = multiply(leak.T[None], whitening.mT).mT - multiply(leak[None], whitening)
        of_pairs = -leak @ noise_cov - noise_cov @ leak.T
        change = self.leakage @ leak
        return (self._back_project(of_links, of_pairs) + self._prior(change, change)).ravel()

    def _back_project(self, of_links: Array, of_pairs: Array) -> Array:
        """Weigh residuals in ``F`` and ``Σ``, and apply the transpose of ``E -> δF, δΣ``."""
        of_links, of_pairs = self.link_weights * of_links, self.pair_weights * of_pairs
        whitening = self.sources.whitening
        by_leak = _summed_product(whitening, of_links) - _summed_product(of_links.mT, whitening.mT)
        return np.asarray(self.between * (by_leak - 2 * of_pairs @ self.sources.noise_cov))

    def _prior(self, leakage: Array, from_anchor: Array) -> Array:
        """Give the gradient, with respect to ``E``, of the penalties on the leakage."""
        by_entry = self.between * (self.size_ridge * leakage + self.proximal * from_anchor)
        by_entry += ASYMMETRY_RIDGE * (leakage - leakage.T)
        return np.asarray(self.between * (self.leakage.T @ by_entry))

    def _preconditioner(self) -> Callable[[Array], Array]:
        """Invert the normal equations for each pair ``E_ij, E_ji`` alone."""
        whitening, weights = self.sources.whitening, self.link_weights
        variances = self.sources.noise_variance
        own = np.diagonal(whitening, axis1=1, axis2=2)
        links = self.between * power(whitening)
        # A leak shows as the difference of two sources' own filters, and as copies of their links.
        curvature = weights * power(own[:, :, None] - own[:, None, :])
        curvature = (curvature + links.mT @ weights + weights @ links.mT).sum(axis=0)
        curvature += 2 * self.pair_weights * variances**2
        curvature += self.size_ridge + self.proximal + ASYMMETRY_RIDGE
        coupling = 2 * self.pair_weights * np.outer(variances, variances) - ASYMMETRY_RIDGE
        determinant = curvature * curvature.T - coupling**2

        def solve(raveled: Array) -> Array:
            leak = raveled.reshape(curvature.shape)
            return np.ravel((curvature.T * leak - coupling * leak.T) / determinant)

        return solve
