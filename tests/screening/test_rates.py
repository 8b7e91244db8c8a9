"""The graph does not depend on the sampling rate."""

import mne
import numpy as np
import pytest
from downsampling import delayed_pair
from expectations import CHAIN, STRICT, analyse, assert_graph, warning_of
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from systems import System, as_raw, cut_epochs, white

from mne_pdcfact import directed_connectivity, directed_connectivity_time

FORWARDS = [[False, True], [False, False]]
FAST = as_raw(delayed_pair(0.5, 12, 100, 0), 1000, names=["a", "b"])


@pytest.mark.parametrize("method", ["rpdc", "dtf", "gc_pairwise"])
@pytest.mark.parametrize("rate", [100, 125])
def test_an_interaction_at_the_cut_is_tested_at_a_higher_rate(method, rate):
    con = directed_connectivity(FAST, method, resample=rate)
    assert (con.freqs[-1], con.diagnostics["tested_sfreq"]) == (rate / 2, 1000)
    assert_graph(con, FORWARDS)


def test_the_papers_procedure_stays_literal_and_is_warned_of():
    options = {"resample": 125, "prewhiten": False}
    con = warning_of("opposite direction, such as 'b -> a'", directed_connectivity, FAST, **options)
    assert con.diagnostics["tested_sfreq"] == 125
    assert con.get_mask()[1, 0].any()


def test_windows_and_epochs_follow_the_same_choice():
    con = directed_connectivity_time(FAST, duration=25, step=25, resample=125, alpha=STRICT)
    assert con.get_link_mask().sum(axis=2).tolist() == [[0, 4], [0, 0]]
    epochs = cut_epochs(FAST.get_data(), 1000)
    assert_graph(directed_connectivity(epochs, sfreq=1000, resample=125), FORWARDS)


@pytest.mark.parametrize("delay", [2, 5])
@pytest.mark.parametrize("epoched", [False, True])
def test_a_weak_coupling_faster_than_a_new_sample_is_not_lost(delay, epoched):
    data = delayed_pair(0.05, delay, 60, 0)
    data = cut_epochs(data, 1000) if epoched else data
    con = directed_connectivity(data, sfreq=1000, resample=125, verbose="error")
    assert con.get_link_mask()[0, 1]


def test_auto_goes_as_low_as_the_interaction_allows():
    data = lfilter([1], [1, -0.95], np.random.default_rng(0).standard_normal((2, 60_000)))
    data[1] += 0.2 * lfilter(np.hanning(80) / 40, 1, data[0])
    con = directed_connectivity(data, sfreq=1000, resample="auto")
    assert con.settings["sfreq"] == 100
    assert "no delayed interaction near 50 Hz" in con.diagnostics["tested_sfreq_reason"]
    assert con.get_link_mask(alpha=STRICT).tolist() == FORWARDS
    assert directed_connectivity(FAST, resample="auto").settings["sfreq"] == 1000


@pytest.mark.parametrize("options", [{}, {"n_fft": 62}, {"n_fft": 64}], ids=str)
def test_data_that_arrives_downsampled_shows_no_reversed_link(options):
    lower = FAST.copy().resample(125)
    con = warning_of("downsampled to 125 Hz.*'b -> a'", directed_connectivity, lower, **options)
    assert_graph(con, FORWARDS)
    assert_allclose(con.get_pvalues()[..., 1:], np.exp(-con.get_data()[..., 1:]))


def test_a_true_link_that_peaks_at_nyquist_is_kept():
    con = analyse(System(np.array([[[0.3, 0.05], [0.4, -0.9]]]), np.eye(2)).simulate(30_000, 0))
    assert con.get_mask("dense")[1, 0, -5:].all()


def test_upsampled_channels_are_tested_at_their_own_rate():
    raw = as_raw(white(4).simulate(10_000, 0), 100).resample(200)
    con = warning_of("upsampled.*above 50 Hz", directed_connectivity, raw)
    assert not con.get_link_mask(alpha=STRICT).any()
    assert np.isnan(con.get_pvalues()[..., np.array(con.freqs) > 50]).all()


def test_a_slow_channel_is_named_and_the_others_keep_their_tests():
    slow = mne.filter.resample(white(1).simulate(2000, 1), up=5)
    raw = as_raw(np.vstack([CHAIN.simulate(10_000, 0), slow]))
    con = warning_of("'ch3' were recorded at a lower rate.*25 Hz", directed_connectivity, raw)
    assert_graph(con, np.pad(CHAIN.graph, (0, 1)))


def test_the_data_is_believed_over_the_header():
    raw = as_raw(CHAIN.simulate(6000, 0))
    info = raw.copy().filter(None, 10).info
    con = directed_connectivity(mne.io.RawArray(raw.get_data(), info))
    assert np.isfinite(con.get_pvalues()[0, 1, 1:]).all()


@pytest.mark.parametrize("sfreq", [0.2, 0.01])
def test_very_low_rates(sfreq):
    assert_graph(directed_connectivity(CHAIN.simulate(3000, 0), sfreq=sfreq))


def test_a_fit_far_from_converged_calls_nothing_significant(monkeypatch):
    monkeypatch.setattr("mne_pdcfact.core.newton._Iterate.step", lambda iterate: None)
    data = System(0.9 * np.array([[[1, 0], [0.5, 1]]]), np.eye(2)).simulate(3000, 0)
    con = warning_of("did not converge.*Nothing", analyse, data, prewhiten=False, mixed=True)
    assert not con.get_link_mask().any()
    assert not con.get_mask().any()


def test_the_rats_graph_is_the_same_at_a_lower_rate(real_data):
    raw = mne.io.read_raw(real_data / "rat_barrel_raw.fif", verbose="error")
    lower, original = (
        directed_connectivity(raw, verbose="error", **options).get_link_mask()
        for options in ({"resample": 125}, {"fmax": 62.5})
    )
    assert (lower & original).sum() >= 0.8 * (lower | original).sum() > 0


@pytest.mark.parametrize(("n_times", "sfreq", "n_bins"), [(500, 1000, 32), (701, 1000, 45)])
def test_epochs_whose_length_rounds_up_at_the_reported_rate(n_times, sfreq, n_bins):
    epochs = cut_epochs(delayed_pair(0.5, 3, 20, 0), n_times)
    con = directed_connectivity(epochs, sfreq=sfreq, resample=125)
    assert (len(con.freqs), con.diagnostics["tested_sfreq"]) == (n_bins, sfreq)
    assert_graph(con, FORWARDS)


@pytest.mark.parametrize("clock", [1000.02, 999.97])
def test_a_clock_that_is_a_little_off_gives_the_frequencies_that_were_asked_for(clock):
    epochs = cut_epochs(delayed_pair(0.5, 3, 20, 0), 500)
    con, exact = (directed_connectivity(epochs, sfreq=s, resample=125) for s in (clock, 1000))
    assert con.freqs == exact.freqs


def test_a_channel_that_starts_silent_does_not_upset_the_choice_of_rate():
    data = 1e-5 * delayed_pair(0.5, 12, 30, 0)
    data[1, :4000] *= 1e-30
    con = directed_connectivity(data, sfreq=1000, resample=125, verbose="error")
    assert con.get_link_mask()[0, 1]


def test_auto_leaves_enough_samples_for_the_channels():
    con = directed_connectivity(white(40).simulate(3000, 0), sfreq=1000, resample="auto")
    assert con.settings["sfreq"] == 500
