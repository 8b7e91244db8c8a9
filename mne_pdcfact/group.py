"""Directed connectivity over subjects."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any

from .arguments import Rng, Verbose, check_flag
from .notices import Notices, log_level
from .options import Options
from .pipeline.cohort import Cohort
from .pipeline.population import differences_of, links_of
from .pipeline.subjects import line_up, open_subjects
from .results.containers import DirectedConnectivity, DirectedConnectivityTime, as_result
from .results.coordinates import condition_names

Results = Iterable[DirectedConnectivity | DirectedConnectivityTime | str | PathLike[str]]


def group_connectivity(
    a: Results,
    b: Results | None = None,
    *,
    paired: bool = False,
    conditions: Sequence[str] = ("a", "b"),
    n_permutations: int = 1000,
    alpha: float = 0.05,
    correction: str | None = "maxstat",
    rng: Rng = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> DirectedConnectivity | DirectedConnectivityTime:
    """Test which links a group of subjects has, or which differ between conditions or groups.

    Subjects are random effects, so a significant link or difference is present on average in the
    population, though not necessarily in every subject. See :ref:`subjects`.

    Channels are matched by name, and a subject may lack some. The tests allow for the indirect
    links that a missing channel causes. Where the sampling rate matters, subjects are compared only
    with those recorded at the same rate.

    Parameters
    ----------
    a, b : list of DirectedConnectivity | list of DirectedConnectivityTime | list of path-like
        One result or saved file per subject, all of one measure and with the same
        frequencies. With ``b``, the difference ``a - b`` is tested. Without it, ``a`` may hold
        differences, from :func:`compare_conditions` or from a ``baseline``, which are tested
        in the same way.
    paired : bool
        Whether ``a`` and ``b`` hold the same subjects, in the same order.
    conditions : tuple of str
        The names of ``a`` and ``b``, for the figures. Differences keep their own.
    n_permutations : int
        The number of random permutations of the subjects. If no more than this many exist, all are
        used.
    alpha : float
        The significance level.
    correction : 'maxstat' | 'bonferroni' | 'bonferroni-link' | 'fdr' | None
        The correction for multiple tests. ``'maxstat'`` is a cluster-based permutation test over
        links, frequencies and time windows. The others correct the p-values of t tests.
    rng : None | int | numpy.random.Generator | numpy.random.RandomState
        The random number generator, or its seed.
    n_jobs : int | None
        The number of threads for the permutations. The result does not depend on it.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : DirectedConnectivity | DirectedConnectivityTime
        For one list, the values are the subjects' mean effect size. For two lists, or a list of
        differences, they are the difference in isolated effective coherence (iCoh), whatever
        measure the subjects have. iCoh does not depend on the source's other links, and is
        corrected here for the bias of short recordings. For ``'gc_pairwise'``, it is the iCoh of
        each pair alone, which includes indirect paths.

    Examples
    --------
    >>> from mne_pdcfact import directed_connectivity, group_connectivity, simulate_var
    >>> data = [simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=seed) for seed in range(8)]
    >>> subjects = [directed_connectivity(x, sfreq=100, verbose=False) for x in data]
    >>> group_connectivity(subjects, rng=0).get_link_mask().tolist()
    [[False, True], [False, False]]
    """
    options = Options.from_call(locals() | {"stats": "permutation"})
    check_flag("paired", paired)
    cohort = _open_cohort(a, b, paired)
    own_conditions = condition_names(cohort.subjects[0].con)
    settings: dict[str, Any] = {
        "stats": "subjects",
        "n_subjects": cohort.sizes,
        "n_permutations": int(n_permutations),
        "alpha": float(alpha),
        "correction": correction,
        "rng": options.seed,
    }
    notices = Notices()
    with log_level(verbose):
        if b is not None:
            arrays = differences_of(cohort, paired, options, notices)
            settings |= {"paired": bool(paired), "conditions": list(conditions)}
        elif own_conditions:
            arrays = differences_of(cohort, True, options, notices)
            settings |= {"paired": True, "conditions": list(own_conditions)}
        else:
            arrays = links_of(cohort, options, notices)
            settings |= {"paired": False, "conditions": None}
    return as_result(cohort.describe(arrays, settings, notices.messages))


def _open_cohort(a: Results, b: Results | None, paired: bool) -> Cohort:
    lists = [open_subjects("a", a)]
    if b is not None:
        lists.append(open_subjects("b", b))
    sizes = [len(each) for each in lists]
    subjects = [subject for each in lists for subject in each]
    differences = [subject for subject in subjects if subject.is_difference]
    if differences and b is not None:
        raise ValueError(
            f"{differences[0].label} is a difference already. Give differences as one list, or "
            "each condition's own results as a and b."
        )
    if paired and not differences and (b is None or sizes[0] != sizes[1]):
        raise ValueError(f"paired=True needs a and b with the same subjects, got lists of {sizes}.")
    return Cohort(line_up(subjects), sizes)
