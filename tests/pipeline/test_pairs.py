"""Pairs share one order and resolution, and are otherwise fitted alone."""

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
    """White, rhythmic, steep and red channels, whose pairs need very different orders."""
    rng, rhythm = np.random.default_rng(0), rhythmic(2).simulate(n_times, 0, n_epochs)
    white, steep, red = rng.standard_normal((3, *rhythm[..., :1, :].shape))
    steep = lfilter(np.hanning(9), 1, steep + np.roll(white, 2, axis=-1)) + 0.01 * red
    return np.concatenate([white, rhythm, steep, lfilter([1], [1, -0.7], red)], axis=-2)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("shape", [(6000,), (50, 60)])
@pytest.mark.parametrize(
    "options",
    [{}, {"smoothing": False}, {"prewhiten": False}, {"prewhiten": 3}, {"faverage": True}],
)
def test_a_pair_is_the_same_in_a_batch_as_when_it_alone_is_asked_for(shape, options):
    data = assorted(*shape)
    together = analyse(data, "gc_pairwise", **options)
    for pair in [(0, 3), (1, 2)]:
        own = analyse(data, "gc_pairwise", indices=(pair, pair[::-1]), **options)
        assert_allclose(together.get_data()[pair, pair[::-1]], own.get_data(), 0.05, 0.05)
        # A batch refines its grid as far as its worst pair needs, which moves the others by a
        # small part of their standard error.
        for read in ("get_pvalues", "get_link_pvalues"):
            both = getattr(together, read)()[pair, pair[::-1]], getattr(own, read)()
            assert_allclose(*np.sqrt(-np.log(np.array(both) + 1e-300)), rtol=0.02, atol=0.2)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_pair_equals_its_own_analysis_within_the_noise():
    data = assorted(20_000)
    together = analyse(data, "gc_pairwise", alpha=1e-4, correction=None)
    for pair in combinations(range(len(data)), 2):
        own = analyse(data[pair, :], "gc_pairwise", alpha=1e-4, correction=None)
        assert_array_equal(together.get_link_mask()[np.ix_(pair, pair)], own.get_link_mask())
        values = together.get_data()[np.ix_(pair, pair)].mean(axis=2)
        assert_allclose(values, own.get_data().mean(axis=2), rtol=0.05, atol=0.005)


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
