"""What the objects of other libraries say about themselves is honoured."""

from datetime import UTC, datetime
from types import SimpleNamespace

import mne
import neo
import numpy as np
import pytest
import quantities as pq
import xarray as xr
from expectations import CHAIN, analyse, assert_same_fit, warning_of
from numpy.testing import assert_allclose, assert_array_equal
from pynwb import NWBFile
from pynwb.ecephys import ElectricalSeries
from spikeinterface.core import NumpyRecording
from systems import SFREQ, as_raw, cut_epochs

from mne_pdcfact import directed_connectivity, directed_connectivity_time
from mne_pdcfact.inputs.adapters import open_source
from mne_pdcfact.inputs.source import Given
from mne_pdcfact.inputs.spans import time_range

DATA = CHAIN.simulate(3000, rng=0)
EPOCHS = cut_epochs(DATA, 125)
PAUSED = 5 + np.arange(3000) / SFREQ + np.repeat([0, 16, 16], 1000)  # 5-13 s, then 29-45 s


def opened(data, **given):
    return open_source(data, Given(**given))


def nwb_series(n_series=1, **timing):
    file = NWBFile("test", "test", datetime(2020, 1, 1, tzinfo=UTC))
    shank = file.create_electrode_group("shank", "shank", "CA1", file.create_device("probe"))
    for _ in DATA:
        file.add_electrode(group=shank, location="CA1")
    for index in range(n_series):
        region = file.create_electrode_table_region([0, 1, 2], "all")
        series = ElectricalSeries(name=f"lfp{index}", data=DATA.T, electrodes=region, **timing)
        file.add_acquisition(series)
    return file, *file.acquisition.values()


def timed_recording():
    recording = NumpyRecording([DATA.T], SFREQ)
    recording.set_times(PAUSED)
    return recording


@pytest.mark.parametrize(
    "make",
    [
        lambda: nwb_series(timestamps=PAUSED)[1],
        lambda: NumpyRecording(np.split(DATA.T, [1000]), SFREQ, t_starts=[5, 29]),
        timed_recording,
        lambda: xr.DataArray(DATA, {"time": PAUSED}, ["channel", "time"]),
        lambda: TsdFrame(t=PAUSED, values=DATA.T, columns=[0, 1, 2], time_support=None),
    ],
    ids=["NWB", "segments", "time vector", "DataArray", "pynapple"],
)
def test_times_are_those_of_the_recordings_own_clock(make):
    source = opened(make())
    assert source.gaps(False).tolist() == [[1000, 3000]]
    assert_array_equal(source.read(*time_range(source, 29, 36.992, None)), DATA[:, 1000:2000])


class TsdFrame(SimpleNamespace):
    """The attributes of pynapple's class, which takes seconds to import."""

    def __array__(self):
        return self.values


def test_windows_in_a_pause_are_empty():
    con = directed_connectivity_time(nwb_series(timestamps=PAUSED)[1], duration=8, step=8)
    assert con.times == [9, 17, 25, 33, 41]
    assert np.isnan(con.get_link_pvalues()[0, 1]).tolist() == [False, True, True, False, False]


def test_a_pause_of_months_takes_no_memory():
    stamps = np.arange(3000) / SFREQ + np.repeat([0, 1e8], 1500)
    con = directed_connectivity(nwb_series(timestamps=stamps)[1])
    assert_same_fit(con, directed_connectivity([as_raw(part) for part in np.split(DATA, 2, 1)]))


def test_invalid_times_are_bad_spans_of_the_series_that_they_concern():
    file, first, second = nwb_series(2, timestamps=PAUSED)
    file.add_invalid_time_interval(30.0, 32.0, timeseries=[first])
    assert opened(first).gaps(True).tolist() == [[1000, 3000], [3125, 3375]]
    assert (
        opened(first).gaps(False).tolist() == opened(second).gaps(True).tolist() == [[1000, 3000]]
    )
    file, series = nwb_series(rate=SFREQ, starting_time=2.0)
    file.add_invalid_time_interval(10.0, 18.0)
    valid = [as_raw(DATA[:, :1000]), as_raw(DATA[:, 2000:])]
    assert_same_fit(directed_connectivity(series), directed_connectivity(valid))


def test_spikeinterface_is_read_in_chunks_and_in_volts(monkeypatch):
    monkeypatch.setattr("mne_pdcfact.inputs.source.CHUNK_VALUES", 3 * 1000)
    recording = NumpyRecording([np.tile(DATA.T, (4, 1))], SFREQ, channel_ids=["a", "b", "c"])
    recording.set_channel_gains([1, 2, 3])
    source = opened(recording, picks=["c", "a"])
    assert source.names == ["c", "a"]
    assert_allclose(source.read(10, 20), DATA[[2, 0], 10:20] * [[3e-6], [1e-6]])
    lengths, get_traces = [], recording.get_traces

    def counting(**options):
        lengths.append(options["end_frame"] - options["start_frame"])
        return get_traces(**options)

    monkeypatch.setattr(recording, "get_traces", counting)
    directed_connectivity(recording, verbose="error")
    assert 0 < max(lengths) < 12_000


def test_segments_without_times_are_runs():
    source = opened(NumpyRecording(np.split(DATA.T, [1000]), SFREQ))
    assert source.gaps(True).tolist() == [[1000, 1000]]
    assert source.place(9, None) == "1.000 s of segment 1"


def signal(samples, start=0, rate=SFREQ, **options):
    return neo.AnalogSignal(
        samples.T, "uV", sampling_rate=rate * pq.Hz, t_start=start * pq.s, **options
    )


def test_neo_signals_that_start_together_are_channels():
    source = opened([signal(DATA[:1], 2, name="CA1"), signal(DATA[1:], 2)])
    assert (source.names, source.first_time) == (["CA1", "1", "2"], 2)
    assert_array_equal(source.read(0, 3000), DATA)
    segment = neo.Segment()
    segment.analogsignals.extend([signal(epoch) for epoch in EPOCHS[:6]])
    assert len(opened(segment.analogsignals).names) == 18
    assert len(opened([signal(DATA), signal(DATA)]).names) == 6
    with pytest.raises(ValueError, match=r"start between 0 and 0\.004 s"):
        opened([signal(DATA[:1]), signal(DATA[1:2], 0.004)])
    with pytest.raises(ValueError, match="one rate"):
        opened([signal(DATA[:1]), signal(DATA[1:2], rate=250)])


def test_neo_trials_stay_epochs():
    named = {"array_annotations": {"channel_names": ["a", "b", "c"]}}
    assert opened([signal(epoch) for epoch in EPOCHS]).n_epochs == 24
    assert opened([signal(epoch, **named) for epoch in EPOCHS[:3]]).n_epochs == 3
    assert opened([signal(epoch, start) for start, epoch in enumerate(EPOCHS[:3])]).n_epochs == 3


def test_seeds_join_source_estimates_as_in_mne_connectivity():
    stcs = [mne.SourceEstimate(each[1:], [[1], [2]], 0, 1 / SFREQ) for each in EPOCHS]
    con = directed_connectivity(zip(EPOCHS[:, :1], stcs, strict=True))
    assert con.names == ["0", "lh-1", "rh-2"]
    assert_same_fit(con, analyse(EPOCHS))


@pytest.mark.parametrize(
    "form", ["wide", "long", "index", "trials counted anew", "list", "DataArray"]
)
def test_conditions_keep_their_own_evoked_response(form):
    codes = np.tile([1, 2], 12)
    samples = EPOCHS + np.where(codes == 1, 3, -3)[:, None, None] * np.hanning(125)
    events = np.column_stack([200 * np.arange(24), 0 * codes, codes])
    info = mne.create_info(["C", "A", "B"], SFREQ, "eeg")
    epochs = mne.EpochsArray(samples, info, events, event_id={"left": 1, "right": 2})
    index = ["condition", "epoch", "time"] if form == "index" else None
    data = epochs.to_data_frame(long_format=form == "long", index=index)
    if form == "trials counted anew":
        data["epoch"] //= 2
    if form == "list":
        data = [table for _, table in data.groupby("epoch")]
    if form == "DataArray":
        coords = {"condition": ("epoch", codes)}
        data = xr.DataArray(samples, coords, ["epoch", "channel", "time"], attrs={"sfreq": SFREQ})
    (batch,) = opened(data).batches()
    assert_array_equal(batch.codes == batch.codes[0], codes == 1)
    assert_allclose(batch.samples / batch.samples.std(), samples / samples.std())
    if form == "wide":
        assert_same_fit(directed_connectivity(data), directed_connectivity(epochs))


def test_a_continuous_table_in_long_format():
    source = opened(as_raw(DATA, names=["C", "A", "B"]).to_data_frame(long_format=True))
    assert (source.names, source.sfreq) == (["C", "A", "B"], SFREQ)
    assert_allclose(source.read(0, 3000), 1e6 * DATA)


@pytest.mark.parametrize("wrap", [list, iter, np.array])
def test_two_blocks_may_be_two_people(wrap):
    blocks = wrap([DATA, CHAIN.simulate(3000, rng=1)])
    warning_of("2 epochs of the same 3 channels.*two people.*concatenate", analyse, blocks)


def test_two_probes_in_a_list_are_doubted_and_five_trials_are_not():
    (caution,) = opened(nwb_series(2, rate=SFREQ)[1:]).cautions
    assert "same start and length" in str(caution)
    assert opened(EPOCHS[:5], sfreq=SFREQ).cautions == ()
    with pytest.raises(ValueError, match="two people"):
        analyse([EPOCHS, EPOCHS])


@pytest.mark.parametrize("n_epochs", [8, 200])
@pytest.mark.parametrize(
    ("layout", "order"),
    [
        ("channels, times, epochs", (1, 2, 0)),
        ("epochs, times, channels", (0, 2, 1)),
        ("times, channels, epochs", (2, 1, 0)),
        ("times, epochs, channels", (2, 0, 1)),
    ],
)
def test_the_advised_transposition_restores_the_epochs(layout, order, n_epochs):
    epochs = np.concatenate(
        [CHAIN.simulate(128, rng=seed, n_epochs=n_epochs) for seed in (0, 1)], 1
    )
    undo = ", ".join(map(str, np.argsort(order)))
    with pytest.raises(ValueError, match=rf"\({layout}\)[^(]*\(data\)\.transpose\({undo}\) gives"):
        opened(epochs.transpose(order), sfreq=SFREQ)


@pytest.mark.parametrize("rate", [0.0005, 0.01, 0.5])
def test_binned_spikes_are_not_taken_for_transposed(rate):
    for seed in range(10):
        spikes = np.random.default_rng(seed).poisson(rate, (100, 3, 200))
        assert opened(spikes, sfreq=1000).n_epochs == 100


def test_a_few_spikes_that_coincide_prove_nothing():
    spikes = np.zeros((100, 3, 200))
    spikes[10:12, :, 50] = 1
    assert opened(spikes, sfreq=1000).n_epochs == 100


def test_copied_epochs_and_an_evoked_response_are_not_taken_for_time():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((96, 3, 128))
    noise[1::8] = noise[::8]
    assert opened(noise + 5 * rng.standard_normal(128), sfreq=SFREQ).n_epochs == 96


@pytest.mark.parametrize(
    "naming", [{"groups": {"cortex": ["C3", "C1"], "arm": [2]}}, {"indices": (["C1"], ["EMG"])}]
)
@pytest.mark.parametrize("kind", ["emg", "eeg"])
def test_a_channel_that_is_named_is_picked(naming, kind):
    types = ["eeg", "eeg", kind, "emg"]
    raw = as_raw(DATA[[0, 1, 2, 2]], names=["C3", "C1", "EMG", "leg"], ch_types=types)
    for data in (raw, [raw, raw]):
        source = opened(data, **naming)
        assert (source.names, source.mislabelled) == (["C3", "C1", "EMG"], ())


def test_picks_and_bad_channels_still_limit_a_group():
    raw = as_raw(DATA, ch_types=["eeg", "eeg", "emg"])
    groups = {"a": [0], "b": [1, 2]}
    assert opened(raw, groups=groups, picks="eeg").names == ["ch0", "ch1"]
    raw.info["bads"] = ["ch2"]
    assert opened(raw, groups=groups).names == ["ch0", "ch1"]


def test_advice_for_near_misses():
    with pytest.raises(ValueError, match=r"indices holds \[0, 1\].*use groups"):
        analyse(DATA, indices=([[0, 1]], [[2]]))
    with pytest.raises(TypeError, match=r"pass a TsdFrame.*count"):
        analyse(SimpleNamespace(time_support=None))


def test_runs_may_differ_as_one_clock_does():
    assert opened([as_raw(DATA), as_raw(DATA, sfreq=125.001)]).sfreq == SFREQ
    with pytest.raises(ValueError, match=r"Run 1 is sampled at 125\.5 Hz"):
        opened([as_raw(DATA), as_raw(DATA, sfreq=125.5)])
