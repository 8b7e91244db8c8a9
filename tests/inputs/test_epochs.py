"""Epochs: dropped, overlapping, copied or padded ones, and their evoked response."""

import mne
import numpy as np
import pytest
from expectations import CHAIN, STRICT, analyse, assert_graph, assert_same_fit, warning_of
from systems import SFREQ, as_epochs, as_raw, found, white

from mne_pdcfact import directed_connectivity

EPOCHS = CHAIN.simulate(125, rng=0, n_epochs=50)
DATA = CHAIN.simulate(6000, rng=1)


def cut(raw, step=1.0, **options):
    events = mne.make_fixed_length_events(raw, duration=step)
    return mne.Epochs(raw, events, tmin=0, tmax=1 - 1 / SFREQ, baseline=None, **options)


def with_evoked(samples, size):
    """Add a wave that reaches channel 1 30 ms after channel 0."""
    times = np.arange(samples.shape[2]) / SFREQ - np.array([[0.3], [0.33]])
    samples[:, :2] += size * np.exp(-((times / 0.03) ** 2)) * np.cos(2 * np.pi * 12 * times)
    return samples


@pytest.mark.parametrize("size", [4, 1000])
def test_an_evoked_response_makes_no_link(size):
    noise = white(3).simulate(125, rng=2, n_epochs=80)
    con = analyse(with_evoked(noise.copy(), size))
    assert not found(con, alpha=STRICT).any()
    assert_same_fit(con, analyse(noise), 1e-3)


def test_the_evoked_response_does_make_one_when_kept():
    samples = with_evoked(white(3).simulate(125, rng=2, n_epochs=80), 4)
    assert found(analyse(samples, subtract_evoked=False, verbose="error"), alpha=STRICT)[0, 1]


def test_dropped_epochs_are_not_read():
    samples = EPOCHS.copy()
    samples[[3, 17]] = np.nan
    con = directed_connectivity(as_epochs(samples).drop([3, 17]))
    assert con.n_epochs_used == 48
    assert_same_fit(con, analyse(np.delete(EPOCHS, [3, 17], axis=0)))


def test_nothing_reaches_from_one_epoch_into_the_next():
    order = np.random.default_rng(0).permutation(len(EPOCHS))
    options = {"resample": 100, "subtract_evoked": False}
    assert_same_fit(analyse(EPOCHS[order], **options), analyse(EPOCHS, **options))


def test_lazy_epochs_reject_as_loaded_ones_do(monkeypatch):
    monkeypatch.setattr("mne_pdcfact.inputs.source.CHUNK_VALUES", 2 * 3 * 125)
    samples = DATA.copy()
    samples[0, 700] = 100
    raw = as_raw(samples, first_samp=300).set_annotations(mne.Annotations(0.1, 3, "BAD_"))
    lazy, loaded = (cut(raw, reject={"eeg": 50}, preload=preload) for preload in (False, True))
    con = directed_connectivity(lazy)
    assert con.n_epochs_used == len(loaded) == 43
    assert_same_fit(con, analyse(loaded.get_data()))


def test_a_lazy_epoch_that_runs_off_the_recording_is_dropped():
    epochs = cut(as_raw(DATA[:, :-50]), reject_by_annotation=False)
    events = np.vstack([epochs.events, [5875, 0, 1]])
    longer = mne.Epochs(
        as_raw(DATA[:, :-50]), events, None, 0, epochs.tmax, None, reject_by_annotation=False
    )
    assert_same_fit(directed_connectivity(longer), analyse(epochs.get_data()))


def test_epochs_that_are_all_rejected_are_refused():
    with pytest.raises(ValueError, match=r"all were dropped.*drop_log"):
        directed_connectivity(cut(as_raw(DATA), reject={"eeg": 1e-3}))


def test_padded_epochs_are_left_out():
    samples = EPOCHS.copy()
    samples[49, :, 60:] = 0
    con = warning_of("Left out epochs '49'", analyse, samples)
    assert_same_fit(con, analyse(EPOCHS[:49]))
    samples[:, :, 60:] = 0
    con = warning_of(r"In 50 of the 50 epochs.* 0\.480 to 0\.992 s", analyse, samples)
    assert_same_fit(con, analyse(EPOCHS[..., :60]), 1e-3)
    with pytest.raises(ValueError, match=r"None of the 50 epochs.*tmax"):
        analyse(samples, tmin=0.6)


@pytest.mark.parametrize("kind", ["Epochs", "resampled", "array", "joined"])
def test_overlapping_epochs_make_no_link(kind):
    epochs = cut(as_raw(DATA), step=0.2, preload=True)
    if kind == "resampled":  # the events keep counting at the old rate
        epochs = cut(as_raw(DATA).resample(250), step=0.2, preload=True).decimate(
            2, verbose="error"
        )
    if kind == "joined":  # which moves the events
        epochs = mne.concatenate_epochs([epochs[1::2], epochs[::2]], verbose="error")
    data = epochs.get_data() if kind == "array" else epochs
    assert_graph(warning_of(r"overlap.* (4\.[5-9]\d|5\.0\d) times", analyse, data))


def test_short_low_passed_epochs_are_not_alike_by_chance():
    noise = np.random.default_rng(0).standard_normal((600, 2, 300))
    epochs = mne.filter.filter_data(noise, 250, None, 30, verbose="error")[..., 125:175]
    warnings = analyse(epochs, verbose="error").diagnostics["warnings"]
    assert not any("overlap" in message for message in warnings)


def test_copied_epochs_make_no_link():
    assert_graph(
        warning_of("150 of the 200 epochs are copies", analyse, np.tile(EPOCHS, (4, 1, 1)))
    )


def test_lists_and_generators_are_read_like_arrays():
    whole = analyse(EPOCHS)
    assert_graph(whole)
    for data in (list(EPOCHS), iter(EPOCHS), EPOCHS.tolist(), as_epochs(EPOCHS)):
        assert_same_fit(analyse(data), whole)


@pytest.mark.parametrize("preload", [True, False])
def test_each_kind_of_event_has_its_own_evoked_response(preload):
    data = CHAIN.simulate(128, 0, 101)
    codes = np.append(np.arange(100) % 2 + 1, 9)
    data[codes == 2] += 8 * np.exp(-(((np.arange(128) - [[64], [90], [60]]) / 3) ** 2))
    events = np.column_stack([128 * np.arange(101), 0 * codes, codes])
    raw, span = as_raw(np.hstack(data)), {"tmin": 0, "tmax": 127 / SFREQ, "baseline": None}
    assert_graph(directed_connectivity(mne.Epochs(raw, events, preload=preload, **span)))
    assert found(directed_connectivity(data, sfreq=SFREQ))[2, 0]
