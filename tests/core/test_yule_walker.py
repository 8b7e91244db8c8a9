"""Whittle's recursion against the exact covariances of a VAR."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from systems import random_system

from mne_pdcfact.core.yule_walker import with_least_noise, yule_walker


def covariances_of(system, n_lags):
    return np.fft.irfft(system.spectrum(1024), axis=0)[:n_lags]


@settings(max_examples=25)
@given(st.integers(1, 4), st.integers(1, 5), st.integers(0, 3), st.integers(0, 100))
def test_a_var_is_recovered_from_its_first_lags(n_channels, order, n_spare, seed):
    system = random_system(n_channels, order, seed)
    lags, noise_cov = yule_walker(covariances_of(system, order + n_spare + 1))
    assert_allclose(lags[0], np.eye(n_channels))
    assert_allclose(-lags[1 : order + 1], system.coefs, atol=1e-6)
    assert_allclose(lags[order + 1 :], 0, atol=1e-6)
    assert_allclose(noise_cov, system.noise_cov, rtol=1e-6)


def test_a_batch_is_factored_one_by_one():
    each = [covariances_of(random_system(2, 3, seed), 5) for seed in range(3)]
    lags, _ = yule_walker(np.stack(each, axis=1))
    assert_allclose(lags, np.stack([yule_walker(one)[0] for one in each], axis=1))


def test_covariances_that_no_spectrum_has_get_noise_until_their_factor_is_stable():
    impossible = np.array([1, 0.9, -0.9])[:, None, None]
    with pytest.raises(np.linalg.LinAlgError):
        yule_walker(impossible)
    lags, _ = with_least_noise(yule_walker, impossible)
    assert np.abs(np.roots(lags[:, 0, 0])).max() < 1
    with pytest.raises(np.linalg.LinAlgError):
        with_least_noise(yule_walker, np.zeros((3, 1, 1)))
