"""From p-values to decisions."""

import numpy as np
from scipy.stats import false_discovery_control

from ..core.arrays import Array


def pvalue_cutoff(pvalues: Array, n_links: int, alpha: float, correction: str | None) -> float:
    """Give the largest significant p-value among ``pvalues[link, ...]``.

    ``n_links`` leaves out the self-links. NaN marks what was not tested; Bonferroni
    counts it all the same, so that the threshold depends on the settings alone.
    """
    per_link = pvalues[0].size
    if correction == "bonferroni":
        return alpha / (per_link * max(n_links, 1))
    if correction == "bonferroni-link":
        return alpha / per_link
    if correction == "fdr":
        tested = pvalues[np.isfinite(pvalues)]
        n_found = np.count_nonzero(false_discovery_control(tested) <= alpha) if tested.size else 0
        return alpha * max(int(n_found), 1) / max(tested.size, 1)
    return alpha
