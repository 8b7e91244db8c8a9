"""Accuracy and power beside a least-squares VAR, the coverage of intervals, and the bootstrap."""

import numpy as np
from calibration_rates import Rate, judged, repeat
from closed_forms import true_measure
from systems import (
    SFREQ,
    baccala,
    chain,
    cut_epochs,
    lagged_link,
    paper_like,
    rhythmic,
    sparse_long,
)
from var_reference import FittedVar

from mne_pdcfact import directed_connectivity

QUIET = {"sfreq": SFREQ, "verbose": "error"}


def accuracy_run(system, seconds, epoched, seed):
    """Give the mean squared error of gPDC between channels: ours, and the VAR's."""
    data = system.simulate(round(seconds * SFREQ), seed)
    data = cut_epochs(data, 250) if epoched else data
    ours = directed_connectivity(data, "gpdc", **QUIET).get_data("dense")
    theirs = true_measure(FittedVar.of(data).system, "gpdc", 250)
    truth, between = true_measure(system, "gpdc", 250), ~np.eye(system.n_channels, dtype=bool)
    return [np.mean((estimate - truth)[between] ** 2) for estimate in (ours, theirs)]


def accuracy(n_runs):
    for name, system, most in [
        ("Baccalá example 3", baccala(), 1.25),
        ("theta network", rhythmic(6), 1.25),
        ("chain", chain(4), 1.25),
        ("links at lags 2, 25 and 40 to 43", sparse_long(), 0.85),
        ("one link at lag 12", lagged_link(12, 0.2), 0.85),
        ("order 50", paper_like(), 0.85),
    ]:
        for seconds, epoched in [(30, False), (30, True), (300, False), (300, True)]:
            ours, theirs = repeat(accuracy_run, max(4, n_runs // 3), system, seconds, epoched)
            ratio = np.sqrt(ours.value / theirs.value)
            error = ratio * np.hypot(ours.error / ours.value, theirs.error / theirs.value) / 2
            yield {
                "System": name,
                "Data": f"{seconds} s{', epochs' * epoched}",
                "Our error": f"{np.sqrt(ours.value):.3f}",
                "The VAR's": f"{np.sqrt(theirs.value):.3f}",
                "Ratio": f"{ratio:.2f} ± {error:.2f}",
                "Target": most,
                "Misses": "Ratio" * int(Rate(ratio, error).outside(0, most)),
            }


def power_run(system, seed):
    data = system.simulate(15_360, seed)
    ours = directed_connectivity(data, **QUIET).get_link_pvalues("dense")
    rejected = [pvalues < 0.05 for pvalues in (ours, FittedVar.of(data).pvalues)]
    return [share for each in rejected for share in (each[0, 1], each[system.absent].mean())]


def power(n_runs):
    labels = ["Found", "Absent links", "Found by the VAR", "The VAR's absent links"]
    for lag, weight, least in [
        (1, 0.028, 0.85),
        (3, 0.03, 0.85),
        (12, 0.04, 0.9),
        (40, 0.045, 0.8),
    ]:
        rates = repeat(power_run, 2 * n_runs, lagged_link(lag, weight))
        row = {"True link": f"{weight} at lag {lag}"} | dict(zip(labels, rates, strict=True))
        yield judged(row, {"Found": (least, 1), "Absent links": (0.035, 0.065)})


def coverage_run(system, n_epochs, epoched, bands, seed):
    data = system.simulate(256 * n_epochs, seed)
    methods = ["pdc", "gpdc", "ipdc"]
    options = {"fmin": (4, 13), "fmax": (12, 30), "faverage": True} if bands else {}
    cons = directed_connectivity(
        cut_epochs(data, 256) if epoched else data,
        methods,
        n_fft=256,
        smoothing="auto",
        **options,
        **QUIET,
    )
    freqs, shares = np.fft.rfftfreq(256, 1 / SFREQ), []
    for method, con in zip(methods, cons, strict=True):
        truth = true_measure(system, method, 256)
        if bands:
            inside = [(freqs >= low) & (freqs <= high) for low, high in con.settings["bands"]]
            truth = np.stack([truth[..., band].mean(axis=2) for band in inside], axis=2)
        lower, upper = con.get_confidence_interval("dense")
        # Clearly present: the true value is over four standard errors.
        clear = system.graph[:, :, None] & (truth > np.median(upper - lower, axis=2, keepdims=True))
        shares.append(np.mean(((lower <= truth) & (truth <= upper))[clear]))
    return shares


def coverage(n_runs):
    systems = {
        "Baccalá example 3": baccala(),
        "theta network": rhythmic(6),
        "chain of 16": chain(16, 0.3, correlation=0.4),
        "order 50": paper_like(),
    }
    for name, system in systems.items():
        for layout, epoched, bands in [
            ("welch", False, False),
            ("multitaper", True, False),
            ("welch, bands", False, True),
        ]:
            labels = ["PDC", "gPDC", "iPDC"]
            rates = repeat(coverage_run, max(4, n_runs // 2), system, 100, epoched, bands)
            row = {"System": name, "Layout": layout} | dict(zip(labels, rates, strict=True))
            yield judged(row, dict.fromkeys(labels, (0.92, 0.98)))


def bootstrap_agreement():
    for name, system in {"Baccalá example 3": baccala(), "theta network": rhythmic(6)}.items():
        data = system.simulate(256 * 300, 0)
        for layout, shaped in {"welch": data, "multitaper": cut_epochs(data, 256)}.items():
            analytic = directed_connectivity(shaped, **QUIET)
            simulated = directed_connectivity(shaped, stats="bootstrap", rng=0, n_jobs=-1, **QUIET)
            ratio = (analytic.get_data() / simulated.get_data())[..., 1:-1]
            low, median, high = np.nanpercentile(ratio, [5, 50, 95])
            yield {
                "System": name,
                "Layout": layout,
                "Median variance ratio": f"{median:.3f}",
                "5th to 95th percentile": f"{low:.2f} to {high:.2f}",
            }
