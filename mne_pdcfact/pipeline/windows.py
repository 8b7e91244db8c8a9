"""Where sliding windows lie, and how each is cut into segments.

A window names the samples that are predicted. The samples that predict them lie before it, in the
same epoch or unbroken span, so a change shows in the windows that hold it and no earlier.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..options import Options
from ..samples.recording import Recording
from ..samples.signal import Signal
from ..spectra.estimator import Estimator
from ..spectra.lowpass_advance import lowpass_advance
from ..spectra.prewhitener_choice import MAX_HISTORY

_FEWEST_SAMPLES = 4  # in a window: the default tapers need three, and a lag takes one


@dataclass(frozen=True)
class Window:
    """The spans of one condition's signal that a window covers, and the past that they all have."""

    spans: Array
    n_past: int

    @property
    def lengths(self) -> Array:
        """The number of samples in each span."""
        return np.diff(self.spans).ravel()

    def cut_from(self, signal: Signal, estimator: Estimator) -> Signal:
        """Copy the window's samples and their past.

        A window of ten times any history or segment is analysed as it would be alone: what it then
        leaves unused at one end moves its centre by 5% of its length at the very most.
        """
        if self.lengths.min() >= 10 * max(MAX_HISTORY, estimator.length):
            return replace(signal.window(self.spans, 0), n_past=None)
        return signal.window(self.spans, self.n_past)


@dataclass(frozen=True)
class SlidingWindows:
    """All windows of a call.

    Attributes
    ----------
    times : shape (n_windows,)
        Their centres, in seconds.
    by_time
        For each of them, one ``Window`` per condition.
    n_reported, n_tested
        A whole window's length at either rate.
    baseline
        The span from which a change is measured, if any.
    lowpass_advance
        By how many samples the windows were moved back, to make up for a low-pass filter.
    """

    times: Array
    by_time: list[list[Window]]
    n_reported: int
    n_tested: int
    baseline: Window | None
    lowpass_advance: int

    def reported_lengths(self, index: int) -> Array:
        """Give one window's spans at the reported rate; of two conditions, the smaller one's."""
        lengths = min((window.lengths for window in self.by_time[index]), key=sum)
        return np.round(lengths * self.n_reported / self.n_tested).astype(int)

    @property
    def fullest(self) -> Array:
        """Those of the window with the most data, in the fewest spans."""
        each = (self.reported_lengths(index) for index in range(len(self.times)))
        return max(each, key=lambda lengths: (lengths.sum(), -len(lengths)))


def place_windows(recording: Recording, options: Options) -> SlidingWindows:
    """Slide along the data's own time axis, which all epochs share."""
    duration, step, rates = options.duration, options.step, recording.rates
    assert duration is not None
    assert step is not None
    first, end = recording.time_range
    n_reported = round(duration * rates.reported)
    n_in_all = round((end - first) * rates.reported)
    if not _FEWEST_SAMPLES <= n_reported <= n_in_all:
        raise ValueError(
            f"duration must be from {_FEWEST_SAMPLES / rates.reported:.4g} s ({_FEWEST_SAMPLES} "
            f"samples) to the data's {end - first:g} s, got {duration}."
        )
    if step * rates.reported < 1 - 1e-9:
        raise ValueError(
            f"step must be at least one sample, {1 / rates.reported:.4g} s, got {step}."
        )
    starts = np.round(np.arange(0, n_in_all - n_reported + 0.499, step * rates.reported))
    n_tested = min(int(rates.to_tested(n_reported)), round((end - first) * rates.tested))
    advance = lowpass_advance(recording) if options.prewhitens else 0
    tested_starts = np.maximum(rates.to_tested(starts) - advance, 0)
    by_time = [_windows_between(recording, start, start + n_tested) for start in tested_starts]
    times = first + (starts + n_reported / 2) / rates.reported
    baseline = _baseline(recording, options, advance)
    return SlidingWindows(times, by_time, n_reported, n_tested, baseline, advance)


def baseline_seconds(recording: Recording, options: Options) -> tuple[float, float] | None:
    """Give the baseline's first and last time, with None replaced by the data's own."""
    if options.baseline is None:
        return None
    first, end = recording.time_range
    start, stop = options.baseline
    last = end - 1 / recording.original_sfreq
    return (first if start is None else start), (last if stop is None else stop)


def baseline_estimator(estimator: Estimator, baseline: Window) -> Estimator:
    """Shorten disjoint segments so that a whole number of them fills the baseline."""
    longest = int(baseline.lengths.max())
    if estimator.n_overlap:
        return estimator
    n_segments = -(-longest // estimator.length)
    return replace(estimator, n_per_segment=longest // n_segments)


def _baseline(recording: Recording, options: Options, advance: int) -> Window | None:
    seconds = baseline_seconds(recording, options)
    if seconds is None:
        return None
    first, end = recording.time_range
    start, last = (round((time - first) * recording.sfreq) for time in seconds)
    n_times = round((end - first) * recording.sfreq)
    if start < -1 or last > n_times:
        raise ValueError(
            f"baseline=({seconds[0]:g}, {seconds[1]:g}) lies outside the analysed times, "
            f"{first:g} to {end:g} s. Give it in seconds, and let tmin and tmax include it."
        )
    (window,) = _windows_between(recording, start - advance, last + 1 - advance)
    if window.lengths.max(initial=0) < _FEWEST_SAMPLES:
        raise ValueError(
            f"baseline=({seconds[0]:g}, {seconds[1]:g}) holds fewer than {_FEWEST_SAMPLES} usable "
            f"samples in a row at {recording.sfreq:g} Hz. Use a longer one."
        )
    return window


def _windows_between(recording: Recording, start: int, stop: int) -> list[Window]:
    """Give each condition's window, from sample numbers that count from the time range's start."""
    spans = recording.signal.spans
    since_start = np.round((recording.onsets - recording.time_range[0]) * recording.sfreq)
    origins = spans[:, :1] - since_start[:, None].astype(int)
    covered = np.clip(origins + np.array([start, stop]), spans[:, :1], spans[:, 1:])
    n_past = covered[:, 0] - spans[:, 0]
    windows = []
    for rows in np.split(np.arange(len(spans)), np.cumsum(recording.n_spans)[:-1]):
        rows = rows[covered[rows, 1] > covered[rows, 0]]
        windows.append(Window(covered[rows], int(n_past[rows].min(initial=MAX_HISTORY))))
    return windows
