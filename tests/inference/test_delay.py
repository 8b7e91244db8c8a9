"""The onset of a link's coefficients, on plain arrays."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from mne_pdcfact.inference import delay
from mne_pdcfact.inference.delay import Delays, pool_delays, whitened_coefficients

estimate_delays = partial(delay.estimate_delays, longest=400)


def in_noise(response, lag, n_links=1, rng=0):
    """Put a response, in standard errors, into unit noise from this lag on."""
    coefficients = np.random.default_rng(rng).standard_normal((n_links, 150))
    coefficients[:, lag - 1 : lag - 1 + len(response)] += response
    return coefficients


@settings(max_examples=15)
@given(st.integers(1, 30), st.floats(-0.8, 0.8), st.sampled_from([255, 256]))
def test_whitening_gives_the_response_to_the_sources_innovation(lag, pole, n_fft):
    link = np.zeros(n_fft)
    link[lag] = 0.3
    variance = np.abs(np.fft.rfft([1, -pole], n_fft)) ** 2
    found = whitened_coefficients(np.fft.rfft(link)[None], variance[None], n_fft, 60)
    np.testing.assert_allclose(found[0], signal.lfilter([1], [1, -pole], link)[1:61], atol=1e-9)


@settings(max_examples=25)
@given(st.integers(1, 120), st.floats(15, 500), st.floats(0, 0.9), st.sampled_from([-1, 1]))
def test_an_abrupt_onset_is_found_exactly(lag, size, decay, sign):
    delays = estimate_delays(in_noise(sign * size * decay ** np.arange(30), lag))
    assert delays.estimate[0] == lag
    assert delays.low[0] < lag < delays.high[0]


def test_intervals_cover_a_weak_link_and_still_say_something():
    delays = estimate_delays(in_noise(4.5 * 0.6 ** np.arange(10), 20, n_links=400))
    assert np.mean((delays.low <= 20) & (delays.high >= 20)) >= 0.95
    assert np.median(delays.high - delays.low) < 8


def test_a_faint_precursor_is_no_onset_however_long_the_recording():
    assert estimate_delays(in_noise([4, 8, 15, 200, 60], 10)).estimate[0] == 13


def test_the_earlier_of_two_paths_gives_the_delay():
    assert estimate_delays(in_noise([12, 0, 0, 0, 0, 0, 0, 0, 0, 25], 4)).estimate[0] == 4


def test_a_narrow_band_widens_the_interval():
    lags = np.arange(100)
    narrow = estimate_delays(in_noise(20 * 0.97**lags * np.cos(0.8 * lags), 20))
    broad = estimate_delays(in_noise([20], 20))
    assert narrow.high - narrow.low > 3 * (broad.high - broad.low)
    assert broad.high - broad.low < 3


def test_only_a_jump_rules_out_an_earlier_onset():
    decay = 0.9 ** np.arange(40)
    assert estimate_delays(in_noise(20 * decay, 20)).low[0] == 19
    assert estimate_delays(in_noise(np.append(np.arange(10, 200, 10), 200 * decay), 20)).low < 20


def test_the_first_lag_cannot_be_told_from_no_delay():
    assert estimate_delays(in_noise([30], 1)).low[0] == 0


def test_equally_precise_subjects_give_students_interval():
    own = np.array([10.0, 14, 19, 11, 16])[:, None]
    pooled = pool_delays(Delays(own, own - 1, own + 1))
    limits = stats.ttest_1samp(own, 0).confidence_interval()
    np.testing.assert_allclose(pooled, [own.mean(axis=0), limits.low, limits.high])


def test_pooling_trusts_precise_subjects_and_keeps_their_own_uncertainty():
    own = np.array([[10, 10], [10, np.nan], [10, np.nan], [60, np.nan], [np.nan, np.nan]])
    margins = np.array([[2], [2], [2], [60], [2]])
    pooled = pool_delays(Delays(own, own - margins, own + margins))
    assert pooled.estimate[0] == pytest.approx(10, abs=0.1)
    assert pooled.low[0] <= 8.01
    assert pooled.high[0] >= 12
    assert np.isnan(pooled.estimate[1])  # one subject is no population
