"""Directed connectivity of one recording."""

from collections.abc import Sequence
from typing import Any, overload

from .analysis.cautions import warn_of_fit
from .analysis.methods import check_reversible, resolve_methods
from .analysis.options import InferenceOptions, OnRankDeficient, Prewhiten, Stats, collect
from .analysis.outcome import Task, inference_settings, make_records
from .analysis.study import Request, plan_study
from .arguments import Rng
from .core.threads import threads
from .inputs.sources import open_source
from .notices import Notices, Verbose, log_level
from .results.containers import DirectedConnectivity
from .spectra.estimator import Mode, Window


@overload
def directed_connectivity(data: Any, method: str = ..., **options: Any) -> DirectedConnectivity: ...
@overload
def directed_connectivity(
    data: Any, method: list[str] | tuple[str, ...], **options: Any
) -> list[DirectedConnectivity]: ...
def directed_connectivity(  # type: ignore[misc]
    data: Any,
    method: str | Sequence[str] = "rpdc",
    *,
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
) -> DirectedConnectivity | list[DirectedConnectivity]:
    """Find which channel drives which, at what frequency, and whether significantly.

    The cross-spectrum is estimated without a parametric model, and its inverse is
    factored into the filter that whitens the channels.

    Parameters
    ----------
    data : Raw | Epochs | ndarray | SourceEstimate | list | generator
        The recording, which is left as it is. An array is ``(channels, times)`` or
        ``(epochs, channels, times)``. A list or generator holds one array or
        ``SourceEstimate`` per epoch.
    method : str | list of str
        ``'rpdc'`` (renormalized PDC, a test statistic), ``'pdc'``, ``'gpdc'``,
        ``'ipdc'``, ``'dtf'``, ``'dc'``, ``'ffdtf'``, ``'ddtf'``, ``'pcoh'``,
        ``'gc_conditional'`` or ``'gc_pairwise'``. A list shares one factorization.
    sfreq : float | None
        The sampling rate in Hz, for data that does not carry it.
    names : list of str | list of Label | None
        The channel names, for data that does not carry them.
    picks : str | array-like | slice | None
        The channels, as in MNE; by default the good data channels. Every link is
        conditioned on all of them.
    tmin, tmax : float | None
        The first and last time to use, in seconds.
    reject_by_annotation : bool
        Whether to skip the ``BAD`` spans of a ``Raw``. Splices are never crossed.
    resample : float | None
        The rate to resample to, in Hz.
    subtract_evoked : bool
        Whether to remove the mean over epochs, for each kind of event.
    on_rank_deficient : 'drop' | 'raise'
        For flat or linearly dependent channels: leave out the fewest that restore
        full rank and warn, or raise a ``ValueError``.
    mode : 'welch' | 'multitaper' | None
        The estimator; by default Welch for continuous data and multitaper for epochs.
    n_fft : int | None
        The segment length, in samples after resampling. By default the epoch, or about
        2 s of continuous data, halved until there are enough segments for the channels.
    n_overlap : int | None
        The overlap of segments; by default half for Welch, and none for multitaper.
    window : str | tuple
        Welch's window, as in ``scipy.signal.get_window``.
    mt_bandwidth : float | None
        The multitaper's full bandwidth in Hz; by default 8 bins, which gives 7 tapers.
    prewhiten : 'auto' | int | False
        The order of the pilot filter that flattens the spectrum first. ``False`` gives
        the paper's plain estimate, which keeps drift and mains, and can show false
        links next to sharp peaks.
    indices : tuple of array-like | None
        The links to return, as ``(sources, targets)``: names, or positions among the
        picks. By default every pair.
    fmin, fmax : float | tuple of float | None
        The band or bands to return, in Hz; by default 0 Hz to Nyquist. The fit always
        uses every frequency.
    faverage : bool
        Whether to return one value and one p-value per band.
    stats : 'analytic' | 'bootstrap'
        Where the variance comes from: the closed form, or a parametric bootstrap.
    n_bootstraps : int
        The number of bootstrap replicates.
    alpha : float
        The level of the mask.
    correction : 'bonferroni' | 'bonferroni-link' | 'fdr' | None
        Control the chance of any false bin among all returned links, or within each
        link, or the false discovery rate, or nothing.
    time_reversal : bool
        Whether the mask keeps only the bins where the link's net direction flips in the
        time-reversed data. This guards against volume conduction, and leaves at most
        one direction of a pair at each frequency. P-values do not change.
    rng : None | int | numpy.random.Generator | numpy.random.RandomState
        The bootstrap's random number generator, or its seed.
    n_jobs : int | None
        The number of joblib workers for replicates and pairs. It changes no result.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : DirectedConnectivity | list of DirectedConnectivity
        The result, indexed ``[source, target, frequency]``; one per method for a list.
    """
    arguments, notices = dict(locals()), Notices()
    methods, options = resolve_methods(method), collect(InferenceOptions, arguments)
    check_reversible(methods, time_reversal)
    with log_level(verbose), threads():
        request = Request.of([open_source(data, sfreq, names, picks)], arguments)
        recording = request.load(len(methods), notices)
        study = plan_study(request, recording, recording.signal.spans, notices)
        task = Task.of(study, methods, options)
        outcome = task.run(study.problem, show_progress=True)
        warn_of_fit(outcome, study, recording.signal.lengths.max(), stats, notices)
    records = make_records(study, methods, outcome, inference_settings(options), notices)
    results = [DirectedConnectivity(record) for record in records]
    return results[0] if isinstance(method, str) else results
