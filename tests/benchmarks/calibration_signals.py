"""Signals that are no Gaussian VAR of full rank: lines, spike trains, and rounded references."""

import mne
import numpy as np
from calibration_rates import judged, repeat
from oscillators import field_and_units, oscillators, steady_state
from systems import SFREQ, chain, cut_epochs, rhythmic

from mne_pdcfact import directed_connectivity

N_TIMES = 7500
CHAIN = chain(4)


def with_rhythm(rhythm, epoched=False, **options):
    def draw(seed):
        samples = CHAIN.simulate(N_TIMES, seed)
        samples += rhythm(samples.shape, seed + 1, **options)
        return cut_epochs(samples, 250) if epoched else samples, CHAIN.graph, {"sfreq": SFREQ}

    return draw


def sharp_rhythms(seed):
    system = rhythmic(3, peak=10, radius=0.99)
    return system.simulate(N_TIMES, seed), system.graph, {"sfreq": SFREQ}


def units(rate, seconds, linked=False, field=True, epoched=False):
    def draw(seed):
        coupling = {"locking": 0.5, "efficacy": 0.1} if linked else {}
        samples, graph = (
            field_and_units([rate] * 3, seconds, seed, **coupling),
            np.zeros((4, 4), bool),
        )
        graph[0, 1] = graph[1, 2] = linked
        if not field:
            samples, graph = samples[1:], graph[1:, 1:]
        return cut_epochs(samples, 500) if epoched else samples, graph, {"sfreq": 1000}

    return draw


SIGNALS = {
    "limit cycles, strong": with_rhythm(oscillators, amplitude=15),
    "limit cycles, faint": with_rhythm(oscillators, amplitude=0.5),
    "limit cycles, jittering": with_rhythm(oscillators, amplitude=2, jitter=0.03),
    "limit cycles, epochs": with_rhythm(oscillators, True, amplitude=3),
    "steady-state response": with_rhythm(steady_state, amplitude=3),
    "steady-state response, epochs": with_rhythm(steady_state, True, amplitude=3),
    "sharp rhythms, no line": sharp_rhythms,
    "LFP and units of 2 Hz, 30 s": units(2, 30),
    "the same in epochs": units(2, 30, epoched=True),
    "units of 2 Hz alone": units(2, 30, field=False),
    "LFP and linked units of 5 Hz": units(5, 30, linked=True),
}


def signal_run(name, seed):
    samples, true, options = SIGNALS[name](seed)
    con = directed_connectivity(samples, **options, verbose="error")
    graph = con.get_link_mask("dense")
    has_line = any(band["reason"] == "line" for band in con.diagnostics["untested"])
    any_bin = con.get_mask("dense")[~true].any()
    return graph[~true].any(), any_bin, graph[true].mean() if true.any() else np.nan, has_line


def signals(n_runs):
    labels = ["Any false link", "Any false bin", "True links found", "Line removed"]
    targets = {"Any false link": (0, 0.1), "Any false bin": (0, 0.1), "True links found": (0.9, 1)}
    for name in SIGNALS:
        rates = repeat(signal_run, n_runs // 2, name)
        row = {"Signals": name} | dict(zip(labels, rates, strict=True))
        yield judged(row, targets | ({"Line removed": (0, 0.02)} if "no line" in name else {}))


def rank_run(dense, averaged, step, seed):
    """Round the channels to ``step`` deviations, and then hide the steps behind a notch."""
    samples = rhythmic(6).simulate(2500, seed)
    samples /= samples.std(axis=1, keepdims=True)
    if dense:
        fields = np.exp(-((np.linspace(0, 5, 16)[:, None] - np.arange(6)) ** 2))
        samples = fields @ samples + 0.02 * np.random.default_rng(seed + 1).normal(size=(16, 2500))
    if averaged:
        samples -= samples.mean(axis=0)
    step *= samples.std()
    stored = mne.filter.notch_filter(np.round(samples / step) * step, SFREQ, 50, verbose="error")
    con = directed_connectivity(stored, sfreq=SFREQ, verbose="error")
    return (con.diagnostics["rank"] == len(samples) - averaged,)


def rank(n_runs):
    for dense, averaged, step in [(0, 1, 0.01), (0, 1, 0.05), (1, 1, 0.03), (1, 0, 0.03)]:
        (right,) = repeat(rank_run, n_runs // 6, dense, averaged, step)
        row = {
            "Channels": "dense probe, 16" if dense else "separate, 6",
            "Reference": "average" if averaged else "none",
            "Step": step,
            "Right rank": right,
        }
        yield judged(row, {"Right rank": (0.95, 1)})
