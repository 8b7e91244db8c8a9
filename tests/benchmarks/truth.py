"""Score the graph on others' data with known answers, and see whether it repeats on a real LFP.

    python tests/benchmarks/truth.py TRUTH_FOLDER [--lfp FILE] [--leads FILE ...] [--csv FOLDER]

The folder holds seedg_*.npz, mixed_noise.npz, mass_*.npz, whisker_*.npz and seizure_ecog.npz.
"""

import argparse
import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

import calibration_leads as leads
import mne
import numpy as np
from closed_forms import true_measure
from systems import as_epochs
from tables import Table
from var_reference import FittedVar

from mne_pdcfact import directed_connectivity, directed_connectivity_time


def graphs(folder):
    def score(found, known):
        return f"{found[known['true']].sum()} true, {found[known['absent']].sum()} false"

    for name, options in [
        ("seedg_500", {}),
        ("seedg_1500", {}),
        ("seedg_2500", {}),
        ("mixed_noise", {}),
        ("mixed_noise", {"time_reversal": True}),
        ("mass_wc", {}),
        ("mass_wc_250hz", {}),
        ("mass_aln", {}),
        ("mass_hopf", {}),
        ("mass_unconnected", {}),
    ]:
        known = np.load(folder / f"{name}.npz")
        shape, sfreq = known["true"].shape, float(known["sfreq"])
        systems = known["data"].astype(float).reshape(-1, *known["data"].shape[-2:])
        ours = [directed_connectivity(x, sfreq=sfreq, **options).get_link_mask() for x in systems]
        yield {
            "Data": ", ".join([name, *options]),
            "Links": f"{known['true'].sum()} true, {known['absent'].sum()} absent",
            "Our graph": score(np.reshape(ours, shape), known),
            "The VAR's": score(np.reshape([FittedVar.of(x).graph for x in systems], shape), known),
        }


def ranks(values, nodes):
    """Rank some nodes by the outflow in [source, target, frequency]; 1 is the largest."""
    outflow = np.nansum(values * (1 - np.eye(len(values)))[:, :, None], axis=(1, 2))
    return sorted(1 + int((outflow > outflow[node]).sum()) for node in nodes)


def whisker(folder):
    """Rank the driver in the window from 5 to 25 ms, and in one before the stimulus."""
    for path in sorted(folder.glob("whisker_*.npz")):
        known = np.load(path)
        driver = [list(known["names"]).index(known["driver"])]
        epochs = as_epochs(known["data"].astype(float), 2000, tmin=float(known["tmin"]))
        windows = {"duration": 0.02, "step": 0.005, "tmax": 0.06, "fmin": 50, "fmax": 100}
        dc, gpdc = directed_connectivity_time(epochs, ["dc", "gpdc"], n_jobs=-1, **windows)
        after, before = (np.argmin(np.abs(np.array(dc.times) - time)) for time in (0.015, -0.02))
        size = np.ptp(epochs.average().crop(0.005, 0.025).data, axis=1)
        yield {
            "Recording": path.stem.removeprefix("whisker_"),
            "Directed coherence": ranks(dc.get_data("dense")[..., after], driver)[0],
            "The same before the stimulus": ranks(dc.get_data("dense")[..., before], driver)[0],
            "gPDC": ranks(gpdc.get_data("dense")[..., after], driver)[0],
            "Its significant links": dc.get_link_mask("dense")[driver[0], :, after].sum(),
            "Size of the response": 1 + int((size > size[driver]).sum()),
        }


def seizure(folder):
    known = np.load(folder / "seizure_ecog.npz")
    zone = np.flatnonzero(np.isin(known["names"], known["onset_zone"]))
    for name, part in {"1 s before onset": slice(1000), "2 s after": slice(1000, None)}.items():
        data = known["data"][:, part]
        con = directed_connectivity(data, "gpdc", sfreq=1000)
        kept = np.flatnonzero(np.isfinite(con.get_power()).all(axis=1))
        var = true_measure(FittedVar.of(data[kept]).system, "gpdc", 64)
        yield {
            "Stretch": name,
            "Links": con.get_link_mask().sum(),
            "Our ranks": ", ".join(map(str, ranks(con.get_data("dense"), zone))),
            "The VAR's": ", ".join(map(str, ranks(var, np.flatnonzero(np.isin(kept, zone))))),
        }


def repeats(fname):
    raw = mne.io.read_raw(fname, preload=True)
    sfreq, between = raw.info["sfreq"], ~np.eye(len(raw.ch_names), dtype=bool)

    def row(check, ours, theirs="n/a"):
        return {"Check": check, "Ours": ours, "The VAR": theirs}

    def shared(a, b):
        return f"{(a & b).sum()} of {(a | b).sum()}"

    def correlation(values):
        return f"{np.corrcoef([each[between].ravel() for each in values])[0, 1]:.2f}"

    halves, lower = (np.array_split(r.get_data(), 2, 1) for r in (raw, raw.copy().resample(500)))
    yield row(
        "Halves' gPDC at 500 Hz, correlation",
        correlation(directed_connectivity(x, "gpdc", sfreq=500).get_data() for x in lower),
        correlation(true_measure(FittedVar.of(x).system, "gpdc", 1000) for x in lower),
    )
    yield row(
        "Links in both halves, of those in either",
        shared(*(directed_connectivity(x, sfreq=sfreq).get_link_mask() for x in halves)),
        shared(*(FittedVar.of(x).graph for x in halves)),
    )
    for rate in (125, 250, 500, "auto"):
        con = directed_connectivity(raw, resample=rate)
        original = directed_connectivity(raw, fmax=con.freqs[-1]).get_link_mask()
        yield row(f"resample={rate!r} and the original rate", shared(con.get_link_mask(), original))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the data with known answers")
    parser.add_argument("--lfp", help="a recording at 1000 Hz or more")
    parser.add_argument("--leads", nargs="+", default=[], help="recordings to find leads in")
    parser.add_argument("--csv", type=Path, help="also write each table to this folder")
    args = parser.parse_args()
    mne.set_log_level("error")
    for table in (graphs, whisker, seizure):
        Table(f"truth_{table.__name__}", args.csv).write(table(args.folder))
    Table("truth_delays", args.csv).write(leads.masses(args.folder))
    Table("truth_leads", args.csv).write(leads.recordings(args.leads))
    if args.lfp:
        Table("truth_repeats", args.csv).write(repeats(args.lfp))


if __name__ == "__main__":
    main()
