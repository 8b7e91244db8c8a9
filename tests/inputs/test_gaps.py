"""Annotations, splices, padding, and the values that may hide under them."""

from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from expectations import CHAIN, analyse, assert_graph, assert_same_fit, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from systems import SFREQ, as_epochs, as_raw, cut_epochs, slow_chain

from mne_pdcfact import directed_connectivity
from mne_pdcfact.inputs.spans import annotated_gaps
from mne_pdcfact.samples.signal import between_gaps

DATA = slow_chain().simulate(6000, rng=0)
DATE = datetime(2020, 1, 1, tzinfo=UTC)


def annotated(samples, onsets, durations, text, first_samp=0, date=None, **options):
    raw = as_raw(samples, first_samp=first_samp).set_meas_date(date)
    return raw.set_annotations(mne.Annotations(onsets, durations, text, **options))


def spoiled(value, where=slice(2500, 2750)):
    samples = DATA.copy()
    samples[:, where] = value
    return samples


@pytest.mark.parametrize("resample", [None, 100])
@pytest.mark.parametrize(
    ("value", "first_samp", "date"), [(1e9, 0, None), (np.nan, 12345, None), (np.nan, 12345, DATE)]
)
def test_nothing_under_a_bad_span_matters(value, first_samp, date, resample):
    raw = annotated(spoiled(value), 20, 2, "bad_blink", first_samp, date)
    con = directed_connectivity(raw, resample=resample)
    clean = directed_connectivity(annotated(DATA, 20, 2, "BAD_"), resample=resample)
    assert_same_fit(con, clean)
    assert con.diagnostics["seconds_used"] == pytest.approx(46)
    assert_graph(con)


def test_the_channel_wise_annotations_of_annotate_nan_serve():
    samples = DATA.copy()
    samples[1, 3001:3077] = np.nan
    raw = as_raw(samples, first_samp=777).set_meas_date(DATE)
    raw.set_annotations(mne.preprocessing.annotate_nan(raw)).crop(3.2)
    con = directed_connectivity(raw)
    assert con.diagnostics["seconds_used"] == pytest.approx((6000 - 76 - 400) / SFREQ)
    assert_graph(con)


def test_other_annotations_and_unrejected_bad_ones_cut_nothing():
    whole = analyse(DATA)
    assert_same_fit(directed_connectivity(annotated(DATA, 20, 2, "stimulus")), whole)
    raw = annotated(DATA, 20, 2, "BAD_")
    assert_same_fit(directed_connectivity(raw, reject_by_annotation=False), whole)


@pytest.mark.parametrize("resample", [None, 100])
@pytest.mark.parametrize(
    ("text", "duration"), [("EDGE", 0), ("BAD_", 0), ("New Segment/", 0), ("boundary", 5)]
)
def test_nothing_reaches_across_a_splice(text, duration, resample):
    """If anything did, the order of the runs would matter."""
    a, b = DATA[:, :3000] + 3, DATA[:, 3000:] - 3
    forth, back = (
        directed_connectivity(annotated(np.hstack(runs), 24, duration, text), resample=resample)
        for runs in ([a, b], [b, a])
    )
    assert_same_fit(forth, back)
    assert forth.diagnostics["seconds_used"] == pytest.approx(48)


@pytest.mark.parametrize("reject_by_annotation", [True, False])
def test_concatenated_runs_with_offsets_of_their_own(reject_by_annotation):
    offsets = 1e3 * np.random.default_rng(0).standard_normal((4, 3, 1))
    runs = [as_raw(run, first_samp=50) for run in cut_epochs(DATA, 1500) + offsets]
    raw = mne.concatenate_raws(runs)
    assert_graph(directed_connectivity(raw, reject_by_annotation=reject_by_annotation))


def test_time_limits_count_from_the_first_sample_as_crop_does():
    raw = annotated(spoiled(np.nan), 20, 2, "BAD_", 999, DATE)
    con = directed_connectivity(raw, tmin=3.3, tmax=41.7)
    assert_same_fit(con, directed_connectivity(raw.copy().crop(3.3, 41.7)))


def test_negative_times_of_epochs_are_cropped_as_by_mne():
    epochs = as_epochs(CHAIN.simulate(200, rng=1, n_epochs=40), tmin=-0.8)
    con = directed_connectivity(epochs, tmin=-0.4, tmax=0.4)
    assert_same_fit(con, analyse(epochs.copy().crop(-0.4, 0.4).get_data()))
    assert_graph(con)


def test_limits_beyond_the_data_warn():
    con = warning_of("tmax=5000 was cut.*seconds", analyse, DATA, tmax=5000)
    assert_same_fit(con, analyse(DATA))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
def test_an_unusable_value_is_named_by_channel_and_time(value):
    samples = DATA.copy()
    samples[1, 2750] = value  # the first sample after the annotation
    with pytest.raises(ValueError, match=r"'ch1'.* at 22\.000 s.*BAD_"):
        directed_connectivity(annotated(samples, 20, 2, "BAD_", 500), tmin=1)
    epochs = as_epochs(cut_epochs(samples, 200), tmin=-0.4)
    with pytest.raises(ValueError, match=r"'ch1'.* at 0\.800 s of epoch 13\. Drop"):
        directed_connectivity(epochs, tmin=0)


def test_masked_values_are_not_read_as_data():
    samples = np.ma.masked_array(DATA)
    samples[2, 250] = np.ma.masked
    for data in (samples, list(samples)):
        with pytest.raises(ValueError, match=r"'2'.* at 2\.000 s"):
            analyse(data)


def test_a_recording_that_is_all_bad_is_refused():
    with pytest.raises(ValueError, match=r"No usable data.*annotations"):
        directed_connectivity(annotated(DATA, 0, 48, "BAD_"))


@pytest.mark.parametrize("resample", [None, 100])
@pytest.mark.parametrize("n_zeros", [1, 3, 4, 700])
def test_zeros_at_the_end_after_a_large_offset_change_nothing(n_zeros, resample):
    offsets = np.array([[1e4], [-3e5], [2e6]])
    con = analyse(np.pad(DATA + offsets, [(0, 0), (0, n_zeros)]), resample=resample)
    assert_same_fit(con, analyse(DATA, resample=resample), 1e-4)
    assert_graph(con)


def test_the_padding_of_an_edf_file_is_skipped(tmp_path):
    raw = as_raw(np.pad(DATA * 1e-5 + 1e-3, [(0, 0), (0, 250)]))
    raw.export(tmp_path / "a.edf")
    con = directed_connectivity(mne.io.read_raw(tmp_path / "a.edf"))
    assert con.diagnostics["seconds_used"] == pytest.approx(48)
    assert_graph(con)


def test_a_drop_out_is_a_gap():
    con = analyse(spoiled(-50.0))
    assert_same_fit(con, directed_connectivity(annotated(DATA, 20, 2, "BAD_")))


@pytest.mark.parametrize("shape", ["continuous", "epochs"])
def test_an_artefact_that_nobody_marked_is_pointed_out(shape):
    samples = DATA.copy()
    samples[1, 2550] = 1e4
    if shape == "epochs":
        warning_of(r"'1', as at 0\.400 s of epoch 20.*Drop", analyse, cut_epochs(samples, 125))
    else:
        raw = annotated(samples, 5, 2, "BAD_")
        warning_of(r"'ch1', as at 20\.400 s.*BAD_", directed_connectivity, raw)


@settings(max_examples=40)
@given(
    sfreq=st.sampled_from([125.0, 418.4, 600.615]),
    first_samp=st.integers(0, 10**6),
    date=st.sampled_from([None, DATE]),
    spans=st.lists(st.tuples(st.floats(0, 0.6), st.floats(0, 0.2)), max_size=5),
)
def test_the_samples_kept_are_those_that_mne_keeps(sfreq, first_samp, date, spans):
    raw = as_raw(np.arange(500.0)[None], sfreq, first_samp=first_samp).set_meas_date(date)
    raw.set_annotations(mne.Annotations(*np.reshape(spans, (-1, 2)).T, "BAD_"))
    kept = [
        index for span in between_gaps(0, 500, annotated_gaps(raw, True)) for index in range(*span)
    ]
    assert_array_equal(kept, raw.get_data(reject_by_annotation="omit")[0])


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 8)), max_size=6))
def test_neighbours_share_a_span_unless_a_gap_parts_them(gaps):
    limits = np.array([(start, start + length) for start, length in gaps], int).reshape(-1, 2)
    joined = {i for start, stop in between_gaps(5, 35, limits) for i in range(start + 1, stop)}
    assert joined == {i for i in range(6, 35) if not any(a <= i <= b for a, b in limits)}
