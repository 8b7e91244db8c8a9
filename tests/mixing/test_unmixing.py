"""A reference, leakage and sampling skew: warned of, graded and taken out."""

import re

import numpy as np
import pytest
from expectations import STRICT, analyse, warning_of
from head_model import simulate_eeg
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from systems import (
    SFREQ,
    System,
    chain,
    correlated,
    cut_epochs,
    mixed_sources,
    random_system,
    rhythmic,
    skewed,
    white,
)

from mne_pdcfact import compare_conditions, directed_connectivity_time, group_connectivity

pytestmark = pytest.mark.slow


def network(first_link=0.4):
    """Five rhythms, with the links 0 -> 1 and 3 -> 2."""
    coefs = np.zeros((3, 5, 5))
    coefs[0] = np.diag(1.4 * np.cos(2 * np.pi * np.array([8, 25, 14, 34, 19]) / SFREQ))
    coefs[1] = -0.49 * np.eye(5)
    coefs[2, 1, 0], coefs[1, 2, 3] = first_link, 0.4
    return System(coefs, np.eye(5))


GRAPH, ABSENT = network().graph, network().absent
SOURCES = network().simulate(5000, 0)
LEAKAGE = correlated(5, 0.4)
REFERENCE = 0.8 * lfilter([1], [1, -0.8], np.random.default_rng(1).standard_normal(5000))
DELAYS = np.array([0.0, 0.6, 0.2, 0.8, 0.4])
MIXED = {
    (): SOURCES,
    ("reference",): SOURCES + REFERENCE,
    ("leakage",): LEAKAGE @ SOURCES,
    ("reference", "leakage"): LEAKAGE @ SOURCES + REFERENCE,
    ("skew", "leakage"): skewed(LEAKAGE @ SOURCES, DELAYS),
}
LEAKY = MIXED["leakage",]


def auto(data, *args, **options):
    return analyse(data, *args, unmix="auto", **options)


def graph_of(con):
    return con.get_link_mask("dense", alpha=0.01)


@pytest.mark.parametrize("added", MIXED, ids=" ".join)
def test_auto_takes_out_what_is_there_and_no_more(added):
    con = auto(MIXED[added])
    assert con.diagnostics["unmixed"] == list(added)
    assert_array_equal(graph_of(con), GRAPH)
    said = con.describe()
    assert ("sinc interpolation" in said) == ("skew" in added)
    assert ("A reference signal" in said) == ("reference" in added)
    assert ("eakage between" in said) == ("leakage" in added)


@pytest.mark.parametrize("data", [SOURCES, rhythmic(6).simulate(8000, 0)], ids=["plain", "shared"])
def test_auto_leaves_a_sparse_network_as_it_is_even_with_correlated_innovations(data):
    con, plain = auto(data), analyse(data)
    assert_array_equal(con.get_data(), plain.get_data())
    assert_array_equal(con.get_link_mask(), plain.get_link_mask())


@pytest.mark.parametrize("seed", [0, 1], ids=["links stay", "sources are rotated"])
def test_a_dense_network_falls_back_on_time_reversal(seed):
    data = random_system(6, 2, seed).simulate(8000, 0)
    con = auto(data)
    assert con.diagnostics["unmixed"] == []
    assert "not sparse enough" in con.describe()
    reversed_only = analyse(data, time_reversal=True, verbose="error")
    assert_array_equal(con.get_link_mask(), reversed_only.get_link_mask())


def test_the_result_holds_what_was_removed_in_the_units_of_the_data():
    gains = np.array([1e-6, 3e-6, 1e-6, 1e-5, 2e-6])
    leakage = analyse(gains[:, None] * LEAKY, unmix="leakage").diagnostics["leakage"]
    assert_allclose(leakage * np.outer(1 / gains, gains), LEAKAGE, atol=0.05)
    white = 0.7 * np.random.default_rng(2).standard_normal(5000)
    power = analyse(SOURCES + white, unmix="reference").diagnostics["reference_power"]
    assert np.median(power) == pytest.approx(2 * 0.7**2 / SFREQ, rel=0.15)


def test_rounding_and_the_order_of_channels_do_not_move_the_fit():
    data, order = MIXED["reference", "leakage"], [3, 0, 4, 2, 1]
    con, other = auto(data, "gpdc"), auto(data[order].astype(np.float32), "gpdc")
    assert_allclose(other.get_data("dense"), con.get_data("dense")[order][:, order], atol=1e-3)


def test_the_fit_converges_under_a_reference_that_drowns_the_sources():
    con = auto(LEAKY + 2 * REFERENCE)
    assert con.diagnostics["unmixed"] == ["reference", "leakage"]


@pytest.mark.parametrize("lag_back", [2, 3], ids=["uneven", "even"])
def test_feedback_is_neither_dropped_nor_taken_for_leakage(lag_back):
    system = network(0.5)
    system.coefs[:2, 1, 1] = system.coefs[:2, 0, 0] = 0.3, -0.2
    system.coefs[lag_back - 1, 0, 1] = 0.5
    con = auto(correlated(5, 0.15) @ system.simulate(4000, 0))
    assert "leakage" in con.diagnostics["unmixed"]
    assert graph_of(con)[system.graph].all()


def test_a_beamformer_through_a_head():
    data, graph = simulate_eeg("LCMV", 90, 0)
    assert analyse(data, verbose="error").get_link_mask()[~graph].sum() >= 5
    assert_array_equal(graph_of(auto(data)), graph)


def test_skew_is_measured_and_the_default_does_not_vouch_for_its_links():
    con = analyse(skewed(LEAKY, DELAYS), verbose="error")
    assert any("sampling skew" in text for text in con.diagnostics["warnings"])
    late = np.array(con.diagnostics["sampling_skew"]) * SFREQ
    assert_allclose(late, DELAYS - DELAYS.mean(), atol=0.08)
    assert con.get_link_mask()[ABSENT].sum() > 10
    assert not con.get_link_mask(dominant=True)[ABSENT].any()
    assert_array_equal(auto(skewed(LEAKY, DELAYS)).get_link_mask(dominant=True), GRAPH)


@pytest.mark.parametrize(("n_channels", "correlation"), [(2, 0), (2, 0.6), (3, 0.3), (3, 0.6)])
def test_a_link_with_a_lag_of_one_sample_is_no_skew(n_channels, correlation):
    system = chain(n_channels, correlation=correlation)
    system.coefs[0] += system.coefs[1] * np.eye(n_channels, k=-1)
    system.coefs[1] *= np.eye(n_channels)
    con = analyse(system.simulate(4000, 0), verbose="error")
    assert "sampling_skew" not in con.diagnostics


def test_skew_is_found_beside_strong_links():
    reference = lfilter([1], [1, -0.85], np.random.default_rng(99).standard_normal(8000))
    data = skewed(chain(6).simulate(8000, 0) - 0.8 * reference, np.arange(6) / 7)
    con = auto(cut_epochs(data, 125))
    assert con.diagnostics["unmixed"] == ["skew", "reference"]
    assert_array_equal(graph_of(con), chain(6).graph)


def test_a_pure_delay_of_one_sample_is_a_link():
    first, noise = np.random.default_rng(0).standard_normal((2, 30_000))
    con = auto(np.array([first[1:], first[:-1] + 0.5 * noise[1:]]))
    assert con.diagnostics["unmixed"] == []
    assert con.get_link_mask()[0, 1]


def test_groups_are_aligned_and_unmixed():
    data = cut_epochs(skewed(mixed_sources(6000, 0.5, 0), np.arange(6) / 6), 250)
    groups = {"A": [0, 1], "B": [2, 3], "C": [4, 5]}
    assert analyse(data, groups=groups, verbose="error").get_link_mask().sum() == 6
    con = auto(data, groups=groups, verbose="error")
    assert {"skew", "leakage"} <= set(con.diagnostics["unmixed"])
    assert not graph_of(con).any()
    assert not graph_of(analyse(data, groups=groups, time_reversal=True, verbose="error")).any()


@pytest.mark.parametrize("unmix", ["auto", "both"])
def test_mixing_between_groups_is_taken_out(unmix):
    groups = {"A": [0, 3], "B": [1], "C": [2, 4]}
    con = analyse(MIXED["reference", "leakage"], groups=groups, unmix=unmix)
    assert con.diagnostics["unmixed"] == ["reference", "leakage"]
    assert np.argwhere(graph_of(con)).tolist() == [[0, 1], [0, 2]]


def test_auto_in_windows():
    data = LEAKAGE @ np.hstack([SOURCES[:, :2500], network(0).simulate(2500, 4)])
    con = directed_connectivity_time(data, duration=20, step=20, sfreq=SFREQ, unmix="auto")
    assert_array_equal(graph_of(con)[..., 0], GRAPH)
    assert_array_equal(graph_of(con)[..., 1], network(0).graph)


@pytest.mark.parametrize("stats", ["analytic", "permutation"])
def test_auto_in_comparisons(stats):
    a = cut_epochs(MIXED["reference", "leakage"], 50)
    b = cut_epochs(LEAKAGE @ network(0).simulate(5000, 5) + REFERENCE[::-1], 50)
    options = {"sfreq": SFREQ, "stats": stats, "n_permutations": 19, "rng": 0, "unmix": "auto"}
    con = compare_conditions(a, b, **options)
    assert con.diagnostics["unmixed"] == ["reference", "leakage"]
    assert np.argwhere(con.get_link_mask()).tolist() == [[0, 1]]


def test_a_change_in_the_reference_is_no_change_in_the_network():
    a, b = mixed_sources(4000, 0.5, 0), mixed_sources(4000, 1.5, 0)
    options = {"sfreq": SFREQ, "stats": "analytic"}
    plain = warning_of("Volume conduction", compare_conditions, a, b, **options)
    assert plain.get_link_mask().sum() > 5
    assert not graph_of(compare_conditions(a, b, unmix="auto", verbose="error", **options)).any()


def test_auto_in_a_cohort_whose_electrodes_differ():
    leaks = np.linspace(0, 0.5, 6)
    subjects = [
        auto(correlated(5, leak) @ network().simulate(1500, seed), "gpdc")
        for seed, leak in enumerate(leaks)
    ]
    con = group_connectivity(subjects, rng=0, verbose="error")
    assert_array_equal(con.get_link_mask(), GRAPH)
    assert "subject by subject" in con.describe()


def test_the_warning_counts_the_links_of_the_result():
    for options in ({}, {"alpha": 1e-9}, {"indices": ([0, 1, 2, 2], [1, 0, 1, 4])}):
        con = warning_of(
            r"correlation up to 0\.\d+\)\. Use unmix='auto'\.$", analyse, LEAKY, **options
        )
        links = con.get_links()
        counts = re.search(r"(\d+) of the (\d+) links", con.diagnostics["warnings"][0]).groups()
        assert list(map(int, counts)) == [
            links["could_be_mixing"].sum(),
            links["significant"].sum(),
        ]
    assert analyse(LEAKY, indices=([0], [1])).diagnostics["warnings"] == []
    warning_of("Copies of true links may remain", analyse, LEAKY, time_reversal=True)


def test_faint_leakage_that_makes_links_is_warned_of():
    data = correlated(5, 0.05) @ network(0).simulate(40_000, 0)
    assert warning_of("Volume conduction", analyse, data).diagnostics["zero_lag_correlation"] < 0.15


def test_doubtful_links_draw_no_warning_unless_the_channels_are_mixed():
    con = analyse(white(16).simulate(1500, 0), correction=None)
    assert con.get_links()["could_be_mixing"].sum() >= 2


def test_time_reversal_drops_what_mixing_made():
    data = mixed_sources(10_000, 0.5, 0)
    plain = analyse(data, verbose="error")
    guarded = warning_of("Such links are discarded", analyse, data, time_reversal=True)
    assert plain.get_link_mask().sum() > 15
    assert guarded.get_link_mask().sum() <= 3
    assert guarded.get_link_mask().sum() == len(
        plain.get_links().query("significant & ~could_be_mixing")
    )
    assert not guarded.get_mask()[~guarded.get_link_mask() & plain.get_link_mask()].any()


def test_time_reversal_keeps_feedback_and_links_among_correlated_innovations():
    two_way = chain(2)
    two_way.coefs[1, 0, 1] = 0.4
    for system in (two_way, rhythmic(6)):
        con = analyse(system.simulate(15_000, 0), time_reversal=True, alpha=STRICT)
        assert (con.get_link_mask() == system.graph).all()


def test_failing_assumptions_are_said():
    with pytest.raises(ValueError, match=r"Two channels are too few.*bipolar"):
        analyse(SOURCES[:2], unmix="reference")
    with pytest.raises(ValueError, match="unmix='auto' tests a link's direction"):
        auto(SOURCES, "pcoh")
    warning_of("3 channels are too few", analyse, SOURCES[:3], unmix="leakage")
    assert "too few channels" in auto(LEAKY[:3]).describe()
    said = analyse(correlated(5, 0.95) @ SOURCES, unmix="leakage", verbose="error").diagnostics
    assert any("too alike" in text for text in said["warnings"])
