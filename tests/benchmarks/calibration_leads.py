"""Dominance and delays, beside the cross-correlation and the phase slope index."""

from functools import cache, partial
from pathlib import Path

import mne
import numpy as np
from calibration_rates import Rate, judged
from delayed_systems import copied_rhythm, one_way, resonance, two_way, with_noise
from mne_connectivity import phase_slope_index
from scipy import signal, stats
from systems import arma_network_and_delays, cut_epochs, mixed_sources, through_electrodes

from mne_pdcfact import directed_connectivity, directed_connectivity_time, group_connectivity

SFREQ = 500.0
MOST_LAG = 50  # of the cross-correlation, in samples
N_BLOCKS = 10
UNCORRECTED = {"sfreq": SFREQ, "correction": None, "verbose": "error"}
SCALP = ["Fz", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2"]


def peak_lag(source, target, first=-MOST_LAG):
    """Give the lag at which the cross-correlation is furthest from zero."""
    source, target = source - source.mean(), target - target.mean()
    lags = np.arange(first, MOST_LAG + 1)
    correlation = signal.correlate(target, source, method="fft")[len(source) - 1 + lags]
    return lags[np.argmax(np.abs(correlation))]


def phase_slope_signs(pairs):
    """Give each pair's leader by the phase slope index: +1, -1, or 0 where p > 0.05.

    The index has no test of its own, so this is a t test over blocks of the recording.
    """
    samples, firsts = np.vstack(pairs), 2 * np.arange(len(pairs))
    options = {"indices": (firsts, firsts + 1), "sfreq": SFREQ, "mode": "fourier", "fmin": 20}
    indices = [
        phase_slope_index(cut_epochs(block, 125), verbose="error", **options).get_data()[:, 0]
        for block in np.array_split(samples, N_BLOCKS, axis=1)
    ]
    test = stats.ttest_1samp(indices, 0)
    return np.sign(test.statistic) * (test.pvalue <= 0.05)


def dominance_sign(samples):
    mask = directed_connectivity(samples, **UNCORRECTED).get_link_mask(dominant=True)
    return int(mask[0, 1]) - int(mask[1, 0])


def dominance(n_runs):
    leakage = np.array([[1, 0.2], [0.5, 1]])
    equal = {
        "Equal weights of 0.1": partial(two_way, 0.1, 0.1),
        "Equal, at lags 1 and 5": partial(two_way, 0.2, 0.2, lags=(1, 5)),
        "Equal, correlated innovations": partial(two_way, 0.2, 0.2, correlation=0.6),
        "Equal, one also drives a third": partial(two_way, 0.2, 0.2, onward=0.8),
        "Equal, one in as much noise": lambda rng: with_noise(two_way(0.2, 0.2, rng), [0, 1], rng),
        "Equal, with leakage": lambda rng: leakage @ two_way(0.2, 0.2, rng),
        "Mixing alone": lambda rng: mixed_sources(15_000, 0.3, rng)[:2],
    }
    unequal = {
        "One way, 0.2 at lag 5": partial(two_way, 0.2, 0, lags=(5, 1)),
        "0.1 against 0.05": partial(two_way, 0.1, 0.05),
        "The same, at lags 1 and 5": partial(two_way, 0.1, 0.05, lags=(1, 5)),
        "The same, correlated innovations": partial(two_way, 0.1, 0.05, correlation=0.5),
    }
    for name, simulate in (equal | unequal).items():
        runs = [simulate(np.random.default_rng([24, seed])) for seed in range(n_runs)]
        signs = {
            "Dominance": np.array([dominance_sign(samples) for samples in runs]),
            "Phase slope index": phase_slope_signs([samples[:2] for samples in runs]),
            "Cross-correlation": np.sign([peak_lag(*samples[:2]) for samples in runs]),
        }
        row = {"Coupling": name, "Counts": "any leader" if name in equal else "the true leader"}
        for method, sign in signs.items():
            row[method] = Rate.of(sign != 0 if name in equal else sign > 0)
        yield judged(row, {"Dominance": (0, 0.065) if name in equal else (0.9, 1)})


def in_groups(forward, backward, rng):
    """Hide a pair in two groups of three channels, each mixed at random."""
    pair, others = two_way(forward, backward, rng), two_way(0, 0, rng, 30_000).reshape(2, 2, -1)
    parts = [rng.standard_normal((3, 3)) @ np.vstack([pair[k], others[k]]) for k in (0, 1)]
    groups = {"a": [0, 1, 2], "b": [3, 4, 5]}
    return directed_connectivity(np.vstack(parts), groups=groups, **UNCORRECTED)


def in_a_band(forward, backward, rng):
    return directed_connectivity(two_way(forward, backward, rng), fmin=13, fmax=30, **UNCORRECTED)


def in_windows(forward, backward, rng):
    epochs = cut_epochs(two_way(forward, backward, rng, 60_000), 200)
    return directed_connectivity_time(epochs, duration=0.1, step=0.1, **UNCORRECTED)


@cache
def population(forward, backward):
    """Fit sixty subjects, whose weights scatter by 0.02 around these."""
    rng = np.random.default_rng(24)
    data = (two_way(*own, rng, 5000) for own in rng.normal([forward, backward], 0.02, (60, 2)))
    return [directed_connectivity(each, n_fft=64, **UNCORRECTED) for each in data]


def in_a_cohort(forward, backward, rng):
    subjects = [population(forward, backward)[k] for k in rng.choice(60, 10, replace=False)]
    return group_connectivity(subjects, correction=None, n_permutations=20, rng=0, verbose="error")


def dominance_by_design(n_runs):
    designs = {
        "At 13 to 30 Hz": (in_a_band, n_runs // 2),
        "Groups of three mixed channels": (in_groups, n_runs // 3),
        "Windows of 0.1 s in 300 epochs": (in_windows, n_runs // 10),
        "Ten subjects of 5000 samples": (in_a_cohort, n_runs),
    }
    for name, (analyse, count) in designs.items():
        equal, unequal = [], []
        for seed in range(max(2, count)):
            rng = np.random.default_rng([24, seed])
            equal.append(
                analyse(0.1, 0.1, rng).get_link_mask(dominant=True).any(axis=(0, 1)).mean()
            )
            unequal.append(analyse(0.1, 0.05, rng).get_link_mask(dominant=True)[0, 1].mean())
        row = {
            "Design": name,
            "Equal weights": Rate.of(equal),
            "0.1 against 0.05": Rate.of(unequal),
        }
        yield judged(row, {"Equal weights": (0, 0.065)})


def delay_row(name, recordings, most_error=np.inf, least_coverage=0.9, **options):
    """Score the significant true links of some ``(data, delays[source, target])``."""
    scored, n_links = [], 0
    for data, delays in recordings:
        raw = data if isinstance(data, mne.io.BaseRaw) else None
        samples = data if raw is None else raw.get_data()
        sfreq = SFREQ if raw is None else None
        links = directed_connectivity(data, sfreq=sfreq, verbose="error", **options).get_links()
        n_links += np.isfinite(delays).sum()
        for link in links[links["significant"]].itertuples():
            ends = int(link.source), int(link.target)
            if np.isfinite(delays[ends]):
                peak = peak_lag(*samples[list(ends)], first=0) / SFREQ
                scored.append([delays[ends], link.delay, link.delay_low, link.delay_high, peak])
    truth, delay, low, high, peak = 1000 * np.transpose(scored)
    error = np.median(np.abs(delay - truth))
    row = {
        "System": name,
        "Links": f"{len(truth)} of {n_links}",
        "Error (ms)": f"{error:.1f}",
        "Cross-correlation's": f"{np.median(np.abs(peak - truth)):.1f}",
        "Coverage": Rate.of((low <= truth) & (truth <= high)),
        "Width (ms)": f"{np.median(high - low):.0f}",
    }
    row = judged(row, {"Coverage": (least_coverage, 1)})
    if error > most_error + 1e-9:
        row["Misses"] = f"Error {row['Misses']}".strip()
    return row


def with_filtered_target(lag, rng):
    """Low-pass the target alone at 100 Hz, forwards and backwards."""
    source, target = one_way([0.4], lag, rng)
    return np.array([source, signal.filtfilt(*signal.butter(4, 100, fs=SFREQ), target)])


def delays(n_runs):
    def networks(change):
        for seed in range(max(2, n_runs // 20)):
            samples, truth = arma_network_and_delays(6, 30_000, [24, seed])
            yield change(samples, seed), truth

    def pairs(simulate, count=n_runs // 2):
        for seed in range(max(2, count)):
            rng = np.random.default_rng([24, seed])
            lag = rng.integers(2, 13)
            yield simulate(lag, rng), np.array([[np.nan, lag / SFREQ], [np.nan, np.nan]])

    def filtered(noise):
        def change(samples, seed):
            info = mne.create_info(len(samples), SFREQ, "eeg")
            raw = mne.io.RawArray(samples, info, verbose="error").filter(1, 40, verbose="error")
            return raw.apply_function(with_noise, channel_wise=False, levels=noise, rng=seed)

        return change

    yield delay_row("ARMA networks", networks(lambda samples, seed: samples), 2)
    yield delay_row("with 30% white noise", networks(partial(through_electrodes, white=0.3)), 3)
    yield delay_row("with 70% falling noise", networks(partial(through_electrodes, falling=0.7)))
    yield delay_row("with resample=100", networks(lambda samples, seed: samples), resample=100)
    yield delay_row("filtered from 1 to 40 Hz", networks(filtered(0)), resample="auto")
    yield delay_row("filtered, then 1% noise", networks(filtered(0.01)))
    yield delay_row("One weak lag", pairs(partial(one_way, [0.04])))
    slow_synapse = 0.05 * np.arange(1, 25) * np.exp(-np.arange(1, 25) / 3)
    yield delay_row("A slow synapse", pairs(partial(one_way, slow_synapse)))
    yield delay_row(
        "Sharp 10 Hz rhythms", pairs(partial(one_way, [0.004], own=resonance(10, 0.99)))
    )
    yield delay_row("A 10 Hz rhythm in noise", pairs(partial(copied_rhythm, 10)))
    yield delay_row("A 60 Hz rhythm in noise", pairs(partial(copied_rhythm, 60)))
    # No estimate can know of this filter, so the row has no target.
    unlike = pairs(with_filtered_target, n_runs // 10)
    yield delay_row("Only the target low-passed", unlike, least_coverage=0)


def masses(folder):
    for name, label in [("wc", "Wilson-Cowan"), ("aln", "ALN"), ("hopf", "Hopf")]:
        known = np.load(Path(folder) / f"mass_{name}.npz")
        samples, truth = (
            known["data"].astype(float),
            np.where(known["true"], known["delay"], np.nan),
        )
        yield delay_row(label, [(samples, truth)], 2, 0.8)
        noisy = [(with_noise(samples, 0.3, seed), truth) for seed in range(3)]
        yield delay_row("with 30% white noise", noisy, 3, 0.8)


def recordings(fnames):
    """Count what real recordings give up to 45 Hz; of a scalp montage, eleven electrodes."""
    for fname in fnames:
        raw = mne.io.read_raw(fname, verbose="error")
        raw.rename_channels(lambda name: name.rstrip("."))
        on_the_scalp = set(SCALP) <= set(raw.ch_names)
        for unmix in (None, "auto"):
            con = directed_connectivity(
                raw, picks=SCALP if on_the_scalp else None, fmax=45, unmix=unmix, verbose="error"
            )
            graph, links = con.get_link_mask(), con.get_links().query("significant")
            late = links[links["delay_low"] * con.diagnostics["tested_sfreq"] > 1.001]
            yield {
                "Recording": Path(fname).name,
                "unmix": unmix or "none",
                "Links": len(links),
                "In two-way pairs": (graph & graph.T).sum(),
                "Dominant": links["dominant"].sum(),
                "One sample or less": links["within_one_sample"].sum(),
                "Clearly later": len(late),
                "Dominant and later": late["dominant"].sum(),
            }
