"""Flatten the spectrum before it is estimated, since smoothing a sharp peak makes false links.

The prewhitener has up to three stages, of which most data needs only the second:

1. The *common filter* is one long scalar filter for all channels. It undoes a recording's own
   high-pass and low-pass, and changes no link.
2. A short VAR.
3. The *late filter* takes out the few strong links that lie beyond the VAR's lags.

``prewhitener_choice.py`` decides on them.
"""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array
from ..core.filtering import filter_by_blocks, filter_by_lags, filter_each_channel
from ..core.transforms import convolve_lags, frequency_response
from ..samples.signal import Signal
from .autoregression import Autoregression, fit_var
from .estimator import Estimator
from .moments import Moments, lagged_moments

NO_FILTER = np.ones(1)


@dataclass(frozen=True)
class LateFilter:
    """Its lags ``(n, ..., n_targets, n_sources)`` from 0, and the covariance of what it leaves."""

    lags: Array
    noise_cov: Array


@dataclass(frozen=True)
class Prewhitener:
    """The scalar ``common_filter``, then the VAR's whitening filter, then any ``late`` filter."""

    var: Autoregression
    common_filter: Array = field(default_factory=NO_FILTER.copy)
    late: LateFilter | None = None

    @cached_property
    def lags(self) -> Array:
        """The VAR and the late filter in series, shape ``(order + 1, ..., p, p)``."""
        if self.late is None:
            return self.var.lags
        return convolve_lags(self.late.lags, self.var.lags)

    @property
    def order(self) -> int:
        """The number of those lags."""
        return len(self.lags) - 1

    @property
    def noise_cov(self) -> Array:
        """The covariance of the residuals."""
        return (self.late or self.var).noise_cov

    @property
    def history(self) -> int:
        """The number of samples that the filter needs before its first output."""
        return self.order + len(self.common_filter) - 1

    def apply(self, samples: Array) -> Array:
        """Filter ``(..., n_channels, n_times)``, which loses its first ``history`` samples."""
        samples = filter_each_channel(self.common_filter, samples)
        if self.order <= 10:  # FFTs cost as much as ten lags, whatever the order
            return filter_by_lags(self.lags, samples)
        return filter_by_blocks(self._block_response, self.order, samples)

    @cached_property
    def _block_response(self) -> Array:
        return frequency_response(self.lags, 4 * 2 ** self.order.bit_length())


def fit_prewhitener(
    signal: Signal, estimator: Estimator, order: int, common_filter: Array = NO_FILTER
) -> Prewhitener:
    """Fit a VAR of this order, behind a given common filter."""
    moments = moments_behind(common_filter, signal, estimator, order)
    return Prewhitener(fit_var(moments), common_filter)


def moments_behind(
    common_filter: Array, signal: Signal, estimator: Estimator, order: int
) -> Moments:
    """Give the normal equations of a VAR that follows the common filter."""
    prefilter = partial(filter_each_channel, common_filter)
    history = len(common_filter) - 1
    return lagged_moments(signal, order, estimator.length, estimator.nuisance, prefilter, history)
