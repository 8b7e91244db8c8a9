"""Links between groups of channels."""

import mne
import numpy as np
import pytest
from calibration_conditions import groups_run, regions
from closed_forms import reduced_var
from expectations import STRICT, analyse
from hypothesis import given, settings
from hypothesis import strategies as st
from mne_connectivity import spectral_connectivity_epochs
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from systems import SFREQ, as_raw, chain

DATA, GROUPS = regions((2, 3, 1), 8000, 0)
METHODS = ["rpdc", "gpdc", "gc_conditional"]
WHOLE = analyse(DATA, METHODS, groups=GROUPS)


def test_the_graph_of_groups():
    assert WHOLE[0].names == ["A", "B", "C"]
    assert np.argwhere(WHOLE[0].get_link_mask(alpha=STRICT)).tolist() == [[0, 1]]
    assert WHOLE[0].diagnostics["n_components"] == [2, 3, 1]


@settings(max_examples=4)
@given(st.integers(0, 2**32))
def test_no_invertible_mixing_within_a_group_changes_anything(seed):
    rng = np.random.default_rng(seed)
    mixing = block_diag(*(rng.standard_normal((n, n)) for n in (2, 3, 1)))
    for con, whole in zip(analyse(mixing @ DATA, METHODS, groups=GROUPS), WHOLE, strict=True):
        assert_allclose(con.get_data(), whole.get_data(), rtol=1e-4, atol=1e-5)
        assert_allclose(con.get_link_pvalues(), whole.get_link_pvalues(), rtol=1e-3, atol=1e-9)


def test_groups_of_one_channel_give_the_ordinary_result():
    data = chain(3).simulate(4000, 0)
    grouped, plain = analyse(data, groups={"a": [0], "b": ["1"], "c": [2]}), analyse(data)
    assert_allclose(grouped.get_data(), plain.get_data(), rtol=1e-5)
    assert_allclose(np.log(grouped.get_link_pvalues()), np.log(plain.get_link_pvalues()), 1e-5)


def test_block_granger_against_the_closed_form_and_mne_connectivity():
    system, groups = chain(4, correlation=0.2), {"first": [0, 1], "second": [2, 3]}
    epochs = system.simulate(250, 0, 200)
    ours, pairwise = analyse(epochs, ["gc_conditional", "gc_pairwise"], groups=groups)
    ours = ours.get_data()[0, 1]
    assert_allclose(pairwise.get_data()[0, 1], ours, atol=0.01)
    alone, given_all = reduced_var(system, [2, 3], 60).noise_cov, system.noise_cov[2:, 2:]
    in_time = np.log(np.linalg.det(alone) / np.linalg.det(given_all))
    assert np.trapezoid(ours) / 125 == pytest.approx(in_time, rel=0.04)
    theirs = spectral_connectivity_epochs(
        epochs,
        method="gc",
        indices=([[0, 1]], [[2, 3]]),
        sfreq=SFREQ,
        gc_n_lags=20,
        verbose="error",
    )
    shared = np.isin(np.round(pairwise.freqs, 3), np.round(theirs.freqs, 3))
    gaps = np.abs(ours[shared] - theirs.get_data()[0])
    assert np.median(gaps) < 0.05 * ours.max()


@pytest.mark.slow
def test_the_tests_hold_their_level():
    bins, bands, links, _, found = np.mean([groups_run((1, 2, 3, 4), 0, s) for s in range(8)], 0)
    assert 0.03 < bins < 0.07
    assert max(bands, links) < 0.11
    assert found == 1


def test_large_and_dependent_groups_are_reduced():
    noise = np.random.default_rng(0).standard_normal((14, 8000))
    data = np.vstack([DATA[:5], DATA[0] - DATA[1], noise])
    con = analyse(data, groups={"A": [0, 1, 5], "B": [2, 3, 4], "C": range(6, 20)})
    assert con.diagnostics["n_components"] == [2, 3, 10]
    assert np.argwhere(con.get_link_mask(alpha=STRICT)).tolist() == [[0, 1]]


def test_labels_group_vertices_and_a_bad_channel_stays_out():
    estimate = mne.SourceEstimate(DATA, [np.arange(5), np.array([7])], 0, 1 / SFREQ)
    labels = [
        mne.Label(vertices, hemi=hemi, name=name)
        for name, hemi, vertices in [("A", "lh", [0, 1]), ("B", "lh", [2, 3, 4]), ("C", "rh", [7])]
    ]
    assert_allclose(analyse(estimate, groups=labels).get_data(), WHOLE[0].get_data(), rtol=1e-5)
    raw = as_raw(DATA)
    raw.info["bads"] = ["ch4"]
    assert analyse(raw, groups=GROUPS).settings["groups"][1] == ["ch2", "ch3"]
