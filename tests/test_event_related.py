"""When a link is reported, and its change from a baseline or another condition."""

import mne
import numpy as np
import pytest
from calibration_time import SFREQ, change_run, epochs_of, latency_error, low_passed, trials
from expectations import warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from systems import as_epochs, as_raw, cut_epochs

from mne_pdcfact import (
    compare_conditions,
    directed_connectivity_time,
    group_connectivity,
    read_directed_connectivity,
)
from mne_pdcfact.samples.nuisance import NO_NUISANCE
from mne_pdcfact.samples.signal import Signal, end_to_end
from mne_pdcfact.spectra.estimator import Estimator
from mne_pdcfact.spectra.fit import FitSettings, prewhiten

WINDOWS = {"duration": 0.2, "step": 0.2, "alpha": 1e-3}


def delayed_burst(delay, start, stop, n_trials=150):
    """White channels at 500 Hz; 0 drives 1 in the samples from start to stop only."""
    data = np.random.default_rng(0).standard_normal((n_trials, 2, 120))
    data[:, 1, start:stop] += 0.5 * data[:, 0, start - delay : stop - delay]
    return data


def only(shape, *entries):
    mask = np.zeros(shape, bool)
    mask[tuple(np.transpose(entries))] = True
    return mask


@pytest.mark.parametrize("delay", [1, 6, 14])
def test_a_20_ms_window_holds_the_links_that_arrive_in_it_whatever_their_delay(delay):
    data = delayed_burst(delay, 60, 70)
    con = directed_connectivity_time(data, sfreq=500, duration=0.02, step=0.02, alpha=1e-3)
    assert_array_equal(con.get_link_mask(), only((2, 2, 12), (0, 1, 6)))
    assert (con.times[6], *con.freqs[:2]) == pytest.approx((0.13, 0, 50))


def test_nothing_before_tmin_is_used():
    data, options = delayed_burst(3, 60, 70), {"duration": 0.04, "step": 0.04, "tmin": 0.1}
    con = directed_connectivity_time(data, sfreq=500, **options)
    data[..., :50] = np.nan
    assert_array_equal(directed_connectivity_time(data, sfreq=500, **options).xarray, con.xarray)


def test_no_past_is_taken_across_a_gap():
    data = np.random.default_rng(0).standard_normal((2, 3000))
    data[1, 2:] += 0.5 * data[0, :-2]

    def last_window(samples):
        raw = as_raw(samples, 100).set_annotations(mne.Annotations(19, 1, "BAD_"))
        return directed_connectivity_time(raw, "gpdc", duration=10, step=10).get_data()[..., 2]

    shuffled = np.hstack([data[:, 1899::-1], data[:, 1900:]])
    assert_allclose(last_window(shuffled), last_window(data), atol=1e-9)


def test_windows_that_lack_the_past_that_the_links_need_are_nan():
    con = directed_connectivity_time(epochs_of(trials(0)), duration=0.02, step=0.2)
    assert_array_equal(np.isnan(con.get_link_pvalues()[2, 3]), [True] + [False] * 4)


LATENCY_CASES = [(70, (-0.3, -0.26), 0.1), (70, (-0.1, -0.02), 0.2), (30, (-0.1, -0.02), 0.2)]


@pytest.mark.parametrize("case", LATENCY_CASES, ids=str)
def test_a_latency_errs_by_under_a_twentieth_of_the_window(case):
    assert abs(latency_error(*case, 0)[0]) < 0.05


@settings(max_examples=15)
@given(st.integers(4, 30), st.integers(3, 25))
def test_a_windows_covariances_are_the_mean_products_with_its_past(length, n_past):
    epochs = np.random.default_rng([length, n_past]).standard_normal((3, 12, n_past + length))
    spans = end_to_end(np.full(12, n_past + length)) + np.array([n_past, 0])
    estimator = Estimator(
        "multitaper", 64, 0, "hann", None, NO_NUISANCE, True, length, (NO_NUISANCE, 99)
    )
    signal = Signal(epochs.reshape(3, -1), spans, n_past)
    residuals = prewhiten(signal, FitSettings(np.ones(3), estimator, order=0))
    for lag, ours in enumerate(residuals.lagged.covariances):
        times = np.arange(max(n_past, lag), n_past + length)
        products = np.einsum("iet,jet->ij", epochs[..., times], epochs[..., times - lag])
        assert_allclose(ours, products / (12 * len(times)), atol=1e-9)


@pytest.mark.parametrize("baseline", [(None, 0), (-0.33, -0.19), (0.45, None)])
def test_the_change_from_a_baseline_of_any_length(baseline):
    epochs = epochs_of(trials(0, link=0.25))
    con = directed_connectivity_time(epochs, baseline=baseline, **WINDOWS)
    assert_array_equal(con.get_link_mask(), only((4, 4, 5), (0, 1, 3)))
    assert con.method == "gpdc"
    sides = con.get_conditions()
    assert_allclose(con.get_data(), sides["window"] - sides["baseline"])
    assert np.ptp(sides["baseline"], axis=-1).max() == 0
    lower, upper = con.get_confidence_interval()
    assert lower[0, 1, 2, 3] > 0
    assert (lower[2, 3, 1:] < 0).mean() > 0.8 < (upper[2, 3, 1:] > 0).mean()


def test_the_baseline_decides_what_has_changed(tmp_path):
    epochs = epochs_of(trials(0, link=0.25))
    directed_connectivity_time(epochs, baseline=(0.2, 0.396), **WINDOWS).save(tmp_path / "a.nc")
    con = read_directed_connectivity(tmp_path / "a.nc")
    assert con.settings["baseline"] == [0.2, 0.396]
    assert con.get_link_mask()[0, 1].tolist() == [True, True, True, False, True]
    assert (con.get_data()[0, 1, 2, [0, 1, 2, 4]] < -0.1).all()


def test_conditions_of_unequal_size_in_windows():
    a, b = epochs_of(trials(0, link=0.25)), epochs_of(trials(1, 25))
    con = compare_conditions(a, b, duration=0.2, step=0.2, alpha=1e-3)
    assert_array_equal(con.get_link_mask(), only((4, 4, 5), (0, 1, 3)))
    assert (con.settings["stats"], con.settings["correction"]) == ("analytic", "bonferroni")
    assert con.get_data()[0, 1, 2, 3] > 0.1


def test_subjects_changes_are_tested_together():
    options = {"duration": 0.2, "step": 0.2, "tmin": 0, "tmax": 0.396, "baseline": (0, 0.196)}
    subjects = [
        directed_connectivity_time(epochs_of(trials(seed, 30, 0.3)[:, :2]), **options)
        for seed in range(7)
    ]
    assert_array_equal(
        group_connectivity(subjects, rng=0).get_link_mask(), only((2, 2, 2), (0, 1, 1))
    )


@pytest.mark.parametrize("stimulus", [{"power": 9}, {"wave": "shared"}, {"wave": "own"}], ids=str)
def test_power_and_a_varying_wave_are_no_change(stimulus):
    assert not change_run(stimulus, "baseline", 0)[0]


def test_a_varying_wave_is_named_and_a_steady_one_is_not():
    options = WINDOWS | {"baseline": (None, 0)}
    varying = epochs_of(trials(0, wave="shared"))
    warning_of("of 'ch0', 'ch1' varies in size", directed_connectivity_time, varying, **options)
    steady = trials(0) + trials(1, wave="shared").mean(axis=0)
    assert not directed_connectivity_time(epochs_of(steady), **options).diagnostics["warnings"]


def test_a_source_that_was_loud_just_before_a_window_makes_no_link():
    data = np.random.default_rng(0).standard_normal((60, 6, 120))
    data[:, :3, np.arange(120) // 10 % 2 == 0] *= 5
    con = directed_connectivity_time(data, sfreq=500, duration=0.02, step=0.02, verbose="error")
    assert np.nanmean(con.get_link_pvalues()[:3, 3:, 1::2] < 0.05) < 0.12


def test_a_rhythm_slower_than_the_window_drives_no_independent_channel():
    def pvalues(seed):
        noise = np.random.default_rng(seed).standard_normal((9, 13_000))
        noise[0] = lfilter([1], [1, -1.97, 0.9732], noise[0])  # a sharp 9 Hz
        epochs = cut_epochs(noise[:, 1000:], 200)
        con = directed_connectivity_time(epochs, sfreq=1000, duration=0.1, step=0.1)
        return con.get_link_pvalues()[0, 1:]

    assert np.mean(np.array([pvalues(seed) for seed in range(5)]) < 0.05) < 0.12


def test_a_low_pass_leaves_the_windows_times_as_they_are():
    samples = trials(0)[:, :2]
    plain, filtered = (
        directed_connectivity_time(epochs_of(each), verbose="error", **WINDOWS)
        for each in (samples, low_passed(samples, 30, 1))
    )
    assert filtered.times == plain.times
    assert np.isfinite(filtered.get_link_pvalues()[0, 1, 1:]).all()


def test_a_window_with_too_little_past_to_undo_a_low_pass_reverses_no_link():
    epochs = epochs_of(low_passed(trials(0, 600)[:, 2:], 30, 1))
    con = directed_connectivity_time(
        epochs, duration=0.128, step=0.128, tmin=0, tmax=0.4, verbose="error"
    )
    assert con.get_link_mask()[0, 1].tolist() == [False, True, True]
    assert not con.get_link_mask(alpha=1e-3)[1, 0].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": 0}, r"baseline must be \(start, stop\)"),
        ({"baseline": (0, -0.2)}, "must start before it stops"),
        ({"baseline": (-400, 0)}, "outside the analysed times, -0.4 to 0.6 s"),
        ({"baseline": (-0.3, -0.1), "tmin": 0}, "let tmin and tmax include it"),
        ({"baseline": (0, 0.004)}, "fewer than 4 usable samples"),
        ({"baseline": (None, 0), "method": "dtf"}, "A difference in windows compares direct links"),
        ({"baseline": (None, 0), "stats": "bootstrap"}, "only an analytic test"),
    ],
)
def test_impossible_baselines(options, message):
    with pytest.raises(ValueError, match=message):
        directed_connectivity_time(epochs_of(trials(0, 20)), **WINDOWS, **options)


def test_conditions_in_windows_need_the_same_times():
    with pytest.raises(ValueError, match=r"from -0\.4 s, and b 250 from 0 s"):
        compare_conditions(epochs_of(trials(0, 9)), as_epochs(trials(1, 9), SFREQ), duration=0.2)
