"""Sliding windows: where they lie, and a fit to each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arguments import spawn_seeds
from ..core.arrays import Array
from ..notices import Caution, Notices
from ..results.link_arrays import LinkArrays
from ..samples.signal import Signal, end_to_end
from ..samples.storage import MOST_BYTES_IN_MEMORY
from ..spectra.fit import SingularDataError
from ..spectra.segments import count_segments, segments_needed
from .diagnostics import FitSummary, MixingSigns
from .estimation import FitResults, estimate_links
from .evaluation import Evaluated
from .options import InferenceOptions
from .pairs import evaluate_pairs
from .parallel import map_batches
from .plan import Plan
from .preparation import Prepared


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


def place_windows(prepared: Prepared, duration: float, step: float) -> Windows:
    """Slide along the data's own time axis, which all epochs share."""
    recording, sfreq = prepared.recording, prepared.rate.reported
    (first, end), spans = recording.time_range, recording.signal.spans
    length, total = round(duration * sfreq), round((end - first) * sfreq)
    if not 8 <= length <= total:
        raise ValueError(
            f"duration must be from {8 / sfreq:.4g} s (8 samples) to the data's {end - first:g} s, "
            f"got {duration}."
        )
    if step * sfreq < 1 - 1e-9:
        raise ValueError(f"step must be at least one sample, {1 / sfreq:.4g} s, got {step}.")
    starts = np.round(np.arange(0, total - length + 0.499, step * sfreq)).astype(int)
    ratio = recording.sfreq / sfreq
    extent = np.array([0, min(round(ratio * length), round((end - first) * recording.sfreq))])
    origins = spans[:, :1] - np.round((recording.onsets[:, None] - first) * recording.sfreq)
    clipped = (
        np.clip(origins.astype(int) + round(ratio * start) + extent, spans[:, :1], spans[:, 1:])
        for start in starts
    )
    covered = [inside[inside[:, 1] > inside[:, 0]] for inside in clipped]
    lengths = [np.round(np.diff(s).ravel() * length / extent[1]).astype(int) for s in covered]
    return Windows(first + (starts + length / 2) / sfreq, covered, lengths)


@dataclass(frozen=True)
class _Window:
    index: int
    signal: Signal
    seed: np.random.SeedSequence
    pairs: Evaluated | None = None

    @property
    def varies(self) -> bool:
        """Whether no channel is flat, once the window is cut out."""
        return bool(np.diff(self.signal.samples).any(axis=1).all())

    def cut_out(self) -> "_Window":
        """Keep the window's own samples, so that a worker is sent no others."""
        return replace(self, signal=self.signal.within(self.signal.spans))


def fit_windows(
    signal: Signal, windows: Windows, plan: Plan, options: InferenceOptions, notices: Notices
) -> FitResults:
    """Fit each window that has enough data, and stack the results along time."""
    needed, seeds = segments_needed(signal.n_channels), spawn_seeds(options.rng, len(windows.spans))
    usable = [
        _Window(index, Signal(signal.samples, windows.spans[index]), seeds[index])
        for index, lengths in enumerate(windows.lengths)
        if count_segments(plan.reported, end_to_end(lengths)) >= needed
    ]
    if plan.pairwise and not options.n_replicates:
        usable = list(_with_pairs(usable, plan, options))
    task = partial(_fit_each, plan, options)
    batches = map_batches(task, usable, 1, options.n_jobs, "Windows", prepare=_Window.cut_out)
    results = {index: result for batch in batches for index, result in batch.items()}
    if not results:
        raise ValueError("Every window is singular: some channel is flat or predictable in each.")
    # Windows that bad spans have emptied are expected, and need no warning.
    if singular := [window.index for window in usable if window.index not in results]:
        what = (
            f"{len(singular)} windows, the first at {windows.times[singular[0]]:g} s, are NaN "
            "because a channel is flat or predictable in them."
        )
        notices.warn(Caution(what, remedy="Mark that channel or span as bad."))
    return _stack(results, len(windows.times))


def _with_pairs(windows: list[_Window], plan: Plan, options: InferenceOptions) -> Iterator[_Window]:
    """Fit the pairs of many windows together, as many as are kept in memory at a time."""
    n_bytes = sum(8 * each.signal.n_channels * each.signal.lengths.sum() for each in windows)
    size = max(1, len(windows) * MOST_BYTES_IN_MEMORY // max(1, 2 * n_bytes))
    for group in (windows[first : first + size] for first in range(0, len(windows), size)):
        live = {cut.index: cut.signal for cut in map(_Window.cut_out, group) if cut.varies}
        pairs = {}
        with suppress(SingularDataError):  # each window then fits its own
            if live:
                found = evaluate_pairs(list(live.values()), plan, options, True)
                pairs = dict(zip(live, found, strict=True))
        yield from (replace(window, pairs=pairs.get(window.index)) for window in group)


def _fit_each(
    plan: Plan, options: InferenceOptions, windows: Sequence[_Window]
) -> dict[int, FitResults]:
    results = {}
    for window in windows:
        own = replace(options, rng=np.random.default_rng(window.seed), n_jobs=1)
        if window.varies:
            with suppress(SingularDataError):
                results[window.index] = estimate_links(
                    window.signal, plan, own, False, window.pairs
                )
    return results


def _stack(results: dict[int, FitResults], n_windows: int) -> FitResults:
    def along_time(arrays: list[Array]) -> Array:
        blank = False if arrays[0].dtype == bool else np.nan
        stacked = np.full((*arrays[0].shape, n_windows), blank)
        for index, array in zip(results, arrays, strict=True):
            stacked[..., index] = array
        return stacked

    references = [each.reference for each in results.values() if each.reference is not None]
    by_method = zip(*(each.by_method for each in results.values()), strict=True)
    return FitResults(
        [LinkArrays.combine(parts, along_time) for parts in by_method],
        along_time([each.power for each in results.values()]),
        FitSummary.worst([each.summary for each in results.values()]),
        MixingSigns.worst([each.mixing for each in results.values()]),
        np.mean(references, axis=0) if references else None,
    )
