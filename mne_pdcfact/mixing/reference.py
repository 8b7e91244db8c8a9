"""Take out a signal that many channels share, such as that of the reference electrode.

The channels are ``y = x + a r``, with a real *pattern* ``a`` and a reference ``r`` of any spectrum.
Whatever ``r`` is, the inverse spectra ``K`` of ``x`` and ``y`` differ by rank one:

    K_x(f) = K_y(f) + v(f) v(f)^H

``v`` is fitted so that as few pairs as possible keep a partial coherence, by iteratively reweighted
least squares. If ``r`` is unrelated to ``x``, then ``v`` points along ``K_y a``. That counts like
one more unlinked pair for each channel. It settles ``v`` for a weak reference and gives the
pattern, while the other pairs settle ``v`` for a strong one.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array, adjoint, diagonal, outer, power
from ..core.model import Model
from .new_factor import factor_near
from .sparsity import Sparsity, off_diagonal, unmixed

_MAX_STEPS = 200
_TOLERANCE = 1e-4  # the last step's square, as a share of the smallest clear link
# The size of a strong link. ``v`` lies about so far from what it would be without any link, which
# decides where few channels leave it open.
_STRONG = 0.1
# The squared length of ``v``, in units of partial coherence, is 1 for a reference that drowns
# unlinked channels. Links move that by a small factor; and at 0, an average would stay singular.
_LEAST_OF_AVERAGE, _MOST = 0.1, 10
_DAMPING = 0.5  # all channels step at once, and few of them would overshoot together
_TINY = 1e-30


@dataclass(frozen=True)
class Reference:
    """An estimate of the reference in the channels of ``whole``.

    Attributes
    ----------
    pattern : shape (n_channels,)
        How much of it each channel has.
    is_average
        Whether the channels were referred to their own average. That has erased all that they
        held along the pattern, as a reference of infinite power would.
    has_known_pattern
        Whether the fit leaves the pattern as it is.
    direction, level : shapes (n_freqs, n_channels) and (n_freqs, 1)
        ``v`` is the direction times the root of the level.
    last_step
        The mean square of the last change in ``v``, in units of partial coherence.
    """

    whole: Model
    pattern: Array
    is_average: bool
    has_known_pattern: bool
    direction: Array
    level: Array
    last_step: float = np.inf

    @classmethod
    def first(cls, whole: Model, pattern: Array | None, is_average: bool) -> "Reference":
        """Start as if the channels had no links; and guess the pattern, unless it is given."""
        is_known = pattern is not None
        pattern = _likely_pattern(whole) if pattern is None else pattern
        start = cls(whole, pattern, is_average, is_known, np.empty(0), np.empty(0))
        direction = diagonal(start._inverse) * pattern + 0j
        return replace(start, direction=direction, level=np.zeros((len(direction), 1)))

    @property
    def _precision(self) -> Array:
        """``a^T K_y a``, shape ``(n_freqs, 1)``; the reference's power is below its inverse."""
        return np.asarray((self._along_pattern @ self.pattern).real[:, None])

    @cached_property
    def _along_pattern(self) -> Array:
        return self.whole.inverse_spectrum @ self.pattern

    @property
    def _known(self) -> Array:
        """``K_y a``, scaled so that its outer product is all that ``K_y`` holds along ``a``."""
        return self._along_pattern / np.sqrt(self._precision)

    @property
    def _inverse(self) -> Array:
        """``K_y``, without the stand-in for an average."""
        inverse = self.whole.inverse_spectrum
        return inverse - outer(self._known) if self.is_average else inverse

    @property
    def restored(self) -> Array:
        """``v``, shape ``(n_freqs, n_channels)``."""
        return self.direction * np.sqrt(self.level)

    @property
    def power(self) -> Array:
        """The reference's spectrum, shape ``(n_freqs,)``; of an average, that which was erased."""
        if self.is_average:
            return 1 / power(self.restored @ self.pattern)
        weights = 1 / self.whole.inverse_power
        restored, known = (np.vecdot(power(x), weights) for x in (self.restored, self._known))
        return np.asarray(restored / (restored + known) / self._precision[:, 0])

    def rest(self, near: Model | None = None) -> Model:
        """Give the model of ``x``. From a ``near`` one, that takes few steps."""
        return factor_near(self._inverse + outer(self.restored), near or self.whole)

    def unmixed(self, leakage: Array) -> "Reference":
        """Give the same estimate for the sources behind a leakage."""
        whole, pattern = unmixed(self.whole, leakage), np.linalg.solve(leakage, self.pattern)
        return replace(self, whole=whole, pattern=pattern, direction=self.direction @ leakage)

    def improved(self, sparsity: Sparsity, chance: float) -> "Reference":
        """Reweight the pairs, and take one step in the level, the pattern and the direction."""
        inverse = self._inverse
        scales = (diagonal(inverse) + power(self.restored)) ** -0.5  # to partial coherences
        coherence, before = inverse * outer(scales), self.restored * scales
        direction = _unit(self.direction * scales)
        clear = _smallest_clear(sparsity, chance)
        weights = _pair_weights(coherence + outer(before), sparsity, clear)
        # The pairs alone would give the direction `wanted / (level * support)`.
        wanted = -((weights * coherence) @ direction[..., None])[..., 0]
        support = power(direction) @ weights

        known = self._known * scales * (not self.is_average)
        known_power = power(known).sum(axis=1, keepdims=True) + _TINY
        prior_weight = clear / _STRONG
        level = _dot(direction, wanted).real + prior_weight * np.maximum(1 - known_power, 0)
        level /= _dot(power(direction), support) + prior_weight
        level = np.clip(level, _LEAST_OF_AVERAGE * self.is_average, _MOST)
        support = level * support

        share, pull = _dot(known, direction) / known_power, known_power / (known_power + level)
        pattern, along_pattern = self.pattern, share * known
        if not self.has_known_pattern:
            slopes = (share * scales / np.sqrt(self._precision))[..., None] * inverse
            in_series = level * pull / (support + pull)
            change = _solve_real(slopes, wanted - support * along_pattern, support, in_series)
            change /= 1 + _DAMPING
            along_pattern = along_pattern + slopes @ change
            pattern = (pattern + change) / np.linalg.norm(pattern + change)  # its size is free

        unlinked = _unit(pattern / scales)
        unlinked = unlinked * np.exp(1j * np.angle(_dot(unlinked, direction)))
        stepped = wanted + pull * along_pattern + prior_weight * unlinked
        stepped += _DAMPING * support * direction
        stepped = _unit(stepped / ((1 + _DAMPING) * support + pull + prior_weight))
        step = float(power(stepped * np.sqrt(level) - before).sum(axis=1).mean())
        return replace(
            self, pattern=pattern, direction=stepped / scales, level=level, last_step=step
        )


def fit_reference(start: Reference, sparsity: Sparsity) -> Reference:
    """Iterate until the estimate no longer moves."""
    reference = start
    for chance in np.repeat(sparsity.easing, 2):
        reference = reference.improved(sparsity, chance)
    for _ in range(_MAX_STEPS):
        reference = reference.improved(sparsity, sparsity.chance)
        if reference.last_step < _TOLERANCE * _smallest_clear(sparsity, sparsity.chance):
            break
    return reference


def _likely_pattern(model: Model) -> Array:
    """Give the first principal axis of the innovations' correlations, which no link enters."""
    deviations = np.sqrt(model.noise_variance)
    return np.asarray(deviations * np.linalg.eigh(model.noise_cov / outer(deviations))[1][:, -1])


def _smallest_clear(sparsity: Sparsity, chance: float) -> float:
    """Give six standard errors of a pair's size, which holds the noise of both its links."""
    return float(6 * 2 * chance / np.sqrt(sparsity.n_lags))


def _pair_weights(coherence: Array, sparsity: Sparsity, clear: float) -> Array:
    """Give weights from 1 for a pair that chance explains to 0 for a linked one."""
    excess = power(coherence).mean(axis=0) - 2 * sparsity.chance
    return np.asarray(off_diagonal(len(excess)) / (1 + np.maximum(excess, 0) / clear))


def _solve_real(slopes: Array, weighted_values: Array, weights: Array, factors: Array) -> Array:
    """Fit ``slopes @ x`` to the values, for a real ``x`` and with the weights times the factors."""
    rows = slopes.reshape(-1, slopes.shape[-1])
    normal = (adjoint(rows) @ (rows * (factors * weights).reshape(-1, 1))).real
    normal += np.diag(1e-9 * np.diagonal(normal) + _TINY)
    return np.linalg.solve(normal, (adjoint(rows) @ (factors * weighted_values).ravel()).real)


def _dot(left: Array, right: Array) -> Array:
    return np.asarray(np.vecdot(left, right)[:, None])


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
