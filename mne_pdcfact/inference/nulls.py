"""For each null: the matrix that is zero under it, and how noise reaches that matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ..core.arrays import Array, diagonal
from ..core.methods import Null
from ..core.model import Model
from ..core.transforms import frequency_response
from ..spectra.fit import SmoothFit
from . import variance
from .link_test import LinkNoise
from .variance import Error, Sampling


@dataclass(frozen=True)
class Hypothesis:
    """A matrix and its error. One that is not causal has neither of the others.

    ``level`` is the variance of each entry per unit of ``c_k`` at some bins, and ``finest``
    gives the estimate for a test of whole links, with its noise for these ``c_k``.
    """

    estimate: Callable[[Model], Array]
    error: Callable[[Model, Sampling], Error]
    level: Callable[[Model, Array | slice], Array] | None = None
    finest: Callable[[SmoothFit, Array], tuple[Array, LinkNoise]] | None = None


def _whitening_level(model: Model, bins: Array | slice) -> Array:
    return model.noise_variance[..., None] * model.inverse_power[bins, ..., None, :]


def _transfer_level(model: Model, bins: Array | slice) -> Array:
    return model.power[bins, :, None] * diagonal(model.noise_precision)


def _whitening_filter(fit: SmoothFit, kernel: Array) -> tuple[Array, LinkNoise]:
    """Describe ``F``.

    A source whose memory outlasts a segment loses that memory with each segment's mean. The
    pilot's gain at 0 Hz is then less certain than its lags imply, and that error strays to
    all frequencies.
    """
    model, total = fit.model, kernel.sum()
    with_zero = np.einsum("...kjlj->k...j", fit.residuals.pilot.var.gram_inverse)
    at_zero = with_zero.sum(axis=0) + np.finfo(float).tiny
    outlasting = np.minimum(1, at_zero / (total * model.inverse_power[0]))
    lags = with_zero * outlasting / np.sqrt(at_zero * total)
    lags = np.concatenate([np.zeros((1, *at_zero.shape)), lags])
    strays = frequency_response(lags, model.n_fft)[..., None, :]
    finest = fit.finest.whitening
    return finest, LinkNoise(model.sphered(finest.dtype), strays, kernel / total, *_lengths(fit))


def _transfer_filter(fit: SmoothFit, kernel: Array) -> tuple[Array, LinkNoise]:
    """Describe ``H``, turned by the phase of ``H_ii`` to be free of the target's own ringing."""
    model = fit.model
    own = np.einsum("fii->fi", model.transfer)[:, :, None]
    shapes = (model.transfer @ np.linalg.cholesky(model.noise_cov) / own).mT
    noise = LinkNoise(shapes, shapes[:, :0], kernel / kernel.sum(), *_lengths(fit), by_target=True)
    return fit.finest.transfer * np.abs(own) / own, noise


def _lengths(fit: SmoothFit) -> tuple[int, int]:
    return len(fit.factor.errors), fit.residuals.pilot.order


HYPOTHESES = {
    Null.DIRECT: Hypothesis(
        attrgetter("whitening"), variance.whitening_error, _whitening_level, _whitening_filter
    ),
    Null.ANY_PATH: Hypothesis(
        attrgetter("transfer"), variance.transfer_error, _transfer_level, _transfer_filter
    ),
    Null.PARTIAL: Hypothesis(attrgetter("inverse_spectrum"), variance.inverse_spectrum_error),
}
