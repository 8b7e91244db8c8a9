"""Binned spike trains: their silence is data, and their coincidences are no links."""

import numpy as np
import pytest
from expectations import STRICT, analyse, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oscillators import field_and_units
from scipy import stats
from systems import SFREQ, as_epochs, cut_epochs

from mne_pdcfact import compare_conditions, directed_connectivity, directed_connectivity_time
from mne_pdcfact.inputs.spike_trains import SpikeCounter
from mne_pdcfact.spectra.coincidences import poisson_shrinkage

# As sparse as units of 2 Hz in bins of 1 ms, but at a rate whose segments are short.
SPARSE = field_and_units([2] * 5, 30, 0)


def test_chance_coincidences_are_no_links(monkeypatch):
    assert not analyse(SPARSE).get_link_mask().any()
    monkeypatch.setattr("mne_pdcfact.spectra.cross_spectrum.lag_skewness", lambda *_: None)
    assert analyse(SPARSE).get_link_mask(alpha=STRICT).any()


def test_a_field_drives_a_unit_and_that_unit_another():
    samples = field_and_units([5, 5], 30, 0, locking=0.5, efficacy=0.1)
    graph = directed_connectivity(samples, sfreq=1000).get_link_mask(alpha=STRICT)
    np.testing.assert_array_equal(np.argwhere(graph), [[0, 1], [1, 2]])


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.floats(0.05, 100), st.floats(1e-8, 1e-2))
def test_the_shrunk_score_has_the_tail_of_a_poisson_count(mean, level):
    count = stats.poisson.isf(level, mean) + 1
    z_squared = (count - mean) ** 2 / mean
    pvalue = stats.chi2.sf(z_squared * poisson_shrinkage(z_squared, mean**-0.5), 1)
    assert 0.15 < pvalue / stats.poisson.sf(count - 1, mean) < 2.5


@pytest.mark.parametrize("scaled", [False, True])
def test_silence_is_no_drop_out(scaled):
    units = stats.zscore(SPARSE[1:4], axis=1) if scaled else SPARSE[1:4]
    assert analyse(units).diagnostics["seconds_used"] == 30_000 / SFREQ


def test_silent_trials_stay_even_if_they_come_first_and_alone():
    trials = cut_epochs(SPARSE[1:4], 250).copy()
    trials[:2] = 0
    assert analyse(trial for trial in trials).diagnostics["n_epochs"] == 120
    with_baseline = as_epochs(trials, baseline=(0, 0.5))
    assert directed_connectivity(with_baseline).diagnostics["n_epochs"] == 120


def test_a_drop_out_of_the_field_is_still_skipped():
    samples = SPARSE[:3].copy()
    samples[:, 10_000:12_500] = 0
    assert analyse(samples, verbose="error").diagnostics["seconds_used"] == 27_500 / SFREQ


def test_only_spike_trains_are_counted():
    rng = np.random.default_rng(0)
    coarse = np.round(0.6 * rng.standard_normal(30_000))
    padded = np.append(np.zeros(20_000), 9 + rng.standard_normal(10_000))
    dense = rng.poisson(0.8, 30_000)
    counter = SpikeCounter(7)
    for chunk in np.split(
        np.array([*SPARSE[:2], coarse, padded, dense, 1e-6 * dense, 0 * dense]), 3, 1
    ):
        counter.add(chunk[None])
    assert counter.counts == {1: SPARSE[1].sum(), 4: (dense > 0).sum(), 5: (dense > 0).sum()}


def test_a_slow_unit_is_not_taken_for_flat():
    samples = np.random.default_rng(0).standard_normal((2, 2**16))
    samples[1] = np.arange(2**16) % 1024 == 300 + np.arange(2**16) // 1024
    assert analyse(samples, verbose="error").diagnostics["left_out"] == []


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_unit_with_too_few_spikes_is_left_out_whatever_its_size(unit):
    samples = unit * SPARSE[:3]
    samples[2, np.flatnonzero(samples[2])[7:]] = 0
    con = warning_of(r"Too few spikes in '2': as few as 7 in all.* 20", analyse, samples)
    assert con.diagnostics["left_out"] == ["2"]
    trials, sparser = cut_epochs(unit * SPARSE[:3], 250), cut_epochs(samples, 250)
    with pytest.raises(ValueError, match="'1': as few as 7 in one condition"):
        compare_conditions(trials[:, ::2], sparser[:, ::2], sfreq=SFREQ)
    with pytest.raises(ValueError, match=r"'1', '2'.* per window.* longer windows"):
        directed_connectivity_time(trials, sfreq=SFREQ, duration=0.4, step=0.4)


def test_chance_coincidences_do_not_make_the_resolution_finer():
    assert analyse(SPARSE[1:]).diagnostics["resolution"] > SFREQ / 32
