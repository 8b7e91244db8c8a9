"""Choose the pilot's order and its shared filter, for each member of a stack of signals."""

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from ..core.arrays import Array, inverse_root
from ..core.stacks import alike, stack_filters
from ..samples.signal import Chunks, Signal
from .amplitude import AmplitudeMeter
from .autoregression import best_order, solve
from .estimator import Estimator
from .moments import lagged_moments
from .pilot import NO_FILTER, Pilot, filtered_moments, lagged_blocks

# With fewer, the pilot adds more than 5% to the variance of what it predicts.
_SAMPLES_PER_REGRESSOR = 20
# Bounds on cost alone: what a longer pilot would take out is left to the factorization.
_MAX_ORDER, _MAX_REGRESSORS = 64, 4096
_CROWDED = 0.75  # the share of its limit at which an order may not be enough


def choose_pilot(signal: Signal, estimator: Estimator) -> Pilot:
    """Give the pilot that one signal asks for."""
    return choose_pilots(Signal(signal.samples[None], signal.spans), estimator)[0]


def choose_pilots(stack: Signal, estimator: Estimator) -> list[Pilot]:
    """Try ever longer pilots on the members whose order crowds its limit."""
    usable = stack.lengths[stack.lengths >= min(estimator.n_fft, stack.lengths.max())]
    span = int(np.median(usable))
    most = min(
        int(usable.sum()) // (_SAMPLES_PER_REGRESSOR * stack.n_channels),
        _MAX_REGRESSORS // stack.n_channels,
        _MAX_ORDER,
    )
    limit = min(most, max(estimator.n_fft // 8, min(span // 8, 16), 2))
    search, crowded = _Search(stack, estimator), np.arange(len(stack.samples))
    # Many channels seldom repay long lags, and smoothing finds those that do.
    if estimator.smoothing and (brief := max(8, 192 // stack.n_channels)) < limit:
        crowded = search.fit_var(crowded, brief)
    crowded = search.fit_var(crowded, limit)
    search.measure_inflation(crowded)
    inflated = search.inflation[crowded] > 1.1  # less would hardly change the order
    crowded = np.union1d(crowded[~inflated], search.fit_var(crowded[inflated], limit))
    for _ in range(2):  # the second shared filter starts from a VAR that need not make up for it
        search.fit_shared(crowded, min(span // 4, 2 * _MAX_ORDER))
        search.fit_var(crowded, min(most, max(limit, min(span // 4, 32))))
        crowded = crowded[[len(search.shared[member]) > 1 for member in crowded]]
    return [search.pilots[member] for member in range(len(stack.samples))]


class _Search:
    """Each member's pilot so far, its next shared filter, and its median ``κ``."""

    def __init__(self, stack: Signal, estimator: Estimator) -> None:
        self.stack, self.estimator = stack, estimator
        self.pilots: dict[int, Pilot] = {}
        self.shared = [NO_FILTER] * len(stack.samples)
        self.inflation = np.ones(len(stack.samples))

    def _each(
        self, step: Callable[[Array], None], members: Array, shape: Callable[[int], Hashable]
    ) -> None:
        """Take a step on each group of members that have one shape."""
        for group in alike(map(shape, members)):
            step(members[group])

    def fit_var(self, members: Array, limit: int) -> Array:
        """Fit the best order up to a limit, and list the members that crowd it."""

        def step(group: Array) -> None:
            signal = self.stack.take(group)
            shared = stack_filters([self.shared[member] for member in group])
            moments = filtered_moments(signal, self.estimator, shared, limit)
            orders = best_order(moments, self.inflation[group]) if limit else 0 * group
            for part in alike(orders):
                order = int(orders[part[0]])
                # In epochs a shorter filter leaves more samples, which may be worth another pass.
                if (limit - order) * len(signal.spans) > signal.lengths.sum() / 8:
                    own = filtered_moments(
                        signal.take(part), self.estimator, shared[:, part], order
                    )
                else:
                    own = moments.truncated(order).take(part)
                for member, var in zip(group[part], solve(own).members(), strict=True):
                    self.pilots[member] = Pilot(var, self.shared[member])

        self._each(step, members, lambda member: len(self.shared[member]))
        return members[[self.pilots[member].order >= _CROWDED * limit > 0 for member in members]]

    def measure_inflation(self, members: Array) -> None:
        """Measure the median ``κ`` over the pilot's lags."""

        def step(group: Array) -> None:
            signal, pilot = self.stack.take(group), self._var_only(group)
            segments = self.estimator.segments(signal.spans, pilot.history)
            chunks = pilot.residuals(signal, segments, self.estimator)
            meter = AmplitudeMeter.of(pilot.var.noise_cov, np.ones(pilot.order + 1), segments)
            measured = replace(meter, n_bands=1).measure(chunks)[0]
            self.inflation[group] = np.median(measured, axis=(1, 2))

        self._each(step, members, lambda member: self.pilots[member].order)

    def fit_shared(self, members: Array, longest: int) -> None:
        """Fit one autoregression to what the VAR alone leaves in all channels."""

        def step(group: Array) -> None:
            signal, pilot = self.stack.take(group), self._var_only(group)
            sphere = inverse_root(pilot.var.noise_cov)
            chunks = Chunks(
                signal,
                lagged_blocks(signal, self.estimator, pilot.order, longest),
                pilot.order,
                before=lambda samples: sphere @ pilot.apply(samples),
                after=lambda chunk: chunk.reshape(len(group), 1, -1, chunk.shape[-1]),
            )
            moments = lagged_moments(chunks, longest, self.estimator.nuisance)
            orders = best_order(moments, self.inflation[group])
            for part in alike(orders):
                lags = solve(moments.truncated(int(orders[part[0]])).take(part)).lags
                for member, taps in zip(group[part], lags[..., 0, 0].T, strict=True):
                    self.shared[member] = taps

        self._each(step, members, lambda member: self.pilots[member].order)

    def _var_only(self, group: Array) -> Pilot:
        return replace(Pilot.stack([self.pilots[member] for member in group]), shared=NO_FILTER)
