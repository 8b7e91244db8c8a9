"""Slices and coarse grids change nothing that could be read off a result."""

import numpy as np
import pytest
from expectations import analyse, assert_graph
from numpy.testing import assert_allclose
from systems import chain, rhythmic, slow_chain

from mne_pdcfact.spectra import smoothing


def assert_alike(con, other):
    assert_allclose(con.get_data(), other.get_data(), rtol=3e-3, atol=3e-3)
    assert_allclose(con.get_effect_size(), other.get_effect_size(), atol=1e-4)
    for name in ("link_pvalues", "link_reversal_pvalues"):
        scores = (-np.log(getattr(each._contents.arrays, name) + 1e-200) for each in (con, other))
        assert_allclose(*scores, rtol=3e-3, atol=3e-3)


@pytest.mark.parametrize("method", ["rpdc", "dtf", "gc_pairwise"])
def test_slices_change_nothing(monkeypatch, method):
    data = chain(5).simulate(3000, 0)
    whole = analyse(data, method)
    monkeypatch.setattr("mne_pdcfact.core.threads._SLICE_BYTES", 2000)
    assert_alike(analyse(data, method), whole)


def test_a_large_fit_finds_its_graph():
    system = chain(48, 0.2)
    assert_graph(analyse(system.simulate(30_000, 0)), system.graph)


@pytest.mark.parametrize("system", [chain(17), slow_chain(), rhythmic(4, radius=0.8)])
def test_a_coarse_grid_holds_the_inverse_of_the_var(monkeypatch, system):
    coarse = analyse(data := system.simulate(60_000, 0), n_fft=1024, smoothing="auto")
    monkeypatch.setattr(smoothing, "_grid_for_inverse", lambda var, n_fft: n_fft)
    assert_alike(coarse, analyse(data, n_fft=1024, smoothing="auto"))
