"""Groups of channels, and differences between conditions."""

import numpy as np
from calibration_rates import BANDS, TARGETS, judged, repeat
from scipy.linalg import block_diag
from systems import SFREQ, System, cut_epochs, rhythmic

from mne_pdcfact import compare_conditions, directed_connectivity

QUIET = {"sfreq": SFREQ, "verbose": "error"}


def regions(sizes, n_times, rng):
    """Networks that are each mixed at random; one channel of the first drives the second."""
    rng, parts = np.random.default_rng(rng), [rhythmic(size) for size in sizes]
    coefs = np.array([block_diag(*(part.coefs[lag] for part in parts)) for lag in range(4)])
    coefs[2, sizes[0], 0] = 0.05
    sources = System(coefs, block_diag(*(part.noise_cov for part in parts))).simulate(n_times, rng)
    mixing = block_diag(*(np.eye(n) + 0.3 * rng.standard_normal((n, n)) for n in sizes))
    rows = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    return mixing @ sources, {name: list(each) for name, each in zip("ABCD", rows, strict=False)}


def groups_run(sizes, epoched, seed):
    data, groups = regions(sizes, 15_000, seed)
    data = cut_epochs(data, 250) if epoched else data
    con = directed_connectivity(data, groups=groups, **QUIET)
    bands = directed_connectivity(data, groups=groups, faverage=True, **BANDS, **QUIET)
    absent = ~np.eye(len(sizes), dtype=bool)
    absent[0, 1] = False
    tests = (con.get_pvalues(), bands.get_pvalues(), con.get_link_pvalues())
    levels = [np.mean(p[absent][np.isfinite(p[absent])] < 0.05) for p in tests]
    return *levels, con.get_link_mask()[absent].any(), con.get_link_mask()[0, 1]


def groups(n_runs):
    names = {"Bins": "bins", "Band test": "band test", "Link test": "link test", "Graph": "graphs"}
    for sizes, epoched in [
        ((1, 2, 3, 4), False),
        ((3, 3, 3), True),
        ((10, 1, 5), True),
        ((10, 10, 10), False),
    ]:
        rates = repeat(groups_run, n_runs, sizes, epoched)
        row = {"Channels per group": ", ".join(map(str, sizes)) + " in epochs" * epoched}
        row |= dict(zip([*names, "Found"], rates, strict=True))
        yield judged(row, {label: TARGETS[name] for label, name in names.items()})


def fan_out(to_first, to_second=0.1, rhythm=10.0, radius=0.85):
    """Channel 0 drives channels 1 and 2."""
    coefs = np.zeros((3, 3, 3))
    for node, (hertz, size) in enumerate([(rhythm, radius), (18, 0.85), (25, 0.85)]):
        coefs[:2, node, node] = 2 * size * np.cos(2 * np.pi * hertz / SFREQ), -(size**2)
    coefs[2, 1:, 0] = to_first, to_second
    return System(coefs, np.eye(3))


CHANGES = {
    "nothing": (fan_out(0.1), 1),
    "link 0 → 1 doubled": (fan_out(0.2), 1),
    "the source's rhythm": (fan_out(0.1, radius=0.95), 1),
    "the channels' gains": (fan_out(0.1), np.array([[2], [1], [0.5]])),
}


def comparison_run(change, stats, seed):
    rng, (system, gains) = np.random.default_rng(seed), CHANGES[change]
    a, b = gains * system.simulate(125, rng, 20), fan_out(0.1).simulate(125, rng, 80)
    con = compare_conditions(a, b, stats=stats, n_permutations=99, rng=rng, **QUIET)
    unchanged = ~np.eye(3, dtype=bool)
    unchanged[0, 1] = "doubled" not in change
    level = np.mean(con.get_link_pvalues()[unchanged] <= 0.05)
    return level, con.get_link_mask()[unchanged].any(), con.get_link_mask()[0, 1]


def comparison(n_runs):
    labels = ["Unchanged links", "Any in the graph", "Link 0 → 1"]
    for stats in ("analytic", "permutation"):
        for change in CHANGES:
            rates = repeat(comparison_run, n_runs * (1 + (stats == "analytic")), change, stats)
            row = {"What differs": change, "stats": stats} | dict(zip(labels, rates, strict=True))
            level = {"Unchanged links": (0, 0.065)} if stats == "analytic" else {}
            yield judged(row, level | {"Any in the graph": (0, 0.1)})
