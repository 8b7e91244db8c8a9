"""Directed connectivity in sliding windows."""

from collections.abc import Sequence
from typing import Any, overload

from .analysis.cautions import warn_of_fit
from .analysis.methods import check_reversible, resolve_methods
from .analysis.options import InferenceOptions, OnRankDeficient, Prewhiten, Stats, collect
from .analysis.outcome import Task, inference_settings, make_records
from .analysis.study import Request, plan_study
from .analysis.windows import fit_windows, place_windows
from .arguments import Rng, check_number
from .core.threads import threads
from .inputs.sources import open_source
from .notices import Notices, Verbose, log_level
from .results.containers import DirectedConnectivityTime
from .spectra.estimator import Mode, Window


@overload
def directed_connectivity_time(
    data: Any, method: str = ..., **options: Any
) -> DirectedConnectivityTime: ...
@overload
def directed_connectivity_time(
    data: Any, method: list[str] | tuple[str, ...], **options: Any
) -> list[DirectedConnectivityTime]: ...
def directed_connectivity_time(  # type: ignore[misc]
    data: Any,
    method: str | Sequence[str] = "rpdc",
    *,
    duration: float,
    step: float,
    sfreq: float | None = None,
    names: Sequence[Any] | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    reject_by_annotation: bool = True,
    resample: float | None = None,
    subtract_evoked: bool = True,
    on_rank_deficient: OnRankDeficient = "drop",
    mode: Mode | None = None,
    n_fft: int | None = None,
    n_overlap: int | None = None,
    window: Window = "hann",
    mt_bandwidth: float | None = None,
    prewhiten: Prewhiten = "auto",
    indices: Any = None,
    fmin: float | Sequence[float] | None = None,
    fmax: float | Sequence[float] | None = None,
    faverage: bool = False,
    stats: Stats = "analytic",
    n_bootstraps: int = 200,
    alpha: float = 0.05,
    correction: str | None = "bonferroni",
    time_reversal: bool = False,
    rng: Rng = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> DirectedConnectivityTime | list[DirectedConnectivityTime]:
    """Follow directed connectivity over time, in sliding windows.

    For epochs, a window covers the same times in every trial. For continuous data it
    moves along the recording, and is cut into segments.

    Parameters
    ----------
    data : Raw | Epochs | ndarray | SourceEstimate | list | generator
        The recording, as in :func:`directed_connectivity`.
    method : str | list of str
        The measure or measures, as in :func:`directed_connectivity`.
    duration : float
        The length of a window, in seconds.
    step : float
        The time from one window to the next, in seconds.
    sfreq, names, picks, tmin, tmax, reject_by_annotation, resample, subtract_evoked
        What is read, as in :func:`directed_connectivity`.
    on_rank_deficient, mode, n_fft, n_overlap, window, mt_bandwidth, prewhiten
        How each window is estimated, as in :func:`directed_connectivity`. For epochs,
        ``n_fft`` is by default the window.
    indices, fmin, fmax, faverage
        What is returned, as in :func:`directed_connectivity`.
    stats, n_bootstraps, alpha, correction, time_reversal, rng
        How links are tested, as in :func:`directed_connectivity`. Corrections count
        every window.
    n_jobs : int | None
        The number of joblib workers for the windows. It changes no result.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : DirectedConnectivityTime | list of DirectedConnectivityTime
        The result, indexed ``[source, target, frequency, time]``, with times at the
        windows' centres. A window that bad spans leave too little data is NaN.
    """
    arguments, notices = dict(locals()), Notices()
    methods, options = resolve_methods(method), collect(InferenceOptions, arguments)
    check_reversible(methods, time_reversal)
    check_number("duration", duration, above=0)
    check_number("step", step, above=0)
    with log_level(verbose), threads():
        request = Request.of([open_source(data, sfreq, names, picks)], arguments)
        rate = resample or request.sources[0].sfreq
        n_windows = max(1, int((request.seconds - duration) / max(step, 1 / rate)))
        recording = request.load(len(methods) * n_windows, notices, duration)
        windows = place_windows(recording, duration, step)
        study = plan_study(request, recording, windows.fullest, notices)
        task = Task.of(study, methods, options)
        outcome = fit_windows(study, windows, task, notices)
        warn_of_fit(outcome, study, windows.length, stats, notices)
    settings = inference_settings(options) | {"duration": duration, "step": step}
    records = make_records(study, methods, outcome, settings, notices, windows.times)
    results = [DirectedConnectivityTime(record) for record in records]
    return results[0] if isinstance(method, str) else results
