"""The difference in directed connectivity between two conditions."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from .analysis.cautions import warn_of_fit
from .analysis.methods import check_comparable, resolve_methods
from .analysis.options import OnRankDeficient, Prewhiten, collect
from .analysis.outcome import make_records, recorded_seed
from .analysis.permutation import PermutationOptions, compare, warn_of_few_permutations
from .analysis.study import Request, plan_study
from .arguments import Rng
from .core.threads import threads
from .inputs.conditions import check_alike
from .inputs.sources import open_source
from .notices import Notices, Verbose, log_level
from .results.containers import DirectedConnectivity
from .spectra.estimator import Mode, Window


@overload
def compare_conditions(
    a: Any, b: Any, method: str = ..., **options: Any
) -> DirectedConnectivity: ...
@overload
def compare_conditions(
    a: Any, b: Any, method: list[str] | tuple[str, ...], **options: Any
) -> list[DirectedConnectivity]: ...
def compare_conditions(  # type: ignore[misc]
    a: Any,
    b: Any,
    method: str | Sequence[str] = "gpdc",
    *,
    n_permutations: int = 1000,
    sfreq: float | None = None,
    names: Sequence[Any] | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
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
    alpha: float = 0.05,
    correction: str | None = "maxstat",
    rng: Rng = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> DirectedConnectivity | list[DirectedConnectivity]:
    """Test the difference ``a - b`` between two sets of epochs, by permutation.

    The null hypothesis is that the epochs, each less its own condition's evoked
    response, could as well have come from the other condition.

    Parameters
    ----------
    a, b : Epochs | ndarray | list | generator
        The conditions, with the same channels, rate and epoch length. Their numbers
        of epochs may differ.
    method : str | list of str
        An effect size of :func:`directed_connectivity`. ``'rpdc'`` is none, since it
        grows with the amount of data. ``'gc_pairwise'`` needs exactly two channels.
    n_permutations : int
        The number of random reassignments of the epochs.
    sfreq, names, picks, tmin, tmax, resample, subtract_evoked
        What is read, as in :func:`directed_connectivity`.
    on_rank_deficient, mode, n_fft, n_overlap, window, mt_bandwidth, prewhiten
        How each condition is estimated, as in :func:`directed_connectivity`.
    indices, fmin, fmax, faverage
        What is returned and tested, as in :func:`directed_connectivity`.
    alpha : float
        The level of the mask.
    correction : 'maxstat' | 'bonferroni' | 'bonferroni-link' | 'fdr' | None
        ``'maxstat'`` controls the chance of any false bin among all returned links, by
        the largest standardized difference in each permutation.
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
        p-values.
    """
    arguments, notices = dict(locals(), reject_by_annotation=True), Notices()
    methods, options = resolve_methods(method), collect(PermutationOptions, arguments)
    with log_level(verbose), threads():
        sources = [open_source(data, sfreq, names, picks) for data in (a, b)]
        check_alike(*sources)
        check_comparable(methods, len(sources[0].names))
        request = Request.of(sources, arguments)
        recording = request.load(len(methods), notices, n_permutations=n_permutations)
        smaller = recording.signal.spans[: min(recording.n_spans)]
        study = plan_study(request, recording, smaller, notices)
        outcome = compare(study, methods, options)
        warn_of_fit(outcome, study, np.diff(smaller).max(), "permutation", notices)
        warn_of_few_permutations(outcome.estimates[0], options, notices)
    settings = {
        "stats": "permutation",
        "n_permutations": n_permutations,
        "alpha": alpha,
        "correction": correction,
        "rng": recorded_seed(rng),
    }
    records = make_records(study, methods, outcome, settings, notices)
    results = [DirectedConnectivity(record) for record in records]
    return results[0] if isinstance(method, str) else results
