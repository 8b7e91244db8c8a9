"""Who leads, and by how many milliseconds, through the entry points."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from delayed_systems import copied_rhythm, one_way, two_way, with_noise
from scipy import stats
from systems import arma_network_and_delays, as_raw, cut_epochs, mixed_sources

from mne_pdcfact import (
    compare_conditions,
    directed_connectivity,
    directed_connectivity_time,
    group_connectivity,
    read_directed_connectivity,
)
from mne_pdcfact.cli.demo import _demo_coefs
from mne_pdcfact.simulation import simulate_var

QUICK = {"sfreq": 500, "n_fft": 128, "verbose": "error"}
DELAYS = ["delay", "delay_low", "delay_high"]
# Both directions are significant: 0 -> 1 after 14 ms, and weaker, 1 -> 0 after 6 ms.
PAIR = two_way(0.25, 0.1, 0, 8000, lags=(7, 3))
fit = partial(directed_connectivity, **QUICK)


@pytest.fixture(scope="module")
def con():
    return fit(PAIR)


def assert_pair(links):
    assert links["significant"].tolist() == [True, True]
    assert links["dominant"].tolist() == [True, False]
    np.testing.assert_allclose(links["delay"], [0.014, 0.006], atol=1e-3)
    assert (links["delay_low"] < links["delay"]).all()
    assert (links["delay"] < links["delay_high"]).all()


def test_each_direction_has_its_own_delay_and_one_dominates(con):
    assert_pair(con.get_links())
    assert con.get_link_mask(dominant=True).tolist() == [[False, True], [False, False]]
    flow = con.get_flow(dominant=True)
    assert flow["outflow"].tolist() == [con.get_links()["effect_size"][0], 0]
    assert con.describe_leads().startswith("0 leads 1 at ")
    assert con.describe_leads().endswith(" Hz, by 14 ms (12 to 16).")
    assert "in steps of 2 ms" in con.describe()


@pytest.mark.parametrize(
    "options",
    [
        {"resample": 125, "n_fft": 32},
        {"fmin": 5, "fmax": 40, "faverage": True},
        {"smoothing": False},
        {"method": "dtf"},
    ],
)
def test_what_is_returned_changes_no_delay(options):
    assert_pair(fit(PAIR, **options).get_links())


def test_no_gain_moves_either(con):
    columns = [*DELAYS, "dominance_pvalue"]
    scaled = fit(PAIR * [[1e-6], [-300]]).get_links()
    np.testing.assert_allclose(scaled[columns], con.get_links()[columns], rtol=1e-4)


def test_pairs_and_single_links_are_compared_with_their_opposites():
    three = np.vstack([PAIR, np.random.default_rng(1).standard_normal(8000)])
    links = fit(three, "gc_pairwise").get_links()
    assert_pair(links[links["significant"]])
    assert links.loc[~links["significant"], DELAYS].isna().all(axis=None)
    assert fit(three, indices=([0], [1])).get_links()["dominant"].tolist() == [True]


def test_dominance_is_of_the_returned_band():
    coefs = np.zeros((3, 2, 2))
    coefs[1:, 1, 0], coefs[1:, 0, 1] = (0.15, 0.15), (0.15, -0.15)  # a low-pass and a high-pass
    data = simulate_var(coefs, 8000, rng=0)
    assert fit(data, fmax=60).get_links()["dominant"].tolist() == [True, False]
    assert fit(data, fmin=190).get_links()["dominant"].tolist() == [False, True]


def test_dominance_is_corrected_like_the_graph():
    con = fit(two_way(0.17, 0.12, 0, 8000))
    pvalue = con.get_links()["dominance_pvalue"][0]
    assert 1e-6 < pvalue < 0.2
    assert con.get_links(alpha=1.5 * pvalue, correction=None)["dominant"][0]
    assert not con.get_link_mask(alpha=1.5 * pvalue, dominant=True).any()


@pytest.mark.parametrize(
    "data",
    [
        with_noise(two_way(0.3, 0.3, 0, 30_000), [0, 1.5], 1),
        np.array([[1, 0.2], [0.5, 1]]) @ two_way(0.2, 0.2, 0),
        two_way(0.2, 0.2, 0, onward=0.8),
        mixed_sources(15_000, 0.3, 0)[:2],
    ],
    ids=["unequal noise", "leakage", "another target", "mixing alone"],
)
def test_what_only_looks_like_a_lead_is_none(data):
    con = fit(data)
    assert con.get_link_mask()[:2, :2].any()
    assert not con.get_link_mask(dominant=True)[:2, :2].any()


def test_one_way_links_of_a_strong_rhythm_dominate():
    coefs = _demo_coefs()
    graph = coefs.any(axis=0).T & ~np.eye(6, dtype=bool)
    assert (fit(simulate_var(coefs, 40_000, rng=0)).get_link_mask(dominant=True) == graph).all()


@pytest.mark.parametrize(("noise", "most_error"), [(0, 0.002), (0.3, 0.003)])
def test_delays_of_an_arma_network(noise, most_error):
    data, truth = arma_network_and_delays(5, 15_000, 0)
    truth = truth[~np.eye(5, dtype=bool)]
    links = fit(with_noise(data, noise, 0), n_fft=256).get_links().assign(truth=truth)
    links = links.dropna(subset="truth")
    assert np.median(np.abs(links["delay"] - links["truth"])) <= most_error
    assert links["truth"].between(links["delay_low"], links["delay_high"]).all()


def test_a_filter_that_all_channels_share_keeps_the_delay():
    raw = as_raw(one_way([0.4], 10, 0), 500).filter(None, 40, verbose="error")
    link = directed_connectivity(raw, resample="auto", verbose="error").get_links().iloc[0]
    assert link["delay_low"] < 0.02 < link["delay_high"] < 0.04


def test_a_narrow_rhythm_leaves_the_delay_open():
    link = fit(copied_rhythm(10, 8, 0), n_fft=500).get_links().iloc[0]
    assert link["delay_low"] < 0.016 < link["delay_high"]
    assert link["delay_high"] - link["delay_low"] > 0.015


@pytest.mark.parametrize(
    ("length", "lag", "most_width"), [(32, 8, 0.005), (32, 11, 1), (64, 18, 1)]
)
def test_short_epochs_find_a_late_delay_or_leave_it_open(length, lag, most_width):
    epochs = cut_epochs(one_way([0.4], lag, 0, 30_000), length)
    link = fit(epochs, n_fft=None).get_links().iloc[0]
    assert link["delay_low"] < lag / 500 < link["delay_high"] < link["delay_low"] + most_width


def test_one_sample_is_no_evidence_of_conduction(con):
    fast = fit(one_way([0.3], 1, 0, 4000))
    assert fast.get_links()["within_one_sample"].tolist() == [True, pd.NA]
    assert "no evidence of conduction" in fast.describe_leads()
    assert not con.get_links()["within_one_sample"].any()


def test_groups_find_the_link_among_their_channels():
    rng = np.random.default_rng(2)
    others = 3 * rng.standard_normal((3, 8000))
    first = rng.standard_normal((2, 2)) @ np.vstack([PAIR[0], others[0]])
    second = rng.standard_normal((3, 3)) @ np.vstack([PAIR[1], others[1:]])
    groups = {"a": [0, 1], "b": [2, 3, 4]}
    assert_pair(fit(np.vstack([first, second]), groups=groups).get_links())


def test_the_lead_can_change_over_time():
    data = np.hstack([PAIR[:, :4000], PAIR[::-1, 4000:]])
    con = directed_connectivity_time(data, duration=8, step=8, **QUICK)
    mask = con.get_link_mask(dominant=True)
    assert mask[0, 1].tolist() == [True, False]
    assert mask[1, 0].tolist() == [False, True]
    assert con.get_links()["delay"].tolist() == [0.014, 0.014]
    assert sorted(line.split(" and ")[1][:4] for line in con.describe_leads().splitlines()) == [
        "12 s",
        "4 s,",
    ]


def test_a_cohort_needs_its_subjects_to_agree():
    lags = [6, 7, 8, 7, 6, 8]
    data = [two_way(0.3, 0.12, seed, 4000, lags=(lag, 3)) for seed, lag in enumerate(lags)]
    subjects = [fit(each) for each in data]
    links = group_connectivity(subjects, verbose="error").get_links()
    assert_pair(links)
    margins = [each._contents.arrays.link_net_strengths[1] for each in subjects]
    assert links["dominance_pvalue"][0] == pytest.approx(stats.ttest_1samp(margins, 0).pvalue)
    divided = subjects[:3] + [fit(each[::-1]) for each in data[3:]]
    links = group_connectivity(divided, verbose="error").get_links()
    assert links["significant"].all()
    assert not links["dominant"].any()


def test_a_saved_result_keeps_them(con, tmp_path):
    con.save(tmp_path / "pair.nc")
    assert_pair(read_directed_connectivity(tmp_path / "pair.nc").get_links())


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (
            lambda: read_directed_connectivity(Path(__file__).parent / "data/format2_static.nc"),
            "earlier release, and lacks dominance and delays",
        ),
        (lambda: fit(PAIR, "pcoh"), "no direction"),
        (
            lambda: compare_conditions(PAIR, PAIR[::-1], stats="analytic", **QUICK),
            "A difference has no dominance",
        ),
    ],
)
def test_a_result_without_them_says_why(make, reason):
    con = make()
    assert con.get_links()[[*DELAYS, "dominant", "dominance_pvalue"]].isna().all(axis=None)
    assert reason in con.describe_leads()
    with pytest.raises(ValueError, match=reason):
        con.get_flow(dominant=True)


def test_delays_of_neural_masses(real_data):
    known = np.load(real_data.parent / "truth" / "mass_hopf.npz")
    between = ~np.eye(8, dtype=bool)
    links = fit(known["data"].astype(float)).get_links().assign(truth=known["delay"][between])
    links = links[known["true"][between]]
    assert links["dominant"].all()
    assert np.median(np.abs(links["delay"] - links["truth"])) <= 0.002
    assert links["truth"].between(links["delay_low"], links["delay_high"]).mean() >= 0.8
