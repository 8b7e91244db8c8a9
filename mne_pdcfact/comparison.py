"""The difference in directed connectivity between two conditions."""

from collections.abc import Sequence
from typing import Any, Unpack, overload

from .arguments import Rng, Verbose
from .inputs.source import Given
from .keywords import (
    ComparisonKeywords,
    ComparisonStats,
    Edges,
    Mode,
    OnRankDeficient,
    Prewhiten,
    Resample,
    Smoothing,
    Unmix,
    Window,
)
from .options import Options
from .pipeline.analysis import analyse
from .results.containers import DirectedConnectivity, DirectedConnectivityTime


@overload
def compare_conditions(
    a: Any,
    b: Any,
    method: str = ...,
    *,
    duration: None = ...,
    **options: Unpack[ComparisonKeywords],
) -> DirectedConnectivity: ...
@overload
def compare_conditions(
    a: Any,
    b: Any,
    method: list[str] | tuple[str, ...],
    *,
    duration: None = ...,
    **options: Unpack[ComparisonKeywords],
) -> list[DirectedConnectivity]: ...
@overload
def compare_conditions(
    a: Any, b: Any, method: str = ..., *, duration: float, **options: Unpack[ComparisonKeywords]
) -> DirectedConnectivityTime: ...
@overload
def compare_conditions(
    a: Any,
    b: Any,
    method: list[str] | tuple[str, ...],
    *,
    duration: float,
    **options: Unpack[ComparisonKeywords],
) -> list[DirectedConnectivityTime]: ...
def compare_conditions(
    a: Any,
    b: Any,
    method: str | Sequence[str] = "gpdc",
    *,
    stats: ComparisonStats = "permutation",
    conditions: Sequence[str] = ("a", "b"),
    n_permutations: int = 1000,
    duration: float | None = None,
    step: float | None = None,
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
    alpha: float = 0.05,
    correction: str | None = "maxstat",
    rng: Rng = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Any:
    """Test the difference ``a - b`` between two conditions of one subject.

    For the measures of direct links, a significant difference means that the link's own
    coefficients differ. A change in a channel's gain or rhythm alone does not give one, but a
    change in volume conduction can. See :ref:`conditions`.

    Parameters
    ----------
    a, b : Raw | Epochs | ndarray | list | generator
        The conditions, with the same channels, rate and epoch length. They may hold different
        amounts of data.
    method : str | list of str
        A measure of :func:`directed_connectivity`, but not ``'rpdc'``, which grows with the amount
        of data. ``'gc_pairwise'`` needs exactly two channels.
    stats : 'permutation' | 'analytic'
        ``'permutation'`` reassigns the epochs to the conditions at random. ``'analytic'`` compares
        the coefficients of two fits by an asymptotic test. It is far quicker and also accepts
        continuous data, but works only for the measures of direct links.
    conditions : tuple of str
        The names of ``a`` and ``b``, for figures and text.
    n_permutations : int
        The number of random reassignments of the epochs.
    duration : float | None
        The length of sliding windows, in seconds. If it is given, the difference is tested in each
        window, always with the analytic test.
    step : float | None
        The time from one window to the next, in seconds; by default half of ``duration``.
    sfreq, names, picks, groups, tmin, tmax, reject_by_annotation, resample, subtract_evoked
        Which data is used, as in :func:`directed_connectivity`.
    on_rank_deficient, unmix, mode, n_fft, n_overlap, window, mt_bandwidth, prewhiten, smoothing
        How each condition is estimated, as in :func:`directed_connectivity`.
    indices, fmin, fmax, faverage
        What is returned and tested, as in :func:`directed_connectivity`.
    alpha : float
        The significance level.
    correction : 'maxstat' | 'bonferroni' | 'bonferroni-link' | 'fdr' | None
        The correction for multiple tests. ``'maxstat'`` controls the chance of any false positive
        over all links and frequencies, by the largest standardized difference in each permutation.
        With the analytic test, it stands for ``'bonferroni'``.
    rng : None | int | numpy.random.Generator | numpy.random.RandomState
        The random number generator, or its seed.
    n_jobs : int | None
        The number of joblib workers for the permutations. The result does not depend on it.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    difference : DirectedConnectivity | list of DirectedConnectivity
        The signed difference, indexed ``[source, target, frequency]``, with two-sided
        p-values. With ``duration`` it is a ``DirectedConnectivityTime``, with a last axis of time.

    Examples
    --------
    >>> from mne_pdcfact import compare_conditions, simulate_var
    >>> task = simulate_var([[[0.5, 0], [0.4, 0.5]]], 5000, rng=0)
    >>> rest = simulate_var([[[0.5, 0], [0.2, 0.5]]], 9000, rng=1)
    >>> change = compare_conditions(task, rest, stats="analytic", sfreq=100, verbose=False)
    >>> change.get_link_mask().tolist()
    [[False, True], [False, False]]
    """
    options = Options.from_call(locals())
    given = Given(sfreq, names, picks, groups, indices)
    cons = analyse([a, b], given, options, verbose)
    return cons[0] if isinstance(method, str) else cons
