"""The shortcuts for large arrays and for stacks of small ones, against their plain definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from systems import chain, rhythmic

from mne_pdcfact.core import filtering, products, transforms
from mne_pdcfact.core.newton import Tolerance, factorize, has_failed
from mne_pdcfact.core.slices import by_slices
from mne_pdcfact.core.stacks import agreed, in_agreement
from mne_pdcfact.core.threads import for_each, threads
from mne_pdcfact.core.triangular import Cholesky

# One fit of few or many channels, and stacks of pairs.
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
def test_a_packed_spectrum_holds_the_circular_covariances(shape, n_rows, length):
    samples = noise(length, *shape[:-2], n_rows, shape[-1])
    coefficients = np.fft.rfft(samples, axis=0)
    packed = products.packed_outer_sum(coefficients)
    assert_allclose(products.unpack(packed), coefficients.mT @ coefficients.conj(), atol=1e-8)
    lagged = [(np.roll(samples, -lag, axis=0).mT @ samples).sum(axis=0) for lag in range(4)]
    assert_allclose(transforms.lags_of_packed(packed, length, 4), lagged, atol=1e-8)


@given(st.sampled_from([(), (1,), (4,)]), st.integers(1, 12), st.integers(20, 150))
@settings(max_examples=30)
def test_filters_equal_scipys(stack, order, length):
    lags, samples = noise(order + 1, *stack, 3, 3), noise(*stack, 3, length)
    lags[0] = np.eye(3)
    expected, shared = np.zeros(samples.shape), np.zeros(samples.shape)
    for *member, i, j in np.ndindex(lags.shape[1:]):
        expected[*member, i] += lfilter(lags[:, *member, i, j], 1, samples[*member, j])
        shared[*member, j] = lfilter(lags[:, *member, 0, 0], 1, samples[*member, j])
    by_blocks = filtering.filter_by_blocks(by_definition(lags, 32), order, samples)
    for ours in (filtering.filter_by_lags(lags, samples), by_blocks):
        assert_allclose(ours, expected[..., order:], atol=1e-9)
    assert_allclose(filtering.filter_each(lags[..., 0, 0], samples), shared[..., order:], atol=1e-9)


@pytest.mark.parametrize("stack", [(), (1,), (5,)])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_nearly_singular_triangle_is_solved_to_rounding(stack, transposed):
    smooth = noise(*stack, 12, 60).cumsum(axis=-2).cumsum(axis=-2).cumsum(axis=-2).cumsum(axis=-2)
    root = Cholesky(smooth @ smooth.mT)
    assert_allclose((root.lower @ root.lower.mT).reshape(root.shape), smooth @ smooth.mT, atol=1e-8)
    lower = (root.lower.mT if transposed else root.lower)[..., :9, :9]
    values = lower @ noise(*stack, 9, 2)
    solved = root.solve(values, transposed)
    assert_allclose(lower @ solved, values, rtol=0, atol=1e-15 * np.abs(values).max())


@pytest.mark.parametrize("axis", [0, 1, -2, -1])
def test_slices_give_the_whole(axis):
    large, shape = noise(70, 71, 72), [70, 71, 72]
    shape[axis] = 1
    with threads():
        assert_array_equal(
            by_slices(np.add, large, noise(*shape), axis=axis), large + noise(*shape)
        )


def test_an_error_in_any_thread_reaches_the_caller():
    with threads(), pytest.raises(ZeroDivisionError):
        for_each(lambda item: 1 / (item - 7), range(50))


@given(st.lists(st.integers(0, 11), min_size=1, max_size=30))
def test_members_that_disagree_each_take_their_own_path(numbers):
    def remainders(members):
        own = np.array(numbers)[members]
        return agreed(own % 3) if agreed(own % 2) else None

    found = {m: r for part, r in in_agreement(remainders, np.arange(len(numbers))) for m in part}
    assert found == {m: number % 3 if number % 2 else None for m, number in enumerate(numbers)}


def test_each_member_of_a_stack_gets_its_own_exact_factor_and_grid():
    systems = [chain(2, 0.1), rhythmic(2), chain(2, 0.4), rhythmic(2, radius=0.8)]

    def factor(members):
        def spectrum_on(n_grid):
            return np.stack([systems[m].spectrum(n_grid) for m in members], axis=1)

        return factorize(spectrum_on, 8, Tolerance(max_refinements=8))

    parts = list(in_agreement(factor, np.arange(4)))
    assert len({found.n_grid for _, found in parts}) > 1
    for members, found in parts:
        assert found.converged
        truth = np.stack([systems[m].whitening(found.n_grid) for m in members], axis=1)
        assert_allclose(found.whitening, truth, atol=1e-7)


def test_a_member_that_fails_takes_no_other_with_it():
    spectra = np.stack([chain(2, 0.1).spectrum(64), rhythmic(2).spectrum(64)], axis=1)
    spectra[:, 0] = (spectra[:, 0] + 10 * np.eye(2)) / 11

    def failed(members):
        unfinished = factorize(lambda _: spectra[:, members], 64, Tolerance(max_iter=0))
        return has_failed(unfinished.residual)

    assert [result for _, result in in_agreement(failed, np.arange(2))] == [False, True]
