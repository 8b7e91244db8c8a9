"""Draw whole studies at random, and count those with a false link.

    python tests/benchmarks/studies.py [RECORDING ...] [--first SEED] [--studies N] [--csv FOLDER]

A study is a system with a known graph, what a lab did to its data, a size, and a way of asking.
Each is drawn from the study's seed alone. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from study_systems import FROM_RECORDINGS, SIMULATED, Design, Signals, log_uniform
from study_treatments import NOT_FOR_SPIKES, TREATMENTS
from systems import as_epochs, cut_epochs
from tables import Table

from mne_pdcfact import directed_connectivity

MOST_FALSE_OVERALL, MOST_FALSE_PER_FACTOR = 0.07, 0.12
CHANNELS = {"2 or 3 channels": (2, 3), "4 to 6 channels": (4, 6), "7 to 12 channels": (7, 12)}
SAMPLES = {
    "Under 15,000 samples": (6000, 15_000),
    "15,000 to 40,000 samples": (15_000, 40_000),
    "Over 40,000 samples": (40_000, 100_000),
}
ASKING = ["Continuous", "Epochs", "A band", "Groups", "The recommended call"]


@dataclass(frozen=True)
class Study:
    """The data and the call; ``signals`` has the truth about the result's nodes."""

    factors: list[str]
    signals: Signals
    data: object
    options: dict


def pick(rng, names):
    return list(names)[rng.integers(len(names))]


def draw_study(seed, recordings=()):
    """Cross the factors. A quarter of the studies get a second treatment."""
    rng = np.random.default_rng(seed)
    systems = SIMULATED | (FROM_RECORDINGS if recordings else {})
    system, asking = pick(rng, systems), pick(rng, ASKING)
    possible = [t for t in TREATMENTS if system != "Spike trains" or t not in NOT_FOR_SPIKES]
    drawn = {pick(rng, possible)}
    if drawn != {"Nothing"} and rng.random() < 0.25:
        drawn.add(pick(rng, possible[1:]))
    fewest, most = CHANNELS[pick(rng, CHANNELS)]
    n_channels = max(rng.integers(fewest, most + 1), 3 if asking == "Groups" else 2)
    n_times = round(log_uniform(rng, *SAMPLES[pick(rng, SAMPLES)]))

    design = Design(int(n_channels), n_times, "Bursts" in drawn, tuple(recordings))
    signals = systems[system](rng, design)
    size = [_range_of(CHANNELS, len(signals.samples)), _range_of(SAMPLES, signals.samples.shape[1])]
    treatments = [name for name in TREATMENTS if name in drawn]
    for name in treatments:
        signals = TREATMENTS[name](rng, signals)
    return asked(rng, asking, signals, [system, *treatments, *size, asking])


def _range_of(ranges, value):
    return next((name for name, (_, most) in ranges.items() if value <= most), list(ranges)[-1])


def asked(rng, asking, signals, factors):
    data, options = signals.samples, {"sfreq": signals.sfreq}
    if asking == "Epochs":
        seconds = min(rng.choice([0.5, 1, 2, 4]), data.shape[1] / signals.sfreq / 12)
        data = as_epochs(cut_epochs(data, round(seconds * signals.sfreq)), signals.sfreq)
        options = {}
    elif asking == "A band":
        low, high = [(4, 8), (8, 13), (13, 30), (1, 30)][rng.integers(4)]
        options |= {"fmin": low, "fmax": min(high, signals.sfreq / 2)}
    elif asking == "Groups":
        groups = _groups(rng, signals)
        options |= {"groups": {f"group {n}": rows.tolist() for n, rows in enumerate(groups)}}
        true = np.array([[signals.true[np.ix_(a, b)].any() for b in groups] for a in groups])
        absent = np.array([[signals.absent[np.ix_(a, b)].all() for b in groups] for a in groups])
        signals = Signals(data, signals.sfreq, true & ~np.eye(len(true), dtype=bool), absent)
    elif asking == "The recommended call":
        options |= {"resample": "auto", "unmix": "auto"}
    return Study(factors, signals, data, options)


def _groups(rng, signals):
    """Part the channels at random, unless they come in two sets already."""
    if signals.is_early is not None:
        return [np.flatnonzero(signals.is_early), np.flatnonzero(~signals.is_early)]
    n_channels = len(signals.samples)
    return np.array_split(rng.permutation(n_channels), 2 if n_channels < 6 else 3)


def run_study(seed, recordings=()):
    return scored(seed, draw_study(seed, recordings))


def scored(seed, study):
    """Analyse one study. Refusing it shows no false link, and finds no true one."""
    true, absent = study.signals.true, study.signals.absent
    try:
        con = directed_connectivity(study.data, **study.options, verbose="error")
    except ValueError:
        graph, refused = np.zeros_like(true), True
    else:
        graph, refused = con.get_link_mask("dense"), False
    return {
        "seed": seed,
        "factors": study.factors,
        "scored": absent.any(),
        "false": graph[absent].any(),
        "n_absent": absent.sum(),
        "n_false": graph[absent].sum(),
        "n_true": true.sum(),
        "n_found": graph[true].sum(),
        "refused": refused,
    }


def summary(results):
    """Give a row for all studies, and then one for each factor."""
    everything = pd.DataFrame(results)
    by_factor = everything.explode("factors")
    parts = {"All studies": everything}
    for name in [*FROM_RECORDINGS, *SIMULATED, *TREATMENTS, *CHANNELS, *SAMPLES, *ASKING]:
        parts[name] = by_factor[by_factor["factors"] == name]
    for name, studies in parts.items():
        false = studies.loc[studies["scored"] & ~studies["refused"], "false"]
        if not len(false):
            continue
        n_true = studies["n_true"].sum()
        most = MOST_FALSE_OVERALL if studies is everything else MOST_FALSE_PER_FACTOR
        yield {
            "Factor": name,
            "Studies": len(studies),
            "Any false link": f"{100 * false.mean():.1f} ± {100 * false.sem():.1f}",
            "True links found": f"{100 * studies['n_found'].sum() / n_true:.1f}" if n_true else "",
            "Refused": studies["refused"].sum(),
            "Misses": "Any false link" if false.mean() > most else "",
        }


def main(doc, run_study, summary, table, n_studies):
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("recordings", nargs="*", type=Path, help="files for twins and shifts")
    parser.add_argument("--first", type=int, default=0, help="the first study's seed")
    parser.add_argument("--studies", type=int, default=n_studies, help="how many to draw")
    parser.add_argument("--csv", type=Path, help="also write the table to this folder")
    args = parser.parse_args()

    seeds = range(args.first, args.first + args.studies)
    results = Parallel(-1)(delayed(run_study)(seed, args.recordings) for seed in seeds)
    rows = Table(table, args.csv).write(summary(results))
    print("\nSeeds with a false link:", *(each["seed"] for each in results if each["false"]))
    if misses := [next(iter(row.values())) for row in rows if row["Misses"]]:
        sys.exit("Missed: " + "; ".join(misses))


if __name__ == "__main__":
    main(__doc__, run_study, summary, "studies", n_studies=1800)
