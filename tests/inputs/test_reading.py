"""Reading: in chunks, resampled, and without a trace on the caller's object."""

import pickle

import mne
import numpy as np
import pytest
from expectations import CHAIN, analyse, assert_graph, assert_same_fit
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from systems import SFREQ, as_epochs, as_raw, cut_epochs

from mne_pdcfact import directed_connectivity
from mne_pdcfact.inputs.adapters import open_source
from mne_pdcfact.inputs.reading import select_range
from mne_pdcfact.inputs.resampling import Resampler
from mne_pdcfact.inputs.source import Given
from mne_pdcfact.notices import Notices
from mne_pdcfact.samples.sampling_rates import SamplingRates

DATA = CHAIN.simulate(6000, rng=0)


def read(data, sfreq, resample):
    reader = select_range(open_source(data, Given(sfreq)), None, None, True, Notices())
    sfreq = reader.source.sfreq
    tested = Resampler.between(sfreq, resample).rate(sfreq, resample)
    return reader.read(SamplingRates(sfreq, resample, tested, sfreq))


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr("mne_pdcfact.inputs.source.CHUNK_VALUES", 3 * 1000)


def test_a_raw_on_disk_is_read_in_chunks(tmp_path, monkeypatch, request):
    as_raw(DATA).set_annotations(mne.Annotations(9, 1, "BAD_")).save(tmp_path / "a_raw.fif")
    loaded = directed_connectivity(mne.io.read_raw(tmp_path / "a_raw.fif", preload=True))
    request.getfixturevalue("small_chunks")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    sizes = counting(raw, monkeypatch)
    assert_same_fit(directed_connectivity(raw), loaded)
    assert not raw.preload
    # One look at the start of the longest span gives the rounding.
    assert sorted(sizes)[-2] <= 1001


def counting(raw, monkeypatch):
    """List the samples that each call reads."""
    sizes, get_data = [], raw.get_data

    def watched(*args, **kwargs):
        sizes.append((samples := get_data(*args, **kwargs)).shape[1])
        return samples

    monkeypatch.setattr(raw, "get_data", watched)
    return sizes


@pytest.mark.parametrize(("broadband", "tested"), [(False, 125), (True, 500)])
@pytest.mark.slow
def test_a_long_recording_is_read_no_more_than_it_needs(monkeypatch, broadband, tested):
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((3, 1_000_000))
    drive = samples[0] if broadband else np.convolve(samples[0], np.hanning(80), "same") / 40
    samples[1] += np.roll(drive, 60) / 2
    raw = as_raw(samples, 500.0)
    whole = directed_connectivity(raw, resample=125)
    monkeypatch.setattr("mne_pdcfact.inputs.source.CHUNK_VALUES", 3 * 50_000)
    sizes = counting(raw, monkeypatch)
    con = directed_connectivity(raw, resample=125)
    assert sum(sizes) < 3.25 * raw.n_times  # to check it, to choose the rate, and to keep it
    assert con.diagnostics["tested_sfreq"] == whole.diagnostics["tested_sfreq"] == tested
    # Where the pieces meet, only the very edge of the band differs.
    assert_allclose(con.get_data()[..., :100], whole.get_data()[..., :100], rtol=0.05, atol=0.05)
    assert_graph(con, np.array([[0, 1, 0], [0, 0, 0], [0, 0, 0]], bool))


def test_an_awkward_rate_is_still_read_in_chunks(monkeypatch):
    raw = as_raw(np.random.default_rng(0).standard_normal((3, 400_000)), 600.615)
    monkeypatch.setattr("mne_pdcfact.inputs.source.CHUNK_VALUES", 3 * 20_000)
    sizes = counting(raw, monkeypatch)
    assert_graph(directed_connectivity(raw, resample=100), np.zeros((3, 3), bool))
    assert max(sizes) < 50_000


@given(st.integers(0, 5990), st.integers(8, 400), st.sampled_from([0.0, 1.5]))
@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@pytest.mark.filterwarnings("ignore:Skipping")
def test_padding_is_skipped_wherever_it_falls_among_the_chunks(small_chunks, first, length, level):
    samples, length = DATA.copy(), max(length, 10)
    samples[:, first : first + length] = level
    kept = 6000 - min(length, 6000 - first)
    assert analyse(samples).diagnostics["seconds_used"] * 125 == pytest.approx(kept, abs=1.5)


@pytest.mark.parametrize("first", [0, 999, 1000, 4321, 5999])
def test_the_first_nan_is_named_wherever_it_falls(small_chunks, first):
    samples = DATA.copy()
    samples[1, first] = samples[2, 5999] = np.nan
    with pytest.raises(ValueError, match=rf"'1' holds a non-finite .* at {first / 125:.3f} s"):
        analyse(samples)


@pytest.mark.parametrize(("up", "down"), [(1, 4), (1, 8), (1, 12), (3, 20), (4, 25), (1, 120)])
def test_a_piece_keeps_tones_below_the_cut_and_loses_those_above(up, down):
    resampler = Resampler(up, down)
    margin, cut = resampler.margin, up / down / 2
    times = np.arange(-margin, 300 * down + margin)
    shares = np.array([0.1, 0.5, 0.9, 1.2, 2.0, 3.1, 3.9])[:, None]
    ours = resampler.apply(1e3 + np.cos(2 * np.pi * shares * cut * times), margin, margin)
    exact = (shares < 1) * np.cos(np.pi * shares * np.arange(300 * up))
    assert_allclose(ours - 1e3, exact, atol=1e-4)


def test_epochs_on_disk(tmp_path, small_chunks):
    as_epochs(cut_epochs(DATA, 125)).save(tmp_path / "a-epo.fif", fmt="double")
    epochs = mne.read_epochs(tmp_path / "a-epo.fif", preload=False)
    assert_same_fit(directed_connectivity(epochs), analyse(cut_epochs(DATA, 125)))
    assert not epochs.preload
    assert_array_equal(epochs.get_data(), cut_epochs(DATA, 125))


def test_chunks_leave_no_seams_in_resampled_data(request):
    samples = mne.filter.resample(DATA, up=4.0)
    whole = read(samples, 500, 200).signal.samples
    request.getfixturevalue("small_chunks")
    assert_allclose(read(samples, 500, 200).signal.samples, whole, atol=1e-4)


def test_resampling_agrees_with_mne():
    raw = as_raw(mne.filter.resample(DATA, up=8.0), 1000.0).filter(None, 45)
    ours = read(raw, None, 125).signal.samples
    assert_allclose(ours[:, 100:-100], raw.resample(125).get_data()[:, 100:-100], atol=2e-3)


def test_a_graph_survives_a_round_trip_to_1000_hz():
    assert_graph(directed_connectivity(as_raw(DATA).resample(1000), resample=SFREQ))


@settings(max_examples=20)
@given(
    sfreq=st.sampled_from([250.0, 418.4, 600.615, 1000.0]),
    target=st.sampled_from([60, 100, 125, 160.5, 300]),
    seconds=st.floats(2, 12),
    share=st.floats(0.02, 0.35),
)
def test_resampling_keeps_a_tone_and_removes_its_alias(sfreq, target, seconds, share):
    tone = share * min(sfreq, target)

    def wave(frequency, n_times, rate):
        return np.cos(2 * np.pi * frequency * np.arange(n_times) / rate + np.array([[0.4], [2]]))

    samples = 50 + wave(tone, int(seconds * sfreq), sfreq)
    if 0.7 * target < sfreq / 2:
        samples += wave(0.7 * target, samples.shape[1], sfreq)
    reading = read(samples, sfreq, target)
    resampled = reading.signal.samples
    assert reading.sfreq == pytest.approx(target, rel=1e-4)
    assert resampled.shape[1] == pytest.approx(samples.shape[1] / sfreq * reading.sfreq, abs=0.51)
    assert_allclose(resampled, 50 + wave(tone, resampled.shape[1], reading.sfreq), atol=0.05)


def _raw():
    raw = as_raw(DATA + 5, first_samp=40).set_annotations(mne.Annotations(9, 1, "BAD_"))
    return raw.set_eeg_reference(projection=True)


def _epochs(preload):
    events = mne.make_fixed_length_events(raw := _raw(), duration=1.0)
    return mne.Epochs(raw, events, None, 0, 0.99, None, proj=False, preload=preload)


@pytest.mark.parametrize("options", [{}, {"resample": 100, "picks": [2, 0], "tmin": 0.1}], ids=str)
@pytest.mark.parametrize(
    "make",
    [
        _raw,
        lambda: _epochs(True),
        lambda: _epochs(False),
        lambda: DATA + 5,
        lambda: cut_epochs(DATA + 5, 125).copy(),
        lambda: mne.VolSourceEstimate(DATA + 1, [np.arange(3)], 0, 1 / SFREQ),
    ],
    ids=["raw", "epochs", "lazy epochs", "array", "array of epochs", "source estimate"],
)
def test_the_callers_object_is_left_as_it_was(make, options):
    data = make()
    before = pickle.dumps(data)
    analyse(data, **options)
    assert pickle.dumps(data) == before


def test_a_warning_that_the_log_level_hides_still_stands_in_the_diagnostics(capsys):
    level = mne.utils.logger.level
    con = analyse(np.vstack([DATA, DATA[0]]), verbose="error")
    assert "rank 3" in con.diagnostics["warnings"][0]
    assert capsys.readouterr() == ("", "")
    assert mne.utils.logger.level == level
