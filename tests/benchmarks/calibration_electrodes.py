"""Links that a reference or leakage makes between real channels, and what unmix leaves of them."""

from pathlib import Path

import numpy as np
from calibration_cases import load_slowed
from calibration_rates import repeat
from systems import correlated

from mne_pdcfact import directed_connectivity


def real_mixing_run(samples, sfreq, added, seed):
    """Mix channels that were shifted in time against each other; one more is the reference."""
    rows = np.random.default_rng(seed).choice(samples, 6, replace=False)
    data = np.array([np.roll(row, k * len(row) // 6) for k, row in enumerate(rows)])
    data = (data - data.mean(axis=1, keepdims=True)) / data.std(axis=1, keepdims=True)
    mixed = data[1:] - 0.7 * data[0] if added == "reference" else correlated(5, 0.4) @ data[1:]
    cons = [
        directed_connectivity(mixed, sfreq=sfreq, unmix=unmix, verbose="error")
        for unmix in (None, added, "auto")
    ]
    warned = any("unmix='auto'" in text for text in cons[0].diagnostics["warnings"])
    return *(con.get_link_mask().sum() / 20 for con in cons), warned


def real_mixing(fnames, n_runs):
    labels = ["No remedy", "unmix by name", "auto", "Warns"]
    for fname in fnames:
        samples, sfreq = load_slowed(fname)
        for added in ("reference", "leakage"):
            rates = repeat(real_mixing_run, max(2, n_runs // 3), samples, sfreq, added)
            row = {"Recording": Path(fname).name, "Added": added}
            yield row | dict(zip(labels, rates, strict=True))
