"""Data that arrives downsampled shows no reversed link, and keeps its true ones."""

import numpy as np
import pytest
from downsampling import delayed_pair, lowered, red_noise
from expectations import STRICT, analyse, assert_graph, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from systems import SFREQ, System, cut_epochs

from mne_pdcfact import compare_conditions, directed_connectivity
from mne_pdcfact.inference.aliasing import without_aliasing

pytestmark = pytest.mark.slow

FORWARDS = np.array([[False, True], [False, False]])


def quietly(data, *args, **options):
    return analyse(data, *args, verbose="error", **options)


@pytest.mark.parametrize("method", ["rpdc", "dtf", "gc_pairwise"])
@pytest.mark.parametrize("delay", [2, 21])
def test_only_the_true_direction_is_found(method, delay):
    data = lowered(delayed_pair(0.5, delay, 60, 0))
    assert_graph(quietly(data, method), FORWARDS)


@pytest.mark.parametrize("delay", [5, 12])
def test_a_very_strong_link_in_epochs(delay):
    data = lowered(delayed_pair(2, delay, 200, 7))
    assert_graph(quietly(cut_epochs(data, 125)), FORWARDS)


def test_a_delay_too_short_to_tell_is_not_reversed():
    # The two directions' tails are almost equal, so noise decides which looks stronger.
    pairs = (lowered(delayed_pair(0.5, 1, 40, seed)) for seed in range(14))
    graphs = [quietly(data).get_link_mask() for data in pairs]
    assert np.sum(graphs, axis=0)[1, 0] <= 1


def test_a_link_with_two_paths():
    data = delayed_pair(0.5, 5, 100, 0)
    data[1] -= 0.4 * np.roll(data[0], 24)
    assert_graph(quietly(lowered(data)), FORWARDS)


def test_true_feedback_is_kept():
    own = red_noise(2, 60, 0)
    data = own + np.array([0.1 * np.roll(own[1], 19), 0.4 * np.roll(own[0], 12)])
    assert quietly(lowered(data)).get_link_mask(alpha=STRICT).sum() == 2


def two_drivers():
    data = red_noise(3, 60, 0)
    data[2] += 0.7 * np.roll(data[0], 12) + 0.7 * np.roll(data[1], 16)
    return lowered(data)


def test_two_drivers_of_one_target_stay_unlinked():
    assert_graph(quietly(two_drivers()), [[0, 0, 1], [0, 0, 1], [0, 0, 0]])


def test_groups_of_channels():
    assert_graph(quietly(two_drivers(), groups={"drivers": [0, 1], "target": [2]}), FORWARDS)


def test_a_change_of_the_link_is_none_of_its_reversed_copy():
    a, b = lowered(delayed_pair(0.6, 5, 60, 0)), lowered(delayed_pair(0.05, 5, 60, 1))
    con = compare_conditions(a, b, stats="analytic", sfreq=SFREQ, verbose="error")
    assert_graph(con, FORWARDS)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(-3, 3))
def test_subtracting_a_tail_never_makes_a_link_stronger(seed, share):
    rng = np.random.default_rng(seed)
    noise, tail = rng.standard_normal((2, 10, 3, 3, 2)) @ [1, 1j]
    values, variance = noise + share * tail, rng.uniform(0.5, 2, noise.shape)
    left = without_aliasing(values, tail, variance)
    before, after = ((np.abs(each) ** 2 / variance).sum(axis=0) for each in (values, left))
    assert (after <= before + 1e-9).all()


@pytest.mark.parametrize("lag", [1, 2, 3, 6])
def test_true_delays_in_both_directions_are_no_tail(lag):
    coefs = np.zeros((6, 2, 2))
    coefs[3, 1, 0], coefs[lag - 1, 0, 1] = 0.6, 0.4
    con = analyse(System(coefs, np.eye(2)).simulate(10_000, 0))  # and there is no warning
    assert (con.get_link_pvalues()[[0, 1], [1, 0]] < 1e-100).all()


def test_the_warning_names_the_reversed_link():
    data = lowered(delayed_pair(0.5, 12, 100, 0))
    warning_of(r"opposite direction, such as '1 -> 0'\.", analyse, data)


def test_downsampled_neural_masses_keep_all_links(real_data):
    known = np.load(real_data.parent / "truth" / "mass_wc_250hz.npz")
    con = directed_connectivity(known["data"].astype(float), sfreq=250)
    assert_array_equal(con.get_link_mask(), known["true"])


def test_an_alternating_link_is_no_tail_if_its_opposite_has_none():
    system = System(np.array([[[0.3, 0.05], [0.4, -0.9]]]), np.eye(2))
    con = analyse(system.simulate(30_000, 1))  # and there is no warning
    assert con.get_link_pvalues()[1, 0] < 1e-20


def test_no_frequency_of_a_very_strong_link_is_reversed_where_its_tail_is_cut_short():
    assert not quietly(lowered(delayed_pair(5, 21, 200, 0))).get_mask(alpha=0.01)[1, 0].any()
