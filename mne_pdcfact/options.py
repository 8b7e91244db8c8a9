"""The arguments of one call, checked once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.signal import get_window

from .arguments import Rng, check_choice, check_count, check_flag, check_number, check_rng
from .core.arrays import Array
from .core.methods import METHODS, Method
from .inputs.bands import band_edges
from .keywords import (
    CORRECTIONS,
    Baseline,
    Edges,
    Mode,
    OnRankDeficient,
    Prewhiten,
    Resample,
    Smoothing,
    Unmix,
    Window,
)


@dataclass(frozen=True)
class Options:
    """What the user asked for. The entry points document each field.

    ``conditions`` is None unless the call tests a difference.
    """

    # Which samples are analysed
    tmin: float | None = None
    tmax: float | None = None
    reject_by_annotation: bool = True
    resample: Resample = None
    subtract_evoked: bool = True
    on_rank_deficient: OnRankDeficient = "drop"
    unmix: Unmix = None
    duration: float | None = None
    step: float | None = None
    baseline: Baseline = None
    # How the spectrum is estimated
    mode: Mode | None = None
    n_fft: int | None = None
    n_overlap: int | None = None
    window: Window = "hann"
    mt_bandwidth: float | None = None
    prewhiten: Prewhiten = "auto"
    smoothing: Smoothing = None
    # What is returned
    method: str | Sequence[str] = "rpdc"
    indices: Any = None
    fmin: Edges = None
    fmax: Edges = None
    faverage: bool = False
    # How it is tested
    stats: str = "analytic"
    conditions: Sequence[str] | None = None
    n_bootstraps: int = 200
    n_permutations: int = 1000
    alpha: float = 0.05
    correction: str | None = "bonferroni"
    time_reversal: bool = False
    rng: Rng = None
    n_jobs: int | None = None

    @classmethod
    def from_call(cls, arguments: Mapping[str, Any]) -> "Options":
        """Take the fields from an entry point's ``locals()``, and check them."""
        names = [field.name for field in fields(cls) if field.name in arguments]
        options = cls(**{name: arguments[name] for name in names})
        options._check_data()
        options._check_estimate()
        options._check_tests(is_difference="conditions" in arguments)
        needs_windows = "baseline" in arguments  # only directed_connectivity_time has that
        if needs_windows or options.duration is not None or options.step is not None:
            options = options._for_windows()
        return options

    @cached_property
    def methods(self) -> list[Method]:
        """The measures, in the order given."""
        several = isinstance(self.method, list | tuple) and len(self.method) > 0
        names: list[Any] = list(self.method) if several else [self.method]
        for name in names:
            check_choice("method", name, METHODS)
        return [METHODS[name] for name in names]

    @cached_property
    def bands(self) -> Array:
        """The lower and upper edge of each returned band in Hz, shape ``(n_bands, 2)``."""
        return band_edges(self.fmin, self.fmax)

    @property
    def chooses_rate(self) -> bool:
        """Whether the data chooses the sampling rate."""
        return isinstance(self.resample, str) and self.resample == "auto"

    @property
    def rate(self) -> float | None:
        """The sampling rate that was asked for, if any."""
        return None if isinstance(self.resample, str | None) else float(self.resample)

    @property
    def drops_mixed_links(self) -> bool:
        """Whether the graph keeps only the links that mixing cannot explain."""
        return bool(self.time_reversal) or self.unmix == "auto"

    @property
    def removes_reference(self) -> bool:
        """Whether the call insists that a common reference is taken out."""
        return self.unmix in ("reference", "both")

    @property
    def may_smooth(self) -> bool:
        """Whether the call lets the data choose the frequency resolution, should that be needed."""
        return self.prewhitens and (self.smoothing is None or bool(self.smoothing))

    @property
    def can_remove_reference(self) -> bool:
        """Whether the call's tests can allow for a reference that was taken out."""
        return self.may_smooth and self.stats != "bootstrap"

    @property
    def removes_leakage(self) -> bool:
        """Whether the call insists that leakage between channels is undone."""
        return self.unmix in ("leakage", "both")

    @property
    def order(self) -> int | None:
        """The order of the prewhitening VAR, or None if the data chooses it."""
        if self.prewhiten is True or self.prewhiten == "auto":
            return None
        return int(self.prewhiten)

    @property
    def prewhitens(self) -> bool:
        """False for Amblard's plain estimate, which also keeps drift, mains and the given rate."""
        return self.order != 0

    @property
    def smooths(self) -> bool:
        """Whether the data chooses the frequency resolution."""
        if self.smoothing is None:
            return self.n_fft is None and self.mt_bandwidth is None and self.order is None
        return bool(self.smoothing)

    @property
    def seed(self) -> int | None:
        """The seed to record in a result; a generator has none."""
        return int(self.rng) if isinstance(self.rng, int | np.integer) else None

    def _for_windows(self) -> "Options":
        """Check the windows. A difference in them is tested in closed form."""
        check_number("duration", self.duration, above=0)
        assert self.duration is not None
        is_comparison = self.conditions is not None
        step = self.duration / 2 if is_comparison and self.step is None else self.step
        check_number("step", step, above=0)
        if is_comparison:
            return replace(self, step=step, stats="analytic")
        if self.baseline is None:
            return self
        _check_baseline(self.baseline)
        if self.stats != "analytic":
            raise ValueError("A change from baseline has only an analytic test. Leave out stats.")
        # rPDC grows with the amount of data, so the change is that of its effect size.
        names = ["gpdc" if method.is_statistic else method.name for method in self.methods]
        return replace(self, method=names, conditions=("window", "baseline"))

    def _check_data(self) -> None:
        for name, time in (("tmin", self.tmin), ("tmax", self.tmax)):
            if time is not None:
                check_number(name, time)
        if self.resample is not None and not self.chooses_rate:
            check_number("resample, unless it is 'auto',", self.resample, above=0)
        check_flag("reject_by_annotation", self.reject_by_annotation)
        check_flag("subtract_evoked", self.subtract_evoked)
        check_choice("on_rank_deficient", self.on_rank_deficient, ("drop", "raise"))
        check_choice("unmix", self.unmix, ("auto", "reference", "leakage", "both", None))

    def _check_estimate(self) -> None:
        check_choice("mode", self.mode, ("welch", "multitaper", None))
        if self.n_fft is not None:
            check_count("n_fft", self.n_fft, 8)
        if self.n_overlap is not None:
            check_count("n_overlap", self.n_overlap, 0)
        if self.mt_bandwidth is not None:
            check_number("mt_bandwidth", self.mt_bandwidth, above=0)
        if not isinstance(self.prewhiten, bool) and str(self.prewhiten) != "auto":
            check_count("prewhiten, unless it is 'auto' or False,", self.prewhiten, 0)
        if not isinstance(self.smoothing, bool | np.bool_):
            check_choice("smoothing, unless it is False,", self.smoothing, ("auto", None))
        if self.smoothing and not self.prewhitens:
            raise ValueError(
                "smoothing='auto' needs a prewhitened spectrum, so it does not go with "
                "prewhiten=False. Leave one of them out."
            )
        if not _is_window(self.window):
            raise ValueError(
                "window must be a name or a tuple that scipy.signal.get_window knows, such as "
                f"'hann', 'hamming' or ('kaiser', 8), got {self.window!r}."
            )
        check_flag("faverage", self.faverage)

    def _check_tests(self, is_difference: bool) -> None:
        if is_difference:
            check_choice("stats", self.stats, ("permutation", "analytic"))
            check_choice("correction", self.correction, ("maxstat", *CORRECTIONS))
            _check_conditions(self.conditions)
        else:
            check_choice("stats", self.stats, ("analytic", "bootstrap"))
            check_choice("correction", self.correction, CORRECTIONS)
        check_count("n_bootstraps", self.n_bootstraps, 3)
        check_count("n_permutations", self.n_permutations, 2)
        check_number("alpha", self.alpha, 0, 1)
        check_flag("time_reversal", self.time_reversal)
        check_rng(self.rng)
        if self.n_jobs is not None and (not hasattr(self.n_jobs, "__index__") or self.n_jobs == 0):
            raise ValueError(f"n_jobs must be None or a non-zero integer, got {self.n_jobs!r}.")
        for method in self.methods:
            if self.drops_mixed_links and not method.directed:
                argument = "time_reversal=True" if self.time_reversal else "unmix='auto'"
                raise ValueError(
                    f"{argument} tests a link's direction, and {method.name!r} has none. "
                    f"Compute {method.name!r} in a call of its own."
                )


def _is_window(window: Window) -> bool:
    try:
        hash(window)  # tapers are cached by it
        with np.errstate(all="ignore"):
            return bool(0 < np.abs(get_window(window, 16)).sum() < np.inf)
    except (ValueError, TypeError):
        return False


def _check_baseline(baseline: Any) -> None:
    if not isinstance(baseline, tuple | list | np.ndarray) or len(baseline) != 2:
        raise ValueError(
            f"baseline must be (start, stop) in seconds, such as (None, 0), got {baseline!r}."
        )
    for time in baseline:
        if time is not None:
            check_number("Each time in baseline", time)
    start, stop = baseline
    if start is not None and stop is not None and start >= stop:
        raise ValueError(f"baseline must start before it stops, got {baseline!r}.")


def _check_conditions(conditions: object) -> None:
    names = conditions if isinstance(conditions, list | tuple) else ()
    are_text = all(isinstance(name, str) for name in names)
    if len(names) != 2 or not are_text or names[0] == names[1]:
        raise ValueError(f"conditions must be two different names, got {conditions!r}.")
