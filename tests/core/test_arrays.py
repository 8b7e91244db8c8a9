"""The shortcuts for large arrays and for batches of small ones, against their plain definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from systems import chain, rhythmic

from mne_pdcfact.core import filtering, linalg, transforms
from mne_pdcfact.core.newton import Tolerance, factorize
from mne_pdcfact.core.threads import in_slices, thread_map, threads

# One fit of few or many channels, and batches of pairs.
SHAPES = st.sampled_from([(2, 2), (3, 3), (17, 17), (1, 2, 2), (70, 2, 2)])


def noise(*shape):
    return np.random.default_rng(shape).standard_normal(shape)


def by_definition(lags, n_grid):
    turns = np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(n_grid), np.arange(len(lags))))
    return np.tensordot(turns, lags, 1)


@given(SHAPES, st.integers(1, 150), st.integers(2, 260))
def test_a_response_is_the_sum_over_lags_and_gives_them_back(shape, n_lags, n_grid):
    lags = noise(n_lags, *shape)
    response = transforms.frequency_response(lags, n_grid)
    assert_allclose(response, by_definition(lags, n_grid), atol=1e-9)
    if n_lags <= n_grid:
        assert_allclose(transforms.first_lags(response, n_grid, n_lags), lags, atol=1e-9)


@given(SHAPES, st.integers(1, 9), st.integers(1, 9), st.integers(4, 90))
def test_filters_in_series_multiply_their_responses(shape, n_left, n_right, n_grid):
    left, right = noise(n_left, *shape), noise(n_right + 1, *shape)[1:]
    expected = by_definition(left, n_grid) @ by_definition(right, n_grid)
    assert_allclose(transforms.in_series(left, right, n_grid), expected, atol=1e-9)


@given(SHAPES, st.integers(1, 20), st.integers(8, 41))
def test_summed_outer_products_hold_the_circular_covariances(shape, n_rows, length):
    samples = noise(length, *shape[:-2], n_rows, shape[-1])
    coefficients = np.fft.rfft(samples, axis=0)
    spectrum = linalg.to_hermitian(linalg.summed_outer_products(coefficients.mT))
    assert_allclose(spectrum, coefficients.mT @ coefficients.conj(), atol=1e-8)
    lagged = [(np.roll(samples, -lag, axis=0).mT @ samples).sum(axis=0) for lag in range(4)]
    assert_allclose(transforms.first_lags(spectrum, length, 4), lagged, atol=1e-8)


@given(st.sampled_from([(), (1,), (4,)]), st.integers(1, 12), st.integers(20, 150))
@settings(max_examples=30)
def test_filters_equal_scipys(stack, order, length):
    lags, samples = noise(order + 1, *stack, 3, 3), noise(*stack, 3, length)
    lags[0] = np.eye(3)
    taps = np.append(1, noise(order))
    expected, shared = np.zeros(samples.shape), np.zeros(samples.shape)
    for *member, i, j in np.ndindex(lags.shape[1:]):
        expected[*member, i] += lfilter(lags[:, *member, i, j], 1, samples[*member, j])
        shared[*member, j] = lfilter(taps, 1, samples[*member, j])
    by_blocks = filtering.filter_by_blocks(by_definition(lags, 32), order, samples)
    for ours in (filtering.filter_by_lags(lags, samples), by_blocks):
        assert_allclose(ours, expected[..., order:], atol=1e-9)
    assert_allclose(filtering.filter_each_channel(taps, samples), shared[..., order:], atol=1e-9)


@given(SHAPES, st.booleans())
def test_products_and_inverses_equal_numpys(shape, left_is_real):
    real, imaginary, left = noise(3, 5, *shape)
    right, left = real + 1j * imaginary, left if left_is_real else left + 1j * real
    assert_allclose(linalg.multiply(left, right), left @ right, atol=1e-12)
    lower = np.tril(real) + 9 * np.eye(shape[-1])
    assert_allclose(linalg.invert_triangular(lower), np.linalg.inv(lower), atol=1e-12)


@pytest.mark.parametrize("axis", [0, 1, -2, -1])
def test_slices_give_the_whole(axis):
    large, shape = noise(70, 71, 72), [70, 71, 72]
    shape[axis] = 1
    with threads():
        assert_array_equal(in_slices(axis)(np.add)(large, noise(*shape)), large + noise(*shape))


def test_an_error_in_any_thread_reaches_the_caller():
    with threads(), pytest.raises(ZeroDivisionError):
        list(thread_map(lambda item: 1 / (item - 7), range(50)))


def test_each_spectrum_of_a_batch_gets_its_own_exact_factor():
    systems = [chain(2, 0.1), rhythmic(2), chain(2, 0.4), rhythmic(2, radius=0.8)]

    def spectrum_on(n_grid):
        return np.stack([system.spectrum(n_grid) for system in systems], axis=1)

    found = factorize(spectrum_on, 8, Tolerance(max_refinements=8))
    assert found.converged
    truth = np.stack([system.whitening(found.n_grid) for system in systems], axis=1)
    assert_allclose(found.whitening, truth, atol=1e-7)
