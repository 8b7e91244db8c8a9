"""P-values from the rank of an observed difference among permutations."""

import numpy as np

from ..core.arrays import Array


def permutation_pvalues(draws: Array, tested: Array) -> dict[str, Array]:
    """Rank the first of ``draws``, the observed one, among them all; this overwrites ``draws``.

    ``draws`` has the shape ``(n_permutations + 1, n_links, n_columns)``, and ``tested`` flags the
    entries to use. The p-values are named as in ``LinkArrays``: of each bin and of each link, both
    uncorrected and corrected by the maximum statistic.

    Unequal groups have unequal bias, so the draws are centred as well as scaled. The observed draw
    takes part in both, which keeps the test exact.
    """
    draws[:, ~tested] = 0
    by_bin = np.abs(_standardize(draws), out=draws)
    # A link is judged by its bins together or by its largest, whichever stands out more.
    together = np.sqrt(np.einsum("plc,plc->pl", by_bin, by_bin))
    by_link = np.maximum(_standardize(together), _standardize(by_bin.max(axis=2)))
    tested_links = tested.any(axis=1)
    by_link[:, ~tested_links] = -np.inf
    return {
        "pvalues": np.where(tested, (by_bin >= by_bin[0]).mean(axis=0), np.nan),
        "maxstat_pvalues": np.where(tested, _rank_among_maxima(by_bin), np.nan),
        "link_pvalues": np.where(tested_links, (by_link >= by_link[0]).mean(axis=0), np.nan),
        "link_maxstat_pvalues": np.where(tested_links, _rank_among_maxima(by_link), np.nan),
    }


def _standardize(draws: Array) -> Array:
    draws -= draws.mean(axis=0)
    deviations = np.sqrt(np.einsum("p...,p...->...", draws, draws) / len(draws))
    draws /= np.maximum(deviations, 1e-30)
    return draws


def _rank_among_maxima(draws: Array) -> Array:
    maxima = np.sort(draws.reshape(len(draws), -1).max(axis=1))
    return (len(draws) - np.searchsorted(maxima, draws[0])) / len(draws)
