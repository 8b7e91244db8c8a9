"""``align_channels`` gives the samples that a converter without skew would have taken."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from systems import SFREQ, as_epochs, as_raw, correlated, cut_epochs, skewed

from mne_pdcfact import align_channels, directed_connectivity

NOISE = np.random.default_rng(0).standard_normal((6, 8000))
TOGETHER = correlated(6, 0.6) @ lfilter([1, 2, 1], [1, -0.8], NOISE)
DELAYS = np.array([0, 4, 2, 5, 1, 3]) / 6 - 2.5 / 6
IN_TURN = skewed(TOGETHER, DELAYS)


def error(samples, expected=TOGETHER):
    return np.sqrt(np.mean((samples - expected) ** 2)) / expected.std()


def test_a_raw_is_aligned_and_keeps_all_else():
    stimulus = np.arange(8000) % 100 == 0
    raw = as_raw(np.vstack([IN_TURN, stimulus, NOISE[0]]), ch_types=["eeg"] * 6 + ["stim", "eeg"])
    raw.info["bads"] = ["ch7"]
    raw.annotations.append(3, 0, "tone")
    before = raw.get_data()
    aligned = align_channels(raw)
    assert error(aligned.get_data()[:6]) < 0.05 * error(IN_TURN)
    assert_array_equal(aligned.get_data()[6:], before[6:])
    assert_array_equal(raw.get_data(), before)
    assert aligned.annotations.description.tolist() == ["tone"]
    assert "sampling_skew" not in directed_connectivity(aligned, verbose="error").diagnostics


def test_epochs_are_aligned():
    epochs = as_epochs(cut_epochs(IN_TURN, 200), tmin=-0.4)
    aligned = align_channels(epochs)
    assert error(aligned.get_data(), cut_epochs(TOGETHER, 200)) < 0.1 * error(IN_TURN)
    assert_allclose(aligned.times, epochs.times)


def test_data_without_skew_is_copied_as_it_is():
    raw = as_raw(TOGETHER)
    aligned = align_channels(raw)
    assert aligned is not raw
    assert_array_equal(aligned.get_data(), TOGETHER)


def test_no_shift_reaches_across_a_splice_a_bad_span_or_padding():
    data = np.hstack([IN_TURN, np.zeros((6, 300))])
    data[:, 4000:8000] += 1000
    data[2, 1000:1010] = np.nan
    raw = as_raw(data)
    raw.annotations.append(
        [990 / SFREQ, 4000 / SFREQ], [30 / SFREQ, 0], ["BAD_nan", "EDGE boundary"]
    )
    aligned = align_channels(raw).get_data()
    assert np.isnan(aligned).sum() == 10
    assert not aligned[:, 8000:].any()
    assert_allclose(aligned[:, 3990:4000], TOGETHER[:, 3990:4000], atol=10)
    assert_allclose(aligned[:, 7990:8000], TOGETHER[:, 7990:] + 1000, atol=10)


def test_padding_and_spike_trains_stay_as_they_are():
    spikes = np.random.default_rng(1).random((1, 8000)) < 0.05
    data = cut_epochs(np.vstack([IN_TURN, spikes]), 200).copy()
    data[[3, 7], :, 150:] = 0
    aligned = align_channels(as_epochs(data)).get_data()
    assert not aligned[[3, 7], :, 150:].any()
    assert_array_equal(aligned[:, 6], data[:, 6])
    assert error(aligned[10:, :6], cut_epochs(TOGETHER, 200)[10:]) < 0.1 * error(IN_TURN)


def test_a_file_that_is_not_loaded_stays_so(tmp_path):
    as_raw(IN_TURN).save(tmp_path / "skewed_raw.fif", verbose="error")
    raw = mne.io.read_raw(tmp_path / "skewed_raw.fif", verbose="error")
    assert error(align_channels(raw).get_data()) < 0.05 * error(IN_TURN)
    assert not raw.preload


def test_an_array_is_refused():
    with pytest.raises(TypeError, match="must be Raw or Epochs, got ndarray"):
        align_channels(IN_TURN)
