"""Power against a VAR, coverage, the bootstrap, downsampling, time reversal, comparisons."""

import mne
import numpy as np
from calibration_rates import Rate
from closed_forms import true_measure
from joblib import Parallel, delayed
from statsmodels.tsa.api import VAR
from systems import (
    SFREQ,
    System,
    baccala,
    chain,
    cut_epochs,
    fast_network,
    found,
    lagged_link,
    mixed_sources,
    paper_like,
    rhythmic,
    without_path,
)

from mne_pdcfact import compare_conditions, directed_connectivity

QUIET = {"sfreq": SFREQ, "verbose": "error"}


def _rates(run, n_runs, *arguments):
    results = Parallel(-1)(delayed(run)(*arguments, seed) for seed in range(n_runs))
    return [Rate.of(column) for column in zip(*results, strict=True)]


def _power_run(system, seed):
    con = directed_connectivity(system.simulate(15_360, seed), n_fft=256, **QUIET)
    by_bin, by_link = found(con, correction="bonferroni-link"), con.get_link_pvalues("dense") < 0.05
    return by_bin[0, 1], by_bin[system.absent].mean(), by_link[0, 1], by_link[system.absent].mean()


def _wald_run(system, max_order, seed):
    model = VAR(system.simulate(15_360, seed).T)
    fitted = model.fit(max(1, model.select_order(max_order, trend="n").bic), trend="n")
    rejected = np.array(
        [
            [fitted.test_causality(j, i, kind="wald").pvalue < 0.05 for j in range(4)]
            for i in range(4)
        ]
    )
    return rejected[0, 1], rejected[system.absent].mean()


def power_against_var(n_runs):
    narrow = lagged_link(30, 0).coefs.copy()
    narrow[:, 1, 0] = 0.007 * np.cos(2 * np.pi * 10 * np.arange(30) / SFREQ)
    systems = {
        "short: 0.02 at lag 1": (lagged_link(1, 0.02), 16),
        "long: 0.045 at lag 12": (lagged_link(), 16),
        "long: a 10 Hz filter of 30 lags": (System(narrow, np.eye(4)), 32),
    }
    for name, (system, max_order) in systems.items():
        rates = _rates(_power_run, 16 * n_runs, system) + _rates(
            _wald_run, n_runs, system, max_order
        )
        tests = ["Per-bin rule", "Link test", "VAR Wald test"]
        yield {"True link": name} | {
            test: f"{rates[2 * k]} ({100 * rates[2 * k + 1].value:.1f})"
            for k, test in enumerate(tests)
        }


def coverage_run(system, n_epochs, epoched, bands, seed):
    data = system.simulate(256 * n_epochs, seed)
    methods = ["pdc", "gpdc", "ipdc"]
    options = {"fmin": (4, 13), "fmax": (12, 30), "faverage": True} if bands else {}
    cons = directed_connectivity(
        cut_epochs(data, 256) if epoched else data, methods, n_fft=256, **options, **QUIET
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
            rates = _rates(coverage_run, n_runs, system, 100, epoched, bands)
            yield {"System": name, "Layout": layout} | dict(
                zip(["PDC", "gPDC", "iPDC"], rates, strict=True)
            )


def bootstrap_agreement():
    for name, system in {"Baccalá example 3": baccala(), "theta network": rhythmic(6)}.items():
        data = system.simulate(256 * 100, 0)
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


def downsampling_run(rate, beforehand, mains, seed):
    rng = np.random.default_rng([1000, seed])
    n_channels, n_times = rng.choice([2, 3, 4, 6, 12]), 1000 * rng.choice([60, 120, 300, 600])
    data, graph = fast_network(n_channels, n_times, rng)
    phases = 2 * np.pi * (60 * np.arange(n_times) / 1000 + rng.random((n_channels, 1)))
    data += mains * np.sin(phases)
    sfreq, length = (rate, 2 * rate) if beforehand else (1000, 2000)
    data = mne.filter.resample(data, rate, 1000, npad="auto") if beforehand else data
    con = directed_connectivity(
        cut_epochs(data, length) if seed % 2 else data, sfreq=sfreq, resample=rate, verbose="error"
    )
    absent, tested = without_path(graph), np.isfinite(con.get_pvalues("dense"))
    threshold = np.log(n_channels * (n_channels - 1) * len(con.freqs) / 0.05)
    plain, mask = (tested & (con.get_data("dense") > threshold)).any(axis=2), found(con)
    whole = con.get_link_pvalues("dense") < 0.05
    power = [links[graph].mean() if graph.any() else np.nan for links in (plain, mask)]
    return plain[absent].any(), mask[absent].any(), whole[absent].mean(), *power


def downsampling(n_runs):
    for name, arguments in {
        "resample=125": (125, False, 0),
        "resample=250": (250, False, 0),
        "resample=125, 60 Hz mains": (125, False, 0.5),
        "resampled to 125 Hz beforehand": (125, True, 0),
    }.items():
        labels = ["Any link, undiscounted", "Any link", "Link test", "Power, undiscounted", "Power"]
        rates = _rates(downsampling_run, 4 * n_runs, *arguments)
        yield {"Case": name} | dict(zip(labels, rates, strict=True))


def reversal_run(system, noise, n_times, seed):
    counts = []
    for data, links in [
        (mixed_sources(n_times, noise, seed), ~np.eye(6, dtype=bool)),
        (system.simulate(n_times, seed), system.graph),
    ]:
        for guard in (False, True):
            counts.append(
                found(directed_connectivity(data, time_reversal=guard, **QUIET))[links].mean()
            )
    return counts


def time_reversal(n_runs):
    for name, system, noise, n_times in [
        ("theta network", rhythmic(6), 0.3, 15_000),
        ("chain", chain(5, 0.2, correlation=0.4), 1.0, 15_000),
        ("chain", chain(5, 0.05), 0.1, 75_000),
    ]:
        rates = _rates(reversal_run, max(4, n_runs // 2), system, noise, n_times)
        labels = ["False links", "False, guarded", "True links", "True, guarded"]
        row = {"Seconds": round(n_times / SFREQ), "Sensor noise": noise, "True system": name}
        yield row | dict(zip(labels, rates, strict=True))


def comparison_run(system, cut, seed):
    coefs = system.coefs.copy()
    coefs[:, 1, 0] *= not cut
    rng = np.random.default_rng(seed)
    a, b = system.simulate(128, rng, 20), System(coefs, system.noise_cov).simulate(128, rng, 80)
    difference = compare_conditions(a, b, n_permutations=199, rng=rng, **QUIET)
    unchanged = ~np.eye(system.n_channels, dtype=bool)
    unchanged[0, 1] = not cut
    pvalues, mask = difference.get_pvalues("dense")[unchanged], found(difference)
    return np.mean(pvalues[np.isfinite(pvalues)] <= 0.05), mask[unchanged].any(), mask[0, 1]


def comparison(n_runs):
    for name, system in {"chain": chain(4, correlation=0.3), "theta network": rhythmic(3)}.items():
        for cut in (False, True):
            rates = _rates(comparison_run, n_runs, system, cut)
            labels = ["Unchanged bins", "Any unchanged link", "Link 0 to 1"]
            yield {"System": name, "Link cut": "yes" if cut else "no"} | dict(
                zip(labels, rates, strict=True)
            )
