"""Flatten the spectrum before tapers smooth it, since smoothing a sharp peak makes false links.

The prewhitening filter is a short VAR. Where that is not enough, it is preceded by one long scalar
filter that is *common* to all channels. That undoes a recording's own high-pass and low-pass, and
changes no link.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array, inverse_root
from ..core.filtering import filter_by_blocks, filter_by_lags, filter_each_channel
from ..core.transforms import frequency_response
from ..samples.nuisance import project_out
from ..samples.signal import Signal, map_segments
from .amplitude import AmplitudeMeter
from .autoregression import Autoregression, choose_order, fit_var
from .estimator import Estimator
from .moments import Moments, lagged_moments

NO_FILTER = np.ones(1)
# With fewer, the VAR adds more than 5% to the variance of what it predicts.
_SAMPLES_PER_REGRESSOR = 20
# Bounds on cost alone: what a longer VAR would take out is left to the factorization.
_MAX_ORDER, _MAX_REGRESSORS = 64, 4096
MAX_HISTORY = 3 * _MAX_ORDER  # the VAR, and a common filter of twice its length
WINDOW_ORDER = 8  # the lags that even the shortest window tries, if it has the past for them
_NEAR_LIMIT = 0.75  # an order at this share of its limit may not be enough


@dataclass(frozen=True)
class Prewhitener:
    """The scalar filter ``common_filter``, followed by the VAR's whitening filter."""

    var: Autoregression
    common_filter: Array

    @property
    def order(self) -> int:
        """The VAR's order."""
        return self.var.order

    @property
    def history(self) -> int:
        """The number of samples that the filter needs before its first output."""
        return self.order + len(self.common_filter) - 1

    def apply(self, samples: Array) -> Array:
        """Filter ``(..., n_channels, n_times)``, which loses its first ``history`` samples."""
        samples = filter_each_channel(self.common_filter, samples)
        if self.order <= 10:  # FFTs cost as much as ten lags, whatever the order
            return filter_by_lags(self.var.lags, samples)
        return filter_by_blocks(self._block_response, self.order, samples)

    @cached_property
    def _block_response(self) -> Array:
        return frequency_response(self.var.lags, 4 * 2 ** self.order.bit_length())


def fit_prewhitener(
    signal: Signal, estimator: Estimator, order: int, common_filter: Array = NO_FILTER
) -> Prewhitener:
    """Fit a VAR of this order, behind a given common filter."""
    return Prewhitener(fit_var(_moments(signal, estimator, common_filter, order)), common_filter)


def fit_like(template: Prewhitener, signal: Signal, estimator: Estimator) -> Prewhitener:
    """Fit a VAR to other data, with the orders and the common filter of a template."""
    moments = _moments(signal, estimator, template.common_filter, template.order)
    return Prewhitener(fit_var(moments, template.var.short_order), template.common_filter)


def choose_prewhitener(signal: Signal, estimator: Estimator) -> Prewhitener:
    """Try ever costlier prewhiteners, and stop at the first whose order is clear of its limit."""
    lengths = signal.lengths
    usable = lengths[lengths >= min(estimator.length, lengths.max())]
    most_history = signal.most_history(int(np.median(usable)))
    supported = int(usable.sum()) // (_SAMPLES_PER_REGRESSOR * signal.n_channels)
    affordable = min(supported, _MAX_REGRESSORS // signal.n_channels, _MAX_ORDER, most_history)
    # In a whole epoch, each lag costs a sample that could have been predicted.
    least = 2 if signal.n_past is None else WINDOW_ORDER
    limit = min(affordable, max(estimator.length // 8, min(most_history // 4, 16), least))

    # Many channels seldom repay long lags, and smoothing finds those that do.
    low_limit = max(8, 192 // signal.n_channels)
    limits = [low_limit, limit] if estimator.smoothing and low_limit < limit else [limit]
    for each in limits:
        prewhitener = _best_up_to(each, signal, estimator)
        if not prewhitener.order >= _NEAR_LIMIT * each > 0:
            return prewhitener

    # Bursts that the channels share make useless lags look useful.
    inflation = _median_inflation(signal, estimator, prewhitener)
    if inflation > 1.1:  # less would hardly change the order
        prewhitener = _best_up_to(limit, signal, estimator, inflation)
        if prewhitener.order < _NEAR_LIMIT * limit:
            return prewhitener

    limit = min(affordable, max(limit, min(most_history // 2, 32)))
    longest_common = min(most_history // 2, most_history - limit, 2 * _MAX_ORDER)
    if longest_common < 1:
        return prewhitener
    common = _common_filter(signal, estimator, prewhitener.var, longest_common, inflation)
    prewhitener = _best_up_to(limit, signal, estimator, inflation, common)
    if len(common) == 1:
        return prewhitener

    # In much data, what is left of a steep band-pass makes a strong link's opposite significant. If
    # the VAR still wants all its lags, that is worth two thirds of each epoch in place of half. In
    # little data, losing those samples would make false links of its own.
    has_much_data = signal.n_past is None and supported >= 10 * limit
    if has_much_data and prewhitener.order >= _NEAR_LIMIT * limit:
        longest_common = min(longest_common + most_history // 3, 2 * _MAX_ORDER)
    # The second common filter starts from a VAR that need not make up for it.
    common = _common_filter(signal, estimator, prewhitener.var, longest_common, inflation)
    return _best_up_to(limit, signal, estimator, inflation, common)


def _best_up_to(
    limit: int,
    signal: Signal,
    estimator: Estimator,
    inflation: float = 1.0,
    common_filter: Array = NO_FILTER,
) -> Prewhitener:
    """Fit the VAR whose order AIC chooses, up to a limit."""
    moments = _moments(signal, estimator, common_filter, limit)
    order = choose_order(moments, inflation) if limit else 0
    # In epochs a lower order leaves more samples to predict, which may be worth another pass.
    history = len(common_filter) - 1
    at_order, at_limit = (signal.predicted_spans(history + each) for each in (order, limit))
    n_freed = np.diff(at_order).sum() - np.diff(at_limit).sum()
    if n_freed > signal.lengths.sum() / 8:
        return fit_prewhitener(signal, estimator, order, common_filter)
    return Prewhitener(fit_var(moments.truncated(order)), common_filter)


def _moments(signal: Signal, estimator: Estimator, common_filter: Array, order: int) -> Moments:
    prefilter = partial(filter_each_channel, common_filter)
    history = len(common_filter) - 1
    return lagged_moments(signal, order, estimator.length, estimator.nuisance, prefilter, history)


def _median_inflation(signal: Signal, estimator: Estimator, prewhitener: Prewhitener) -> float:
    """Measure how much shared bursts inflate the variance of the VAR's coefficients."""
    segments = signal.segments(estimator.length, estimator.hop, prewhitener.history)
    lag_variances = np.ones(prewhitener.order + 1)
    meter = AmplitudeMeter.of(prewhitener.var.noise_cov, lag_variances, segments)
    meter = replace(meter, n_bands=1)

    def measure(chunk: Array) -> Array:
        return meter.sums(project_out(chunk, estimator.nuisance))

    sums = map_segments(measure, signal, segments, prewhitener.apply, prewhitener.history)
    return float(np.median(meter.inflation(sum(sums, np.zeros(())))[0]))


def _common_filter(
    signal: Signal, estimator: Estimator, var: Autoregression, limit: int, inflation: float
) -> Array:
    """Fit one scalar autoregression to what a VAR alone leaves in all channels."""
    var_alone = Prewhitener(var, NO_FILTER)
    sphering = inverse_root(var.noise_cov)
    moments = lagged_moments(
        signal,
        limit,
        estimator.length,
        estimator.nuisance,
        prefilter=lambda samples: sphering @ var_alone.apply(samples),
        history=var.order,
        pool_channels=True,
    )
    order = choose_order(moments, inflation)
    return fit_var(moments.truncated(order)).lags[:, 0, 0]
