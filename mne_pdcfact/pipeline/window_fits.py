"""Fit each sliding window, or its difference from a baseline or from another condition."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arguments import spawn_seeds
from ..core.arrays import Array
from ..mixing.correlations import Correlations
from ..notices import Caution, Notices
from ..options import Options
from ..results.link_arrays import LinkArrays
from ..samples.signal import Signal, end_to_end, usual_length
from ..spectra.fit import Fit, FitSettings
from ..spectra.prewhitener_choice import FIRST_ORDER, MAX_HISTORY
from ..spectra.prewhitening import fit_prewhitener
from ..spectra.segments import count_segments, segments_needed
from .conditions import difference_of
from .diagnostics import FitSummary
from .evaluation import FitResults, evaluate_fit
from .pairs import evaluate_pairs
from .selection import Selection
from .windows import SlidingWindows, Window, baseline_estimator
from .workers import map_in_workers


def fit_windows(
    signal: Signal,
    windows: SlidingWindows,
    settings: FitSettings,
    selection: Selection,
    options: Options,
    notices: Notices,
) -> FitResults:
    """Fit each window that has enough data, and stack the results along time."""
    seeds = spawn_seeds(options.rng, len(windows.times))
    order_needed = _order_needed(signal, settings, windows.lowpass_advance)
    n_needed = segments_needed(signal.n_channels)
    usable = []
    for index, by_condition in enumerate(windows.by_time):
        spans = end_to_end(windows.reported_lengths(index))
        earliest = replace(signal, n_past=min(window.n_past for window in by_condition))
        has_past = earliest.most_history(windows.n_tested) >= order_needed
        if has_past and count_segments(selection.reported_estimator, spans) >= n_needed:
            usable.append(index)
    if not usable:
        raise ValueError(
            f"The model order is {order_needed}, and no window has that many earlier samples to "
            "predict from. Use a longer duration, or an earlier tmin."
        )

    def cut_out(batch: Sequence[int]) -> tuple[list[Signal], Options]:
        (index,) = batch
        own = replace(options, rng=np.random.default_rng(seeds[index]), n_jobs=1)
        return [
            window.cut_from(signal, settings.estimator) for window in windows.by_time[index]
        ], own

    baseline = None
    if windows.baseline is not None:
        baseline = _fit_baseline(signal, windows.baseline, settings, selection, options)
    task = partial(_fit_window, settings, selection, baseline)
    fitted = map_in_workers(task, usable, 1, options.n_jobs, "Windows", cut_out)
    results = {index: each for index, each in zip(usable, fitted, strict=True) if each is not None}
    if not results:
        raise ValueError(
            "No window can be fitted: in each, some channel is flat or can be predicted without "
            "error. Mark that channel as bad."
        )
    # Windows that bad spans have emptied are expected, and need no warning.
    singular = [index for index in usable if index not in results]
    if singular:
        what = (
            f"{len(singular)} windows, the first at {windows.times[singular[0]]:g} s, are NaN "
            "because a channel is flat in them, or can be predicted without error."
        )
        notices.warn(Caution(what, remedy="Mark that channel or span as bad."))
    return _along_time(results, len(windows.times))


def _order_needed(signal: Signal, settings: FitSettings, lowpass_advance: int) -> int:
    """Give the lags without which a fit would show false links, as all the data has them."""
    if settings.order is not None:
        return settings.order
    if lowpass_advance:  # undoing a low-pass takes about three times its delay
        return min(FIRST_ORDER + 3 * lowpass_advance, MAX_HISTORY, int(signal.lengths.max()) // 4)
    if settings.estimator.length >= 4 * FIRST_ORDER:  # then every window has room for those
        return 0
    order = min(FIRST_ORDER, int(signal.lengths.max()) // 2)
    whole_spans = replace(settings.estimator, n_per_segment=min(usual_length(signal.lengths), 1024))
    return fit_prewhitener(signal, whole_spans, order).var.short_order


def _fit_baseline(
    signal: Signal, baseline: Window, settings: FitSettings, selection: Selection, options: Options
) -> tuple[Fit, FitResults]:
    estimator = baseline_estimator(settings.estimator, baseline)
    longest = int(baseline.lengths.max())
    length = min(estimator.length, longest)
    n_overlap = estimator.n_overlap * length // estimator.length
    fitting = replace(estimator, n_per_segment=length, n_overlap=n_overlap)
    if count_segments(fitting, baseline.spans) < segments_needed(signal.n_channels):
        raise ValueError(
            f"The baseline's {baseline.lengths.sum()} samples are too few for "
            f"{signal.n_channels} channels. Use a longer baseline, more epochs or fewer channels."
        )
    fit = selection.mixing.fit(
        baseline.cut_from(signal, estimator), replace(settings, estimator=estimator)
    )
    return fit, evaluate_fit(fit, selection, options)


def _fit_window(
    settings: FitSettings,
    selection: Selection,
    baseline: tuple[Fit, FitResults] | None,
    window: tuple[list[Signal], Options],
) -> FitResults | None:
    """Fit and test one window, in each condition; None if it is singular."""
    signals, options = window
    if any(_has_a_flat_channel(signal) for signal in signals):
        return None
    try:
        sides = []
        for signal in signals:
            fit = selection.mixing.fit(signal, settings)
            pairwise = evaluate_pairs(fit, selection, options)
            sides.append((fit, evaluate_fit(fit, selection, options, pairwise)))
        if baseline is not None:
            sides.append(baseline)
        if len(sides) == 1:
            return sides[0][1]
        (fit_a, a), (fit_b, b) = sides
        difference = difference_of(fit_a, fit_b, a, b, selection)
    except np.linalg.LinAlgError:
        return None
    return difference if baseline is None else replace(difference, power=a.power)


def _has_a_flat_channel(signal: Signal) -> bool:
    is_step = np.zeros(signal.samples.shape[1] - 1, bool)
    for start, stop in signal.spans:
        is_step[start : stop - 1] = True
    return not np.diff(signal.samples).any(axis=1, where=is_step).all()


def _along_time(results: dict[int, FitResults], n_windows: int) -> FitResults:
    def stacked(arrays: list[Array]) -> Array:
        blank = False if arrays[0].dtype == bool else np.nan
        over_time = np.full((*arrays[0].shape, n_windows), blank)
        for index, array in zip(results, arrays, strict=True):
            over_time[..., index] = array
        return over_time

    fitted = list(results.values())
    references = [each.reference for each in fitted if each.reference is not None]
    by_method = zip(*(each.by_method for each in fitted), strict=True)
    return FitResults(
        [LinkArrays.combine(parts, stacked) for parts in by_method],
        stacked([each.power for each in fitted]),
        FitSummary.worst([each.summary for each in fitted]),
        Correlations.clearest([each.correlations for each in fitted]),
        np.mean(references, axis=0) if references else None,
    )
