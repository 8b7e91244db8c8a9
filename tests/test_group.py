"""Tests over subjects."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from calibration_cohorts import change_from_baseline, rate_subject, relay_subject, relays
from calibration_conditions import fan_out
from expectations import analyse, warning_of
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from systems import SFREQ, chain, cut_epochs

from mne_pdcfact import (
    compare_conditions,
    directed_connectivity,
    directed_connectivity_time,
    group_connectivity,
)
from mne_pdcfact.cli import main
from mne_pdcfact.results.containers import as_result

NAMES = ["V1", "V4", "PFC"]


def subject(weight, n_epochs, seed, **options):
    data = cut_epochs(fan_out(weight).simulate(64 * n_epochs, seed), 64)
    return analyse(data, "gpdc", names=NAMES, **options)


@cache
def cohort(weight, n_epochs, first_seed):
    return [subject(weight, n_epochs, first_seed + index) for index in range(8)]


@pytest.fixture
def short():
    return cohort(0.1, 30, 0)


@pytest.fixture
def long():
    return cohort(0.1, 120, 10)


@pytest.fixture
def doubled():
    return cohort(0.2, 120, 20)


def links(con, alpha=0.01):
    found = con.get_links(alpha=alpha).query("significant")
    return [f"{source} {target}" for source, target in found[["source", "target"]].values]


def with_arrays(con, **arrays):
    contents = con._contents
    return as_result(replace(contents, arrays=replace(contents.arrays, **arrays)))


def couplings(results):
    """Those of V1 -> V4, as [subject, frequency]."""
    return np.array([each._contents.arrays.couplings[1] for each in results])


def test_one_list_gives_the_populations_graph(short):
    con = group_connectivity(short, rng=0)
    assert links(con) == ["V1 V4", "V1 PFC"]
    assert_allclose(con.get_data(), np.mean([each.get_data() for each in short], axis=0))
    deviates = stats.norm.isf([each.get_link_pvalues()[1, 2] for each in short])
    expected = stats.ttest_1samp(deviates, 0, alternative="greater").pvalue
    assert con.get_link_pvalues()[1, 2] == pytest.approx(expected)


def test_five_subjects_can_give_a_graph_and_four_are_warned_of(long):
    assert links(group_connectivity(long[:5]), alpha=1 / 32) == ["V1 V4", "V1 PFC"]
    warning_of("Nothing can be significant.*4 subjects", group_connectivity, long[:4])


def test_one_subject_does_not_speak_for_the_population(doubled):
    graph = group_connectivity([doubled[0], *cohort(0, 30, 0)], rng=0).get_link_mask()
    assert graph[0].tolist() == [False, False, True]


def test_the_amount_of_data_is_no_difference(short, long):
    absent = fan_out(1).absent
    sides = ([each.get_data()[absent].mean() for each in side] for side in (short, long))
    assert stats.ttest_ind(*sides).pvalue < 0.01
    assert links(group_connectivity(short, long, rng=0)) == []


@pytest.mark.parametrize("paired", [False, True])
def test_a_stronger_link_does_not_weaken_its_sibling(paired, doubled, long):
    more, less = ([each.get_data()[0, 2, 5] for each in side] for side in (doubled, long))
    assert stats.ttest_ind(more, less).pvalue < 0.01
    con = group_connectivity(doubled, long, paired=paired, rng=0)
    assert links(con) == ["V1 V4"]
    assert con.get_data()[0, 1, 5] > 0


@pytest.mark.parametrize("paired", [False, True])
def test_the_pvalues_of_a_difference_are_scipys(paired, short, long):
    a, b = couplings(short)[:, 4:7], couplings(long)[:, 4:7]
    expected = stats.ttest_rel(a, b) if paired else stats.ttest_ind(a, b, equal_var=False)
    con = group_connectivity(short, long, paired=paired, rng=0)
    assert_allclose(con.get_pvalues()[0, 1, 4:7], expected.pvalue, rtol=1e-4)


def test_pairing_finds_a_change_that_the_subjects_scatter_hides(long):
    def scaled(gains):
        return [
            with_arrays(con, couplings=gain * con._contents.arrays.couplings)
            for con, gain in zip(long, gains, strict=True)
        ]

    gains = np.linspace(1, 3, 8)
    a, b = scaled(1.1 * gains), scaled(gains)
    assert links(group_connectivity(a, b, paired=True, rng=0)) == ["V1 V4", "V1 PFC"]
    assert links(group_connectivity(a, b, rng=0), alpha=0.05) == []


def test_threads_change_no_pvalue(short):
    alone = group_connectivity(short, n_permutations=100, rng=0)
    with parallel_config(backend="threading"):
        shared = group_connectivity(short, n_permutations=100, rng=0, n_jobs=2)
    assert_array_equal(*(con._contents.arrays.maxstat_pvalues for con in (alone, shared)))


def test_channels_are_matched_by_name_and_may_be_missing(short):
    shuffled = [
        subject(0.1, 30, 0, picks=["PFC", "V1", "V4"]),
        subject(0.1, 30, 1, picks=["V4", "V1"]),
    ]
    con = group_connectivity([*short[2:], *shuffled], rng=0)
    assert links(con) == ["V1 V4", "V1 PFC"]
    assert con.diagnostics["subjects_per_node"] == [8, 8, 7]


@cache
def relayed(lacking, count, first_seed, into_b=0.4, direct=0.0, method="gpdc"):
    system = relays(into_b, direct)
    return [relay_subject(system, lacking, first_seed + seed, method) for seed in range(count)]


def test_a_relay_that_some_lack_does_not_become_a_direct_link():
    complete, without_b, without_c = relayed("", 6, 0), relayed("B", 8, 10), relayed("C", 6, 20)
    assert "A D" in links(group_connectivity(without_b, rng=0))
    for subjects in (complete + without_b, complete + without_b + without_c):
        con = group_connectivity(subjects, rng=0)
        assert links(con, alpha=0.05) == ["A B", "A C", "B D", "C D"]
        assert_allclose(con.get_data()[0, 3], np.mean([x.get_data()[0, 3] for x in complete], 0))


def test_a_true_link_keeps_the_subjects_who_lack_another_driver():
    subjects = relayed("", 6, 0)[:2] + relayed("B", 8, 10)
    con = warning_of("'A -> B', 'A -> D', 'B -> D' cannot be", group_connectivity, subjects, rng=0)
    assert links(con) == ["A C", "C D"]


def test_a_link_that_nobody_shows_with_all_relays_is_doubted():
    subjects = relayed("B", 8, 10) + relayed("C", 6, 20)
    warning_of("'A -> D'.* may be indirect", group_connectivity, subjects, rng=0)


def test_a_channel_that_one_list_lacks_is_no_difference():
    a, b = relayed("", 6, 0), relayed("B", 8, 10)
    con = warning_of("'C -> D'.* cannot be significant", group_connectivity, a, b, rng=0)
    assert links(con, alpha=0.05) == []
    assert np.isnan(con.get_link_pvalues()[con.names.index("C"), con.names.index("D")])


def test_a_change_on_a_missing_relays_path_is_not_the_direct_links():
    a, b = (
        relayed("", 6, seed, weight, 0.2) + relayed("B", 10, seed + 6, weight, 0.2)
        for seed, weight in ((30, 1.0), (50, 0.1))
    )
    assert links(group_connectivity(a, b, rng=0)) == ["A B"]


def test_pairwise_results_are_not_called_direct():
    a, b = (relayed("BC", 6, seed, method="gc_pairwise") for seed in (0, 10))
    assert "a link may be indirect" in group_connectivity(a, b, rng=0).describe()


@cache
def recorded(fast, weight, rate, count, first_seed=0):
    return [rate_subject(fast, weight, rate, first_seed + seed) for seed in range(count)]


def test_rates_do_not_matter_for_a_link_that_is_slow_enough():
    a, b = recorded(False, 0.2, 1000, 4), recorded(False, 0.2, 250, 4)
    con = group_connectivity(a, b, correction=None)
    assert con.get_link_pvalues()[0, 1] > 0.01


def test_a_fast_link_is_compared_at_like_rates_only():
    high, low = recorded(True, 0.2, 1000, 8), recorded(True, 0.2, 250, 8)
    for paired in (False, True):
        with pytest.raises(ValueError, match=r"a can be tested at 1000 Hz.*b at 250 Hz"):
            group_connectivity(high, low, paired=paired)
    con = group_connectivity(high[:7] + low[:1], high[7:] + low[1:], correction=None)
    assert con.get_link_pvalues()[0, 1] > 0.01
    assert np.abs(con.get_data()[0, 1, 1:]).mean() < 0.05
    stronger = recorded(True, 0.4, 250, 4, 20)
    con = warning_of("'Subject 4 of b'.*left out", group_connectivity, stronger, low[:4] + high[:2])
    assert links(con, alpha=0.05) == ["0 1"]


@pytest.mark.parametrize(
    "options", [{"fmin": 10, "fmax": 40}, {"fmin": (10, 20), "fmax": (20, 40), "faverage": True}]
)
def test_clocks_may_be_a_little_off(options):
    rates = [100, 100.01, 99.99, 100, 100.005]
    subjects = [
        directed_connectivity(chain().simulate(1000, seed), sfreq=rate, n_fft=50, **options)
        for seed, rate in enumerate(rates)
    ]
    con = group_connectivity(subjects)
    assert_array_equal(con.get_link_mask(), chain().graph)
    shared = [np.isclose(each.freqs, con.freqs[1], atol=1) for each in subjects]
    effects = [each.get_effect_size()[0, 1, at] for each, at in zip(subjects, shared, strict=True)]
    assert_allclose(con.get_data()[0, 1, 1], np.mean(effects))


def test_sliding_windows_over_subjects():
    data = (cut_epochs(fan_out(0.2).simulate(2560, seed), 128) for seed in range(7))
    windows = [directed_connectivity_time(x, sfreq=SFREQ, duration=0.5, step=0.5) for x in data]
    graph = group_connectivity(windows, rng=0).get_link_mask()
    assert_array_equal(graph.all(axis=2), fan_out(1).graph)


def difference(seed):
    a, b = (
        cut_epochs(fan_out(weight).simulate(64 * n_epochs, [seed, n_epochs]), 64)
        for weight, n_epochs in ((0.1, 40), (0.2, 120))
    )
    return compare_conditions(
        a, b, stats="analytic", conditions=("task", "rest"), sfreq=SFREQ, names=NAMES
    )


def test_one_list_of_differences_is_tested_on_both_sides():
    differences = [difference(seed) for seed in range(6)]
    con = group_connectivity(differences, rng=0)
    assert links(con, alpha=0.05) == ["V1 V4"]
    assert list(con.get_conditions()) == ["task", "rest"]
    assert con.get_data()[0, 1, 5] < 0
    expected = stats.ttest_1samp(couplings(differences)[:, 5], 0).pvalue
    assert con.get_pvalues()[0, 1, 5] == pytest.approx(expected, rel=0.02)


def test_changes_from_a_baseline_over_subjects():
    changes = [change_from_baseline(seed) for seed in range(6)]
    con = group_connectivity(changes, rng=0)
    assert np.argwhere(con.get_link_mask()).tolist() == [[2, 1, len(con.times) - 1]]
    with pytest.raises(ValueError, match="Subject 6 of a has the baseline"):
        group_connectivity([*changes, change_from_baseline(6, (0, 0.4))])


def test_files_and_the_command(tmp_path, capsys, doubled, long):
    files = [str(tmp_path / f"{index}.nc") for index in range(14)]
    for con, fname in zip(doubled[:7] + long[:7], files, strict=True):
        con.save(fname)
    assert main([*files[:7], "--compare", *files[7:], "--paired", "--seed", "0"]) == 0
    out = capsys.readouterr().out
    assert "1 of 6 links" in out
    assert "V1 -> V4" in out


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        (lambda: subject(0.1, 30, 0, fmax=30), "other frequencies"),
        (lambda: subject(0.1, 30, 0, fmin=5, fmax=30, faverage=True), "other bands"),
        (lambda: subject(0.1, 30, 0, time_reversal=True), "time_reversal True"),
        (lambda: analyse(fan_out(0.1).simulate(64, 0, 30), "gpdc"), "shares no two channel names"),
        (lambda: group_connectivity(cohort(0.1, 30, 0), rng=0), "a group already"),
        (lambda: difference(0), "a difference already"),
        (lambda: subject(0.1, 120, 11), "same data as Subject 1 of b"),
        (lambda: np.zeros(3), "is a ndarray"),
    ],
)
def test_a_result_that_cannot_be_compared_is_named(odd, message, short, long):
    with pytest.raises((ValueError, TypeError), match=f"Subject 2 of b .*{message}"):
        group_connectivity(short, [*long[:2], odd()], rng=0)


def test_pairs_need_lists_of_one_length(short, long):
    with pytest.raises(ValueError, match=r"same subjects, got lists of \[8, 7\]"):
        group_connectivity(short, long[1:], paired=True)
