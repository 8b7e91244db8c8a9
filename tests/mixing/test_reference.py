"""A reference of any strength, pattern or kind, and what asks for its removal."""

import mne
import numpy as np
import pytest
from expectations import STRICT, analyse, warning_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import freqz
from systems import SFREQ, arma_network, as_raw, chain

from mne_pdcfact import directed_connectivity, simulate_var

CHAIN = chain(6)
SOURCES = CHAIN.simulate(8000, 0)
RHYTHM = simulate_var([[[1.4]], [[-0.8]]], 8000, rng=100)
REFERRED = SOURCES + 1.5 * RHYTHM


def graph_of(con):
    return con.get_link_mask("dense", alpha=STRICT)


@pytest.mark.parametrize("strength", [0.2, 1.5, 30])
def test_no_link_is_left_of_a_weak_or_a_strong_reference(strength):
    data = SOURCES + strength * RHYTHM
    assert (graph_of(analyse(data, verbose="error")) != CHAIN.graph).sum() >= 3
    assert_array_equal(graph_of(analyse(data, unmix="reference")), CHAIN.graph)


def test_a_reference_that_rings_for_longer_than_the_model_has_lags():
    system = chain(8)
    data = system.simulate(20_000, 3) + 1.5 * simulate_var([[[1.4]], [[-0.8]]], 20_000, rng=103)
    con = analyse(data, unmix="reference")
    assert_array_equal(graph_of(con), system.graph)
    _, response = freqz([1.5], [1, -1.4, 0.8], con.freqs, fs=SFREQ)
    assert_allclose(
        con.diagnostics["reference_power"][2:-1], 2 / SFREQ * abs(response[2:-1]) ** 2, 0.2
    )


def test_intervals_allow_for_what_the_reference_has_taken():
    def width(con):
        low, high = con.get_confidence_interval("dense")
        return np.nanmedian((high - low)[CHAIN.graph])

    ratio = width(analyse(REFERRED, "gpdc", unmix="reference")) / width(analyse(SOURCES, "gpdc"))
    assert 1.15 < ratio < 2.5


def test_an_average_of_few_channels():
    system = chain(5)
    data = system.simulate(8000, 1)
    con = analyse(data - data.mean(axis=0), unmix="reference")
    assert_array_equal(graph_of(con), system.graph)


def test_the_fit_does_not_swing_where_half_of_the_pairs_are_linked():
    data, graph = arma_network(5, 8000, 1)
    con = analyse(data - data.mean(axis=0), unmix="reference", verbose="error")
    assert graph_of(con)[~graph].sum() <= 2


def test_gains_and_signs_change_nothing():
    gains = np.array([[1e-6], [-3e-6], [2e-13], [1], [-5e-6], [1e-6]])
    con, scaled = (analyse(x, "gpdc", unmix="reference") for x in (REFERRED, gains * REFERRED))
    assert_allclose(scaled.get_data(), con.get_data(), atol=1e-6)


def test_a_channel_may_lack_the_reference():
    pattern = np.array([[1], [0], [1], [-2], [0.5], [1]])
    con = analyse(SOURCES + pattern * RHYTHM, unmix="auto")
    assert con.diagnostics["unmixed"] == ["reference"]
    assert_array_equal(graph_of(con), CHAIN.graph)


def test_a_reference_that_hides_links_and_makes_few_is_found():
    data, graph = arma_network(16, 8000, 0)
    reference = 3 * np.random.default_rng(1).standard_normal(8000)
    con = directed_connectivity(data + reference, sfreq=500, unmix="auto", verbose="error")
    assert con.diagnostics["unmixed"] == ["reference"]
    assert not graph_of(con)[~graph].any()


@pytest.mark.parametrize("step", [0, 0.02], ids=["exact", "rounded"])
def test_an_average_reference_costs_no_channel(step):
    data = SOURCES - SOURCES.mean(axis=0)
    data = np.round(data / step) * step if step else data
    before = data.copy()
    con = analyse(data, "gpdc", unmix="auto")
    assert con.diagnostics["unmixed"] == ["reference"]
    assert con.diagnostics["left_out"] == []
    assert_array_equal(graph_of(con), CHAIN.graph)
    assert np.abs(con.get_data() - analyse(SOURCES, "gpdc").get_data()).mean() < 0.02
    assert_array_equal(data, before)


def test_an_average_reference_of_one_type_of_channel():
    raw = as_raw(SOURCES.copy(), ch_types=["eeg"] * 5 + ["ecog"])
    with mne.use_log_level("error"):
        raw.set_eeg_reference("average", ch_type="eeg")
    con = directed_connectivity(raw, unmix="auto")
    assert_array_equal(graph_of(con), CHAIN.graph)
    warning_of("average reference, use unmix='auto'", directed_connectivity, raw, mixed=True)


def test_an_average_reference_of_some_channels():
    data = SOURCES.copy()
    data[1:] -= data[1:].mean(axis=0)
    assert_array_equal(graph_of(analyse(data, unmix="auto")), CHAIN.graph)


def test_what_stands_in_for_the_average_stays_out_of_the_values():
    data = SOURCES - SOURCES.mean(axis=0)
    pairs = analyse(data, "gc_pairwise", unmix="auto", verbose="error")
    alone = analyse(data[:2], "gc_pairwise", verbose="error")
    assert_allclose(
        pairs.get_data("dense")[0, 1].mean(), alone.get_data("dense")[0, 1].mean(), 0.03
    )
    tapered = analyse(data, smoothing=False, unmix="auto", verbose="error")
    assert len(tapered.diagnostics["left_out"]) == 1


def test_groups_that_are_reduced_are_not_unmixed():
    data, groups = REFERRED[[0, 1, 1, 2, 3, 4]], {"A": [0, 1, 2], "B": [3, 4, 5]}
    con = analyse(data, groups=groups, unmix="auto", verbose="error")
    assert "fewer components than channels" in con.describe()
    with pytest.raises(ValueError, match="reduced to 5 components"):
        analyse(data, groups=groups, unmix="reference")


def test_groups_that_cannot_be_unmixed_get_no_stand_in_for_their_average():
    data = np.vstack([SOURCES, SOURCES[:2].mean(axis=0)])  # an interpolated channel
    data -= data.mean(axis=0)
    options = {"groups": {"A": [0, 1, 6], "B": [2, 3], "C": [4, 5]}, "verbose": "error"}
    plain, auto = (analyse(data, "gpdc", unmix=unmix, **options) for unmix in (None, "auto"))
    assert_array_equal(auto.get_data(), plain.get_data())


def test_groups_under_an_average_reference():
    data = SOURCES - SOURCES.mean(axis=0)
    groups = {"front": [0, 1], "middle": [2, 3], "back": [4, 5]}
    plain = analyse(data, groups=groups, verbose="error")
    said = plain.diagnostics["warnings"][0]
    assert "keeps 1 of its 2" in said
    assert "NaN" not in said
    assert np.isfinite(plain.get_links()["pvalue"]).all()
    assert_array_equal(graph_of(analyse(data, groups=groups, unmix="auto")), chain(3).graph)


def test_a_group_that_copies_another_is_left_out():
    groups = {"A": [0, 1], "B": [2], "copy": [3]}
    con = analyse(SOURCES[[0, 1, 2, 2]], groups=groups, verbose="error")
    assert (
        "'copy' keeps 0 of its 1. A group without any is left out" in con.diagnostics["warnings"][0]
    )
    assert con.diagnostics["left_out"] == ["copy"]


def test_a_second_measure_does_not_change_the_first():
    alone = [
        analyse(REFERRED, name, unmix="auto", verbose="error") for name in ("gpdc", "gc_pairwise")
    ]
    together = analyse(REFERRED, ["gpdc", "gc_pairwise"], unmix="auto", verbose="error")
    for one, other in zip(alone, together, strict=True):
        assert_array_equal(one.get_data(), other.get_data())
        assert_array_equal(one.get_link_mask(), other.get_link_mask())
    assert [con.diagnostics["unmixed"] for con in together] == [["reference"], []]
    assert any("stays in the values and links" in text for text in alone[1].diagnostics["warnings"])
    assert "left in the values" in alone[1].describe()


@pytest.mark.parametrize(
    "options", [{"smoothing": False}, {"stats": "bootstrap", "n_bootstraps": 5, "rng": 0}], ids=str
)
def test_a_reference_that_stays_in_the_values_does_not_stay_in_the_graph(options):
    con = directed_connectivity(REFERRED, sfreq=SFREQ, unmix="auto", verbose="error", **options)
    assert con.diagnostics["unmixed"] == []
    assert any("stays in the values" in text for text in con.diagnostics["warnings"])
    assert not con.get_link_mask(alpha=0.3)[CHAIN.absent].any()
    assert_array_equal(graph_of(con), CHAIN.graph)
