"""The parametric bootstrap."""

import tracemalloc

import numpy as np
import pytest
from expectations import CHAIN, analyse, assert_graph, warning_of
from numpy.testing import assert_array_equal
from systems import cut_epochs, paper_like, rhythmic

pytestmark = pytest.mark.slow

DATA = CHAIN.simulate(2000, 0)
QUICK = {"stats": "bootstrap", "n_fft": 32, "rng": 0, "verbose": "warning"}


@pytest.mark.parametrize("epoched", [False, True])
def test_its_variance_agrees_with_the_closed_form(epoched):
    data = rhythmic(3).simulate(6400, 0)
    data, methods = cut_epochs(data, 64) if epoched else data, ["rpdc", "dtf", "pcoh"]
    closed = analyse(data, methods, n_fft=64)
    simulated = analyse(data, methods, n_fft=64, stats="bootstrap", rng=0, verbose="warning")
    for one, other in zip(closed, simulated, strict=True):
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.log(one.get_pvalues()) / np.log(other.get_pvalues())
        assert 0.9 < np.nanmedian(ratio) < 1.1


def test_short_replicates_of_a_smoothed_fit_give_the_variance_of_all_the_data():
    data = CHAIN.simulate(80_000, 0)
    simulated = analyse(data, stats="bootstrap", n_bootstraps=100, rng=0, verbose="warning")
    assert 0.9 < np.nanmedian(analyse(data).get_data() / simulated.get_data()) < 1.1


def test_the_papers_procedure():
    system = paper_like()
    con = analyse(
        system.simulate(256 * 566, 0),
        n_fft=256,
        mode="welch",
        window="hamming",
        n_overlap=0,
        prewhiten=False,
        stats="bootstrap",
        n_bootstraps=100,
        correction="bonferroni-link",
        rng=0,
    )
    assert_graph(con, system.graph)
    assert con.diagnostics["pilot_order"] == 0
    assert_array_equal(con.get_mask()[..., 1:], con.get_data()[..., 1:] > np.log(129 / 0.05))
    assert 0.85 < con.get_data("dense")[system.absent][:, 1:].mean() < 1.15


def test_the_seed_decides_and_the_workers_do_not():
    first, again, other = (
        analyse(DATA, n_bootstraps=12, n_jobs=n_jobs, **QUICK | {"rng": seed}).get_data()
        for seed, n_jobs in [(1, None), (1, 2), (2, None)]
    )
    assert_array_equal(first, again)
    assert np.nanmax(np.abs(first - other)) > 0.1


def test_few_replicates_keep_the_level_at_nyquist_too():
    pvalues, absent = [], ~np.eye(8, dtype=bool)
    for seed in range(30):
        noise = np.random.default_rng(seed).standard_normal((8, 2000))
        con = analyse(noise, n_bootstraps=3, **QUICK | {"rng": seed, "verbose": "error"})
        pvalues.append(con.get_pvalues("dense")[absent])
    false = np.concatenate(pvalues) < 0.01
    assert 0.007 < false[:, 1:-1].mean() < 0.013
    assert 0.003 < false[:, -1].mean() < 0.02


def test_progress_is_shown_unless_quiet(capsys):
    for verbose in ("warning", "info"):
        analyse(DATA, n_bootstraps=7, **QUICK | {"verbose": verbose})
        assert ("7/7" in capsys.readouterr().err) == (verbose == "info")


def test_replicates_are_not_kept():
    data, peaks = rhythmic(8, correlation=0).simulate(1500, 0), []
    for count in (10, 60):
        tracemalloc.start()
        analyse(data, n_bootstraps=count, **QUICK)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 50 * 17 * 8 * 8 * 16 / 2


def test_shared_amplitude_is_warned_of():
    data = DATA * np.exp(0.7 * np.sin(np.arange(2000) / 80))
    warning_of("The bootstrap cannot allow for that", analyse, data, n_bootstraps=5, **QUICK)
