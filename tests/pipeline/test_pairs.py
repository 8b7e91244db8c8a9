"""Pairs that are fitted together get what each gets alone."""

from itertools import combinations

import mne
import numpy as np
import pytest
from expectations import analyse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from systems import SFREQ, as_raw, chain, rhythmic

from mne_pdcfact import directed_connectivity_time


def assorted(n_times, n_epochs=None):
    """White, rhythmic, steep and red channels, whose pairs need very different pilots."""
    rng, rhythm = np.random.default_rng(0), rhythmic(2).simulate(n_times, 0, n_epochs)
    white, steep, red = rng.standard_normal((3, *rhythm[..., :1, :].shape))
    steep = lfilter(np.hanning(9), 1, steep + np.roll(white, 2, axis=-1)) + 0.01 * red
    return np.concatenate([white, rhythm, steep, lfilter([1], [1, -0.7], red)], axis=-2)


def assert_pairs_equal_their_own_calls(call, data):
    together = call(data)
    for pair in combinations(range(data.shape[-2]), 2):
        own = call(data[..., pair, :])
        for read in (
            lambda con: con.get_data("dense"),
            lambda con: con.get_pvalues("dense"),
            lambda con: con.get_link_pvalues("dense"),
        ):
            both_ways = read(together)[pair, pair[::-1]]
            assert_allclose(both_ways, read(own)[(0, 1), (1, 0)], rtol=1e-4, atol=1e-8)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("shape", [(6000,), (50, 60)])
@pytest.mark.parametrize(
    "options",
    [{}, {"smoothing": False}, {"prewhiten": False}, {"prewhiten": 3}, {"faverage": True}],
)
def test_a_pair_does_not_depend_on_the_other_channels(shape, options):
    assert_pairs_equal_their_own_calls(
        lambda data: analyse(data, "gc_pairwise", **options), assorted(*shape)
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_nor_on_the_other_windows():
    windows = {"duration": 0.32, "step": 0.32, "sfreq": SFREQ}
    assert_pairs_equal_their_own_calls(
        lambda data: directed_connectivity_time(data, "gc_pairwise", **windows), assorted(120, 50)
    )


def test_windows_of_different_layouts_find_the_true_direction():
    raw = as_raw(chain(3).simulate(15_000, 0)).set_annotations(mne.Annotations(40, 3, "BAD_"))
    con = directed_connectivity_time(raw, "gc_pairwise", duration=30, step=30, alpha=1e-3)
    mask = con.get_link_mask()
    assert mask[0, 1].all()
    assert mask[1, 2].all()
    assert not mask[np.tril_indices(3)].any()


def test_a_singular_window_takes_no_other_with_it():
    data = chain(3).simulate(9000, 0)
    data[2, 3000:6000] = 0
    data[2, 3000] = 1
    with pytest.warns(RuntimeWarning, match="1 windows, the first at 36 s, are NaN"):
        con = directed_connectivity_time(data, "gc_pairwise", duration=24, step=24, sfreq=SFREQ)
    assert_array_equal(con.get_link_mask()[0, 1], [True, False, True])


def test_a_generator_gives_the_same_bootstrap_for_any_number_of_jobs():
    data, options = chain(3).simulate(1500, 0), {"stats": "bootstrap", "n_bootstraps": 5}
    one, two = (
        analyse(data, "gc_pairwise", rng=np.random.default_rng(0), n_jobs=n_jobs, **options)
        for n_jobs in (1, 2)
    )
    assert_array_equal(one.get_pvalues(), two.get_pvalues())
