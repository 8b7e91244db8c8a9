"""Single precision and coarse grids change nothing that could be read off a result."""

import mne
import numpy as np
import pytest
from expectations import analyse, assert_graph
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from systems import SFREQ, chain, rhythmic, slow_chain

from mne_pdcfact.spectra import residual_spectrum, smoothing
from mne_pdcfact.spectra.pilot import Pilot


def assert_alike(con, other):
    assert_allclose(con.get_data(), other.get_data(), rtol=3e-3, atol=3e-3)
    assert_allclose(con.get_effect_size(), other.get_effect_size(), atol=1e-4)
    for name in ("link_pvalues", "link_reversal_pvalues"):
        scores = (-np.log(getattr(each._contents.arrays, name) + 1e-200) for each in (con, other))
        assert_allclose(*scores, rtol=3e-3, atol=3e-3)


def nearly_collinear():
    return np.array([[1, 0, 0], [1, 1e-4, 0], [0, 0, 1]]) @ chain(3).simulate(40_000, 0)


def steep():
    return lfilter([1], np.poly([0.99] * 2), chain(3).simulate(40_000, 0))


def band_passed():
    return mne.filter.filter_data(rhythmic(6).simulate(30_000, 0), SFREQ, 1, 40)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "simulate", [lambda: rhythmic(17).simulate(20_000, 0), nearly_collinear, steep, band_passed]
)
def test_single_precision_is_used_only_where_it_is_enough(monkeypatch, simulate):
    double = analyse(data := simulate())
    monkeypatch.setattr(residual_spectrum, "_MANY_PRODUCTS", 0)
    single = analyse(data)
    assert_alike(single, double)
    assert single.get_data().dtype == single.get_effect_size().dtype == float


def test_a_large_fit_finds_its_graph():
    system = chain(48, 0.2)
    assert_graph(analyse(system.simulate(30_000, 0)), system.graph)


@pytest.mark.parametrize("system", [chain(17), slow_chain(), rhythmic(4, radius=0.8)])
def test_a_coarse_grid_holds_the_pilots_inverse(monkeypatch, system):
    coarse = analyse(data := system.simulate(60_000, 0), n_fft=1024, smoothing="auto")
    monkeypatch.setattr(Pilot, "settling_grid", lambda pilot, n_fft: n_fft)
    assert_alike(coarse, analyse(data, n_fft=1024, smoothing="auto"))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_rough_reversal_of_a_pair_is_near_the_full_one(monkeypatch):
    def scores():
        con = analyse(rhythmic(5).simulate(40, 0, 50), "gc_pairwise")
        return -np.log(con._contents.arrays.link_reversal_pvalues + 1e-200)

    rough = scores()
    monkeypatch.setattr(smoothing, "_ROUGH", smoothing._TOLERANCE)
    assert_allclose(rough, scores(), rtol=0.05, atol=0.05)
