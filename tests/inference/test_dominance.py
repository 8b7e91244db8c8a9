"""The test of a link against its opposite, on strengths with a known distribution."""

import numpy as np
import pytest

from mne_pdcfact.inference.dominance import (
    compare_directions,
    degrees_of_freedom,
    error_dependence,
)

N_FFT, N_LAGS, N_PAIRS = 64, 8, 4000


def strengths(sizes, bins, correlation=0.0):
    """Give squared responses [frequency, pair, 2, 2] of links at lag 1, in unit noise per lag."""
    cov = [[1, correlation], [correlation, 1]]
    both = np.random.default_rng(0).multivariate_normal([0, 0], cov, (N_LAGS, N_PAIRS))
    both[0] += sizes
    lags = np.ones((N_LAGS + 1, N_PAIRS, 2, 2))
    lags[0] = 0
    lags[1:, :, 1, 0], lags[1:, :, 0, 1] = both[..., 0], both[..., 1]
    return np.abs(np.fft.rfft(lags, N_FFT, axis=0)[bins]) ** 2


def pvalues(forward, backward, bins, dependence=0.0):
    freedom = degrees_of_freedom(N_LAGS, bins, N_FFT)
    noise = np.full(forward.shape, float(N_LAGS))
    return compare_directions(forward, backward, noise, freedom, np.array(dependence)).pvalues


@pytest.mark.parametrize("bins", [np.arange(33), np.arange(10, 13)])
@pytest.mark.parametrize(("size", "correlation"), [(8, 0), (40, 0), (40, -0.5)])
def test_equal_links_differ_at_the_nominal_rate(bins, size, correlation):
    forward = strengths([size, size], bins, correlation)
    found = pvalues(forward, forward.mT, bins, -correlation) <= 0.05
    assert 0.035 < np.mean(found[:, 0, 1] | found[:, 1, 0]) < 0.065


def test_a_lead_must_reverse_with_time():
    bins = np.arange(33)
    forward = strengths([20, 10], bins)
    reversing = pvalues(forward, forward.mT, bins)
    assert (reversing[:, 1, 0] < 1e-3).all()
    assert (reversing[:, 0, 1] == 1).all()
    assert (pvalues(forward, forward, bins) == 1).all()


def test_a_far_stronger_link_must_at_least_lose_some_of_its_lead():
    bins = np.arange(33)
    forward, smaller_lead = strengths([60, 0], bins), strengths([40, 20], bins)
    assert (pvalues(forward, smaller_lead, bins)[:, 1, 0] < 1e-3).all()
    assert (pvalues(forward, forward, bins) == 1).all()


def test_degrees_of_freedom_run_from_one_bin_to_all_lags():
    assert degrees_of_freedom(N_LAGS, np.arange(33), N_FFT) == pytest.approx(N_LAGS)
    assert degrees_of_freedom(N_LAGS, np.array([16]), N_FFT) == pytest.approx(2)


def test_the_dependence_of_two_channels_is_their_squared_correlation():
    assert error_dependence(np.array([[4, 3], [3, 9.0]]))[0, 1] == pytest.approx(0.25)
