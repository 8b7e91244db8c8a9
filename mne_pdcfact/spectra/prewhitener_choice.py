"""Choose the prewhitener from what it leaves.

The closed-form variance holds for residuals that are nearly white. So each stage of
``prewhitening.py`` is added only while the residuals' own past would still predict a notable share
of their variance. The lengths of the VAR and of the common filter are those of least AIC.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, diagonal, inverse_root
from ..core.shrinkage import shrink
from ..core.transforms import convolve_lags
from ..core.yule_walker import with_least_noise, yule_walker
from ..samples.signal import Signal
from .autoregression import choose_order, fit_var
from .cross_spectrum import Residuals
from .estimator import Estimator
from .moments import lagged_moments
from .prewhitening import NO_FILTER, LateFilter, Prewhitener, fit_prewhitener, moments_behind
from .window_spectrum import residuals_behind

# Of the residuals' variance. The variance of a link errs by about as much as is left.
_NOTABLE_SHARE = 0.01
# What all channels share lies in narrow bands, such as the slow rhythms of fast recordings. Power
# that is off by half, in a hundredth of the band, makes this share.
_NOTABLE_IN_ALL = 0.002
# With fewer, the VAR adds more than 5% to the variance of what it predicts.
_SAMPLES_PER_REGRESSOR = 20
# Bounds on cost alone: what a longer VAR would take out is left to the factorization.
_MAX_ORDER, _MAX_REGRESSORS = 64, 4096
MAX_HISTORY = 3 * _MAX_ORDER  # the VAR, and a common filter of twice its length
FIRST_ORDER = 8  # the lags that are always tried, if there is the past for them


class Stages(NamedTuple):
    """What was chosen for some data, to be taken over for other data."""

    common_filter: Array
    order: int
    short_order: int
    has_late_filter: bool

    @classmethod
    def of(cls, prewhitener: Prewhitener) -> "Stages":
        """Read them off a prewhitener."""
        var = prewhitener.var
        return cls(prewhitener.common_filter, var.order, var.short_order, bool(prewhitener.late))


def choose_residuals(signal: Signal, estimator: Estimator) -> Residuals:
    """Prewhiten a signal as far as it needs."""
    most_history = _most_history(signal, estimator)
    supported = int(signal.lengths.sum()) // (_SAMPLES_PER_REGRESSOR * signal.n_channels)
    affordable = min(_MAX_ORDER, _MAX_REGRESSORS // signal.n_channels)
    # Half of the history is kept for the other stages.
    limit = min(supported, affordable, most_history, max(most_history // 2, FIRST_ORDER))
    longest_common = min(MAX_HISTORY - _MAX_ORDER, most_history - limit)

    # A short VAR comes first. It is cheap, and leaves to the common filter what belongs there.
    first_limit = min(limit, FIRST_ORDER if signal.n_channels > 16 else 2 * FIRST_ORDER)
    residuals = _behind_best_var(signal, estimator, NO_FILTER, first_limit, inflation=1.0)
    may_want_more = residuals.prewhitener.order == first_limit < limit
    for _ in range(2):  # the second common filter follows a VAR that need not make up for it
        # Bursts that the channels share make useless lags look useful.
        inflation = float(np.median(residuals.lagged.kappa[0]))
        common = residuals.prewhitener.common_filter
        if longest_common > 0 and _common_share(residuals) > _NOTABLE_IN_ALL:
            common = _common_filter(residuals, longest_common, inflation)
        elif not may_want_more:
            break
        residuals = _behind_best_var(signal, estimator, common, limit, inflation)
        may_want_more = False
    return _with_late_filter(residuals)


def residuals_like(template: Stages, signal: Signal, estimator: Estimator) -> Residuals:
    """Prewhiten other data, with the stages of a template."""
    moments = moments_behind(template.common_filter, signal, estimator, template.order)
    var = fit_var(moments, template.short_order)
    residuals = residuals_behind(Prewhitener(var, template.common_filter), signal, estimator)
    return _with_late_filter(residuals) if template.has_late_filter else residuals


def _most_history(signal: Signal, estimator: Estimator) -> int:
    lengths = signal.lengths
    usable = lengths[lengths >= min(estimator.length, lengths.max())]
    return signal.most_history(int(np.median(usable)))


def _behind_best_var(
    signal: Signal, estimator: Estimator, common_filter: Array, limit: int, inflation: float
) -> Residuals:
    """Fit the VAR whose order AIC chooses, up to a limit."""
    moments = moments_behind(common_filter, signal, estimator, limit)
    order = choose_order(moments, inflation) if limit else 0
    # In epochs a lower order leaves more samples to predict, which may be worth another pass.
    history = len(common_filter) - 1
    at_order, at_limit = (signal.predicted_spans(history + each) for each in (order, limit))
    n_freed = np.diff(at_order).sum() - np.diff(at_limit).sum()
    if n_freed > signal.lengths.sum() / 8:
        prewhitener = fit_prewhitener(signal, estimator, order, common_filter)
    else:
        prewhitener = Prewhitener(fit_var(moments.truncated(order)), common_filter)
    return residuals_behind(prewhitener, signal, estimator)


def _common_share(residuals: Residuals) -> float:
    """Give the share of the variance that one scalar filter for all channels would predict."""
    covariances = residuals.lagged.covariances
    pooled = residuals.common_correlations.reshape(len(covariances), -1).mean(axis=1)
    kappa = np.median(diagonal(residuals.lagged.kappa[0]))
    errors = np.sqrt(kappa * residuals.corrected_lag_variances[1:] / covariances[0, ..., 0].size)
    z_scores = (pooled[1:] / pooled[0] / errors)[:, None, None]
    return float(np.sum((shrink(z_scores)[:, 0, 0] * errors) ** 2))


def _common_filter(residuals: Residuals, limit: int, inflation: float) -> Array:
    """Fit one scalar autoregression to what the VAR alone leaves in all channels."""
    var, estimator = residuals.prewhitener.var, residuals.estimator
    var_alone = Prewhitener(var)
    sphering = inverse_root(var.noise_cov)
    moments = lagged_moments(
        residuals.signal,
        limit,
        estimator.length,
        estimator.nuisance,
        prefilter=lambda samples: sphering @ var_alone.apply(samples),
        history=var.order,
        pool_channels=True,
    )
    order = choose_order(moments, inflation)
    return fit_var(moments.truncated(order)).lags[:, 0, 0]


def _with_late_filter(residuals: Residuals) -> Residuals:
    """Take out the strong links that are left, by factoring them alone and filtering again."""
    signal, estimator, first = residuals.signal, residuals.estimator, residuals.prewhitener
    for _ in range(3):  # a very strong link hides its own size at first
        room = _most_history(signal, estimator) - residuals.prewhitener.history
        strong = _strong_covariances(residuals, room)
        if strong is None:
            break
        # Without some noise, a sampling error could pass for a perfect prediction.
        lags, noise_cov = with_least_noise(yule_walker, strong, least=_NOTABLE_SHARE)
        earlier = residuals.prewhitener.late
        if earlier is not None:
            lags = convolve_lags(lags, earlier.lags)
        late = LateFilter(lags, noise_cov)
        residuals = residuals_behind(replace(first, late=late), signal, estimator)
    return residuals


def _strong_covariances(residuals: Residuals, most_lags: int) -> Array | None:
    """Keep of the residuals' covariances those of the strong links, less their noise."""
    covariances, errors = residuals.filled_covariances, residuals.coefficient_errors
    z_scores = residuals.z_scores
    n_lags = min(residuals.last_lag_with_signal, most_lags)
    if n_lags < 1:
        return None
    coefficients = shrink(z_scores[:n_lags]) * errors[:n_lags]
    variances, precisions = diagonal(covariances[0]), diagonal(np.linalg.inv(covariances[0]))
    shares = coefficients**2 / (variances[..., :, None] * precisions[..., None, :])
    is_strong = shares.sum(axis=0) > _NOTABLE_SHARE
    if not is_strong.any():
        return None
    # The filter ends where no strong link has a notable share left.
    beyond = np.cumsum(shares[::-1], axis=0)[::-1]
    n_lags = int((beyond[:, is_strong] > _NOTABLE_SHARE / 2).any(axis=1).sum())
    strong = (coefficients[:n_lags] * is_strong) @ covariances[0]
    return np.concatenate([covariances[:1], strong])
