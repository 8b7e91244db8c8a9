"""Each stage of the prewhitener is added where it is needed, and no link comes of its absence."""

import mne
import numpy as np
import pytest
from expectations import STRICT, analyse, assert_graph
from scipy.signal import lfilter
from systems import arma_network, chain, cut_epochs

from mne_pdcfact import directed_connectivity
from mne_pdcfact.samples.signal import Signal
from mne_pdcfact.spectra.estimator import Estimator
from mne_pdcfact.spectra.prewhitener_choice import choose_residuals


def late_copy(lag, gain, n_channels=2, n_times=20_000, seed=0):
    samples = np.random.default_rng(seed).standard_normal((n_channels, n_times))
    samples[1, lag:] += gain * samples[0, :-lag]
    return samples


def only_forwards(n_nodes):
    return np.pad([[False, True], [False, False]], (0, n_nodes - 2))


def prewhitener_of(samples):
    signal = Signal(samples, np.array([[0, samples.shape[1]]]))
    return choose_residuals(signal, Estimator("welch", 500, 333, smoothing=True)).prewhitener


def test_a_short_var_needs_no_other_stage():
    prewhitener = prewhitener_of(chain(3).simulate(20_000, 0))
    assert (len(prewhitener.common_filter), prewhitener.late) == (1, None)
    assert 2 <= prewhitener.order <= 4


def test_the_late_filter_is_the_late_link():
    lags = prewhitener_of(late_copy(90, 0.8, n_channels=3)).lags
    expected = np.zeros(lags.shape)
    expected[0], expected[90, 1, 0] = np.eye(3), -0.8
    np.testing.assert_allclose(lags, expected, atol=0.03)


def test_the_common_filter_undoes_an_echo_in_all_channels():
    samples = lfilter([1], np.r_[1, np.zeros(99), -0.5], chain(3).simulate(20_000, 0))
    prewhitener = prewhitener_of(samples)
    assert prewhitener.common_filter[100] == pytest.approx(-0.5, abs=0.03)
    assert prewhitener.late is None


@pytest.mark.parametrize(("lag", "gain", "n_channels"), [(100, 10, 2), (70, 1, 2), (110, 3, 12)])
@pytest.mark.parametrize("options", [{}, {"n_fft": 1000}], ids=str)
def test_a_strong_late_link_has_no_opposite(lag, gain, n_channels, options):
    samples = late_copy(lag, gain, n_channels)
    con = directed_connectivity(samples, sfreq=500, **options)
    assert_graph(con, only_forwards(n_channels))
    assert con.get_links().query("significant")["delay"].item() == lag / 500


def test_nor_in_pairs_or_within_a_group():
    samples = late_copy(100, 6, n_channels=4)[[0, 2, 1, 3]]
    pairs = directed_connectivity(samples, "gc_pairwise", sfreq=500)
    assert np.argwhere(pairs.get_link_mask(alpha=STRICT)).tolist() == [[0, 2]]
    groups = directed_connectivity(samples, sfreq=500, groups={"a": [0, 2], "b": [1, 3]})
    assert not groups.get_link_mask(alpha=STRICT).any()


def test_a_link_later_than_half_an_epoch_does_not_wrap_around_to_the_other_direction():
    con = analyse(cut_epochs(late_copy(80, 2, n_times=60_000), 125))
    assert not con.get_link_mask(alpha=STRICT)[1, 0]


def test_a_band_that_lies_under_the_precision_of_the_arithmetic():
    samples, graph = arma_network(10, 11_000, 0)
    samples = mne.filter.filter_data(samples, 500, 0.5, 40, method="iir", verbose="error")
    con = directed_connectivity(samples, sfreq=500, verbose="error")
    assert np.mean(con.get_link_pvalues()[~graph] < 0.05) < 0.12


@pytest.mark.slow
def test_real_spectra_that_a_short_var_cannot_resolve(real_data):
    """Random phases part STN from cortex, and keep the narrow dips of each one's spectrum."""
    (path,) = real_data.glob("dbs_ecog/*.vhdr")
    samples = mne.io.read_raw(path, verbose="error").get_data()
    bipolar = np.delete(np.diff(samples[:9], axis=0), 2, axis=0)
    bipolar -= bipolar.mean(axis=1, keepdims=True)
    transforms = np.fft.rfft(bipolar * np.sin(np.linspace(0, np.pi, bipolar.shape[1])) ** 0.5)
    n_false, groups = 0, {"STN": [0, 1], "cortex": [2, 3, 4, 5, 6]}
    for seed in range(16):
        turns = np.random.default_rng(seed).random((2, transforms.shape[1]))[[0, 0, 1, 1, 1, 1, 1]]
        parted = np.fft.irfft(transforms * np.exp(2j * np.pi * turns))[:, :12_000]
        con = directed_connectivity(parted, sfreq=1000, groups=groups, verbose="error")
        n_false += con.get_link_mask().any()
    assert n_false <= 3
