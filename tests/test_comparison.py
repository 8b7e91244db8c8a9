"""Differences between conditions."""

import numpy as np
import pytest
from calibration_conditions import CHANGES, comparison_run
from closed_forms import true_measure
from expectations import CHAIN, analyse, warning_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from systems import SFREQ, System, found, lagged_link

from mne_pdcfact import compare_conditions
from mne_pdcfact.mixing.verdict import in_either

pytestmark = pytest.mark.slow

CUT = System(CHAIN.coefs * [[1, 1, 1], [0, 1, 1], [1, 1, 1]], CHAIN.noise_cov)
A, B = CHAIN.simulate(64, 0, 40), CUT.simulate(64, 1, 60)


def compare(a, b, *args, n_permutations=99, rng=0, **options):
    return compare_conditions(
        a, b, *args, sfreq=SFREQ, n_permutations=n_permutations, rng=rng, **options
    )


@pytest.mark.parametrize("options", [{}, {"mode": "welch"}, {"smoothing": False}], ids=str)
def test_a_cut_link_is_found(options):
    difference = compare(A, B, **options)
    assert found(difference)[0, 1]
    assert not found(difference)[CHAIN.absent].any()
    expected = analyse(A, "gpdc", **options).get_data() - analyse(B, "gpdc", **options).get_data()
    assert_allclose(difference.get_data(), expected, atol=1e-3)
    assert (difference.get_data("dense")[difference.get_mask("dense")] > 0).any()
    assert difference.get_link_pvalues("dense")[0, 1] == pytest.approx(0.01)


def test_a_difference_at_a_long_lag_is_found():
    a, b = (lagged_link(16, w).simulate(128, seed, 50) for seed, w in enumerate([0.3, 0]))
    assert found(compare(a, b, n_permutations=39))[0, 1]


def test_unequal_groups_differ_at_the_nominal_rate():
    """Fewer epochs give larger values, which must not pass for a difference."""
    runs = [
        compare(*np.split(CHAIN.simulate(64, seed, 100), [20]), n_permutations=39, rng=seed)
        for seed in range(20)
    ]
    pvalues = np.array([run.get_pvalues("dense")[CHAIN.graph][:, 1:] for run in runs])
    assert 0.02 < np.mean(pvalues <= 0.05) < 0.09
    assert sum(run.get_mask().any() for run in runs) <= 3
    assert np.mean([run.get_data("dense")[CHAIN.absent] for run in runs]) > 0.01


@pytest.mark.parametrize("change", CHANGES)
def test_the_closed_form_flags_only_the_link_that_changed(change):
    runs = [comparison_run(change, "analytic", seed) for seed in range(10)]
    level, any_false, changed = np.mean(runs, axis=0)
    assert level < 0.15
    assert any_false <= 0.2
    assert (changed > 0.8) == ("doubled" in change)


def test_the_closed_form_takes_continuous_data_of_any_length():
    a, b = CHAIN.simulate(9000, 0), CUT.simulate(3000, 1)
    difference = compare(a, b, stats="analytic", conditions=("on", "off"), alpha=1e-3)
    assert np.argwhere(difference.get_link_mask()).tolist() == [[0, 1]]
    sides = difference.get_conditions()
    assert_allclose(sides["on"][0, 1], true_measure(CHAIN, "gpdc", 250)[0, 1], atol=0.05)
    assert_allclose((sides["on"] - sides["off"])[0, 1], difference.get_data()[0, 1])


@pytest.mark.parametrize("options", [{"stats": "analytic"}, {}])
def test_a_cut_link_between_groups(options):
    difference = compare(A, B, groups={"first": [0], "rest": [1, 2]}, **options)
    assert difference.get_link_mask().tolist() == [[False, True], [False, False]]


def test_evoked_responses_are_no_difference():
    evoked = 5 * np.exp(-((np.arange(64) - [[20], [24], [28]]) ** 2) / 4)
    assert_allclose(compare(A + evoked, B).get_data(), compare(A, B).get_data(), atol=1e-3)


def test_the_seed_decides_and_the_workers_do_not():
    first, again, other = (
        compare(A, B, n_permutations=60, rng=seed, n_jobs=n_jobs).get_pvalues()
        for seed, n_jobs in [(1, None), (1, 2), (2, None)]
    )
    assert_array_equal(first, again)
    assert np.nanmax(np.abs(first - other)) > 0


def test_too_few_permutations_are_warned_of():
    warning_of(
        "Nothing can be significant .* n_permutations=19 or more", compare, A, B, n_permutations=9
    )


@pytest.mark.parametrize(
    ("a", "b", "method", "message"),
    [
        (A, B, "rpdc", "grows with the amount of data"),
        (A, B, "gc_pairwise", "one pair of channels at a time"),
        (A, B[:, :2], "gpdc", "channels"),
        (A, B[:, :, :50], "gpdc", "50"),
        (A[0], B, "gpdc", "epochs"),
    ],
)
def test_what_cannot_be_compared(a, b, method, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare(a, b, method)


def test_the_order_of_the_conditions_changes_no_pvalue():
    long = lagged_link(12, 0.05).simulate(8000, 0)
    long = lfilter([1], np.r_[1, np.zeros(9), -0.3], long)
    short = lagged_link(1, 0.05).simulate(3000, 1)
    forwards, backwards = (
        compare(*pair, stats="analytic").get_link_pvalues()
        for pair in ((long, short), (short, long))
    )
    assert_allclose(forwards, backwards, rtol=1e-6)


def test_a_strong_link_whose_target_is_only_amplified_keeps_the_level():
    """Its coefficient changes with the gain, so the test of the relative form alone decides."""
    strong = System(np.array([[[0.5, 0], [3, 0.5]]]), np.eye(2))
    runs = [
        compare(a * [[1], [3]], b, stats="analytic").get_pvalues("dense")[0, 1, 1:]
        for a, b in strong.simulate(2000, 0, 40).reshape(20, 2, 2, -1)
    ]
    assert np.mean(np.array(runs) < 0.05) < 0.1


def test_a_link_in_either_condition_is_corrected_for_looking_twice():
    first, second = np.random.default_rng(0).random((2, 100_000))
    assert np.mean(in_either(first, second) < 0.05) == pytest.approx(0.05, abs=0.003)
