"""Stretches that software has filled in, and runs that are given twice."""

import mne
import numpy as np
import pytest
from expectations import CHAIN, STRICT, analyse, assert_graph, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from systems import SFREQ, as_epochs, as_raw, cut_epochs

from mne_pdcfact import compare_conditions, directed_connectivity, directed_connectivity_time
from mne_pdcfact.inputs.padding import filled_runs, shortest_filling, straight_in_all

RED = lfilter([1], [1, -0.98], CHAIN.simulate(20_000, 0))


def runs_in(samples):
    return filled_runs(straight_in_all(samples), shortest_filling(samples[None]))


@pytest.mark.parametrize("filling", ["zeros", "constant", "line"])
def test_blanked_stimuli_in_continuous_data_are_skipped(filling):
    samples = RED.copy()
    for start in range(100, 19_900, 200):
        ends = samples[:, [start - 1, start + 4]]
        line = np.linspace(*ends.T, 6, axis=1)[:, 1:-1]
        samples[:, start : start + 4] = {"zeros": 0, "constant": ends[:, :1], "line": line}[filling]
    con = analyse(samples.astype(np.float32))
    assert_graph(con)
    assert 20_000 - 6 * 99 <= con.diagnostics["seconds_used"] * SFREQ <= 20_000 - 4 * 99


@settings(max_examples=20)
@given(st.floats(0.01, 3), st.integers(1, 3), st.sampled_from([1, 2, 4]))
def test_coarse_or_held_samples_are_no_filling(step, n_channels, n_held):
    noise = np.random.default_rng(0).standard_normal((n_channels, 5000))
    assert not len(runs_in(np.repeat(np.round(noise / step), n_held, axis=1)[:, 1:-1]))


def blanked_epochs(mode, seed=0):
    samples = lfilter([1], [1, -0.95], CHAIN.simulate(24_000, seed))
    epochs = as_epochs(cut_epochs(samples, 300), 500, tmin=-0.3)
    options = {"baseline": (-0.1, -0.01)} if mode == "constant" else {}
    return mne.preprocessing.fix_stim_artifact(epochs, tmin=0, tmax=0.02, mode=mode, **options)


@pytest.mark.parametrize("mode", ["constant", "linear"])
def test_a_blanked_stimulus_is_named_and_makes_no_link_and_no_change(mode):
    epochs, named = blanked_epochs(mode), r"In 80 of the 80 epochs.* 0\.00\d to 0\.0[12]\d s"
    assert_graph(warning_of(named, directed_connectivity, epochs))
    options = {"duration": 0.1, "step": 0.05, "baseline": (None, -0.1)}
    con = warning_of(named, directed_connectivity_time, epochs, **options)
    assert not con.get_link_mask(alpha=STRICT).any()
    is_tested = np.isfinite(con.get_link_pvalues()[0, 1])
    assert np.round(np.array(con.times)[~is_tested], 2).tolist() == [0, 0.05]


@pytest.mark.parametrize("stats", ["analytic", "permutation"])
def test_conditions_that_are_blanked_alike_do_not_differ(stats):
    a, b = blanked_epochs("constant"), blanked_epochs("constant", seed=1)
    con = compare_conditions(a, b, stats=stats, n_permutations=39, rng=0, verbose="error")
    assert np.nanmin(con.get_link_pvalues()) > 0.01


def test_channels_at_the_rail_after_a_first_sample_of_zero_are_flat():
    samples = np.vstack([CHAIN.simulate(6000, 0), np.full((2, 6000), [[1e5], [-1e5]])])
    samples[:, 0] = 0
    assert_graph(warning_of("flat: '3', '4'", analyse, samples), np.pad(CHAIN.graph, (0, 2)))


@pytest.mark.parametrize(("start", "repeats"), [(0, r"2\.00"), (40, r"1\.[45]\d")])
def test_runs_that_share_samples_make_no_link(start, repeats):
    raw = as_raw(CHAIN.simulate(16_000, 0))
    runs = [raw.copy().crop(0, 80), raw.copy().crop(start, start + 80)]
    assert_graph(warning_of(f"several runs, so each counts {repeats}", directed_connectivity, runs))


def test_coarse_runs_are_not_alike_by_chance():
    runs = [as_raw(np.round(CHAIN.simulate(10_000, seed))) for seed in range(3)]
    assert directed_connectivity(runs).diagnostics["amplitude_inflation"] < 1.05


def unlinked_epochs():
    return lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((60, 4, 250)))


@pytest.mark.parametrize("shortest", [130, 40])
def test_trials_of_unequal_length_that_are_padded_with_zeros(shortest):
    wave = 20 * np.exp(-(((np.arange(250) - [[170], [173], [176], [179]]) / 4) ** 2))
    samples = unlinked_epochs() + wave + [[30], [-20], [25], [10]]
    for epoch, length in zip(samples, range(shortest, shortest + 120, 2), strict=True):
        epoch[:, length:] = 0
    before = samples.copy()
    con = warning_of("In 60 of the 60 epochs", analyse, samples)
    assert not con.get_link_mask(alpha=STRICT).any()
    np.testing.assert_array_equal(samples, before)


@pytest.mark.parametrize("options", [{}, {"duration": 0.32, "step": 0.32}], ids=str)
def test_the_jumps_to_a_blank_far_from_the_signal_reach_nothing(options):
    samples = unlinked_epochs() + 30 * np.random.default_rng(1).standard_normal((60, 1, 1))
    samples[..., 100:110] = 0
    call = directed_connectivity_time if options else directed_connectivity
    con = warning_of("In 60 of the 60 epochs", call, samples, sfreq=SFREQ, **options)
    assert not con.get_link_mask(alpha=0.01).any()
