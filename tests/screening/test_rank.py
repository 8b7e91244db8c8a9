"""Flat and dependent channels."""

import mne
import numpy as np
import pytest
from expectations import (
    CHAIN,
    analyse,
    assert_graph,
    assert_same_fit,
    padded_graph,
    warning_of,
)
from numpy.testing import assert_array_equal
from systems import SFREQ, as_raw, chain, found, slow_chain, white

from mne_pdcfact import compare_conditions, directed_connectivity

DATA = CHAIN.simulate(6000, rng=0) * 1e-5
SIX = chain(6).simulate(6000, rng=1) * 1e-5


def ica_cleaned():
    raw = as_raw(SIX.copy())
    ica = mne.preprocessing.ICA(6, method="infomax", max_iter=3, rng=0, verbose="error")
    return ica.fit(raw, decim=10, verbose="error").apply(raw, exclude=[0, 1], verbose="error")


FAULTS = {
    "flat": (lambda: as_raw(np.insert(DATA, 1, 3e-5, axis=0)), 3),
    "copy": (lambda: as_raw(np.vstack([DATA, -2 * DATA[1] + 1e-5])), 3),
    "average": (lambda: as_raw(SIX.copy()).set_eeg_reference(), 5),
    "ica": (ica_cleaned, 4),
    "regions": (lambda: as_raw(np.random.default_rng(2).standard_normal((7, 3)) @ DATA), 3),
}


def stored(raw, ending, folder):
    if ending is None:
        return raw
    path = folder / f"a_raw{ending}"
    raw.save(path) if ending == ".fif" else raw.export(path)
    return mne.io.read_raw(path)


def assert_left_out(con, rank):
    """Exactly the named channels are NaN, and have no link."""
    names, message = con.diagnostics["left_out"], con.diagnostics["warnings"][0]
    assert con.diagnostics["rank"] == con.n_nodes - len(names) == rank
    assert all(f"'{name}'" in message for name in names)
    out = np.isin(con.names, names)
    blank = out[:, None] | out | np.eye(len(out), dtype=bool)
    assert_array_equal(np.isnan(con.get_data("dense")[..., 20]), blank)
    assert np.isnan(con.get_pvalues("dense")[blank]).all()
    assert not found(con, alpha=0.99, correction=None)[blank].any()


@pytest.mark.parametrize("fault", FAULTS)
def test_the_same_fewest_channels_are_left_out_however_the_data_was_rounded(fault, tmp_path):
    make, rank = FAULTS[fault]
    raw, left_out = make(), set()
    remedy = "Mark them as bad" if fault in ("flat", "copy") else "bipolar.*fewer regions"
    for ending in (None, ".fif", ".edf"):
        data = stored(raw, ending, tmp_path)
        con = warning_of(f"rank {rank} .*{remedy}", directed_connectivity, data, mixed=True)
        assert_left_out(con, rank)
        left_out.add(tuple(con.diagnostics["left_out"]))
    assert len(left_out) == 1
    with pytest.raises(ValueError, match=f"rank {rank} .*{remedy}"):
        directed_connectivity(raw, on_rank_deficient="raise")


def test_the_other_channels_are_fitted_as_if_alone():
    samples = np.vstack([DATA, DATA[0], np.zeros(6000)])
    con = warning_of("flat: '4'; '3' is a copy of '0'", analyse, samples)
    assert_graph(con, padded_graph(CHAIN.graph, 5))
    np.testing.assert_allclose(con.get_data()[:3, :3], analyse(DATA).get_data(), rtol=1e-6)


def test_sss_leaves_the_rank_of_its_basis():
    rng = np.random.default_rng(0)
    raw = as_raw(1e-13 * rng.standard_normal((24, 4000)), ch_types="mag")
    for channel in raw.info["chs"]:
        place, axes = rng.standard_normal(3), np.linalg.qr(rng.standard_normal((3, 3)))[0]
        channel["loc"][:] = np.append(0.12 * place / np.linalg.norm(place), axes)
    raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    raw = mne.preprocessing.maxwell_filter(
        raw, origin=(0, 0, 0), int_order=2, ext_order=1, regularize=None, verbose="error"
    )
    assert_left_out(warning_of("rank 8 ", directed_connectivity, raw), 8)


def test_the_channels_kept_are_spread_over_the_array():
    """Six neighbours would have the rank too, but hardly tell the sources apart."""
    fields = np.exp(-((np.linspace(0, 5, 40)[:, None] - np.arange(6)) ** 2))
    con = warning_of("rank 6 ", analyse, fields @ SIX, mixed=True)
    kept = np.flatnonzero(~np.isin(con.names, con.diagnostics["left_out"]))
    assert np.linalg.cond(fields[kept]) < 30


@pytest.mark.parametrize("resample", [None, 100])
def test_a_flat_channel_is_still_flat_after_a_high_pass(resample):
    samples = np.vstack([slow_chain().simulate(6000, rng=0) * 1e-5, np.full(6000, 3e-4)])
    raw = as_raw(samples).filter(1, None)
    con = warning_of("flat: 'ch3'", directed_connectivity, raw, resample=resample)
    assert_graph(con, padded_graph(CHAIN.graph, 4))


def test_nearly_dependent_channels_warn_and_stay():
    bridged = DATA[1] + 3e-8 * np.random.default_rng(0).standard_normal(6000)
    con = warning_of(
        "'1', '3' are nearly dependent", analyse, np.vstack([DATA, bridged]), mixed=True
    )
    assert con.diagnostics["left_out"] == []


def rounded_and_notched(samples, step=0.03):
    """Store as integers, and then hide their steps behind a filter."""
    step = step * samples.std()
    return mne.filter.notch_filter(np.round(samples / step) * step, SFREQ, 50, verbose="error")


def left_out(samples):
    return analyse(samples, verbose="error").diagnostics["left_out"]


def test_a_rounded_average_reference_gives_the_result_of_the_exact_one():
    exact = SIX - SIX.mean(axis=0)
    rounded = rounded_and_notched(exact)
    con = warning_of("rank 5 ", analyse, rounded, "gpdc", fmax=45, mixed=True)
    expected = analyse(exact, "gpdc", fmax=45, verbose="error")
    np.testing.assert_allclose(con.get_data("dense"), expected.get_data("dense"), atol=0.06)


def test_rounding_hides_no_other_dependence():
    shafts = SIX.reshape(2, 3, -1) - SIX.reshape(2, 3, -1).mean(axis=1, keepdims=True)
    assert left_out(rounded_and_notched(shafts.reshape(6, -1))) == ["2", "5"]
    interpolated = np.insert(SIX, 2, SIX[[0, 3, 5]].mean(axis=0), axis=0)
    assert left_out(rounded_and_notched(interpolated)) == ["2"]


def test_a_dense_probe_keeps_its_contacts_but_for_an_average_reference():
    fields = np.exp(-((np.linspace(0, 5, 16)[:, None] - np.arange(6)) ** 2))
    probe = fields @ SIX + 2e-7 * np.random.default_rng(0).standard_normal((16, 6000))
    assert np.linalg.eigvalsh(np.corrcoef(probe))[8] < 1e-3
    assert left_out(rounded_and_notched(probe, 0.01)) == []
    assert len(left_out(rounded_and_notched(probe - probe.mean(axis=0), 0.01))) == 1


def test_a_huge_tone_makes_no_channel_dependent():
    tone = np.sin(2 * np.pi * 49.93 * np.arange(6000) / SFREQ + np.arange(3)[:, None])
    assert left_out(DATA + 2e-3 * tone) == []


def test_the_rats_contacts_are_merely_similar(real_data):
    raw = mne.io.read_raw(real_data / "rat_barrel_raw.fif", verbose="error").crop(0, 5)
    assert left_out(rounded_and_notched(raw.get_data())) == []
    assert len(left_out(rounded_and_notched(raw.get_data() - raw.get_data().mean(axis=0)))) == 1


def test_strongly_correlated_channels_keep_their_rank():
    system = chain(4, correlation=0.98)
    assert analyse(system.simulate(6000, rng=3), verbose="error").diagnostics["rank"] == 4


def test_many_short_spans_do_not_lower_the_rank():
    raw = as_raw(white(30).simulate(6000, rng=4))
    raw.set_annotations(mne.Annotations(np.arange(25, 6000, 24) / SFREQ, 0, "EDGE"))
    assert directed_connectivity(raw).diagnostics["rank"] == 30


def test_an_interpolated_channel_is_the_one_left_out():
    names = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]
    raw = as_raw(white(6).simulate(6000, rng=5) * 1e-5, names=names).set_montage("biosemi32")
    raw.info["bads"] = ["Cz"]
    con = warning_of("rank 5", directed_connectivity, raw.interpolate_bads(origin=(0, 0, 0.04)))
    assert con.diagnostics["left_out"] == ["Cz"]
    assert not con.get_link_mask(alpha=1e-3).any()


def test_a_rank_of_one_is_refused():
    with pytest.raises(ValueError, match="2 channels have rank 1"):
        analyse(DATA[[0, 0]])


@pytest.mark.parametrize("fault", ["flat", "copy"])
def test_a_fault_in_one_condition_leaves_the_channel_out_of_both(fault):
    a, b = np.split(CHAIN.simulate(64, rng=5, n_epochs=60) * 1e-5, 2)
    b[:, 2] = 0 if fault == "flat" else b[:, 0]
    options = {"sfreq": SFREQ, "n_permutations": 20, "rng": 0, "indices": ([0, 1], [1, 0])}
    con = warning_of("rank 2 .*'2'", compare_conditions, a, b, **options)
    assert_same_fit(con, compare_conditions(a[:, :2], b[:, :2], **options))


@pytest.mark.parametrize("method", ["rpdc", "gpdc"])
def test_large_effects_that_are_only_noise_draw_a_warning(method):
    """These two contacts are too similar to tell apart, yet not enough to be called bridged."""
    neighbour = DATA[1] + 2e-7 * np.random.default_rng(0).standard_normal(6000)
    samples = np.vstack([DATA, neighbour])
    con = warning_of("from '1', '3' are mostly noise", analyse, samples, method, mixed=True)
    assert con.get_links().query("~significant").effect_size.max() > 0.3
