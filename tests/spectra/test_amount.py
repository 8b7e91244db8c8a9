"""How much data the channels need, and the odd shapes and rates that must work."""

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from expectations import CHAIN, STRICT, analyse, assert_graph, assert_same_fit, warning_of
from numpy.testing import assert_allclose
from systems import SFREQ, as_epochs, as_raw, chain, found, rhythmic, white

from mne_pdcfact import directed_connectivity

DATA = CHAIN.simulate(6000, rng=0)


def test_the_default_segment_shrinks_for_64_channels_of_61_seconds():
    samples = white(64).simulate(61 * 160, rng=1)
    samples[9, 2:] += 0.5 * samples[40, :-2]
    con = directed_connectivity(samples, sfreq=160)
    assert con.settings["n_fft"] < 320
    assert np.argwhere(found(con, alpha=STRICT)).tolist() == [[40, 9]]


@pytest.mark.parametrize(
    ("n_times", "options", "message"),
    [
        (170, {}, r"1\.36 s give [\d.]+ effective segments.*20 channels need at least 25"),
        (6000, {"n_fft": 2000}, r"48 s give [\d.]+ effective segments at n_fft=2000"),
        (100, {}, "20 channels: 100 samples at 125 Hz"),
    ],
)
def test_too_little_data_is_refused_with_numbers_and_remedies(n_times, options, message):
    with pytest.raises(ValueError, match=f"Too little data.*{message}.*more data, fewer channels"):
        analyse(white(20).simulate(n_times, rng=2), **options)


def test_barely_enough_data_warns():
    samples = white(10).simulate(1000, rng=3)
    con = warning_of("Barely enough data.*10 channels", analyse, samples, n_fft=125)
    assert not found(con, alpha=STRICT).any()


def test_data_too_broken_up_for_the_segments_warns():
    raw = as_raw(DATA).set_annotations(mne.Annotations(np.arange(20, 48), 0, "EDGE"))
    warning_of("58% of the data.*Lower n_fft", directed_connectivity, raw, n_fft=250)
    assert directed_connectivity(raw).settings["n_fft"] <= 125


@pytest.mark.parametrize("n_times", [63, 101, 127])
def test_odd_epoch_lengths(n_times):
    con = analyse(CHAIN.simulate(n_times, rng=4, n_epochs=80))
    assert_allclose(con.freqs, np.arange(n_times // 2 + 1) * SFREQ / n_times)
    assert_graph(con)


@pytest.mark.parametrize("resample", [None, 250])
@pytest.mark.parametrize("sfreq", [418.4, 600.615])
def test_a_tone_lies_at_its_true_frequency_at_odd_rates(sfreq, resample):
    samples = white(2).simulate(20000, rng=5)
    samples[0] += 0.3 * np.sin(2 * np.pi * 93.3 * np.arange(20000) / sfreq)
    con = directed_connectivity(
        samples, sfreq=sfreq, resample=resample, prewhiten=False, verbose="error"
    )
    rate, n_fft = con.settings["sfreq"], con.settings["n_fft"]
    assert rate == pytest.approx(resample or sfreq, rel=1e-4)
    assert_allclose(con.freqs, np.fft.rfftfreq(n_fft, 1 / rate))
    assert con.freqs[np.argmax(con.get_power()[0])] == pytest.approx(93.3, abs=rate / n_fft / 2)


@pytest.mark.parametrize("dtype", [np.int16, np.uint16, np.int64, np.float32, ">f8"])
def test_other_number_types(dtype):
    counts = np.round(DATA * 2000 + 16000)  # their squares overflow 16 bits
    con = analyse(counts.astype(dtype))
    assert_same_fit(con, analyse(counts))
    assert_graph(con)


@pytest.mark.parametrize("wrap", [np.asfortranarray, list, xr.DataArray, pd.DataFrame])
def test_other_containers_of_a_continuous_array(wrap):
    assert_same_fit(analyse(wrap(DATA)), analyse(DATA))


def test_two_channels():
    assert_graph(analyse(chain(2).simulate(6000, rng=6)), chain(2).graph)


def test_one_long_epoch_is_cut_up_and_keeps_its_mean_over_epochs():
    con = directed_connectivity(as_epochs(DATA[None]))
    assert con.settings["n_fft"] == 250
    assert not con.settings["subtract_evoked"]
    assert_graph(con)


@pytest.mark.parametrize("n_epochs", [None, 60])
@pytest.mark.parametrize(
    "system", [white(5), CHAIN, rhythmic(6)], ids=["white", "chain", "rhythms"]
)
def test_clean_data_is_quiet_and_has_no_unexplained_nan(system, n_epochs):
    con = analyse(system.simulate(250 if n_epochs else 15000, rng=7, n_epochs=n_epochs))
    assert con.diagnostics["warnings"] == []
    explained = np.zeros(len(con.freqs), bool)
    for band in con.diagnostics["untested"]:
        explained |= (band["fmin"] <= np.array(con.freqs)) & (np.array(con.freqs) <= band["fmax"])
    assert explained.mean() < 0.05
    links = ~np.eye(system.n_channels, dtype=bool)
    assert np.isfinite(con.get_pvalues()[links][:, ~explained]).all()
    assert np.isfinite(con.get_data()[links][:, ~explained]).all()
