"""One test of a whole link, whatever the length of its filter.

Three searches each suit one shape of filter: the first 1, 2, 4, ... lags together, a single
delay, and a single frequency. Cauchy's rule joins their p-values, which may be dependent.
The first two fit the link's own entry alone, so they cut off no lag that another needs.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from ..core.arrays import Array, power
from ..core.slices import by_slices

# Each search's share of the level. Short filters are the most common, and get most of it.
_FIRST_LAGS, _ONE_DELAY, _ONE_FREQUENCY = 0.6, 0.25, 0.15
# Cauchy's rule is exact far in the tail. At 5%, dependent searches make it err by a fifth.
_WORTH_TESTS = 1.2


@dataclass(frozen=True)
class LinkNoise:
    """How the error reaches the entries of each source.

    It is ``sum_m d_m(f) shapes[f, m, source] + sum_m e_m strays[f, m, source]``. The ``d_m``
    are independent filters whose lags have the variances ``shares``, which sum to 1, and the
    ``e_m`` are independent standard normals. The estimate shows ``n_lags`` lags, and the
    network as a whole needs ``order``. If ``by_target``, all this holds of targets, not sources.
    """

    shapes: Array
    strays: Array
    shares: Array
    n_lags: int
    order: int
    by_target: bool = False


def link_pvalues(
    estimate: Array, variance: Array, scores: Array, noise: LinkNoise, bins: Array
) -> Array:
    """Test each entry of ``estimate[frequency, ..., target, source]`` against zero over ``bins``.

    ``variance`` is that which the noise's shapes give it, and ``scores`` each bin's ``-ln p``.
    """
    if noise.by_target:
        turned = replace(noise, by_target=False)
        return link_pvalues(estimate.mT, variance.mT, scores.mT, turned, bins).mT

    def of_sources(*stacks: Array) -> Array:
        by_source = (np.moveaxis(stack[bins], 0, -1).swapaxes(-2, -3) for stack in stacks)
        shape = stacks[0].mT.shape[1:]
        rows = [each.reshape(np.prod(shape[:-1]), *each.shape[-2:]).copy() for each in by_source]
        return _test_sources(rows, noise, bins).reshape(shape).mT

    return by_slices(of_sources, estimate, variance, scores, noise.shapes, noise.strays, axis=-1)


def _test_sources(rows: list[Array], noise: LinkNoise, bins: Array) -> Array:
    """Do that for arrays ``[source, target, bin]``."""
    estimate, variance, scores, shapes, strays = rows
    n_fft, level = len(noise.shares), power(shapes).sum(axis=1, keepdims=True)
    weights = np.sqrt(level.min(axis=2, keepdims=True) / level)

    def to_lags(spectrum: Array) -> Array:
        padded = np.zeros((*spectrum.shape[:2], n_fft // 2 + 1), complex)
        padded[..., bins] = spectrum
        return fft.irfft(padded, n_fft)

    spread, strays = (to_lags(part * (weights / np.sqrt(level))) for part in (shapes, strays))
    evidence = to_lags(estimate * (weights / np.sqrt(variance)))
    information = to_lags(weights**2)[:, 0]
    matched = _MatchedFilters(evidence, information, spread, strays, noise.shares)
    stride = max(1, n_fft // (3 * len(bins)))  # a narrow band tells fewer lags apart
    joined = (
        _FIRST_LAGS * matched.first_lags(np.arange(1, noise.n_lags + 1, stride)[:64], noise.order)
        + _ONE_DELAY * matched.one_delay(np.arange(1, noise.n_lags + 1))
        + _ONE_FREQUENCY * cauchy(np.exp(-scores)).mean(axis=2)
    )
    return from_cauchy(joined)


def cauchy(pvalues: Array) -> Array:
    """Map to Cauchy deviates; the upper bound keeps one p-value near 1 from vetoing the rest."""
    return 1 / np.tan(np.pi * np.clip(pvalues, 1e-305, 0.99))


def cauchy_tail(deviates: Array) -> Array:
    """Map Cauchy deviates back to p-values."""
    return np.arctan2(1, deviates) / np.pi


def from_cauchy(mean: Array) -> Array:
    """Give the p-value of a weighted mean of dependent Cauchy deviates."""
    return -np.expm1(_WORTH_TESTS * np.log1p(-cauchy_tail(mean)))


@dataclass(frozen=True)
class _MatchedFilters:
    """The evidence for a link at each delay, and its noise, as ``[source, ..., lag]``."""

    evidence: Array
    information: Array
    spread: Array
    strays: Array
    shares: Array

    def one_delay(self, lags: Array) -> Array:
        """Test each lag as the filter's only one, with equal weight for each octave of delay."""
        energy = fft.rfft(np.einsum("jmk,jmk->jk", self.spread, self.spread))
        variances = fft.irfft(energy * fft.rfft(self.shares), len(self.shares))
        variances += (self.strays**2).sum(axis=1)
        deviates = np.abs(self.evidence[..., lags]) / np.sqrt(2 * variances[:, None, lags])
        return cauchy(special.erfc(deviates)) @ (1 / lags) / np.sum(1 / lags)

    def first_lags(self, lags: Array, order: int) -> Array:
        """Fit filters of the first 1, 2, 4, ... of these lags, and test what each explains.

        The length that the other links have is the likeliest, and counts twice more.
        """
        gram = self.information[:, np.abs(lags[:, None] - lags)]
        gram += 1e-6 * gram[:, :1, :1] * np.eye(len(lags))  # a band may not span them all
        orthonormal = np.linalg.inv(np.linalg.cholesky(gram))
        energy = np.cumsum((self.evidence[..., lags] @ orthonormal.mT) ** 2, axis=2)
        covariance = orthonormal @ self._covariance(lags) @ orthonormal.mT
        counts = np.unique(np.minimum(2 ** np.arange(len(lags).bit_length() + 1), len(lags)))
        counts = np.append(counts, [np.clip(np.searchsorted(lags, order), 1, len(lags))] * 2)
        pvalues = [_quadratic_tail(energy[..., n - 1], covariance[:, :n, :n]) for n in counts]
        return cauchy(np.array(pvalues)).mean(axis=0)

    def _covariance(self, lags: Array) -> Array:
        """Give ``sum_k shares[k] spread[a - k] · spread[b - k]`` as ``[source, a, b]``."""
        n_fft, last = len(self.shares), np.flatnonzero(self.shares)[-1]
        places = np.arange(lags[0] - last, lags[-1] + 1)
        distance = lags[:, None] - places
        weights = np.where((distance >= 0) & (distance <= last), self.shares[distance % n_fft], 0)
        steps, stride = np.arange(len(lags)), lags[1] - lags[0] if len(lags) > 1 else 1
        reach = lags[-1] - lags[0] + 1
        around = self.spread.mT[:, np.arange(places[0], places[-1] + reach) % n_fft].copy()
        ahead = sliding_window_view(around, reach, axis=1)[..., ::stride]
        by_step = weights @ (around[:, : len(places), None] @ ahead)[:, :, 0]
        covariance = by_step[:, np.minimum.outer(steps, steps), np.abs(steps[:, None] - steps)]
        return covariance + self.strays[..., lags].mT @ self.strays[..., lags]


def _quadratic_tail(energy: Array, covariance: Array) -> Array:
    """Give ``P(|z|² > energy[j, i])`` for ``z ~ N(0, covariance[j])``, from three moments."""
    square = covariance @ covariance
    first, second = (np.einsum("jaa->j", matrix)[:, None] for matrix in (covariance, square))
    third = np.einsum("jab,jab->j", square, covariance)[:, None]
    freedom = second**3 / third**2
    return special.chdtrc(freedom, np.maximum((energy - first) * second / third + freedom, 0))
