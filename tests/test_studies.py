"""A small draw from the benchmark of random studies, and checks of the benchmark itself."""

import numpy as np
import pandas as pd
import pytest
import studies
import studies_mixed
from scipy import stats
from study_systems import Design, arma_network, restricted_var
from systems import chain

SEEDS = range(50_000, 50_120)


def assert_level_and_power(results):
    false = [each["false"] for each in results if each["scored"]]
    excess = stats.binomtest(int(sum(false)), len(false), studies.MOST_FALSE_OVERALL, "greater")
    assert excess.pvalue > 0.02, [each["seed"] for each in results if each["false"]]
    assert sum(each["n_found"] for each in results) > 0.65 * sum(each["n_true"] for each in results)
    assert not any(each["refused"] for each in results)


@pytest.mark.slow
def test_simulated_studies():
    assert_level_and_power([studies.run_study(seed) for seed in SEEDS[:60]])


@pytest.mark.slow
def test_studies_with_real_recordings(real_data):
    patterns = ["*.fif", "*/*.vhdr", "*/*.set", "*/*.edf"]
    recordings = sorted(path for pattern in patterns for path in real_data.glob(pattern))
    assert_level_and_power([studies.run_study(seed, recordings) for seed in SEEDS[60:]])


@pytest.mark.slow
def test_studies_with_electrodes():
    results = pd.DataFrame([studies_mixed.run_study(seed) for seed in SEEDS[:30]])
    assert not results["refused"].any()
    assert results["n_false"].sum() < 0.02 * results["n_absent"].sum()
    assert results["n_found"].sum() > 0.6 * results["n_true"].sum()


def test_a_study_depends_on_its_seed_alone():
    first, again = (studies.draw_study(3) for _ in range(2))
    assert first.factors == again.factors
    np.testing.assert_array_equal(first.signals.samples, again.signals.samples)


def test_the_twins_regression_recovers_a_var():
    system = chain(3)
    coefs, _ = restricted_var(system.simulate(40_000, 0), system.graph)
    np.testing.assert_allclose(coefs[:2], system.coefs, atol=0.02)
    assert not coefs[:, system.absent.T].any()


def test_a_networks_graph_runs_from_source_to_target():
    signals = arma_network(np.random.default_rng(2), Design(2, 60_000, False, ()))
    coefs, _ = restricted_var(signals.samples, ~np.eye(2, dtype=bool))
    sizes = np.linalg.norm(np.cumsum(coefs, axis=0), axis=0).T
    assert sizes[signals.true] > 2 * sizes[signals.absent]


def test_the_summary_names_a_factor_that_misses_its_target():
    def result(factor, is_false):
        counts = {"n_true": 2, "n_found": 1, "scored": True, "refused": False}
        return counts | {"factors": [factor], "false": is_false}

    results = [result("Mains", n < 2) for n in range(10)] + [result("Drift", False)] * 30
    rows = {row["Factor"]: row for row in studies.summary(results)}
    assert [name for name, row in rows.items() if row["Misses"]] == ["Mains"]
    assert rows["All studies"]["Any false link"].startswith("5.0")
    assert rows["Mains"]["True links found"] == "50.0"
