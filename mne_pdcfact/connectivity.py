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
    """Find which channel leads which, at what frequency, and whether that is significant.

    There is a link from a source channel to a target if the source's past improves the prediction
    of the target, given all other channels (Granger causality). It is measured by partial directed
    coherence (PDC) or a related measure, from a spectral factorization, so there is no model order
    to choose. For real data we recommend ``resample='auto', unmix='auto'``.

    Parameters
    ----------
    data : Raw | Epochs | ndarray | DataFrame | DataArray | SourceEstimate | list | generator
        The recording, which is not modified. An array has the shape ``(channels, times)`` or
        ``(epochs, channels, times)``. A list holds runs or trials, and a generator yields epochs.
        :ref:`reading` has the details, also for neo, pynwb, pynapple and SpikeInterface.
    method : str | list of str
        The :ref:`measure <measures>`: ``'rpdc'`` (renormalized PDC, a test statistic), ``'gpdc'``
        (generalized PDC, the usual effect size), ``'pdc'``, ``'ipdc'``, ``'icoh'``, ``'dtf'``,
        ``'dc'``, ``'ffdtf'``, ``'ddtf'``, ``'pcoh'``, ``'gc_conditional'`` or ``'gc_pairwise'``.
        A list of measures shares one fit.
    sfreq : float | None
        The sampling rate in Hz, for data that does not carry it.
    names : list of str | list of Label | None
        The channel names, for data that does not carry them.
    picks : str | array-like | slice | None
        The channels of the model, as in MNE; by default all good data channels. Every link is
        conditioned on all of them.
    groups : dict | list of Label | None
        Test links between groups of channels instead, such as
        ``{'CA1': ['ch1', 'ch2'], 'PFC': ['ch3', 'ch4']}``. Each group is given by channel names,
        indices or a ``Label``. Each link is conditioned on all other groups.
    tmin, tmax : float | None
        The first and last time to use, in seconds.
    reject_by_annotation : bool
        Whether to skip the spans of a ``Raw`` that are annotated as ``BAD``. The boundaries
        between concatenated recordings are always respected.
    resample : float | 'auto' | None
        The sampling rate of the result, in Hz. ``'auto'`` chooses the lowest rate that loses no
        link. If the channels interact near half the given rate, downsampling would create false
        links, so the tests then use a higher rate. See :ref:`rates`.
    subtract_evoked : bool
        Whether to subtract the evoked response from the epochs, for each kind of event.
    on_rank_deficient : 'drop' | 'raise'
        What to do about flat or linearly dependent channels, as after an average reference that
        ``unmix`` does not undo: leave out as few as restore full rank and warn, or raise a
        ``ValueError``.
    unmix : 'auto' | 'reference' | 'leakage' | 'both' | None
        ``'auto'`` corrects for a shared reference, volume conduction (leakage) and sampling skew
        where the data shows them. It also discards the links that they could explain, as
        ``time_reversal=True`` does. The other values always remove what they name, and need
        several channels with few links among them. See :ref:`mixing`.
    mode : 'welch' | 'multitaper' | None
        The spectral estimator; by default Welch's method for continuous data, and multitapers for
        epochs.
    n_fft : int | None
        The length of a segment, in samples after resampling. By default it is the length of an
        epoch, or about 2 s of continuous data, halved until there are enough segments for the
        number of channels.
    n_overlap : int | None
        The overlap of segments, in samples. By default there is none for multitapers. For Welch's
        method it is two thirds of a segment with smoothing, and half a segment without.
    window : str | tuple
        The window of Welch's method, as in ``scipy.signal.get_window``.
    mt_bandwidth : float | None
        The full bandwidth of the multitapers, in Hz. By default it spans 2 frequency bins with
        smoothing, and 8 without.
    prewhiten : 'auto' | int | False
        The model order of the autoregressive model that flattens the spectrum before it is
        estimated. ``False`` gives the estimate of Amblard (2015), which leaves drift and mains in
        the data, and can show false links next to sharp spectral peaks.
    smoothing : 'auto' | False | None
        With ``'auto'``, the estimate is smoothed over frequency as far as the data allows. With
        ``False``, it keeps the resolution of the segments. None means ``'auto'``, unless ``n_fft``,
        ``mt_bandwidth`` or ``prewhiten`` is given. The result has the same frequencies either way.
    indices : tuple of array-like | None
        The links to test and return, as ``(sources, targets)``, by name or by position among the
        picked channels. By default, all links. The model still includes all picked channels.
    fmin, fmax : float | tuple of float | None
        The band or bands to test and return, in Hz; by default from 0 Hz to the Nyquist frequency.
        The model is always fitted to all frequencies.
    faverage : bool
        Whether to return one value and one p-value per band.
    stats : 'analytic' | 'bootstrap'
        How the variance of the estimate is found: from an asymptotic formula, which gives a χ²
        test at each frequency, or from a parametric bootstrap.
    n_bootstraps : int
        The number of bootstrap replicates.
    alpha : float
        The significance level, both for links and for single frequencies.
    correction : 'bonferroni' | 'bonferroni-link' | 'fdr' | None
        The :ref:`correction for multiple tests <significance>`. ``'bonferroni'`` controls the
        chance of any false positive in the whole result, and ``'bonferroni-link'`` that within
        each link. ``'fdr'`` controls the false discovery rate.
    time_reversal : bool
        Whether to discard the links that volume conduction or a shared reference could explain, by
        a test on the time-reversed data and by their size. This changes which links count as
        significant, but no p-value.
    rng : None | int | numpy.random.Generator | numpy.random.RandomState
        The random number generator of the bootstrap, or its seed.
    n_jobs : int | None
        The number of joblib workers for the bootstrap and for ``'gc_pairwise'``. The result does
        not depend on it.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : DirectedConnectivity | list of DirectedConnectivity
        The result, indexed ``[source, target, frequency]``, or a list with one per measure.
        Start with its ``get_links()``, ``describe_leads()`` and ``plot()``.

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
