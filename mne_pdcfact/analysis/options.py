"""The arguments of an analysis, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeVar

import numpy as np
from scipy.signal import get_window

from ..arguments import Rng, check_choice, check_count, check_flag, check_number, check_rng
from ..core.corrections import CORRECTIONS
from ..spectra.estimator import Mode, Window

Prewhiten = Literal["auto"] | bool | int
Stats = Literal["analytic", "bootstrap"]
OnRankDeficient = Literal["drop", "raise"]
Options = TypeVar("Options")


@dataclass(frozen=True)
class FitOptions:
    """How the filter is estimated."""

    mode: Mode | None
    n_fft: int | None
    n_overlap: int | None
    window: Window
    mt_bandwidth: float | None
    prewhiten: Prewhiten
    on_rank_deficient: OnRankDeficient

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, ("welch", "multitaper", None))
        check_choice("on_rank_deficient", self.on_rank_deficient, ("drop", "raise"))
        if self.n_fft is not None:
            check_count("n_fft", self.n_fft, 8)
        if self.n_overlap is not None:
            check_count("n_overlap", self.n_overlap, 0)
        if self.mt_bandwidth is not None:
            check_number("mt_bandwidth", self.mt_bandwidth, above=0)
        if not isinstance(self.prewhiten, bool) and str(self.prewhiten) != "auto":
            check_count("prewhiten, unless it is 'auto' or False,", self.prewhiten, 0)
        try:
            hash(self.window)
            with np.errstate(all="ignore"):
                usable = 0 < np.abs(get_window(self.window, 16)).sum() < np.inf
        except (ValueError, TypeError):
            usable = False
        if not usable:
            raise ValueError(
                "window must be a name or a tuple that scipy.signal.get_window knows, such as "
                f"'hann', 'hamming' or ('kaiser', 8), got {self.window!r}."
            )

    @property
    def order(self) -> int | None:
        """The pilot's order, or None to choose it."""
        return None if self.prewhiten is True or self.prewhiten == "auto" else int(self.prewhiten)


@dataclass(frozen=True)
class InferenceOptions:
    """How links are tested."""

    stats: Stats
    n_bootstraps: int
    alpha: float
    correction: str | None
    time_reversal: bool
    rng: Rng
    n_jobs: int | None

    def __post_init__(self) -> None:
        check_choice("stats", self.stats, ("analytic", "bootstrap"))
        check_count("n_bootstraps", self.n_bootstraps, 3)
        check_number("alpha", self.alpha, 0, 1)
        check_choice("correction", self.correction, CORRECTIONS)
        check_flag("time_reversal", self.time_reversal)
        check_rng(self.rng)
        check_n_jobs(self.n_jobs)


def check_n_jobs(n_jobs: object) -> None:
    """Refuse what joblib would."""
    if n_jobs is not None and (not hasattr(n_jobs, "__index__") or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer, got {n_jobs!r}.")


def collect(kind: type[Options], arguments: Mapping[str, Any]) -> Options:
    """Build options from an entry point's arguments of the same names."""
    return kind(**{field.name: arguments[field.name] for field in fields(kind)})  # type: ignore[arg-type]
