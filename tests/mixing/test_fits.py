"""The fits of leakage, a reference and skew, on exact spectra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from systems import rhythmic

from mne_pdcfact.core.model import Model
from mne_pdcfact.core.newton import Tolerance, factorize
from mne_pdcfact.mixing.choice import MixedModel
from mne_pdcfact.mixing.leakage import LeakageFit
from mne_pdcfact.mixing.new_factor import factor_near
from mne_pdcfact.mixing.skew import delayed, fit_skew
from mne_pdcfact.mixing.sparsity import Sparsity

N_FFT = 128
FREQS = np.fft.rfftfreq(N_FFT)
SYSTEM = rhythmic(6, radius=0.8, correlation=0)
REFERENCE_POWER = 0.5 / np.abs(1 - 0.6 * np.exp(-2j * np.pi * FREQS)) ** 2
SPARSITY = Sparsity(chance=1e-6, n_lags=4)
seeds = st.integers(0, 2**32 - 1)


def model_of(spectrum):
    factor = factorize(lambda _: spectrum, N_FFT, Tolerance(max_refinements=0))
    return Model(factor.whitening, factor.noise_cov, np.ones(6), N_FFT)


def random_leakage(seed):
    return np.eye(6) + np.random.default_rng(seed).uniform(-0.2, 0.3, (6, 6)) * (1 - np.eye(6))


@pytest.mark.parametrize("pattern", [None, np.linspace(0.5, 1.5, 6)], ids=["alone", "reference"])
@settings(max_examples=2, deadline=None, derandomize=True)
@given(seed=seeds)
def test_leakage_is_recovered_though_it_is_not_symmetric(pattern, seed):
    leakage = random_leakage(seed)
    spectrum = leakage @ SYSTEM.spectrum(N_FFT) @ leakage.T
    if pattern is not None:
        spectrum += REFERENCE_POWER[:, None, None] * np.outer(pattern, pattern)
    progress = []
    fit = MixedModel(model_of(spectrum), SPARSITY).with_leakage(
        pattern is not None, progress.append
    )
    assert fit.converged
    assert_allclose(fit.leakage, leakage, atol=2e-3 if pattern is None else 2e-2)
    assert 0 <= min(progress) < max(progress) <= 1


@pytest.mark.parametrize("finds_it", [True, False], ids=["sum and difference", "links stay"])
def test_a_search_that_is_implausible_or_of_no_use_is_refused(finds_it, monkeypatch):
    leakage = random_leakage(0)
    leakage[0, 1], leakage[1, 0] = 0.95, -0.95
    found = LeakageFit(leakage if finds_it else np.eye(6), None)
    monkeypatch.setattr("mne_pdcfact.mixing.choice.search_leakage", lambda *_: found)
    model = model_of(leakage @ SYSTEM.spectrum(N_FFT) @ leakage.T)
    assert MixedModel(model, Sparsity(1e-4, 4)).choose(abs).is_too_dense


@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=seeds, strength=st.floats(0.5, 30))
def test_a_reference_and_its_pattern_are_recovered(seed, strength):
    rng = np.random.default_rng(seed)
    pattern = strength * rng.uniform(0.5, 1.5, 6) * rng.choice([-1, 1], 6)
    pattern[rng.integers(6)] = 0
    added = REFERENCE_POWER[:, None, None] * np.outer(pattern, pattern)
    model = model_of(SYSTEM.spectrum(N_FFT) + added)
    found = MixedModel(model, SPARSITY).with_reference().reference
    estimate = found.power[:, None, None] * np.outer(found.pattern, found.pattern)
    assert_allclose(estimate, added, atol=0.02 * added.max())
    errors = np.abs(found.rest().whitening - SYSTEM.whitening(N_FFT))
    assert errors[:, ~np.eye(6, dtype=bool)].mean() < 0.002
    assert errors.max() < 0.15


def test_an_average_reference_is_undone_whatever_stands_in_for_the_average():
    centring = np.eye(6) - 1 / 6
    spectrum = centring @ SYSTEM.spectrum(N_FFT) @ centring + REFERENCE_POWER[:, None, None]
    found = MixedModel(model_of(spectrum), SPARSITY, np.ones(6)).with_reference().reference
    assert_allclose(found.rest().whitening, SYSTEM.whitening(N_FFT), atol=0.03)


def test_a_factor_is_found_on_a_grid_around_which_the_rhythms_ring():
    system, other = rhythmic(6, radius=0.97), rhythmic(6, peak=8, radius=0.9)
    near = Model(other.whitening(64), other.noise_cov, np.ones(6), 64)
    found = factor_near(np.linalg.inv(system.spectrum(64)), near)
    assert_allclose(found.whitening, system.whitening(64), atol=0.02)
    assert_allclose(found.noise_cov, system.noise_cov, atol=0.02)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(seed=seeds)
def test_skew_is_recovered_unless_it_is_too_long(seed):
    skew, freqs = np.random.default_rng(seed).permutation(6) / 6, FREQS[4:58]
    turns = np.exp(2j * np.pi * np.outer(freqs, skew))
    shared = random_leakage(seed) @ random_leakage(seed).T + 1
    csd = turns[:, :, None] * shared * turns[:, None, :].conj()
    assert_allclose(fit_skew(csd, freqs, 1000, 1.1), skew - skew.mean(), atol=1e-3)
    assert fit_skew(csd, freqs, 1000, 0.5) is None
    assert fit_skew(np.abs(csd) + 0j, freqs, 1000, 1.1) is None


@settings(max_examples=20, deadline=None, derandomize=True)
@given(delay=st.floats(-0.5, 0.5), frequency=st.floats(0.001, 0.1), n_times=st.integers(20, 200))
def test_a_delay_holds_up_to_the_ends_of_a_drifting_wave(delay, frequency, n_times):
    def wave(times):
        return np.sin(2 * np.pi * frequency * times + 1) + 0.1 * times + 50

    times = np.arange(n_times)
    error = delayed(wave(times), delay) - wave(times - delay)
    assert np.abs(error).max() < 0.1
    assert np.abs(error[5:-5]).max() < 0.01
