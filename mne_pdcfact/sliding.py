"""Directed connectivity in sliding windows."""

from collections.abc import Sequence
from typing import Any, Unpack, overload

from .arguments import Rng, Verbose
from .inputs.source import Given
from .keywords import (
    Baseline,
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
from .options import Options
from .pipeline.analysis import analyse
from .results.containers import DirectedConnectivityTime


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
    baseline: Baseline = None,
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

    For epochs, a window covers the same times in every trial. For continuous data, it moves along
    the recording. A window holds the samples that are predicted, so a link is dated by when it
    arrives at its target. The samples that predict them may lie before the window, but not before
    ``tmin`` or across a gap. See :ref:`over-time`.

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
    baseline : tuple of (float | None) | None
        The start and end of a baseline period in seconds, such as ``(None, 0)``. As in MNE, None
        stands for the start or end of the data. The result is then each window's change from the
        baseline, with two-sided tests. This needs a measure of direct links, and ``'rpdc'`` is
        replaced by ``'gpdc'``.
    sfreq, names, picks, groups, tmin, tmax, reject_by_annotation, resample, subtract_evoked
        Which data is used, as in :func:`directed_connectivity`.
    on_rank_deficient, unmix, mode, n_fft, n_overlap, window, mt_bandwidth, prewhiten, smoothing
        How each window is estimated, as in :func:`directed_connectivity`. For epochs,
        ``n_fft`` is by default the length of a window.
    indices, fmin, fmax, faverage
        What is returned, as in :func:`directed_connectivity`.
    stats, n_bootstraps, alpha, correction, time_reversal, rng
        How links are tested, as in :func:`directed_connectivity`. The correction for multiple
        tests counts every window.
    n_jobs : int | None
        The number of joblib workers for the windows. The result does not depend on it.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : DirectedConnectivityTime | list of DirectedConnectivityTime
        The result, indexed ``[source, target, frequency, time]``, with times at the
        windows' centres. A window is NaN if bad spans leave too little of its data.

    Examples
    --------
    >>> from mne_pdcfact import directed_connectivity_time, simulate_var
    >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 6000, rng=0)
    >>> con = directed_connectivity_time(data, duration=20, step=20, sfreq=100, verbose=False)
    >>> con.get_link_mask()[0, 1].tolist()
    [True, True, True]
    """
    options = Options.from_call(locals())
    given = Given(sfreq, names, picks, groups, indices)
    cons = analyse([data], given, options, verbose)
    return cons[0] if isinstance(method, str) else cons
