"""Cross-spectra against MNE and SciPy, and the prewhitener against plain least squares."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.time_frequency import csd_array_multitaper, dpss_windows
from numpy.testing import assert_allclose
from scipy.signal import csd, welch
from systems import SFREQ, chain, cut_epochs, rhythmic

from mne_pdcfact import directed_connectivity
from mne_pdcfact.samples.centring import subtract_evoked
from mne_pdcfact.samples.nuisance import MEAN, Tone, nuisance_basis
from mne_pdcfact.samples.signal import Signal, cut, end_to_end
from mne_pdcfact.spectra.cross_spectrum import Residuals
from mne_pdcfact.spectra.estimator import Estimator, lag_variances, projected_lag_window
from mne_pdcfact.spectra.moments import lagged_moments
from mne_pdcfact.spectra.prewhitening import fit_prewhitener

DATA = rhythmic(3).simulate(6400, 0)


def in_spans(data, length):
    return Signal(data.copy(), end_to_end(np.full(data.shape[1] // length, length)))


def plain_spectrum(signal, estimator, padding):
    residuals = Residuals(signal, estimator, fit_prewhitener(signal, estimator, 0))
    return residuals.spectrum(padding * estimator.n_fft)[::padding]


@pytest.mark.parametrize("padding", [1, 2])
@pytest.mark.parametrize(("length", "bandwidth"), [(128, None), (125, None), (128, 5.0)])
def test_multitaper_equals_mne(length, bandwidth, padding):
    estimator = Estimator("multitaper", length, 0, bandwidth=bandwidth and bandwidth / SFREQ)
    ours = plain_spectrum(in_spans(DATA, length), estimator, padding)
    theirs = csd_array_multitaper(cut_epochs(DATA, length), SFREQ, bandwidth=bandwidth, verbose=0)
    # We scale the weighted tapers to unit energy; MNE's periodic ones fall just short of it.
    half = 4.0 if bandwidth is None else bandwidth * length / SFREQ / 2
    tapers, weights = dpss_windows(length, half, int(2 * half), sym=False)
    energy = np.average((tapers**2).sum(axis=1), weights=weights)
    one_sided = 2 * energy * ours[1 : (length + 1) // 2] / SFREQ
    expected = [theirs.get_data(index=index) for index in range(len(one_sided))]
    assert_allclose(one_sided, expected, rtol=1e-9)


@pytest.mark.parametrize("padding", [1, 2])
@pytest.mark.parametrize(("window", "length", "overlap"), [("hann", 128, 64), ("hamming", 99, 0)])
def test_welch_equals_scipy(window, length, overlap, padding):
    ours = plain_spectrum(
        in_spans(DATA, 6400), Estimator("welch", length, overlap, window), padding
    )
    _, theirs = csd(DATA[:, None], DATA[None], 1, window, length, overlap, return_onesided=False)
    assert_allclose(ours, np.moveaxis(theirs, 2, 0)[: len(ours)].conj(), rtol=1e-9)


def test_power_is_the_density_in_the_datas_units():
    data = DATA * [[1e-6], [3.0], [1e-13]]
    con = directed_connectivity(data, sfreq=SFREQ, n_fft=128, prewhiten=False)
    assert_allclose(con.get_power(), welch(data, SFREQ, nperseg=128)[1], rtol=1e-3)


@settings(max_examples=20)
@given(st.sampled_from(["welch", "multitaper"]), st.integers(12, 24), st.integers(0, 11))
def test_lag_variances_sum_the_squared_weights(mode, length, overlap):
    estimator = Estimator(mode, length, overlap)
    segments, tapers = (
        cut(np.array([[0, 70], [70, 120]]), length, estimator.hop),
        estimator.tapers(length),
    )
    weights = np.zeros((120, 120))
    for start in segments.starts:
        weights[start : start + length, start : start + length] += tapers.T @ tapers
    expected = [np.sum((np.diag(weights, k) / np.trace(weights)) ** 2) for k in range(length)]
    assert_allclose(lag_variances(tapers, segments), expected, atol=1e-12)


def test_the_projected_lag_window_sums_diagonals():
    tapers, nuisance = Estimator("multitaper", 40, 0).tapers(40), (Tone(0.0, 1), Tone(0.2, 0))
    basis, lags = nuisance_basis(nuisance, 40), np.subtract.outer(range(40), range(40))
    projector = np.eye(40) - basis @ basis.T
    weights = projector @ (tapers.T @ tapers * (lags > 0) * np.exp(-0.2j * lags)) @ projector
    window = projected_lag_window(tapers, nuisance, np.array([0.1 / np.pi]))[0]
    assert_allclose(window[1:], [np.trace(weights, -k) for k in range(1, 40)], atol=1e-12)


@settings(max_examples=20)
@given(st.integers(0, 7), st.integers(16, 70), st.integers(0, 2), st.booleans())
def test_lagged_moments_equal_those_of_a_design_matrix(order, length, degree, unbroken):
    signal = in_spans(DATA[:, :800], 800 if unbroken else length + order)
    basis = nuisance_basis((Tone(0.0, degree),), length)
    starts = np.arange(order, 801 - length, length) if unbroken else signal.spans[:, 0] + order
    design = np.stack([signal.gather(starts - lag, length) for lag in range(order + 1)])
    design -= design @ basis @ basis.T
    moments = lagged_moments(
        signal, order, length if unbroken else length + order, (Tone(0.0, degree),)
    )
    assert_allclose(moments.gram, np.einsum("kibt,ljbt->kilj", design, design), atol=1e-6)


def test_moments_count_the_blocks_of_pooled_channels():
    """The common filter takes all channels as one, here over many chunks."""
    signal = in_spans(np.tile(DATA, 80), 32)
    moments = lagged_moments(signal, 2, 32, MEAN, pool_channels=True)
    present = signal.samples.reshape(-1, 32)[:, 2:]
    assert_allclose(moments.gram[0, 0, 0, 0] / moments.n_samples, present.var(1, ddof=1).mean())


def test_the_prewhitener_is_unbiased_in_short_epochs():
    """Removing each epoch's mean would take about 0.05 from every AR(1) weight."""
    system = chain(3, correlation=0.5)
    signal = in_spans(np.hstack(system.simulate(32, 0, 6000)), 32)
    prewhitener = fit_prewhitener(signal, Estimator("multitaper", 32, 0, nuisance=MEAN), 2)
    assert_allclose(-prewhitener.var.lags[1:], system.coefs, atol=0.012)


@given(st.integers(2, 12))
def test_removing_the_evoked_response_keeps_the_sums_of_products(n_epochs):
    epochs = cut_epochs(DATA[:, : 20 * n_epochs], 20)
    deviations = (epochs - epochs.mean(axis=0)).reshape(n_epochs, -1)
    signal = in_spans(np.hstack(epochs), 20)
    kept = subtract_evoked(signal, np.zeros(n_epochs))
    rest = cut_epochs(signal.samples, 20)[kept]
    rest = rest.reshape(n_epochs - 1, -1)
    assert_allclose(rest.T @ rest, deviations.T @ deviations, atol=1e-8)
