"""Draw studies whose electrodes mix the sources, and count the absent links that are shown.

    python tests/benchmarks/studies_mixed.py [RECORDING ...] [--first SEED] [--studies N] [--csv F]

These cross the systems, treatments and sizes of ``studies.py`` with a reference, leakage and skew,
and all make the recommended call. The exit status is 1 if a target is missed.
"""

import sys
from dataclasses import replace
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

import numpy as np
import pandas as pd
import studies
from study_electrodes import ELECTRODES, HEADS
from study_systems import FROM_RECORDINGS, SIMULATED, Design, log_uniform
from study_treatments import TREATMENTS

MOST_SHOWN = {
    "Separate electrodes": 0.005,
    "A reference": 0.01,
    "An average reference": 0.01,
    "Leakage": 0.01,
    "Both, with noise": 0.04,
    "Leakage and skew": 0.02,
    "LCMV": 0.015,
    "eLORETA": 0.015,
    "Scalp": 0.06,
    "Scalp with skew and no links": 0.02,
}
ASKING = ["Continuous", "Epochs", "A band", "Groups"]
_OFFLINE = "An average reference"  # it is computed last, from what was recorded
RECOMMENDED = {"resample": "auto", "unmix": "auto"}


def draw_study(seed, recordings=()):
    """Cross the factors. A third of the studies get a treatment after the electrodes."""
    rng = np.random.default_rng([seed, 1])
    electrodes = studies.pick(rng, ELECTRODES | HEADS)
    asking = rng.choice(ASKING, p=[0.4, 0.2, 0.2, 0.2])
    if electrodes in HEADS:
        signals, factors = HEADS[electrodes](rng), [electrodes]
    else:
        system, signals = _draw_sources(rng, recordings)
        factors = [electrodes, system]
        if electrodes != _OFFLINE:
            signals = ELECTRODES[electrodes](rng, signals)
    if rng.random() < 1 / 3:
        factors.append(studies.pick(rng, list(TREATMENTS)[2:]))
        signals = TREATMENTS[factors[-1]](rng, signals)
    if electrodes == _OFFLINE:
        signals = ELECTRODES[electrodes](rng, signals)
    study = studies.asked(rng, asking, signals, [*factors, asking])
    return replace(study, options=study.options | RECOMMENDED)


def _draw_sources(rng, recordings):
    """Draw 4 to 16 fields, since spike trains do not mix and two channels cannot be unmixed."""
    systems = SIMULATED | (FROM_RECORDINGS if recordings else {})
    names = ["ARMA networks", "ARMA networks", "Sharp resonances", "One late link"]
    system = studies.pick(rng, names + ["Twins of real recordings"] * bool(recordings))
    n_channels = round(log_uniform(rng, 3.5, 16.5))
    n_times = round(log_uniform(rng, 10_000, 100_000))
    return system, systems[system](rng, Design(n_channels, n_times, False, tuple(recordings)))


def run_study(seed, recordings=()):
    return studies.scored(seed, draw_study(seed, recordings))


def share(studies, counted, among):
    """Give a pooled share, and its standard error with whole studies as the units."""
    ratio = studies[counted].sum() / studies[among].sum()
    residuals = studies[counted] - ratio * studies[among]
    return ratio, np.sqrt((residuals**2).sum()) / studies[among].sum()


def summary(results):
    """Give a row for each kind of electrodes: its links between channels, and between groups."""
    everything = pd.DataFrame(results)
    kinds = everything["factors"].str[0]
    has_groups = everything["factors"].str[-1] == "Groups"
    for name, most in MOST_SHOWN.items():
        row = {"Electrodes": name, "Studies": (kinds == name).sum(), "Target": f"{100 * most:g}"}
        for suffix, rows in (("", ~has_groups), (", groups", has_groups)):
            drawn = everything[rows & (kinds == name)]
            row |= {f"Absent links shown{suffix}": "", f"True links found{suffix}": ""}
            if drawn["n_absent"].sum():
                shown, error = share(drawn, "n_false", "n_absent")
                row[f"Absent links shown{suffix}"] = f"{100 * shown:.1f} ± {100 * error:.1f}"
                row.setdefault("Misses", "Absent links shown" if shown > most else "")
            if drawn["n_true"].sum():
                found = share(drawn, "n_found", "n_true")[0]
                row[f"True links found{suffix}"] = f"{100 * found:.1f}"
        yield row | {"Misses": row.pop("Misses", "")}


if __name__ == "__main__":
    studies.main(__doc__, run_study, summary, "studies_mixed", n_studies=900)
