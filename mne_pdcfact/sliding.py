"""Directed connectivity in sliding windows."""

from collections.abc import Sequence
from typing import Any, Unpack, overload

from .arguments import Rng, Verbose, check_number
from .core.threads import threads
from .inputs.adapters import open_source
from .inputs.source import Given
from .keywords import (
    Edges,
    Mode,
    OnRankDeficient,
    Prewhiten,
    Resample,
    SlidingKeywords,
    Smoothing,
    Stats,
    Unmix,
    Window,
)
from .notices import Notices, log_level
from .pipeline.cautions import warn_of_fit
from .pipeline.description import describe_results
from .pipeline.options import (
    DataOptions,
    InferenceOptions,
    OutputOptions,
)
from .pipeline.plan import plan_fit
from .pipeline.preparation import check_resampled, prepare
from .pipeline.unmixing import undo_mixing
from .pipeline.windows import fit_windows, place_windows
from .results.containers import DirectedConnectivityTime
from .spectra.options import FitOptions


@overload
def directed_connectivity_time(
    data: Any, method: str = ..., **options: Unpack[SlidingKeywords]
) -> DirectedConnectivityTime: ...
@overload
def directed_connectivity_time(
    data: Any, method: list[str] | tuple[str, ...], **options: Unpack[SlidingKeywords]
) -> list[DirectedConnectivityTime]: ...
def directed_connectivity_time(
    data: Any,
    method: str | Sequence[str] = "rpdc",
    *,
    duration: float,
    step: float,
    sfreq: float | None = None,
    names: Sequence[Any] | None = None,
    picks: Any = None,
    groups: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    reject_by_annotation: bool = True,
    resample: Resample = None,
    subtract_evoked: bool = True,
    on_rank_deficient: OnRankDeficient = "drop",
    unmix: Unmix = None,
    mode: Mode | None = None,
    n_fft: int | None = None,
    n_overlap: int | None = None,
    window: Window = "hann",
    mt_bandwidth: float | None = None,
    prewhiten: Prewhiten = "auto",
    smoothing: Smoothing = None,
    indices: Any = None,
    fmin: Edges = None,
    fmax: Edges = None,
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
    sfreq, names, picks, groups, tmin, tmax, reject_by_annotation, resample, subtract_evoked
        What is read, as in :func:`directed_connectivity`.
    on_rank_deficient, unmix, mode, n_fft, n_overlap, window, mt_bandwidth, prewhiten, smoothing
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

    Examples
    --------
    >>> from mne_pdcfact import directed_connectivity_time, simulate_var
    >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 6000, rng=0)
    >>> con = directed_connectivity_time(data, duration=20, step=20, sfreq=100, verbose=False)
    >>> con.get_link_mask()[0, 1].tolist()
    [True, True, True]
    """
    reading = DataOptions(
        tmin, tmax, reject_by_annotation, resample, subtract_evoked, on_rank_deficient, unmix
    )
    fitting = FitOptions(mode, n_fft, n_overlap, window, mt_bandwidth, prewhiten, smoothing)
    output = OutputOptions(method, indices, fmin, fmax, faverage)
    testing = InferenceOptions(stats, n_bootstraps, alpha, correction, time_reversal, rng, n_jobs)
    testing.check(output.methods)
    check_number("duration", duration, above=0)
    check_number("step", step, above=0)
    notices = Notices()
    with log_level(verbose), threads():
        source = open_source(data, Given(sfreq, names, picks, groups))
        prepared = prepare([source], reading, fitting, output, notices, duration)
        check_resampled(prepared, stats)
        windows = place_windows(prepared, duration, step)
        plan = plan_fit(prepared, windows.fullest, notices, len(windows.times))
        prepared, plan = undo_mixing(prepared, plan)
        results = fit_windows(prepared.recording.signal, windows, plan, testing, notices)
        warn_of_fit(results, prepared, testing, notices, "window")
    settings = testing.settings | {"duration": duration, "step": step}
    contents = describe_results(prepared, plan, results, settings, notices, windows.times)
    cons = [DirectedConnectivityTime(each) for each in contents]
    return cons[0] if isinstance(method, str) else cons
