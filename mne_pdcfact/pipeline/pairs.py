"""Fit each pair of nodes alone. Small pairs are fitted many at a time, as one stack."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arguments import generator
from ..core.arrays import Array
from ..core.newton import has_failed
from ..core.stacks import alike, in_agreement
from ..core.threads import alone
from ..results.link_arrays import LinkArrays
from ..samples.signal import Signal
from ..spectra.fit import Fit, explaining_singularity, fit_filter
from ..spectra.pilot import Pilot
from ..spectra.pilot_search import choose_pilots
from .evaluation import Evaluated, evaluate, null_tests
from .options import InferenceOptions, recorded_seed
from .parallel import map_batches
from .plan import Plan

# The pairs' samples that are copied at a time. The more there are, the more share a shape.
_BATCH_VALUES = 2**22
_STACK_VALUES = 2**19  # that are fitted at a time, and still stay near the cache


@dataclass(frozen=True)
class _Pair:
    """Two nodes' ``rows`` of a signal, the first ``n_first`` of them the first node's."""

    signal: Signal
    rows: Array
    n_first: int

    def cut_out(self) -> "_Pair":
        """Keep the pair's own samples, so that a worker is sent no others."""
        first, *others, last = self.rows
        rows = self.rows if others else slice(first, last + 1, last - first)  # a view, if it can be
        return replace(self, signal=Signal(self.signal.samples[rows], self.signal.spans))


def _stacks(plan: Plan, options: InferenceOptions) -> bool:
    return not (plan.selection.grouped or options.n_replicates)


@explaining_singularity()
def evaluate_pairs(
    signals: Sequence[Signal], plan: Plan, options: InferenceOptions, show_progress: bool
) -> list[Evaluated]:
    """Give the plan's pairwise measure for each signal."""
    selection, blocks = plan.selection, plan.selection.blocks
    links = np.column_stack([selection.sources, selection.targets])
    valid = (links.min(axis=1) >= 0) & (selection.sources != selection.targets)
    ends, pair_of = np.unique(np.sort(links[valid], axis=1), axis=0, return_inverse=True)
    nodes = [
        (np.append(blocks[a], blocks[b]), len(blocks[a])) for a, b in ends.tolist() or [[0, 1]]
    ]
    pairs = [_Pair(signal, *each) for signal in signals for each in nodes]
    longest = max(signal.samples.shape[1] for signal in signals)
    size = _BATCH_VALUES // (2 * longest) if _stacks(plan, options) else 1
    seed = options.rng
    if options.n_replicates and recorded_seed(seed) is None:  # workers would each copy its state
        seed = int(generator(seed).integers(2**63))
    task = partial(_evaluate_batch, plan, replace(options, n_jobs=1, rng=seed))
    label = "Pairs" if show_progress else None
    batches = map_batches(task, pairs, max(1, size), options.n_jobs, label, _Pair.cut_out)
    arrays, converged = _side_by_side(list(batches))
    rows = np.full(len(links), -1)
    rows[valid] = 2 * pair_of.ravel() + (links[valid, 0] > links[valid, 1])

    def of_signal(first: int, array: Array) -> Array:
        both_ways = np.moveaxis(array[..., first : first + len(nodes)], -1, 0)
        return both_ways.reshape(-1, *both_ways.shape[2:])

    return [
        Evaluated(arrays.map(partial(of_signal, first)).take(rows), converged)
        for first in range(0, len(pairs), len(nodes))
    ]


def _side_by_side(parts: Sequence[Evaluated], order: Array | slice = slice(None)) -> Evaluated:
    """Join results whose last axis runs over pairs."""
    arrays = LinkArrays.combine(
        [part.arrays for part in parts], lambda each: np.concatenate(each, axis=-1)[..., order]
    )
    return Evaluated(arrays, all(part.converged for part in parts))


def _evaluate_batch(plan: Plan, options: InferenceOptions, pairs: Sequence[_Pair]) -> Evaluated:
    if not _stacks(plan, options):
        (pair,) = pairs
        fit = fit_filter(pair.signal, replace(plan.fit, scales=plan.fit.scales[pair.rows]))
        arrays, converged = _evaluate(fit, pair, plan, options)
        return Evaluated(arrays.map(lambda array: array[..., None]), converged)
    positions, parts = [], []
    # Where many pairs fit in a batch, their steps are too brief to share among threads.
    with alone() if len(pairs) > 16 else nullcontext():
        for same in alike(pair.signal.spans.tobytes() for pair in pairs):
            for members, part in _evaluate_stack([pairs[index] for index in same], plan, options):
                positions.append(same[members])
                parts.append(part)
    return _side_by_side(parts, np.argsort(np.concatenate(positions)))


def _evaluate_stack(
    pairs: Sequence[_Pair], plan: Plan, options: InferenceOptions
) -> Iterator[tuple[Array, Evaluated]]:
    """Choose each pair's pilot, and fit together those whose pilots have one shape."""
    stack = Signal(np.array([pair.signal.samples for pair in pairs]), pairs[0].signal.spans)
    scales = plan.fit.scales[np.array([pair.rows for pair in pairs])]
    pilots, n_fft = choose_pilots(stack, plan.fit.estimator), plan.fit.estimator.n_fft

    def evaluate_together(members: Array) -> Evaluated:
        pilot = Pilot.stack([pilots[member] for member in members])
        settings = replace(plan.fit, scales=scales[members], chosen=pilot)
        return _evaluate(fit_filter(stack.take(members), settings), pairs[0], plan, options)

    shapes = ((each.order, each.history, each.settling_grid(n_fft)) for each in pilots)
    most = max(1, _STACK_VALUES // stack.samples[0].size)
    for group in alike(shapes):
        for part in np.array_split(group, -(-len(group) // most)):
            yield from in_agreement(evaluate_together, part)


def _evaluate(fit: Fit, pair: _Pair, plan: Plan, options: InferenceOptions) -> Evaluated:
    """Evaluate both directions; the members of a stack run along each array's last axis."""
    method, ends = plan.pairwise, np.array([0, 1])
    assert method is not None
    blocks = np.split(np.arange(len(pair.rows)), [pair.n_first])
    selection = replace(plan.selection, sources=ends, targets=ends[::-1], blocks=blocks)
    arrays, _ = evaluate(method, null_tests(fit, method.nulls, options, False), selection)
    if has_failed(fit.factorization.residual):
        arrays = arrays.untested(method.is_statistic)
    return Evaluated(arrays, fit.factorization.converged)
