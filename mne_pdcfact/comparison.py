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
    """Test the difference ``a - b`` between two conditions.

    Parameters
    ----------
    a, b : Raw | Epochs | ndarray | list | generator
        The conditions, with the same channels, rate and epoch length. They may hold different
        amounts of data.
    method : str | list of str
        An effect size of :func:`directed_connectivity`. ``'rpdc'`` is none, since it
        grows with the amount of data. ``'gc_pairwise'`` needs exactly two channels.
    stats : 'permutation' | 'analytic'
        Reassign the epochs at random, or take the variances of two fits in closed form. The
        latter is far quicker, takes continuous data too, and tests whether the link's own
        coefficients differ, so it is for the measures of direct links.
    conditions : tuple of str
        The names of ``a`` and ``b``, for the figures.
    n_permutations : int
        The number of random reassignments of the epochs.
    duration, step : float | None
        The length of sliding windows in seconds, and the time from one to the next; by default
        half their length. The difference is then tested in each window, always in closed form.
    sfreq, names, picks, groups, tmin, tmax, reject_by_annotation, resample, subtract_evoked
        What is read, as in :func:`directed_connectivity`.
    on_rank_deficient, unmix, mode, n_fft, n_overlap, window, mt_bandwidth, prewhiten, smoothing
        How each condition is estimated, as in :func:`directed_connectivity`.
    indices, fmin, fmax, faverage
        What is returned and tested, as in :func:`directed_connectivity`.
    alpha : float
        The level of the mask.
    correction : 'maxstat' | 'bonferroni' | 'bonferroni-link' | 'fdr' | None
        ``'maxstat'`` controls the chance of any false bin among all returned links, by
        the largest standardized difference in each permutation. In closed form it means
        ``'bonferroni'``.
    rng : None | int | numpy.random.Generator | numpy.random.RandomState
        The random number generator, or its seed.
    n_jobs : int | None
        The number of joblib workers for the permutations. It changes no result.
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
