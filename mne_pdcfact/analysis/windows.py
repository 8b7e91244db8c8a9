"""Sliding windows: where they lie, and a fit to each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arguments import spawn_seeds
from ..core.arrays import Array
from ..inputs.recording import Recording
from ..notices import Notices
from ..results.estimates import Estimates
from .diagnostics import FitSummary
from .fit import Problem, SingularDataError
from .outcome import Outcome, Task
from .parallel import map_batches
from .plan import count_segments, segments_needed
from .study import Study


@dataclass(frozen=True)
class Windows:
    """Each window's centre in seconds, and the spans of the signal that it covers."""

    times: Array
    spans: list[Array]
    length: int

    @property
    def fullest(self) -> Array:
        """The spans of the window with the most data."""
        return max(self.spans, key=lambda spans: (np.diff(spans).sum(), -len(spans)))


def place_windows(recording: Recording, duration: float, step: float) -> Windows:
    """Slide along the data's own time axis, which all epochs share."""
    sfreq, (first, end), spans = recording.sfreq, recording.time_range, recording.signal.spans
    length, total = round(duration * sfreq), round((end - first) * sfreq)
    if not 8 <= length <= total:
        raise ValueError(
            f"duration must be from {8 / sfreq:.4g} s (8 samples) to the data's {end - first:g} s, "
            f"got {duration}."
        )
    if step * sfreq < 1 - 1e-9:
        raise ValueError(f"step must be at least one sample, {1 / sfreq:.4g} s, got {step}.")
    starts = np.round(np.arange(0, total - length + 0.499, step * sfreq)).astype(int)
    origins = spans[:, :1] - np.round((recording.onsets[:, None] - first) * sfreq).astype(int)
    covered = (
        np.clip(origins + start + np.array([0, length]), spans[:, :1], spans[:, 1:])
        for start in starts
    )
    return Windows(
        first + (starts + length / 2) / sfreq,
        [inside[inside[:, 1] > inside[:, 0]] for inside in covered],
        length,
    )


def fit_windows(study: Study, windows: Windows, task: Task, notices: Notices) -> Outcome:
    """Fit each window that has enough data, and stack the outcomes along time."""
    problem, options = study.problem, task.options
    needed = segments_needed(problem.signal.n_channels)
    jobs = [
        _Job(index, problem, spans, seed)
        for index, (spans, seed) in enumerate(
            zip(windows.spans, spawn_seeds(options.rng, len(windows.spans)), strict=True)
        )
        if count_segments(problem.estimator, spans) >= needed
    ]
    task = task.for_parts(problem, len(jobs))
    batches = map_batches(
        partial(_fit_jobs, task), jobs, 1, options.n_jobs, "Windows", prepare=_Job.cut_out
    )
    outcomes = {index: outcome for batch in batches for index, outcome in batch.items()}
    if not outcomes:
        raise ValueError("Every window is singular: some channel is flat or predictable in each.")
    # Windows that bad spans have emptied are expected, and need no warning.
    singular = [job.index for job in jobs if job.index not in outcomes]
    if singular:
        notices.warn(
            f"{len(singular)} windows, the first at {windows.times[singular[0]]:g} s, are NaN "
            "because a channel is flat or predictable in them. Mark that channel or span as bad."
        )
    return _stack(outcomes, len(windows.times))


@dataclass(frozen=True)
class _Job:
    index: int
    problem: Problem
    spans: Array
    seed: np.random.SeedSequence

    def cut_out(self) -> "_Job":
        """Keep the window's own samples, so that a worker is sent no others."""
        signal = self.problem.signal.within(self.spans)
        return replace(self, problem=replace(self.problem, signal=signal))


def _fit_jobs(task: Task, jobs: Sequence[_Job]) -> dict[int, Outcome]:
    outcomes = {}
    for job in jobs:
        options = replace(task.options, rng=np.random.default_rng(job.seed), n_jobs=1)
        if np.diff(job.problem.signal.samples).any(axis=1).all():
            with suppress(SingularDataError):
                outcomes[job.index] = replace(task, options=options).run(job.problem, False)
    return outcomes


def _stack(outcomes: dict[int, Outcome], n_windows: int) -> Outcome:
    def along_time(arrays: list[Array]) -> Array:
        blank = False if arrays[0].dtype == bool else np.nan
        stacked = np.full((*arrays[0].shape, n_windows), blank)
        for index, array in zip(outcomes, arrays, strict=True):
            stacked[..., index] = array
        return stacked

    by_method = zip(*(outcome.estimates for outcome in outcomes.values()), strict=True)
    return Outcome(
        [Estimates.combine(parts, along_time) for parts in by_method],
        along_time([outcome.power for outcome in outcomes.values()]),
        FitSummary.worst([outcome.summary for outcome in outcomes.values()]),
        frozenset().union(*(outcome.echoes for outcome in outcomes.values())),
    )
