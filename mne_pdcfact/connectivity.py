"""Directed connectivity of one recording."""

from collections.abc import Sequence
from typing import Any, Unpack, overload

from .arguments import Rng, Verbose
from .inputs.source import Given
from .keywords import (
    ConnectivityKeywords,
    Edges,
    Mode,
    OnRankDeficient,
    Prewhiten,
    Resample,
    Smoothing,
    Stats,
    Unmix,
    Window,
)
from .options import Options
from .pipeline.analysis import analyse
from .results.containers import DirectedConnectivity


@overload
def directed_connectivity(
    data: Any, method: str = ..., **options: Unpack[ConnectivityKeywords]
) -> DirectedConnectivity: ...
@overload
def directed_connectivity(
    data: Any, method: list[str] | tuple[str, ...], **options: Unpack[ConnectivityKeywords]
) -> list[DirectedConnectivity]: ...
def directed_connectivity(
    data: Any,
    method: str | Sequence[str] = "rpdc",
    *,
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
) -> DirectedConnectivity | list[DirectedConnectivity]:
    """Find which channel drives which, at what frequency, and whether significantly.

    A short autoregression flattens the spectrum. The cross-spectrum of what it leaves is
    estimated without a model, and its inverse is factored into the filter that whitens the
    channels.

    Parameters
    ----------
    data : Raw | Epochs | ndarray | DataFrame | DataArray | SourceEstimate | list | generator
        The recording, which is left as it is. An array is ``(channels, times)`` or
        ``(epochs, channels, times)``; labelled objects bring their own axes. A list holds runs or
        trials of any length, and a generator epochs. :ref:`reading` also covers the recordings of
        neo, pynwb, pynapple and SpikeInterface.
    method : str | list of str
        ``'rpdc'`` (renormalized PDC, a test statistic), ``'pdc'``, ``'gpdc'``,
        ``'ipdc'``, ``'icoh'``, ``'dtf'``, ``'dc'``, ``'ffdtf'``, ``'ddtf'``, ``'pcoh'``,
        ``'gc_conditional'`` or ``'gc_pairwise'``. A list shares one factorization.
    sfreq : float | None
        The sampling rate in Hz, for data that does not carry it.
    names : list of str | list of Label | None
        The channel names, for data that does not carry them.
    picks : str | array-like | slice | None
        The channels, as in MNE; by default the good data channels. Every link is
        conditioned on all of them.
    groups : dict | list of Label | None
        Names, each with its channels as names, indices or a ``Label``. The groups become the
        nodes, and each link is conditioned on all other groups.
    tmin, tmax : float | None
        The first and last time to use, in seconds.
    reject_by_annotation : bool
        Whether to skip the ``BAD`` spans of a ``Raw``. Splices are never crossed.
    resample : float | 'auto' | None
        The rate in Hz whose frequencies are returned; ``'auto'`` is the lowest that loses no
        link. If the channels interact near half that rate, they are tested at a higher one.
    subtract_evoked : bool
        Whether to remove the mean over epochs, for each kind of event.
    on_rank_deficient : 'drop' | 'raise'
        For flat or linearly dependent channels: leave out the fewest that restore
        full rank and warn, or raise a ``ValueError``.
    unmix : 'auto' | 'reference' | 'leakage' | 'both' | None
        ``'auto'`` takes out what the data shows of a common reference, leakage between channels
        (volume conduction) and sampling skew, and keeps only the links that mixing cannot
        explain, as ``time_reversal=True`` does. See :ref:`mixing`. The other values take out
        what they name, whether it is there or not, and need a sparse network of several channels.
    mode : 'welch' | 'multitaper' | None
        The estimator; by default Welch for continuous data and multitaper for epochs.
    n_fft : int | None
        The segment length, in samples after resampling. By default the epoch, or about
        2 s of continuous data, halved until there are enough segments for the channels.
    n_overlap : int | None
        The overlap of segments; by default none for multitaper, and for Welch two thirds
        with smoothing and half without.
    window : str | tuple
        Welch's window, as in ``scipy.signal.get_window``.
    mt_bandwidth : float | None
        The multitaper's full bandwidth in Hz; by default 2 bins with smoothing, and 8 without.
    prewhiten : 'auto' | int | False
        The order of the autoregression that flattens the spectrum first. ``False`` gives
        the paper's plain estimate, which keeps drift and mains, and can show false
        links next to sharp peaks.
    smoothing : 'auto' | False | None
        With ``'auto'`` the data chooses the frequency resolution, and with ``False`` the
        segments do. None is ``'auto'``, unless ``n_fft``, ``mt_bandwidth`` or ``prewhiten``
        is given. The frequencies of the result are the same either way.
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
        The level of the graph and of the bins' mask.
    correction : 'bonferroni' | 'bonferroni-link' | 'fdr' | None
        Control the chance of any false link or bin among all those returned, or within each
        link, or the false discovery rate, or nothing.
    time_reversal : bool
        Whether the graph and the mask keep only the links that mixing without delay cannot
        explain. P-values do not change.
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

    Examples
    --------
    >>> from mne_pdcfact import directed_connectivity, simulate_var
    >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 5000, rng=0)
    >>> con = directed_connectivity(data, sfreq=100, names=["V1", "V4"], verbose=False)
    >>> con.get_links().query("significant")[["source", "target"]].values.tolist()
    [['V1', 'V4']]
    """
    options = Options.from_call(locals())
    given = Given(sfreq, names, picks, groups, indices)
    cons = analyse([data], given, options, verbose)
    return cons[0] if isinstance(method, str) else cons
