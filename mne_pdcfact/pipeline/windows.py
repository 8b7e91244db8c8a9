"""Sliding windows: where they lie, and a fit to each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arguments import spawn_seeds
from ..core.arrays import Array
from ..notices import Caution, Notices
from ..options import Options
from ..results.link_arrays import LinkArrays
from ..samples.recording import Recording
from ..samples.signal import Signal, end_to_end
from ..spectra.cleaning import fit_and_clean
from ..spectra.fit import FitSettings
from ..spectra.segments import count_segments, segments_needed
from .diagnostics import FitSummary, MixingSigns
from .evaluation import FitResults, evaluate_fit
from .pairs import evaluate_pairs
from .selection import Selection
from .workers import map_in_workers


@dataclass(frozen=True)
class Windows:
    """Each window's centre in seconds, the spans that it covers, and their reported lengths."""

    times: Array
    spans: list[Array]
    lengths: list[Array]

    @property
    def fullest(self) -> Array:
        """The lengths of the window with the most data."""
        return max(self.lengths, key=lambda lengths: (lengths.sum(), -len(lengths)))


def place_windows(recording: Recording, options: Options) -> Windows:
    """Slide along the data's own time axis, which all epochs share."""
    duration, step, rates = options.duration, options.step, recording.rates
    assert duration is not None
    assert step is not None
    (first, end), spans, sfreq = recording.time_range, recording.signal.spans, rates.reported
    length, total = round(duration * sfreq), round((end - first) * sfreq)
    if not 8 <= length <= total:
        raise ValueError(
            f"duration must be from {8 / sfreq:.4g} s (8 samples) to the data's {end - first:g} s, "
            f"got {duration}."
        )
    if step * sfreq < 1 - 1e-9:
        raise ValueError(f"step must be at least one sample, {1 / sfreq:.4g} s, got {step}.")
    starts = np.round(np.arange(0, total - length + 0.499, step * sfreq)).astype(int)
    extent = np.array([0, min(rates.to_tested(length), round((end - first) * rates.tested))])
    origins = spans[:, :1] - np.round((recording.onsets[:, None] - first) * rates.tested)
    clipped = (
        np.clip(origins.astype(int) + rates.to_tested(start) + extent, spans[:, :1], spans[:, 1:])
        for start in starts
    )
    covered = [inside[inside[:, 1] > inside[:, 0]] for inside in clipped]
    lengths = [np.round(np.diff(s).ravel() * length / extent[1]).astype(int) for s in covered]
    return Windows(first + (starts + length / 2) / sfreq, covered, lengths)


def fit_windows(
    signal: Signal,
    windows: Windows,
    settings: FitSettings,
    selection: Selection,
    options: Options,
    notices: Notices,
) -> FitResults:
    """Fit each window that has enough data, and stack the results along time."""
    seeds = spawn_seeds(options.rng, len(windows.times))
    usable = [
        index
        for index, lengths in enumerate(windows.lengths)
        if count_segments(selection.reported_estimator, end_to_end(lengths))
        >= segments_needed(signal.n_channels)
    ]

    def cut_out(batch: Sequence[int]) -> tuple[Signal, Options]:
        own = replace(options, rng=np.random.default_rng(seeds[batch[0]]), n_jobs=1)
        return signal.within(windows.spans[batch[0]]), own

    task = partial(_fit_window, settings, selection)
    fitted = map_in_workers(task, usable, 1, options.n_jobs, "Windows", cut_out)
    results = {index: each for index, each in zip(usable, fitted, strict=True) if each is not None}
    if not results:
        raise ValueError("Every window is singular: some channel is flat or predictable in each.")
    # Windows that bad spans have emptied are expected, and need no warning.
    singular = [index for index in usable if index not in results]
    if singular:
        what = (
            f"{len(singular)} windows, the first at {windows.times[singular[0]]:g} s, are NaN "
            "because a channel is flat or predictable in them."
        )
        notices.warn(Caution(what, remedy="Mark that channel or span as bad."))
    return _along_time(results, len(windows.times))


def _fit_window(
    settings: FitSettings, selection: Selection, window: tuple[Signal, Options]
) -> FitResults | None:
    """Fit and test one window; None if it is singular."""
    signal, options = window
    if not np.diff(signal.samples).any(axis=1).all():
        return None
    try:
        fit = fit_and_clean(signal, settings)
        return evaluate_fit(fit, selection, options, evaluate_pairs(fit, selection, options))
    except np.linalg.LinAlgError:
        return None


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
        MixingSigns.worst([each.mixing for each in fitted]),
        np.mean(references, axis=0) if references else None,
    )
