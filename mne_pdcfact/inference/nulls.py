"""For each null hypothesis: the matrix that is zero under it, and that matrix's error."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ..core.arrays import Array, diagonal
from ..core.methods import Null
from ..core.model import Model
from ..core.transforms import response_at
from ..spectra.fit import SmoothFit
from . import variance
from .link_evidence import LinkEstimate
from .variance import Error
from .variance_terms import VarianceTerms


@dataclass(frozen=True)
class Hypothesis:
    """How to test one null. Only a causal matrix, which has a direction, has the last two.

    Attributes
    ----------
    matrix
        Gives the matrix that is zero under the null, from a model.
    error
        Gives its error at each bin.
    unit_variance
        Gives each entry's variance at some bins, if the lags' variances ``c_k`` summed to 1.
    link_estimate
        Gives what the test of whole links needs, from a fit, the bins, each lag's variance and
        each entry's.
    """

    matrix: Callable[[Model], Array]
    error: Callable[[Model, VarianceTerms], Error]
    unit_variance: Callable[[Model, Array | slice], Array] | None = None
    link_estimate: Callable[[SmoothFit, Array, Array, Array], LinkEstimate] | None = None


def whitening_unit_variance(model: Model, bins: Array | slice = slice(None)) -> Array:
    """Give ``Σ_ii [S^-1]_jj``."""
    return model.noise_variance[..., None] * model.inverse_power[bins, ..., None, :]


def _transfer_unit_variance(model: Model, bins: Array | slice) -> Array:
    """``S_ii [Σ^-1]_jj``."""
    return model.power[bins, :, None] * diagonal(model.noise_precision)


def _whitening_estimate(
    fit: SmoothFit, bins: Array, lag_variances: Array, entry_variance: Array
) -> LinkEstimate:
    """Describe ``F``. The values keep every lag; the smoother model gives a steadier error."""
    return LinkEstimate(
        values=fit.full_model.whitening[bins],
        variance=entry_variance,
        loadings=fit.model.at(bins).sphered(),
        dc_gain_error=_dc_gain_error(fit, bins, lag_variances.sum()),
        lag_shares=lag_variances / lag_variances.sum(),
        n_estimated_lags=fit.n_estimated_lags,
    )


def _dc_gain_error(fit: SmoothFit, bins: Array, total_variance: float) -> Array:
    """Give the error that the VAR's uncertain gain at 0 Hz causes at each bin.

    A source whose memory outlasts a segment loses that memory with each segment's mean. The VAR's
    gain at 0 Hz is then less certain than its lags imply, and that error reaches all frequencies.
    """
    # Each lag's covariance with the sum of all lags, which is the gain at 0 Hz. The axes of
    # gram_inverse are (..., lag k, source j, lag l, source).
    with_gain = np.einsum("...kjlj->k...j", fit.var.gram_inverse)
    gain_variance = with_gain.sum(axis=0) + np.finfo(float).tiny
    # How much of the source's memory outlasts a segment: 0 for white noise, 1 for a random walk.
    share_outlasting = np.minimum(1, gain_variance / (total_variance * fit.model.inverse_power[0]))
    lags = with_gain * share_outlasting / np.sqrt(gain_variance * total_variance)
    from_lag_zero = np.concatenate([np.zeros((1, *gain_variance.shape)), lags])
    return response_at(from_lag_zero, bins, fit.n_fft)[..., None, :]


def _transfer_estimate(
    fit: SmoothFit, bins: Array, lag_variances: Array, entry_variance: Array
) -> LinkEstimate:
    """Describe ``H``, less the phase of ``H_ii``, which is only the target's own ringing."""
    transfer = fit.model.transfer[bins]
    own = np.einsum("fii->fi", transfer)[:, :, None]
    loadings = (transfer @ np.linalg.cholesky(fit.model.noise_cov) / own).mT
    return LinkEstimate(
        values=(fit.full_model.transfer[bins] * np.abs(own) / own).mT,
        variance=entry_variance.mT,
        loadings=loadings,
        dc_gain_error=loadings[:, :0],  # none
        lag_shares=lag_variances / lag_variances.sum(),
        n_estimated_lags=fit.n_estimated_lags,
        transposed=True,
    )


HYPOTHESES = {
    Null.DIRECT: Hypothesis(
        attrgetter("whitening"),
        variance.whitening_error,
        whitening_unit_variance,
        _whitening_estimate,
    ),
    Null.ANY_PATH: Hypothesis(
        attrgetter("transfer"), variance.transfer_error, _transfer_unit_variance, _transfer_estimate
    ),
    Null.PARTIAL: Hypothesis(attrgetter("inverse_spectrum"), variance.inverse_spectrum_error),
}
