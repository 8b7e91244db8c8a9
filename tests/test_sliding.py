"""Sliding windows."""

import mne
import numpy as np
import pytest
from expectations import CHAIN, STRICT, analyse
from mne_connectivity import SpectroTemporalConnectivity
from numpy.testing import assert_allclose, assert_array_equal
from systems import SFREQ, as_epochs, as_raw, chain

from mne_pdcfact import directed_connectivity_time


def switching_on(shape):
    """Channel 0 drives channel 1 in the second half only."""
    data = np.random.default_rng(0).standard_normal(shape)
    half = shape[-1] // 2
    data[..., 1, half:] += 0.7 * data[..., 0, half - 2 : -2]
    return data


def assert_only_after(con, onset):
    active, times = con.get_mask("dense", alpha=STRICT).any(axis=2), np.array(con.times)
    assert_array_equal(active[0, 1], times > onset)
    assert active.sum() == active[0, 1].sum()


def test_across_trials():
    epochs = as_epochs(switching_on((80, 3, 300)), 100, tmin=-1)
    con = directed_connectivity_time(epochs, duration=0.5, step=0.5)
    assert isinstance(con, SpectroTemporalConnectivity)
    assert con.get_data("dense").shape == (3, 3, 26, 6)
    assert_allclose(con.times, np.arange(-0.75, 2, 0.5))
    assert_only_after(con, 0.5)


@pytest.mark.parametrize("options", [{}, {"resample": 62.5}, {"tmin": 20}])
def test_along_a_recording(options):
    raw = as_raw(switching_on((3, 15_000)), first_samp=777)
    con = directed_connectivity_time(raw, duration=20, step=20, n_fft=32, **options)
    assert_allclose(con.times, np.arange(options.get("tmin", 0) + 10, 120, 20))
    assert_only_after(con, 60)


def test_a_window_equals_its_own_analysis():
    data = CHAIN.simulate(6000, 0)
    con = directed_connectivity_time(data, "gpdc", sfreq=SFREQ, duration=16, step=8, n_fft=64)
    alone = analyse(data[:, 1000:3000], "gpdc", n_fft=64)
    assert_allclose(con.get_data()[..., 1], alone.get_data(), atol=1e-3)


def test_an_emptied_window_is_nan():
    data = CHAIN.simulate(7500, 0)
    data[:, 2500:5000] = np.nan
    raw = as_raw(data).set_annotations(mne.Annotations(20, 20, "BAD_gap"))
    con = directed_connectivity_time(raw, duration=20, step=20, n_fft=32)
    assert_array_equal(np.isnan(con.get_data("dense")[0, 1]).all(axis=0), [False, True, False])
    assert_array_equal(con.get_mask("dense")[0, 1].any(axis=0), [True, False, True])


def test_windows_keep_the_level():
    data = np.random.default_rng(0).standard_normal((40, 10, 1500))  # a link's bins err together
    con = directed_connectivity_time(data, sfreq=SFREQ, duration=0.4, step=0.4)
    pvalues = con.get_pvalues()
    assert 0.035 < np.mean(pvalues[np.isfinite(pvalues)] < 0.05) < 0.065


@pytest.mark.parametrize(
    ("duration", "step", "message"),
    [
        (100, 1, "duration must be from .* to the data's 16 s, got 100"),
        (0.01, 1, "duration must be from"),
        (8, 1e-320, "step must be at least one sample"),
        (8, -1, "step"),
    ],
)
def test_impossible_windows(duration, step, message):
    with pytest.raises(ValueError, match=message):
        directed_connectivity_time(
            CHAIN.simulate(2000, 0), sfreq=SFREQ, duration=duration, step=step
        )


def test_a_baseline_as_long_as_a_window_is_long_enough():
    samples = chain(6).simulate(9000, 0)
    con = directed_connectivity_time(samples, sfreq=200, duration=15, step=15, baseline=(0, 15))
    assert np.isfinite(con.get_link_pvalues()[0, 1]).all()
    assert not con.get_link_mask(alpha=1e-3).any()
