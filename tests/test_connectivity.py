"""The main job: published examples, direction, and what must not matter."""

import numpy as np
import pytest
from expectations import STRICT, analyse, assert_graph
from hypothesis import given, settings
from hypothesis import strategies as st
from mne_connectivity import SpectralConnectivity
from numpy.testing import assert_allclose, assert_array_equal
from systems import SFREQ, as_raw, baccala, cut_epochs, found, paper_like, rhythmic

from mne_pdcfact import directed_connectivity

NETWORK = rhythmic(4)
DATA = NETWORK.simulate(8000, 0)
FULL = analyse(DATA, ["rpdc", "gpdc", "ipdc"], n_fft=64)


def test_the_papers_example():
    system = paper_like()
    raw = as_raw(system.simulate(566 * 256, 0)).resample(1000, verbose="error")
    con = directed_connectivity(raw, resample=125, n_fft=256)
    assert isinstance(con, SpectralConnectivity)
    assert_allclose(con.freqs, np.fft.rfftfreq(256, 1 / 125))
    assert_array_equal(found(con), system.graph)
    values, mask = con.get_data("dense"), con.get_mask("dense", correction="bonferroni-link")
    threshold = -np.log(0.05 / 129)
    assert round(threshold, 2) == 7.86
    assert_array_equal(mask[..., 1:], values[..., 1:] > threshold)


@pytest.mark.parametrize("mode", ["welch", "multitaper"])
@pytest.mark.parametrize("epoched", [False, True])
def test_baccala_and_sameshimas_example(mode, epoched):
    data = baccala().simulate(256 * 60, 0)
    assert_graph(analyse(cut_epochs(data, 256) if epoched else data, mode=mode), baccala().graph)


def test_a_delayed_copy_points_forward_in_time():
    """No simulator here, so no convention of ours can hide a transposition."""
    early, noise = np.random.default_rng(0).standard_normal((2, 5000))
    con = analyse(np.array([np.roll(early, 3) + noise, early]), names=["late", "early"])
    assert_graph(con, [[False, False], [True, False]])
    rows = con.to_data_frame().query("pvalue < 1e-7")
    assert set(zip(rows["source"], rows["target"], strict=True)) == {("early", "late")}
    assert np.argmax(np.nan_to_num(con.get_data("raveled")).sum(axis=1)) == 2


@settings(max_examples=6)
@given(st.permutations(range(4)))
def test_reordered_channels_reorder_the_result(order):
    con = analyse(DATA[order], n_fft=64)
    assert_graph(con, NETWORK.graph[order][:, order])
    assert_allclose(con.get_data("dense"), FULL[0].get_data("dense")[order][:, order], atol=1e-6)


@settings(max_examples=8)
@given(st.lists(st.floats(-13, 6), min_size=4, max_size=4), st.booleans())
def test_units_do_not_matter(exponents, flip):
    gains = 10 ** np.array(exponents) * [1, -1 if flip else 1, 1, 1]
    scaled = analyse(DATA * gains[:, None], ["rpdc", "gpdc", "ipdc"], n_fft=64)
    for con, full in zip(scaled, FULL, strict=True):
        assert_allclose(con.get_data(), full.get_data(), rtol=1e-6, atol=1e-9)
        assert_allclose(con.get_pvalues(), full.get_pvalues(), rtol=1e-5)


@settings(max_examples=10)
@given(
    st.lists(st.tuples(*[st.integers(0, 3)] * 2), min_size=1, max_size=6, unique=True),
    st.floats(0, 30),
    st.floats(5, 32),
)
def test_selections_are_slices(links, fmin, width):
    sources, targets = np.transpose(links)
    band = {"fmin": fmin, "fmax": fmin + width}
    con = analyse(DATA, "gpdc", n_fft=64, indices=(sources, targets), verbose="error", **band)
    freqs = np.fft.rfftfreq(64, 1 / SFREQ)
    bins = np.isin(freqs, con.freqs)
    assert bins[(freqs >= fmin) & (freqs <= fmin + width)].all()
    assert_array_equal(
        con.get_data("raveled"), FULL[1].get_data("dense")[sources, targets][:, bins]
    )
    assert_array_equal(con.get_pvalues(), FULL[1].get_pvalues("dense")[sources, targets][:, bins])
    mask = con.get_mask("dense", alpha=STRICT)
    assert not mask[~NETWORK.graph].any()


def test_rpdc_is_minus_the_log_of_its_pvalue():
    assert_allclose(np.exp(-FULL[0].get_data()[..., 1:]), FULL[0].get_pvalues()[..., 1:])
