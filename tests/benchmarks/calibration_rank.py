"""The rank of channels that were re-referenced, rounded and then filtered."""

import mne
import numpy as np
from calibration_rates import judged, repeat
from systems import SFREQ, rhythmic

from mne_pdcfact import directed_connectivity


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
