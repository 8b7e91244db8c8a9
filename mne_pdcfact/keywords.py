"""The entry points' keywords, for editors and type checkers."""

from collections.abc import Sequence
from typing import Any, Literal, Required, TypedDict

from .arguments import Rng, Verbose

Baseline = tuple[float | None, float | None] | None
Combine = Literal["auto", "mean", "peak"]
Limits = tuple[float | None, float | None]
ComparisonStats = Literal["permutation", "analytic"]
Edges = float | Sequence[float] | None
Mode = Literal["welch", "multitaper"]
OnRankDeficient = Literal["drop", "raise"]
Prewhiten = Literal["auto"] | bool | int
Resample = float | Literal["auto"] | None
Smoothing = Literal["auto"] | bool | None
Stats = Literal["analytic", "bootstrap"]
Unmix = Literal["auto", "reference", "leakage", "both"] | None
Window = str | float | tuple[str | float, ...]

CORRECTIONS = ("bonferroni", "bonferroni-link", "fdr", None)


class _Shared(TypedDict, total=False):
    sfreq: float | None
    names: Sequence[Any] | None
    picks: Any
    groups: Any
    tmin: float | None
    tmax: float | None
    reject_by_annotation: bool
    resample: Resample
    subtract_evoked: bool
    on_rank_deficient: OnRankDeficient
    unmix: Unmix
    mode: Mode | None
    n_fft: int | None
    n_overlap: int | None
    window: Window
    mt_bandwidth: float | None
    prewhiten: Prewhiten
    smoothing: Smoothing
    indices: Any
    fmin: Edges
    fmax: Edges
    faverage: bool
    alpha: float
    correction: str | None
    rng: Rng
    n_jobs: int | None
    verbose: Verbose


class ConnectivityKeywords(_Shared, total=False):
    """Those of ``directed_connectivity``."""

    stats: Stats
    n_bootstraps: int
    time_reversal: bool


class SlidingKeywords(ConnectivityKeywords, total=False):
    """Those of ``directed_connectivity_time``."""

    duration: Required[float]
    step: Required[float]
    baseline: Baseline


class ComparisonKeywords(_Shared, total=False):
    """Those of ``compare_conditions``, but for ``duration``, which decides what it returns."""

    stats: ComparisonStats
    conditions: Sequence[str]
    n_permutations: int
    step: float | None
