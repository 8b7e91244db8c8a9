"""The cluster-mass permutation test over subjects (Maris and Oostenveld, 2007).

MNE's own is not used: its two-sample null lacks the lower tail of a signed statistic, its exact
one-sample test counts the true labelling twice, and it takes one permutation at a time.
"""

import numpy as np
from joblib import Parallel, delayed
from scipy import ndimage, special

from ..core.arrays import Array
from .random_effects import Design

# The z score from which neighbouring bins join a cluster. Any is valid; this one, of p = 0.01,
# keeps a narrow difference from being outweighed by broad, faint noise.
_THRESHOLD = -special.ndtri(0.01 / 2)
_BATCH_SIZE = 2**17  # t statistics at a time, which then stay in the cache
_TIE = 1e-6  # masses this close are equal but for rounding


def cluster_pvalues(values: Array, design: Design, labellings: Array, n_jobs: int | None) -> Array:
    """Give each bin the p-value of its cluster, corrected over all links and bins.

    ``values`` is ``[subject, link, frequency(, time)]``, and the result lacks the first axis.
    ``labellings[0]`` is the true one. A bin in no cluster gets 1.
    """
    masses = np.zeros(values.shape[1:])
    batches = _batches(values, len(labellings))
    for links in batches:
        bins, sizes = _clustered_bins(values[:, links], design, labellings[:1])
        masses[links[bins[1]], *bins[2:]] = sizes
    if not masses.any():
        return np.ones(masses.shape)
    by_batch = Parallel(n_jobs, prefer="threads")(
        delayed(_largest_masses)(values[:, links], design, labellings) for links in batches
    )
    null = np.sort(np.max(by_batch, axis=0))
    n_smaller = np.searchsorted(null, masses * (1 - _TIE))
    return (len(null) - n_smaller) / len(null)


def _batches(values: Array, n_labellings: int) -> list[Array]:
    """Split the links into small sets that have the same subjects; no cluster spans two links."""
    present = np.isfinite(values).reshape(*values.shape[:2], -1).any(axis=2)
    patterns, pattern_of = np.unique(present, axis=1, return_inverse=True)
    size = max(1, _BATCH_SIZE // (n_labellings * values[0, 0].size))
    batches = []
    for pattern in np.flatnonzero(patterns.any(axis=0)):
        links = np.flatnonzero(pattern_of == pattern)
        batches += [links[start : start + size] for start in range(0, len(links), size)]
    return batches


def _largest_masses(values: Array, design: Design, labellings: Array) -> Array:
    """Give the mass of each labelling's largest cluster, or 0."""
    largest = np.zeros(len(labellings))
    step = max(1, _BATCH_SIZE // values[0].size)
    for start in range(0, len(labellings), step):
        bins, masses = _clustered_bins(values, design, labellings[start : start + step])
        np.maximum.at(largest, start + bins[0], masses)
    return largest


def _clustered_bins(
    values: Array, design: Design, labellings: Array
) -> tuple[tuple[Array, ...], Array]:
    """Give the indices ``(labelling, link, frequency(, time))`` of all bins in clusters.

    Also give the mass of each one's cluster, which is the sum of its absolute z scores.
    """
    t, freedom = design.t_statistics(values.reshape(len(values), -1), labellings)
    shape = (len(labellings), *values.shape[1:])
    # Bins are neighbours along frequency and time, but not across labellings or links.
    neighbours = np.zeros((3,) * len(shape), bool)
    neighbours[1, 1] = ndimage.generate_binary_structure(len(shape) - 2, 1)
    places, masses = [], []
    for signed in (t, -t) if design.two_sided else (t,):
        candidates = np.flatnonzero(signed > _THRESHOLD)  # z never exceeds t
        scores = _z_scores(signed.flat[candidates], freedom.flat[candidates])
        above = scores > _THRESHOLD
        in_cluster = np.zeros(shape, bool)
        in_cluster.flat[candidates[above]] = True
        clusters = ndimage.label(in_cluster, neighbours)[0].flat[candidates[above]]
        places.append(candidates[above])
        masses.append(np.bincount(clusters, scores[above])[clusters])
    return np.unravel_index(np.concatenate(places), shape), np.concatenate(masses)


def _z_scores(t: Array, freedom: Array) -> Array:
    """Map a positive t to z by Wallace's formula, so that all bins share one threshold."""
    return (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t**2 / freedom))
