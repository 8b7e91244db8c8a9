"""Turn time stamps into a sampling rate, and the stretches between the pauses.

Stamps may be rounded, or jitter as those of a wireless amplifier do. Their *lateness* is how far
they lie behind an even clock. Jitter raises it for a moment, and a pause raises it for good.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..notices import Caution

_SECONDS_PER_UNIT = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "[uμ]s|[uμ]secs?|micros|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "mins?|minutes?": 60.0,
}
_WINDOW = 256  # samples; several packets of a wireless amplifier, so jitter evens out within it
_CLOCK_DRIFT = 5e-3  # how far the clock that stamps packets may be off the amplifier's own
# Milliseconds of data at up to 5 kHz, the usual export, pass for seconds at up to 5 Hz, and
# those of wideband data for up to 50 Hz.
_LIKELY_MILLISECONDS, _MAYBE_MILLISECONDS = 5.0, 50.0


@dataclass(frozen=True)
class Clock:
    """When the samples were taken; ``sfreq`` is None if the data does not say.

    Each unbroken stretch starts at one of ``first_samples``, at the time in ``onsets`` (s).
    """

    sfreq: float | None = None
    onsets: list[float] = field(default_factory=lambda: [0.0])
    first_samples: list[int] = field(default_factory=lambda: [0])
    cautions: tuple[Caution, ...] = ()

    @property
    def has_pauses(self) -> bool:
        """Whether there is more than one stretch."""
        return len(self.onsets) > 1


def words_of(name: object) -> list[str]:
    """Split a name such as ``'Time (ms)'`` or ``'timeMs'`` into words in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str(name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def unit_in(name: object) -> float | None:
    """Give the unit of time, in seconds, with which a name ends."""
    last_word = "".join(words_of(name)[-1:])
    for pattern, seconds in _SECONDS_PER_UNIT.items():
        if re.fullmatch(pattern, last_word):
            return seconds
    return None


def read_clock(stamps: Array, label: str, unit: float | None, sfreq: float | None) -> Clock:
    """Read one stamp per sample. ``unit`` (in seconds) and ``sfreq`` may each be unknown."""
    if stamps.dtype == object and isinstance(stamps[0], pd.Timestamp):  # in a time zone
        stamps = pd.DatetimeIndex(stamps).tz_convert(None).to_numpy()
    if stamps.dtype.kind == "M":
        stamps = stamps - stamps[0]
    if stamps.dtype.kind == "m":
        stamps, unit = stamps / np.timedelta64(1, "s"), 1.0
    if stamps.dtype.kind not in "iuf" or len(stamps) < 2:
        return Clock(sfreq)
    if not np.isfinite(stamps).all():
        sample = np.argmin(np.isfinite(stamps))
        raise ValueError(f"{label} has no time for sample {sample}. Fill it in, or drop that row.")

    elapsed = stamps.astype(float) - float(stamps[0])
    step = _usual_step(elapsed, sfreq)
    if not step > 0:
        raise ValueError(f"{label} does not rise. Sort the data by time, or drop the times.")
    first_samples, jitter = _find_pauses(stamps, elapsed, step, label)
    step, uncertainty = _fit_step(elapsed, first_samples)
    jitters = jitter > 1.5 * step  # rounding stays within one sample
    origin, cautions = float(stamps[0]), []

    if sfreq is not None:
        tolerance = 1 / len(stamps) + uncertainty + (_CLOCK_DRIFT if jitters else 0)
        units = [1.0, 1e-3, 1e-6, 1e-9] if unit is None else [unit]
        fitting = [each for each in units if abs(step * each * sfreq - 1) <= tolerance]
        if fitting:
            unit = fitting[0]
        elif unit is None and (stamps.dtype.kind != "f" or step == 1):  # a count of samples
            unit, origin = 1 / (step * sfreq), 0.0
        else:
            raise ValueError(
                f"sfreq={sfreq:g} contradicts the data's own {1 / (step * units[0]):.7g} Hz. "
                f"{label} gives that rate. Leave sfreq out, or drop the times if they are wrong."
            )
    else:
        if unit is None and stamps.dtype.kind != "f":
            return Clock()  # whole numbers may count samples, or ticks of any clock
        if unit is None:
            unit = 1.0
            cautions += _doubt_seconds(1 / step, label)
        sfreq = _roundest(1 / (step * unit), uncertainty)
        if jitters:
            what = f"{label} is uneven by about {1000 * jitter * unit:.2g} ms."
            done = f"The samples are taken as evenly spaced, at {sfreq:g} Hz."
            cautions.append(Caution(what, done, "Give the amplifier's rate as sfreq."))

    onsets = (origin + elapsed[first_samples]) * unit
    clock = Clock(sfreq, onsets.tolist(), first_samples.tolist())
    return replace(clock, cautions=(*cautions, *_tell_of_pauses(clock, sfreq, label)))


def _usual_step(elapsed: Array, sfreq: float | None) -> float:
    """Estimate the step from one sample to the next, whatever the pauses."""
    if sfreq is not None:
        for unit in (1.0, 1e-3):
            if abs(elapsed[-1] * unit * sfreq - (len(elapsed) - 1)) < 1:  # no sample is lost
                return 1 / (unit * sfreq)
    steps = np.diff(elapsed)
    median = np.median(steps)
    if median < 0:
        return float(median)
    is_even = np.abs(steps - median) < median / 2
    # Stretches of under 32 samples are packets or rounding, and no recording between pauses.
    if np.count_nonzero(~is_even) <= 1 + len(steps) / 32:
        is_no_jump = (steps >= 0) & (steps <= 1.5 * median)
        return float(steps[is_no_jump].mean())  # the median of rounded steps is biased
    lag = min(_WINDOW, len(elapsed) // 2)
    mean_steps = (elapsed[lag:] - elapsed[:-lag]) / lag
    median = np.quantile(mean_steps, 0.5, method="lower")
    return float(mean_steps[np.abs(mean_steps - median) <= abs(median) / 4].mean())


def _find_pauses(stamps: Array, elapsed: Array, step: float, label: str) -> tuple[Array, float]:
    """Give the first sample of each stretch, and the jitter in the stamps' unit."""
    lateness = elapsed - step * np.arange(len(elapsed))
    # A pause never lowers the lateness, so how far that usually falls back measures jitter alone.
    window = min(_WINDOW, len(lateness))
    blocks = lateness[: len(lateness) // window * window].reshape(-1, window)
    falls = (np.maximum.accumulate(blocks, axis=1) - blocks).max(axis=1)
    jitter = float(np.quantile(falls, 0.5, method="lower"))

    first_samples = [0]
    for sample in 1 + np.flatnonzero(np.abs(np.diff(lateness)) > step / 2 + jitter):
        before = lateness[max(0, sample - window) : sample].min()
        after = lateness[sample : sample + window].min()
        rises = lateness[sample] > lateness[sample - 1]
        if rises and after - before > step / 2 + jitter:
            first_samples.append(int(sample))
        # A needless pause costs little, but a refusal needs a wide margin.
        elif not rises and before - after > step / 2 + 3 * jitter:
            raise ValueError(
                f"{label} repeats or goes back at sample {sample}, from {stamps[sample - 1]:.12g} "
                f"to {stamps[sample]:.12g}. Sort the rows and drop repeated ones. If trials "
                "follow each other, number them in a column 'epoch'."
            )
    return np.array(first_samples), jitter


def _fit_step(elapsed: Array, first_samples: Array) -> tuple[float, float]:
    """Fit one slope to all stretches by least squares; give it and its relative uncertainty."""
    stretches = [times - times.mean() for times in np.split(elapsed, first_samples[1:])]
    counts = [np.arange(len(times)) - (len(times) - 1) / 2 for times in stretches]
    times, samples = np.concatenate(stretches), np.concatenate(counts)
    step = (samples @ times) / (samples @ samples)
    largest_error = np.abs(times - step * samples).max()
    return float(step), float(largest_error / np.ptp(step * samples))


def _roundest(rate: float, uncertainty: float) -> float:
    """Give the rate with as few digits as the stamps allow: 128 Hz, not 128.0002 Hz."""
    for digits in range(1, 10):
        rounded = float(f"{rate:.{digits}g}")
        if abs(rounded / rate - 1) <= uncertainty:
            break
    return rounded


def _doubt_seconds(rate: float, label: str) -> list[Caution]:
    """Refuse, or warn of, times without a unit that may be milliseconds."""
    what = (
        f"{label} has no unit. In seconds it gives a rate of {rate:.6g} Hz, and in milliseconds "
        f"{1000 * rate:.6g} Hz."
    )
    remedy = f"Say which, with sfreq={1000 * rate:.9g} or sfreq={rate:.9g}."
    if round(rate, 6) <= _LIKELY_MILLISECONDS:
        raise ValueError(f"{what} {remedy}")
    if round(rate, 6) < _MAYBE_MILLISECONDS:
        return [Caution(what, "It is taken as seconds.", remedy)]
    return []


def _tell_of_pauses(clock: Clock, sfreq: float, label: str) -> list[Caution]:
    """Log the pauses, and warn if they are single samples, which rounding also gives."""
    if not clock.has_pauses:
        return []
    n_missing = np.round(np.diff(clock.onsets) * sfreq - np.diff(clock.first_samples))
    what = (
        f"{label} skips {n_missing.sum() / sfreq:.4g} s in {len(n_missing)} place(s), first "
        f"before {clock.onsets[1]:.3f} s."
    )
    remedy = ""
    if np.median(n_missing) <= 1:
        remedy = "If no sample is lost and the times are only rounded, give the true sfreq."
    return [Caution(what, "No segment reaches across.", remedy)]
