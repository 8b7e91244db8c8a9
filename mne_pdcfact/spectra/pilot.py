"""Prewhitening: a pilot filter that flattens the spectrum before tapers smooth it.

The pilot is a short VAR and, where that is not enough, one long filter that all
channels share. The shared filter undoes a recording's own filters, and changes no link.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array
from ..core.filtering import filter_by_blocks, filter_by_lags, filter_each
from ..core.shrinkage import whole_octaves
from ..core.stacks import agreed, stack_filters
from ..core.transforms import frequency_response
from ..samples.nuisance import project_out
from ..samples.signal import Chunks, Segments, Signal, cut
from . import autoregression
from .autoregression import Autoregression
from .estimator import Estimator
from .moments import Moments, lagged_moments

NO_FILTER = np.ones(1)


@dataclass(frozen=True)
class Pilot:
    """The filter ``B(z) d(z)``, with ``d`` the taps ``[lag, ...]`` that all channels share."""

    var: Autoregression
    shared: Array

    @classmethod
    def stack(cls, members: Sequence["Pilot"]) -> "Pilot":
        """Stack pilots of the same lengths."""
        var = Autoregression.stack([each.var for each in members])
        return cls(var, stack_filters([each.shared for each in members]))

    @property
    def order(self) -> int:
        """The VAR's order."""
        return len(self.var.lags) - 1

    @property
    def history(self) -> int:
        """The number of samples that the filter needs before its first output."""
        return self.order + len(self.shared) - 1

    def settling_grid(self, n_fft: int) -> int:
        """Give a grid around which the VAR's inverse does not wrap, if that saves half."""
        memories = np.ravel(self.var.memory).tolist()
        grids = [4 * whole_octaves(int(min(max(each, self.order), n_fft))) for each in memories]
        return agreed([n_grid if 2 * n_grid <= n_fft else n_fft for n_grid in grids])

    def apply(self, samples: Array, dtype: type = float) -> Array:
        """Filter ``[..., channel, time]``, which loses its first ``history`` samples."""
        samples = filter_each(self.shared, samples).astype(dtype, copy=False)
        # Transforms cost as much as ten lags of few channels, or four of many.
        if self.order <= (10 if samples.shape[-2] < 32 else 4):
            return filter_by_lags(self.var.lags.astype(dtype), samples)
        return filter_by_blocks(
            self._block_response.astype(np.result_type(dtype, 1j), copy=False), self.order, samples
        )

    @cached_property
    def _block_response(self) -> Array:
        return frequency_response(self.var.lags, 4 << self.order.bit_length())

    def residuals(
        self, signal: Signal, segments: Segments, estimator: Estimator, dtype: type = float
    ) -> Chunks:
        """Give the prewhitened segments, free of the nuisance."""
        return Chunks(
            signal,
            segments,
            self.history,
            before=partial(self.apply, dtype=dtype),
            after=partial(project_out, nuisance=estimator.nuisance),
        )


def fit_pilot(signal: Signal, estimator: Estimator, order: int) -> Pilot:
    """Fit a VAR of this order."""
    moments = filtered_moments(signal, estimator, NO_FILTER, order)
    return Pilot(autoregression.solve(moments), NO_FILTER)


def filtered_moments(signal: Signal, estimator: Estimator, shared: Array, order: int) -> Moments:
    """Take the lagged moments behind a shared filter."""
    history = len(shared) - 1
    blocks = lagged_blocks(signal, estimator, history, order)
    chunks = Chunks(signal, blocks, history, partial(filter_each, shared))
    return lagged_moments(chunks, order, estimator.nuisance)


def lagged_blocks(signal: Signal, estimator: Estimator, history: int, order: int) -> Segments:
    """Place disjoint blocks, and extend each by the ``order`` samples before it."""
    blocks = cut(signal.spans, estimator.n_fft, estimator.n_fft, history + order)
    return replace(blocks, starts=blocks.starts - order, length=blocks.length + order)
