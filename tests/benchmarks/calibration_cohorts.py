"""Studies of many subjects, who may differ in their channels, rates and amounts of data."""

from functools import cache

import numpy as np
from calibration_conditions import QUIET, fan_out
from calibration_rates import judged, repeat
from scipy.signal import lfilter, resample_poly
from systems import System, cut_epochs

from mne_pdcfact import directed_connectivity, directed_connectivity_time, group_connectivity
from mne_pdcfact.inference.clusters import cluster_pvalues
from mne_pdcfact.inference.random_effects import OneSample, TwoSamples

FALSE, FOUND = "Any false link or difference", "True ones found"
NAMES = ["A", "B", "C", "D"]


def graph_of(*lists, rng, **options):
    con = group_connectivity(*lists, n_permutations=199, rng=rng, verbose="error", **options)
    return con.get_link_mask()


def score(graph, true):
    return graph[~true].any(), graph[true].mean() if true.any() else np.nan


def only(size, *links):
    true = np.zeros((size, size), bool)
    for link in links:
        true[link] = True
    return true


def noise_run(paired, seed):
    """The cluster test alone, on noise that is smooth over frequency."""
    rng = np.random.default_rng([1, seed])
    values = lfilter([1], [1, -0.7], rng.standard_normal((16, 3, 30)))
    design = TwoSamples(np.arange(16) < 8, np.zeros(16, int))
    if paired:
        design = OneSample(16, two_sided=True)
    pvalues = cluster_pvalues(values, design, design.relabellings(199, rng), None)
    return (pvalues <= 0.05).any(), np.nan


def fan_out_subject(first, second, rhythm, n_epochs, rng):
    data = cut_epochs(fan_out(first, second, rhythm).simulate(125 * n_epochs, rng), 125)
    return directed_connectivity(data, "gpdc", fmin=2, fmax=45, **QUIET)


def draw_traits(rng):
    """Two links' weights, and the source's rhythm."""
    return rng.normal((0.08, 0.08, 10), (0.015, 0.015, 1))


def one_list_run(n_subjects, seed):
    rng = np.random.default_rng([2, seed])
    subjects = [fan_out_subject(*draw_traits(rng), 40, rng) for _ in range(n_subjects)]
    return score(graph_of(subjects, rng=rng), fan_out(1).graph)


def two_lists_run(paired, factor, n_epochs, seed):
    """Twelve subjects on either side; on the first, link 0 -> 1 is ``factor`` times as strong."""
    rng = np.random.default_rng([7, seed])
    a, b = [], []
    for _ in range(12):
        traits = draw_traits(rng)
        a.append(fan_out_subject(*traits * (factor, 1, 1), n_epochs[0], rng))
        b.append(fan_out_subject(*(traits if paired else draw_traits(rng)), n_epochs[1], rng))
    true = only(3) if factor == 1 else only(3, (0, 1))
    return score(graph_of(a, b, paired=paired, rng=rng), true)


def change_from_baseline(rng, baseline=(0, 0.8)):
    """In 30 trials, 0 drives 1 throughout; 2 drives 1 only from 1.2 s, in the last window."""
    rng = np.random.default_rng(rng)
    data = rng.standard_normal((30, 3, 200))
    data[:, 1, 2:] += rng.normal(0.4, 0.05) * data[:, 0, :-2]
    data[:, 1, 150:] += rng.normal(0.3, 0.05) * data[:, 2, 148:-2]
    return directed_connectivity_time(
        data, "gpdc", duration=0.4, step=0.4, baseline=baseline, **QUIET
    )


def baseline_run(seed):
    rng = np.random.default_rng([8, seed])
    graph = graph_of([change_from_baseline(rng) for _ in range(8)], rng=rng)
    true = np.zeros(graph.shape, bool)
    true[2, 1, -1] = True
    return score(graph, true)


def relays(into_b=0.4, direct=0.0):
    """A drives D through B and through C."""
    coefs = np.array([0.5 * np.eye(4)])
    coefs[0, 1:, 0] = into_b, 0.4, direct
    coefs[0, 3, 1:3] = 0.4
    return System(coefs, np.eye(4))


def relay_subject(system, lacking, rng, method="gpdc"):
    picks = [name for name in NAMES if name not in lacking]
    data = system.simulate(2000, rng)
    return directed_connectivity(data, method, names=NAMES, picks=picks, n_fft=32, **QUIET)


def relay_run(lacking, seed):
    rng = np.random.default_rng([3, seed])
    subjects = [relay_subject(relays(), each, rng) for each in lacking]
    return score(graph_of(subjects, rng=rng), relays().graph)


def relay_difference_run(seed):
    rng = np.random.default_rng([4, seed])
    a = [relay_subject(relays(), each, rng) for each in ["", "", "B", "B", "B", "B", "B", "B"]]
    b = [relay_subject(relays(), "", rng) for _ in range(8)]
    return score(graph_of(a, b, rng=rng), only(4))


def rate_subject(fast, weight, rate, seed):
    """One process at 1000 Hz, recorded at ``rate``; its link takes 1 ms, or is slow and smooth."""
    rng = np.random.default_rng([5, rate, seed])
    data = lfilter([1], [1, -0.8], rng.standard_normal((2, 16_000)))
    kernel = ([0, 1], [1, -0.8]) if fast else (np.hanning(60) / 6, [1])
    data[1] += weight * lfilter(*kernel, data[0])
    recorded = resample_poly(data, 1, 1000 // rate, axis=1)
    return directed_connectivity(recorded, "gpdc", sfreq=rate, resample=125, verbose="error")


def rates_run(fast, n_slower, seed):
    """Of eight subjects a side, so many are recorded at 250 Hz, and the others at 1000 Hz.

    They are drawn from 48 at each rate, so that studies share subjects.
    """
    rng = np.random.default_rng([6, seed])
    seeds = iter(rng.permutation(48))
    a, b = (
        [_pooled_subject(fast, 0.2, 250 if i < count else 1000, next(seeds)) for i in range(8)]
        for count in n_slower
    )
    return score(graph_of(a, b, rng=rng), only(2))


_pooled_subject = cache(rate_subject)

# Each study's function, its arguments, and its share of the runs.
STUDIES = {
    "Cluster test on noise, unpaired": (noise_run, [False], 20),
    "Cluster test on noise, paired": (noise_run, [True], 20),
    "One list of 12": (one_list_run, [12], 1),
    "One list of 5": (one_list_run, [5], 1),
    "15 against 60 epochs": (two_lists_run, [False, 1, (15, 60)], 2),
    "One link doubled, paired": (two_lists_run, [True, 2, (40, 40)], 1),
    "One link doubled, 15 against 60 epochs": (two_lists_run, [False, 2, (15, 60)], 1),
    "8 changes from a baseline, in windows": (baseline_run, [], 1 / 2),
    "Half of 12 lack a relay": (relay_run, [["", "B"] * 6], 1 / 2),
    "Two thirds of 15 lack one of two relays": (relay_run, [["", "B", "C"] * 5], 1 / 2),
    "6 of 8 lack a relay, against none": (relay_difference_run, [], 1 / 2),
    "Slow link, 1000 against 250 Hz": (rates_run, [False, (0, 8)], 2),
    "Fast link, mostly 1000 against mostly 250 Hz": (rates_run, [True, (2, 6)], 2),
}


def studies(n_runs):
    for name, (run, arguments, share) in STUDIES.items():
        false, found = repeat(run, max(2, round(share * n_runs)), *arguments)
        row = {"Study": name, FALSE: false, FOUND: found}
        yield judged(row, {FALSE: (0, 0.05), FOUND: (0.9, 1)})
