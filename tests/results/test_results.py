"""The result class: masks, layouts, the data frame, and what it inherits."""

import copy
import pickle

import numpy as np
import pytest
from closed_forms import true_measure
from expectations import CHAIN, STRICT, analyse, warning_of
from mne_connectivity import SpectralConnectivity
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2
from statsmodels.stats.multitest import multipletests
from systems import SFREQ, chain

from mne_pdcfact import directed_connectivity_time

NAMES = ["a", "b", "c"]
# Weak links, on which the corrections disagree.
WEAK = chain(3, weight=0.15).simulate(6000, rng=0)
DATA = CHAIN.simulate(6000, rng=1)
LINKS = ~np.eye(3, dtype=bool)
UNSORTED = ([2, 0, 1, 1], [0, 1, 2, 0])


@pytest.fixture(scope="module")
def con():
    return analyse(DATA, names=NAMES)


@pytest.fixture(scope="module")
def weak():
    return analyse(WEAK, fmin=2, fmax=60, smoothing=False)


def reference_mask(pvalues, alpha, correction):
    """Decide on [link, ...] with statsmodels."""
    if correction is None:
        return pvalues <= alpha
    if correction == "bonferroni-link":
        return np.array([reference_mask(link, alpha, "bonferroni") for link in pvalues])
    method = {"fdr": "fdr_bh"}.get(correction, correction)
    return multipletests(pvalues.ravel(), alpha, method)[0].reshape(pvalues.shape)


@pytest.mark.parametrize("alpha", [0.01, 0.2])
def test_masks_agree_with_statsmodels(weak, alpha):
    counts = set()
    for correction in ("bonferroni", "bonferroni-link", "fdr", None):
        mask = weak.get_mask(alpha=alpha, correction=correction)
        assert_array_equal(
            mask[LINKS], reference_mask(weak.get_pvalues()[LINKS], alpha, correction)
        )
        assert not mask[~LINKS].any()
        counts.add(mask.sum())
    assert len(counts) == 4


@pytest.mark.parametrize("correction", ["bonferroni", "bonferroni-link", "fdr", None])
def test_the_calls_settings_count_only_what_is_returned(correction):
    options = {"indices": UNSORTED, "fmin": 4, "fmax": 30, "alpha": 0.1, "correction": correction}
    fixed = analyse(WEAK, **options)
    sliding = directed_connectivity_time(DATA, duration=12, step=12, sfreq=SFREQ, **options)
    for result in (fixed, sliding):
        assert result.get_mask().any()
        assert_array_equal(result.get_mask(), reference_mask(result.get_pvalues(), 0.1, correction))


def test_rpdc_is_half_a_chi_square(weak):
    assert_allclose(weak.get_pvalues()[LINKS], chi2.sf(2 * weak.get_data()[LINKS], 2), rtol=1e-6)


@pytest.mark.parametrize("indices", [None, UNSORTED])
@pytest.mark.parametrize("output", ["compact", "dense", "raveled"])
def test_layouts_are_those_of_mne_connectivity(indices, output):
    result = analyse(DATA, "gpdc", indices=indices, n_fft=32)
    for getter in (result.get_data, result.get_pvalues):
        stock = SpectralConnectivity(getter("raveled"), result.freqs, 3, indices=indices or "all")
        assert_array_equal(getter(output), stock.get_data(output))
    shape = result.get_data(output).shape
    assert result.get_mask(output).shape == result.get_confidence_interval(output)[0].shape == shape
    assert result.get_link_pvalues(output).shape == shape[:-1]


@pytest.mark.parametrize("indices", [UNSORTED, (list("cabb"), list("abca")), np.array(UNSORTED)])
def test_indices_and_bands_are_slices_of_the_whole(con, indices):
    part = analyse(DATA, names=NAMES, indices=indices, fmin=8, fmax=20)
    assert part.indices == UNSORTED
    assert part.freqs == con.freqs[16:41]
    assert_allclose(part.get_data(), con.get_data()[UNSORTED][:, 16:41])
    assert_allclose(part.get_pvalues(), con.get_pvalues()[UNSORTED][:, 16:41])
    assert part.get_mask(alpha=STRICT).any(axis=1).tolist() == [False, True, True, False]
    assert np.isnan(part.get_data("dense")[0, 2]).all()


@pytest.mark.parametrize("indices", [None, UNSORTED])
def test_the_data_frame_points_from_source_to_target(indices):
    result = analyse(DATA[[2, 0, 1]], names=["c", "a", "b"], indices=indices, alpha=STRICT)
    frame = result.to_data_frame()
    assert list(frame) == ["source", "target", "frequency", "value", "pvalue", "significant"]
    links = set(frame[frame["significant"]].groupby(["source", "target"]).groups)
    assert links == {("a", "b"), ("b", "c")}
    rows = frame.query("source == 'a' and target == 'b'")
    assert rows["frequency"].tolist() == result.freqs
    assert_array_equal(rows["value"], result.get_data("dense")[1, 2])
    assert_array_equal(rows["pvalue"], result.get_pvalues("dense")[1, 2])


def test_the_data_frame_of_sliding_windows_has_their_times():
    result = directed_connectivity_time(DATA, duration=16, step=16, sfreq=SFREQ, n_fft=50)
    frame = result.to_data_frame().set_index(["source", "target", "frequency", "time"])
    assert frame.loc[("0", "1", 10.0, 24.0), "value"] == result.get_data()[0, 1, 4, 1]
    assert len(frame) == 9 * 26 * 3


def test_a_measure_without_a_test_per_bin_says_what_to_use():
    result = analyse(DATA, "gc_conditional", n_fft=32)
    for getter in (result.get_pvalues, result.get_mask):
        with pytest.raises(ValueError, match="get_link_pvalues"):
            getter()
    assert result.to_data_frame()[["pvalue", "significant"]].isna().all(axis=None)
    assert_array_equal(result.get_link_pvalues() < STRICT, CHAIN.graph)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda con: con.get_data("full"), "'dense', 'raveled', got 'full'"),
        (lambda con: con.get_mask(alpha=0), "alpha.*got 0"),
        (lambda con: con.get_mask(correction="maxstat"), "'fdr', None, got 'maxstat'"),
        (lambda con: con.get_confidence_interval(), "no confidence interval for 'rpdc'.*'gpdc'"),
        (lambda con: con.append(con), "concatenate_epochs"),
        (lambda con: con.combine(), "concatenate_epochs"),
    ],
)
def test_what_cannot_be_done_is_refused(con, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(con)
    assert con.shape == (9, 126)


@pytest.mark.parametrize(
    "clone", [lambda con: con.copy(), copy.deepcopy, lambda con: pickle.loads(pickle.dumps(con))]
)
def test_copies_keep_the_statistics_and_are_independent(con, clone):
    other = clone(con)
    assert other.to_data_frame().equals(con.to_data_frame())
    assert (other.settings, other.diagnostics) == (con.settings, con.diagnostics)
    other.rename_nodes({"a": "z"})
    assert con.names == NAMES


def test_renaming_reaches_the_table_and_the_diagnostics():
    result = warning_of("rank 3", analyse, DATA[[0, 1, 2, 2]], names=list("abcd"))
    mask = result.get_mask()
    result.rename_nodes(str.upper)
    assert result.diagnostics["left_out"] == ["D"]
    assert set(result.to_data_frame()["target"]) == set("ABCD")
    assert_array_equal(result.get_mask(), mask)
    assert "warnings" in repr(result)


def test_changing_what_was_handed_out_leaves_the_result_alone():
    result = analyse(DATA, "gpdc", n_fft=32)
    before = pickle.dumps(result)
    for getter in (result.get_data, result.get_pvalues, result.get_link_pvalues):
        getter("dense")[:] = getter("raveled")[:] = 0
    result.get_power()[:] = 0
    result.settings.clear()
    result.diagnostics["untested"].clear()
    assert pickle.dumps(result) == before


def test_the_graph_its_table_and_its_flow_agree(con):
    assert_array_equal(con.get_link_mask(alpha=STRICT), CHAIN.graph)
    links = con.get_links(alpha=STRICT).set_index(["source", "target"])
    assert links.index[links["significant"]].tolist() == [("a", "b"), ("b", "c")]
    assert_array_equal(links["pvalue"], con.get_link_pvalues()[LINKS])
    truth = true_measure(CHAIN, "gpdc", 250)[..., 1:].mean(axis=2)
    assert_allclose(links["effect_size"], truth[LINKS], atol=0.04)
    assert not links["could_be_mixing"].any()
    flow = con.get_flow(alpha=STRICT)
    assert_allclose(flow["outflow"], (truth * CHAIN.graph).sum(axis=1), atol=0.03)
    assert_allclose(flow["net"], flow["outflow"] - flow["inflow"])
    assert flow.loc["a", "inflow"] == 0


@pytest.mark.parametrize("correction", ["bonferroni", "fdr", None])
def test_the_graph_is_corrected_over_links(weak, correction):
    pvalues = weak.get_link_pvalues()[LINKS]
    for alpha in np.sort(pvalues)[2:4] * 1.01:
        mask = weak.get_link_mask(alpha=alpha, correction=correction)
        assert_array_equal(mask[LINKS], reference_mask(pvalues, alpha, correction))


def test_repr(con):
    assert repr(con) == "<DirectedConnectivity | rpdc of 3 nodes, 126 frequencies (0 to 62.5 Hz)>"
