"""A quick part of the calibration benchmark, with its own targets and allowance for chance."""

from dataclasses import replace

import numpy as np
import pytest
from calibration_cases import method_cases, simulated_cases
from calibration_estimates import accuracy_run, coverage_run
from calibration_rates import measure
from expectations import analyse
from scipy import stats
from systems import arma_network, baccala, chain, found, lagged_link, rhythmic, sparse_long

from mne_pdcfact import directed_connectivity
from mne_pdcfact.inference.band_test import band_score

pytestmark = pytest.mark.slow

CASES = {(case.name, case.layout): case for case in simulated_cases()}
WELCH, MULTITAPER = "welch, continuous", "multitaper, epochs"


def assert_calibrated(case, n_runs, method="rpdc"):
    rates, _, failed, warned = measure(case, n_runs, method)
    assert not failed, {name: str(rate) for name, rate in rates.items()}
    assert rates["bins"].error < 0.012  # or the allowance would hide a miss
    return rates, warned


@pytest.mark.parametrize(
    "key",
    [
        ("Baccalá example 3", WELCH),
        ("alpha network", MULTITAPER),
        ("0.5 s segments", MULTITAPER),
        ("waxing and waning", WELCH),
        ("waxing, 12 segments", MULTITAPER),
        ("shared heavy tails", MULTITAPER),
        ("1-40 Hz band-pass", WELCH),
        ("narrow notches", WELCH),
        ("random walks", MULTITAPER),
        ("10 segments", MULTITAPER),
        ("24 channels", WELCH),
    ],
    ids=str,
)
def test_simulations(key):
    case = replace(CASES[key], n_segments=min(CASES[key].n_segments, 60))
    n_runs = {
        "24 channels": 3,
        "0.5 s segments": 20,
        "10 segments": 40,
        "waxing, 12 segments": 40,
        "random walks": 40,
    }
    rates, warned = assert_calibrated(case, n_runs.get(key[0], 10))
    assert warned < 0.2
    assert not rates["power"].value < 0.6


@pytest.mark.parametrize("method", ["dtf", "pcoh"])
def test_other_nulls(method):
    rates, _ = assert_calibrated(replace(next(method_cases()), n_segments=40), 16, method)
    assert rates["power"].value == 1


def test_the_plain_estimate_would_fail():
    """The checks above can fail: without the pilot, a sharp peak makes false links."""
    system = rhythmic(6, peak=10, radius=0.99)
    assert found(analyse(system.simulate(256, 0, 200), prewhiten=False))[system.absent].any()


@pytest.mark.parametrize(("lag", "weight"), [(1, 0.028), (12, 0.04), (40, 0.045)])
def test_the_link_test_finds_short_and_long_filters(lag, weight):
    runs = [analyse(data) for data in lagged_link(lag, weight).simulate(15_360, 0, 12)]
    count = sum(con.get_link_pvalues("dense")[0, 1] < 0.05 for con in runs)
    assert stats.binomtest(count, 12, 0.9, alternative="less").pvalue > 0.01


@pytest.mark.parametrize(
    ("system", "epoched", "most"), [(baccala(), False, 1.25), (sparse_long(), True, 0.85)]
)
def test_the_error_beside_a_vars(system, epoched, most):
    ours, theirs = np.mean([accuracy_run(system, 30, epoched, seed) for seed in range(4)], axis=0)
    assert np.sqrt(ours / theirs) < most


def test_arma_nodes_make_no_link():
    data, graph = arma_network(6, 60_000, 0)
    con = directed_connectivity(data, sfreq=500)
    np.testing.assert_array_equal(con.get_link_mask(alpha=1e-3), graph)


def test_the_resolution_follows_the_system_and_the_frequencies_do_not():
    short, long = (analyse(lagged_link(lag, 0.3).simulate(8000, 0)) for lag in (1, 40))
    assert long.diagnostics["resolution"] < 125 / 80 < 5 < short.diagnostics["resolution"]
    assert short.freqs == long.freqs == analyse(chain().simulate(8000, 0), smoothing=False).freqs


@pytest.mark.parametrize("fixed", [{"n_fft": 250}, {"prewhiten": 3}])
def test_fixing_the_resolution_turns_smoothing_off(fixed):
    data = chain().simulate(4000, 0)
    values = [analyse(data, smoothing=each, **fixed).get_data() for each in (None, False, "auto")]
    np.testing.assert_array_equal(values[0], values[1])
    assert np.nanmedian(values[2][0, 1] / values[1][0, 1]) > 3


def test_a_band_holds_the_mean_of_its_bins():
    data = chain(3).simulate(5000, 0)
    full = analyse(data, "gpdc")
    bands = analyse(data, "gpdc", fmin=(4, 13), fmax=(8, 30), faverage=True)
    freqs = np.array(full.freqs)
    for column, (low, high) in enumerate([(4, 8), (13, 30)]):
        expected = full.get_data()[..., (freqs >= low) & (freqs <= high)].mean(axis=-1)
        np.testing.assert_allclose(bands.get_data()[..., column], expected)


@pytest.mark.parametrize("freedom", [2, 7, 60])
def test_pooled_tails_equal_chi_squared(freedom):
    pvalues = np.array([0.5, 0.05, 1e-4, 1e-12])
    scores = band_score(stats.chi2.isf(pvalues, freedom) / freedom, np.full(freedom, 1 / freedom))
    np.testing.assert_allclose(np.exp(-scores), pvalues, rtol=0.06)


@pytest.mark.parametrize(("system", "epoched"), [(baccala(), False), (rhythmic(6), True)])
def test_confidence_intervals_cover(system, epoched):
    shares = np.mean([coverage_run(system, 60, epoched, False, seed) for seed in range(14)], axis=0)
    assert ((shares > 0.92) & (shares < 0.98)).all(), shares
