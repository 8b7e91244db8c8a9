"""The reversed copy of a link in data that arrives downsampled.

A delay of ``d`` samples, where ``d`` is no whole number, has the coefficients ``sinc(k - d)``. They
reach into negative lags, and there read as a link the other way, with a *tail* of coefficients
``a (-1)^k / (k + d)``. A true coupling ends, and a tail goes on.

The rule is that a link must be more than such a tail, unless it is clearly the stronger direction
of its pair. The tail's size is measured from lag 2 on, and is at most what the opposite direction
shows. A tail of about that size is fitted to all lags, and the tests see only what it leaves. So a
true link loses at most the part of it that looks like a tail. Effect sizes are left as they are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core.arrays import Array, adjoint, diagonal, leading, power
from ..core.linalg import multiply
from ..core.model import Model
from ..core.threads import in_slices
from ..core.transforms import first_lags, frequency_response
from .variance import Error
from .wald import wald_scores

# Tails of these delays, in samples, add up to that of any delay. The first also measures the size.
_DELAYS = np.array([1, 0.25, 4, 16])
# A tail has about 1 / π² of its link's energy, so that of a weaker link is lost in the noise.
_LEAST_ENERGY = np.pi**2
# The lead, in standard errors of one direction, that makes it the stronger one at p = 0.05.
_CLEAR_LEAD = 1.645 * np.sqrt(2)
# In standard errors. Chance gives such a tail in under one of a million links.
_CERTAIN = 5.0
# The share by which a fitted tail may be off at one bin. It matters next to Nyquist, where a very
# strong link's tail is cut short by the resolution, and one part of the noise is tiny.
_MISFIT = 0.15


@dataclass(frozen=True)
class Aliasing:
    """The tails that downsampling may have added to a whitening filter.

    Attributes
    ----------
    weights : shape (..., n_targets, n_sources, n_delays)
        Each link's weight on the tail of each delay.
    source_scale : shape (n_freqs, ..., n_sources)
        The filter through which a tail reaches the links of each source.
    certain : shape (..., n_targets, n_sources)
        Whether the link has a tail beyond doubt.
    """

    weights: Array
    source_scale: Array
    certain: Array

    def added_to(self, model: Model, lag_window: Array) -> Array:
        """Give what the tails add to a model's ``F``, whose lags are scaled by ``lag_window``."""
        tails = frequency_response(_tails(len(lag_window)) * lag_window[:, None], model.n_fft)
        return _added(tails, self.source_scale, model.whitening, weights=self.weights)


@in_slices(axis=0)
def _added(tails: Array, source_scale: Array, whitening: Array, *, weights: Array) -> Array:
    targets = np.unique(np.nonzero(weights)[-3])
    own_filter = np.einsum("...jj->...j", whitening)
    on_innovations = np.tensordot(tails, weights[..., targets, :, :], (1, -1))
    on_innovations *= (source_scale / own_filter)[..., None, :]
    # A tail carries the source's innovation, F_j· x. So it also makes false links from the
    # source's other drivers.
    added = np.zeros(whitening.shape, complex)
    added[..., targets, :] = multiply(on_innovations, whitening)
    return added


def find_aliasing(model: Model, full: Model, lag_variances: Array, inflation: Array) -> Aliasing:
    """Fit the tails in ``full``, a fit with all its lags, of which ``model`` is the smooth part.

    ``lag_variances`` are those of white noise's correlations from lag 0, and ``inflation`` is the
    factor on them, shape ``(..., n_targets, n_sources)``.
    """
    n_lags = len(lag_variances)
    # Divided by its source's scale, a link's lags have independent errors of a known size.
    source_scale = _minimum_phase(model.inverse_power, model.n_fft)
    link_error = np.sqrt(inflation * model.noise_variance[..., None])
    lag_error = np.sqrt(lag_variances[1:])
    lags = first_lags(full.whitening / source_scale[..., None, :], model.n_fft, n_lags)[1:]
    z_scores = lags / (leading(lag_error, lags.ndim) * link_error)

    suspect = _may_be_reversed(z_scores, model.noise_cov, lag_variances[1] * inflation)
    weights, certain = np.zeros((*suspect.shape, len(_DELAYS))), np.zeros(suspect.shape, bool)
    if n_lags < 4 or not suspect.any():  # one lag cannot show a tail
        return Aliasing(weights, source_scale, certain)

    observed, shapes = z_scores[:, suspect].T, _tails(n_lags)[1:].T / lag_error
    size, error = _regress(observed[:, 1:], shapes[:1, 1:])
    # Most suspects show no tail, and need no more work.
    has_tail = np.abs(size) > error
    suspect[suspect] = has_tail
    observed, size, error = observed[has_tail], size[has_tail], error[has_tail]
    if not has_tail.any():
        return Aliasing(weights, source_scale, certain)

    # The opposite tail is read off the partial coherency, since a very strong link bends F's.
    coherency = _opposite_coherency(
        full.whitening, source_scale, precision=full.noise_precision, links=suspect
    )
    opposite = first_lags(coherency, model.n_fft, n_lags)[1:].T
    opposite /= lag_error * np.sqrt(inflation[suspect])[:, None]
    size = _bounded_by_opposite(size, opposite, lag_error)

    squared_size = np.maximum(size**2 - error**2, 0)  # less what noise adds to it
    weights[suspect] = _ridge_weights(observed, shapes, squared_size / len(_DELAYS))
    certain[suspect] = np.abs(size) > _CERTAIN * error
    return Aliasing(weights * link_error[..., None], source_scale, certain)


def _tails(n_lags: int) -> Array:
    """Give ``(-1)^k / (k + d)`` from lag 0, where it is 0: shape ``(n_lags, n_delays)``."""
    lags = np.arange(n_lags)[:, None]
    return np.where(lags > 0, (-1.0) ** lags / (lags + _DELAYS), 0)


def _minimum_phase(spectrum: Array, n_fft: int) -> Array:
    """Give the causal filters whose squared gain is ``spectrum[frequency, ...]`` (by cepstrum)."""
    cepstrum = fft.irfft(np.log(spectrum), n_fft, axis=0)[: n_fft // 2 + 1]
    cepstrum[0] /= 2
    if n_fft % 2 == 0:
        cepstrum[-1] /= 2
    return np.exp(fft.rfft(cepstrum, n_fft, axis=0))


def _may_be_reversed(z_scores: Array, noise_cov: Array, lag_variance: Array) -> Array:
    """Flag the links whose opposite is strong enough to leave a tail, and not clearly weaker.

    The energy of the lags ``k = 1, 2, ...`` is weighted by ``1 / k``, as is that of their tails.
    A delay of well under a sample has most of its energy at lag 0.
    """
    weights = 1 / np.arange(1, len(z_scores) + 1)
    energy = np.maximum(np.tensordot(weights, z_scores**2, 1) - weights.sum(), 0)
    variances = diagonal(noise_cov)
    at_lag_zero = noise_cov**2 / (variances[..., None] * variances[..., None, :] * lag_variance)
    has_cause = energy.mT + at_lag_zero - 1 > _LEAST_ENERGY
    leads = np.sqrt(energy) - np.sqrt(energy.mT) > _CLEAR_LEAD
    return has_cause & ~leads & ~np.eye(noise_cov.shape[-1], dtype=bool)


def _regress(observed: Array, shape: Array) -> tuple[Array, Array]:
    """Regress z scores ``(n_links, n_lags)`` on a tail's shape; give each slope and its error.

    The error is White's robust one where that is larger, so that a true delay is no tail.
    """
    information = (shape**2).sum(axis=1) + 1e-12
    size = (shape * observed).sum(axis=1) / information
    residuals = observed - size[:, None] * shape
    robust = ((shape * residuals) ** 2).sum(axis=1) / information**2
    return size, np.sqrt(np.maximum(robust, 1 / information))


@in_slices(axis=0)
def _opposite_coherency(whitening: Array, scale: Array, *, precision: Array, links: Array) -> Array:
    """Give the partial coherency of the flagged links, shape ``(n_freqs, n_links)``.

    Its positive lags are those of the opposite direction.
    """
    targets = np.unique(np.nonzero(links)[-2])
    columns = whitening / scale[..., None, :]
    rows = multiply(adjoint(columns[..., targets]) @ precision, columns)
    return rows[:, links[..., targets, :]].conj()


def _bounded_by_opposite(size: Array, opposite: Array, lag_error: Array) -> Array:
    """Shrink each tail to within two errors of that in the opposite direction's z scores.

    Past the main lobe of the sinc, a true link has the same tail with the other sign.
    """
    lags = np.arange(1, opposite.shape[1] + 1)
    past_peak = lags - lags[np.abs(opposite).argmax(axis=1)][:, None]
    shape = np.where(past_peak > 1, -((-1.0) ** lags) / np.maximum(past_peak, 1), 0)
    centre, error = _regress(opposite, shape / lag_error)
    return np.clip(size, np.minimum(centre - 2 * error, 0), np.maximum(centre + 2 * error, 0))


def _ridge_weights(observed: Array, shapes: Array, prior_variance: Array) -> Array:
    """Fit ``shapes`` ``(n_shapes, n_lags)`` to each link, with a Gaussian prior on the weights."""
    prior = prior_variance[:, None, None]
    gram = prior * (shapes @ shapes.mT) + np.eye(len(shapes))
    return np.linalg.solve(gram, prior * (shapes @ observed[..., None]))[..., 0]


def with_misfit(error: Error, aliasing: Array) -> Error:
    """Give the error of an estimate from which ``aliasing`` was subtracted."""
    variance = error.variance + _MISFIT**2 * power(aliasing)
    return Error(variance, error.noncircularity * (error.variance / variance))


def scores_despite_aliasing(
    estimate: Array, error: Error, aliasing: Array | None, n_fft: int
) -> Array:
    """Give each bin's lower Wald score: as it is, or without the aliasing."""
    scores = wald_scores(estimate, error, n_fft)
    if aliasing is None:
        return scores
    noncircularity = np.broadcast_to(error.noncircularity, estimate.shape)
    for target in range(estimate.shape[-2]):  # few are affected, and a row takes little memory
        row = np.s_[..., target, :]
        if aliasing[row].any():
            own = with_misfit(Error(error.variance[row], noncircularity[row]), aliasing[row])
            without = wald_scores(estimate[row] - aliasing[row], own, n_fft)
            scores[row] = np.minimum(scores[row], without)
    return scores


@in_slices(axis=1)
def without_aliasing(values: Array, aliasing: Array, variance: Array) -> Array:
    """Subtract the share of ``aliasing`` that leaves least of each link: ``(n_bins, ...)``.

    Subtracting more could create a link, as in a band that does not reach the tail's frequencies.
    """
    overlap = ((values * aliasing.conj()).real / variance).sum(axis=0)
    energy = (power(aliasing) / variance).sum(axis=0)
    share = np.clip(overlap, 0, energy) / np.where(energy > 0, energy, 1)
    return values - share * aliasing
