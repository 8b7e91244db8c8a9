"""Links that a reference or leakage makes, and what unmixing and time reversal leave of them."""

from pathlib import Path

import mne
import numpy as np
from calibration_cases import load_slowed
from calibration_rates import judged, repeat
from head_model import SFREQ as EEG_SFREQ
from head_model import simulate_eeg
from scipy.optimize import linear_sum_assignment
from systems import arma_network, correlated, skewed, through_electrodes
from var_reference import FittedVar

from mne_pdcfact import directed_connectivity

ADDED = {
    "nothing": {},
    "reference": {"reference": 0.7},
    "leakage": {"leakage": 0.4},
    "sensor noise": {"falling": 0.7},
    "all": {"reference": 0.5, "leakage": 0.3, "falling": 0.3, "white": 0.15},
}
REMEDIES = {
    "none": {},
    "reference": {"unmix": "reference"},
    "leakage": {"unmix": "leakage"},
    "both": {"unmix": "both"},
    "reversal": {"time_reversal": True},
    "both, reversal": {"unmix": "both", "time_reversal": True},
    "auto": {"unmix": "auto"},
    "MVARICA": {},
}


def warns_of_mixing(con):
    return any("unmix='auto'" in text for text in con.diagnostics["warnings"])


def mvarica(data):
    """Unmix by the ICA of a VAR's innovations, and give each source to its nearest channel."""
    coefs = FittedVar.of(data, 30).system.coefs
    innovations = data - sum(a @ np.roll(data, k, axis=1) for k, a in enumerate(coefs, 1))
    variances, axes = np.linalg.eigh(np.cov(innovations))
    sphere = axes / np.sqrt(variances) @ axes.T
    weights = mne.preprocessing.infomax(
        (sphere @ innovations[:, 30:]).T, extended=True, max_iter=30, rng=0, verbose="error"
    )
    unmixing = weights @ sphere
    return unmixing[linear_sum_assignment(-np.abs(np.linalg.inv(unmixing)))[1]] @ data


def mixing_run(added, remedy, n_channels, seconds, seed):
    data, graph = arma_network(n_channels, 500 * seconds, [1, seed])
    data = through_electrodes(data, [2, seed], **ADDED[added])
    data = mvarica(data) if remedy == "MVARICA" else data
    con = directed_connectivity(data, sfreq=500, verbose="error", **REMEDIES[remedy])
    mask, absent = con.get_link_mask(), ~graph & ~np.eye(n_channels, dtype=bool)
    warned = warns_of_mixing(con)
    return mask[absent].mean(), mask[graph].mean(), warned


def mixing(n_runs):
    sizes = [(6, 60, 3), (6, 300, 6), (16, 60, 15), (16, 300, 20)]
    for added, remedy, targets in [
        ("nothing", "both", {"Absent links": (0, 0.02), "True links": (0.95, 1)}),
        ("reference", "none", {"Warns": (0.9, 1)}),
        ("reference", "reference", {"Absent links": (0, 0.1), "True links": (0.9, 1)}),
        ("leakage", "none", {"Warns": (0.9, 1)}),
        ("leakage", "leakage", {"Absent links": (0, 0.08), "True links": (0.9, 1)}),
        ("leakage", "MVARICA", {}),
        ("sensor noise", "none", {}),
        ("all", "reversal", {}),
        ("all", "both, reversal", {"Absent links": (0, 0.15), "True links": (0.8, 1)}),
    ]:
        for n_channels, seconds, share in sizes if targets else sizes[:1]:
            count = max(2, n_runs // share)
            rates = repeat(mixing_run, count, added, remedy, n_channels, seconds)
            row = {"Added": added, "Remedy": remedy, "Channels": n_channels, "Seconds": seconds}
            row |= dict(zip(["Absent links", "True links", "Warns"], rates, strict=True))
            yield judged(row, targets)


def recording_of(kind, seed):
    """Give two minutes of six ARMA nodes, or three of eight EEG signals; their rate and graph."""
    if kind in ADDED:
        data, graph = arma_network(6, 60_000, [3, seed])
        return through_electrodes(data, [4, seed], **ADDED[kind]), 500, graph
    data, graph = simulate_eeg(kind.removesuffix(", skew"), 180, [5, seed])
    if kind.endswith("skew"):
        data = skewed(data, np.random.default_rng([6, seed]).permutation(8) / 8)
    return data, EEG_SFREQ, graph


def auto_run(kind, other, seed):
    """Give the shares of absent and true links with "auto", with another remedy, and the gains."""
    data, sfreq, graph = recording_of(kind, seed)
    absent, shares = ~graph & ~np.eye(len(graph), dtype=bool), []
    for remedy in ("auto", other):
        con = directed_connectivity(data, sfreq=sfreq, verbose="error", **REMEDIES[remedy])
        shares.append([con.get_link_mask()[absent].mean(), con.get_link_mask()[graph].mean()])
    return *shares[0], *shares[1], *np.subtract(*shares)


def auto(n_runs):
    labels = [
        "Absent links",
        "True links",
        "Absent, other",
        "True, other",
        "more absent",
        "more true",
    ]
    most_found = {"True links": (0.9, 1)}
    on_the_scalp = {"Absent links": (0, 0.05), "more true": (0, 1)}
    for kind, other, targets in [
        ("nothing", "none", {"more absent": (0, 0), "more true": (0, 0)}),
        ("reference", "none", {"Absent links": (0, 0.03)} | most_found),
        ("leakage", "none", {"Absent links": (0, 0.03)} | most_found),
        ("all", "none", {"Absent links": (0, 0.06)} | most_found),
        ("LCMV", "none", {"Absent links": (0, 0.01)} | most_found),
        ("eLORETA", "none", {"Absent links": (0, 0.01)} | most_found),
        ("scalp", "both, reversal", on_the_scalp),
        ("scalp, skew", "both, reversal", on_the_scalp),
    ]:
        rates = repeat(auto_run, max(3, n_runs // (10 if kind in ADDED else 6)), kind, other)
        rates = dict(zip(labels, rates, strict=True))
        row = {"Data": kind, "Absent links": None, "True links": None, "Other remedy": other}
        row = judged(row | rates, targets)
        yield {label: cell for label, cell in row.items() if not label.startswith("more")}


def real_mixing_run(samples, sfreq, added, seed):
    """Mix channels that were shifted in time against each other; one more is the reference."""
    rows = np.random.default_rng(seed).choice(samples, 6, replace=False)
    data = np.array([np.roll(row, k * len(row) // 6) for k, row in enumerate(rows)])
    data = (data - data.mean(axis=1, keepdims=True)) / data.std(axis=1, keepdims=True)
    mixed = data[1:] - 0.7 * data[0] if added == "reference" else correlated(5, 0.4) @ data[1:]
    cons = [
        directed_connectivity(mixed, sfreq=sfreq, verbose="error", **REMEDIES[remedy])
        for remedy in ("none", added, "reversal")
    ]
    warned = warns_of_mixing(cons[0])
    return *(con.get_link_mask().sum() / 20 for con in cons), warned


def real_mixing(fnames, n_runs):
    labels = ["No remedy", "unmix", "time_reversal", "Warns"]
    for fname in fnames:
        samples, sfreq = load_slowed(fname)
        for added in ("reference", "leakage"):
            rates = repeat(real_mixing_run, max(2, n_runs // 3), samples, sfreq, added)
            row = {"Recording": Path(fname).name, "Added": added}
            yield row | dict(zip(labels, rates, strict=True))
