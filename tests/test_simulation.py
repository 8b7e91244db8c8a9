"""``simulate_var``, against statsmodels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.vector_ar.var_model import VAR, var_acf

from mne_pdcfact import simulate_var
from mne_pdcfact.simulation import run_var

COEFS = np.array([[[0.9, 0], [0.4, 0.3]], [[-0.2, 0], [-0.3, 0.1]]])
NOISE_COV = np.array([[2, 0.6], [0.6, 0.5]])


def test_a_least_squares_fit_gives_back_the_model():
    fit = VAR(simulate_var(COEFS, 50_000, noise_cov=NOISE_COV, rng=0).T).fit(2)
    assert_allclose(fit.coefs, COEFS, atol=0.04)
    assert_allclose(fit.sigma_u, NOISE_COV, rtol=0.04)


def test_epochs_are_stationary_from_their_first_sample():
    epochs = simulate_var(COEFS, 3, noise_cov=NOISE_COV, n_epochs=10_000, rng=1)
    assert epochs.shape == (10_000, 2, 3)
    assert_allclose(np.cov(epochs[:, :, 0].T), var_acf(COEFS, NOISE_COV)[0], rtol=0.06)
    assert abs(np.corrcoef(epochs[:-1, 0, -1], epochs[1:, 0, 0])[0, 1]) < 0.04


@settings(max_examples=25)
@given(*(st.integers(1, most) for most in (4, 5, 150, 3)))
def test_the_recursion_is_the_plain_one(order, n_channels, n_times, n_epochs):
    rng = np.random.default_rng(0)
    coefs = rng.uniform(-1, 1, (order, n_channels, n_channels)) / (order * n_channels)
    innovations = rng.standard_normal((n_times, n_channels, n_epochs))
    expected = innovations.copy()
    for time in range(n_times):
        for lag in range(1, min(order, time) + 1):
            expected[time] += coefs[lag - 1] @ expected[time - lag]
    assert_allclose(run_var(coefs, innovations), expected, atol=1e-10)


@pytest.mark.parametrize("make", [int, np.random.default_rng, np.random.RandomState])
def test_the_seed_decides(make):
    first, again, other = (simulate_var(COEFS, 20, rng=make(seed)) for seed in (1, 1, 2))
    assert first.shape == (2, 20)
    assert_array_equal(first, again)
    assert (first != other).all()


def test_rounding_does_not_make_a_covariance_asymmetric():
    rounded = simulate_var(COEFS, 20, noise_cov=[[1, 1e-17], [0, 1]], rng=0)
    assert_allclose(rounded, simulate_var(COEFS, 20, rng=0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coefs": COEFS[0]}, r"\(order, n_channels, n_channels\), got \(2, 2\)"),
        ({"coefs": [[[1.25]]]}, r"not stable.*1\.25"),
        ({"coefs": COEFS * np.nan}, "coefs must hold finite real"),
        ({"coefs": COEFS * 1j}, "coefs must hold finite real"),
        ({"n_times": 0}, "n_times.*got 0"),
        ({"n_epochs": 2.0}, r"n_epochs.*got 2\.0"),
        ({"noise_cov": np.eye(3)}, r"shape \(2, 2\), got \(3, 3\)"),
        ({"noise_cov": [[1, 2], [2, 1]]}, "positive definite"),
        ({"noise_cov": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"noise_cov": [[np.inf, 0], [0, 1]]}, "noise_cov must hold finite"),
        ({"rng": "seed"}, "rng.*got 'seed'"),
    ],
)
def test_mistakes(change, message):
    with pytest.raises(ValueError, match=message):
        simulate_var(**{"coefs": COEFS, "n_times": 10} | change)
