"""Pairwise measures, for which each pair of nodes is fitted without the others.

The order and the resolution are chosen once, for all pairs. So every pair takes the same steps, and
many can go through the fit together, as a batch along one more axis of its arrays.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arguments import generator
from ..core.arrays import Array
from ..core.methods import Method
from ..core.newton import has_failed
from ..mixing.model import Mixing
from ..options import Options
from ..results.link_arrays import LinkArrays
from ..samples.signal import Signal
from ..spectra.fit import Fit, FitSettings, fit_filter
from ..spectra.prewhitener_choice import Stages, choose_residuals
from .evaluation import evaluate_method, null_tests
from .selection import Selection
from .workers import map_in_workers

_BATCH_VALUES = 2**21  # samples of all pairs in a batch, which bounds its memory
_MOST_PROBES = 16  # pairs on which the order is chosen

_Batch = tuple[Signal, FitSettings, Mixing, int]


def evaluate_pairs(
    whole: Fit, selection: Selection, options: Options, show_progress: bool = False
) -> tuple[LinkArrays, bool] | None:
    """Give a pairwise measure's arrays, and whether its fits converged; None if none is needed.

    ``whole`` is the fit to all nodes. Two nodes are their own pair, and need no other.
    """
    method = next((each for each in options.methods if each.by_pairs), None)
    if method is None or len(selection.blocks) == 2:
        return None
    signal = selection.mixing.for_pairs(whole.residuals.signal)
    settings = _settings_for_all_pairs(whole, signal, selection)
    links = np.column_stack([selection.sources, selection.targets])
    is_fitted = (links.min(axis=1) >= 0) & (selection.sources != selection.targets)
    pairs, pair_of_link = np.unique(np.sort(links[is_fitted], axis=1), axis=0, return_inverse=True)
    pairs = pairs if len(pairs) else np.array([[0, 1]])  # one fit gives the arrays their shapes

    # Groups and late filters differ in size, and the bootstrap simulates one model at a time.
    has_late_filter = settings.template is not None and settings.template.has_late_filter
    is_batched = not (selection.grouped or has_late_filter) and options.stats != "bootstrap"
    batch_size = max(1, _BATCH_VALUES // (2 * signal.samples.shape[1])) if is_batched else 1

    def cut_out(batch: Sequence[Array]) -> _Batch:
        rows = np.array([np.concatenate([selection.blocks[n] for n in pair]) for pair in batch])
        rows = rows if is_batched else rows[0]
        own = replace(settings, scales=settings.scales[rows])
        samples, n_rows_of_first = signal.samples[rows], len(selection.blocks[batch[0][0]])
        return (
            replace(signal, samples=samples),
            own,
            selection.mixing.of_pairs(rows),
            n_rows_of_first,
        )

    seed = options.rng
    if options.stats == "bootstrap" and options.seed is None:  # workers would each copy its state
        seed = int(generator(seed).integers(2**63))
    task = partial(_evaluate_batch, method, selection, replace(options, n_jobs=1, rng=seed))
    label = "Pairs" if show_progress else None
    batches = list(map_in_workers(task, list(pairs), batch_size, options.n_jobs, label, cut_out))

    both_directions = LinkArrays.combine([arrays for arrays, _ in batches], np.concatenate)
    rows = np.full(len(links), -1)
    rows[is_fitted] = 2 * pair_of_link.ravel() + (links[is_fitted, 0] > links[is_fitted, 1])
    return both_directions.take(rows), all(converged for _, converged in batches)


def _settings_for_all_pairs(whole: Fit, signal: Signal, selection: Selection) -> FitSettings:
    """Choose the prewhitener on pairs of neighbouring nodes, whichever links are returned.

    Without the other channels a pair needs more lags, so the order of ``whole`` would be too low.
    """
    template = Stages.of(whole.smooth.prewhitener)
    if not selection.grouped:  # a pair of groups still has many channels, and keeps that order
        n_probes = min(signal.n_channels, _MOST_PROBES)
        firsts = np.linspace(0, signal.n_channels - 1, n_probes).astype(int)
        probes = np.column_stack([firsts, (firsts + 1) % signal.n_channels])
        batch = replace(signal, samples=signal.samples[probes])
        of_pairs = choose_residuals(batch, whole.smooth.settings.estimator).prewhitener
        # The probes may miss a late link.
        template = Stages.of(of_pairs)._replace(has_late_filter=template.has_late_filter)
    n_lags = max(whole.smooth.factor.n_lags, 2 * template.order)
    return replace(whole.settings, template=template, n_lags=n_lags)


def _evaluate_batch(
    method: Method, selection: Selection, options: Options, batch: _Batch
) -> tuple[LinkArrays, bool]:
    """Give two rows for each pair: the link from its first node, and the one back."""
    signal, settings, mixing, n_rows_of_first = batch
    fit = fit_filter(signal, settings)
    blocks = np.split(np.arange(signal.n_channels), [n_rows_of_first])
    both_ways = replace(
        selection, sources=np.array([0, 1]), targets=np.array([1, 0]), blocks=blocks, mixing=mixing
    )
    tests = null_tests(fit, [method], options)
    arrays, _ = evaluate_method(method, tests, both_ways, options)
    if has_failed(fit.convergence.residual):
        arrays = arrays.untested(method.is_statistic)
    if signal.samples.ndim == 3:  # the batch's axis has come last
        arrays = arrays.map(lambda array: np.concatenate(np.moveaxis(array, -1, 0)))
    return arrays, fit.convergence.converged
