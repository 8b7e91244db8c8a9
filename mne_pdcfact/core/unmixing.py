"""What the electrodes add to a model, and how to take it out again.

The channels are ``y = M x + r a``: sources ``x`` with independent innovations, the leakage ``M``
with a unit diagonal, and a common reference ``r`` that reaches the channels by the *pattern* ``a``.
Both are estimated as whatever leaves the sparsest network: the reference here, and the leakage in
``leakage.py``. A link's *size* is its squared partial directed coherence, averaged over frequency,
and ``chance`` is the size that sampling error alone gives an absent link.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solveh_banded

from .arrays import Array, diagonal, power
from .linalg import multiply
from .model import Model
from .newton import Tolerance, factorize

MAX_LEVEL = 9.0  # a reference may be up to 40 dB above the rest
# A fit begins as if chance were this large, which gives all links about the same weight and leaves
# one minimum. The value is halved at each step (graduated non-convexity).
FIRST_CHANCE = 0.1
# Ten times less still converges on short data, and thirty times more blurs a rhythmic reference.
_ROUGHNESS = 3e-4
_MAX_STEPS, _LEVEL_TOLERANCE = 100, 1e-4


def unmixed(model: Model, leakage: Array) -> Model:
    """Give the sources' model: ``M^-1 F M``, with the innovations' covariance ``M^-1 Σ M^-T``."""
    unmixing = np.linalg.inv(leakage)
    whitening = multiply(unmixing[None], model.whitening) @ leakage
    return replace(model, whitening=whitening, noise_cov=unmixing @ model.noise_cov @ unmixing.T)


def link_sizes(model: Model, variances: Array) -> Array:
    """Average ``|F_ij|² / variances`` over frequency, as ``[target, source]``; 0 for ``i = j``."""
    sizes = (power(model.whitening) / variances).mean(axis=0)
    np.fill_diagonal(sizes, 0)
    return np.asarray(sizes)


def error_variances(model: Model, pattern: Array, reference_power: Array) -> Array:
    """Give the error variance of each ``F_ij(f)``, in units of ``chance``.

    Without a reference it is ``Σ_ii [S^-1]_jj``. A reference that was taken out of ``model`` is
    gone from the spectrum, but not from its sampling error, and adds to both factors.
    """
    in_innovations = model.whitening @ pattern
    in_inverse = np.vecdot(model.whitening.mT, (in_innovations @ model.noise_precision)[:, None])
    of_target = model.noise_variance + reference_power[:, None] * power(in_innovations)
    of_source = model.inverse_power + reference_power[:, None] * power(in_inverse)
    return of_target[:, :, None] * of_source[:, None, :]


@dataclass(frozen=True)
class Reference:
    """A signal that reaches the channels of ``whole`` by ``pattern``, shape ``(n_channels,)``.

    At each frequency it can have no more than a certain power, or what is left would be negative.
    It takes the share ``1 - exp(-level)`` of that; ``levels`` has the shape ``(n_freqs,)``.
    """

    whole: Model
    pattern: Array
    levels: Array

    @cached_property
    def _in_innovations(self) -> Array:
        return self.whole.whitening @ self.pattern

    @cached_property
    def largest_power(self) -> Array:
        """The bound on its power, ``1 / (a^T S^-1 a)``."""
        reach = self._in_innovations
        return 1 / np.vecdot(reach, reach @ self.whole.noise_precision).real

    @property
    def power(self) -> Array:
        """Its spectrum, shape ``(n_freqs,)``."""
        return -np.expm1(-self.levels) * self.largest_power

    @cached_property
    def rest(self) -> Model:
        """The model of the channels without it."""
        whole = self.whole
        # Behind the whole's filter the spectrum is nearly flat, and is factored in a few steps.
        spectrum = whole.noise_cov - outer(self._in_innovations * np.sqrt(self.power)[:, None])
        factor = factorize(lambda _: spectrum, whole.n_fft, Tolerance(1e-6, max_refinements=0))
        whitening = multiply(factor.whitening, whole.whitening)
        return replace(whole, whitening=whitening, noise_cov=factor.noise_cov)


def fit_reference(model: Model, pattern: Array, chance: float) -> Reference:
    """Find the reference that leaves the fewest pairs with a partial coherence.

    Minimizes the sum over pairs of ``log(mean squared partial coherence + its chance value)``,
    by iteratively reweighted least squares. Once the pairs' weights are fixed, each frequency has
    one unknown, and takes one Gauss-Newton step. By the Sherman-Morrison formula, the inverse
    spectrum without the reference is ``S^-1 + (exp(level) - 1) v v^H``.
    """
    inverse, between = model.inverse_spectrum, 1 - np.eye(model.n_channels)
    direction = inverse @ pattern
    added = outer(direction / np.sqrt((direction @ pattern).real)[:, None])  # v v^H
    levels, roughness = np.ones(len(inverse)), Roughness(model.n_fft)
    steps, longest = np.zeros(len(inverse)), np.ones(len(inverse))
    for count in range(_MAX_STEPS):
        rest = inverse + np.expm1(levels)[:, None, None] * added
        scale = outer(diagonal(rest) ** -0.5)
        coherence = rest * scale
        slope = added * scale * np.exp(levels)[:, None, None]
        growth = diagonal(slope)  # of the two powers that the coherence is divided by
        slope -= coherence * (growth[:, :, None] + growth[:, None, :]) / 2
        least = max(4 * chance, FIRST_CHANCE / 2**count)  # a pair has the error of both its links
        weights = between / (power(coherence).mean(axis=0) + least)
        weights /= len(levels)
        gradient = np.tensordot((slope.conj() * coherence).real, weights)
        gradient += roughness.gradient(levels)
        curvatures = np.tensordot(power(slope), weights) + 1e-9
        wanted = -roughness.solve(curvatures, gradient, are_free(levels, gradient))
        # A frequency that has overshot takes shorter steps.
        longest = np.where(wanted * steps < 0, np.abs(steps) / 2, np.minimum(1.5 * longest, 1))
        steps = np.clip(levels + np.clip(wanted, -longest, longest), 0, MAX_LEVEL) - levels
        levels = levels + steps
        if least == 4 * chance and np.abs(steps).max() < _LEVEL_TOLERANCE:
            break
    return Reference(model, pattern, levels)


@dataclass(frozen=True)
class Roughness:
    """A penalty on the squared slope of a reference's levels over frequency.

    Where the data is short or the reference strong, single frequencies say little of its level,
    and borrow from their neighbours.
    """

    n_fft: int

    def gradient(self, levels: Array) -> Array:
        """Give the penalty's gradient; as it is quadratic, also its curvature times ``levels``."""
        return -_ROUGHNESS * self.n_fft * np.diff(np.diff(levels), prepend=0, append=0)

    def solve(self, curvatures: Array, values: Array, is_free: Array) -> Array:
        """Invert its curvature plus a diagonal one, among the levels that are free to move."""
        stiffness = _ROUGHNESS * self.n_fft
        n_neighbours = np.pad(np.full(len(values) - 2, 2), 1, constant_values=1)
        above_diagonal = np.append(0, -stiffness * (is_free[1:] & is_free[:-1]))
        bands = [above_diagonal, curvatures + stiffness * n_neighbours]
        return np.asarray(solveh_banded(bands, values * is_free))


def are_free(levels: Array, gradient: Array) -> Array:
    """Flag the levels that the gradient does not press against a bound."""
    return np.where(gradient < 0, levels < MAX_LEVEL, levels > 0)


def outer(vectors: Array) -> Array:
    """Give ``v v^H`` at each frequency: ``(n_freqs, p) -> (n_freqs, p, p)``."""
    return vectors[:, :, None] * vectors[:, None, :].conj()
