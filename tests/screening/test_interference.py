"""Mains, drift and filters."""

import re

import mne
import numpy as np
import pytest
from expectations import CHAIN, STRICT, assert_graph, warning_of
from scipy import signal
from study_systems import load
from systems import as_raw, cut_epochs, found, rhythmic

from mne_pdcfact import compare_conditions, directed_connectivity
from mne_pdcfact.screening.lines import find_lines
from mne_pdcfact.screening.survey import Survey


def recording(sfreq=250.0, seconds=80, mains=0.0, harmonics=1, wander=0.0):
    """The chain, with a line that reaches each channel with its own gain and phase."""
    data, rng = CHAIN.simulate(int(sfreq * seconds), 0), np.random.default_rng(1)
    times = np.arange(data.shape[1]) / sfreq
    phase = 2 * np.pi * mains * times + wander * 7 * np.sin(2 * np.pi * times / 7)
    for multiple in range(1, harmonics + 1) if mains else ():
        gains, shifts = rng.uniform(2, 8, (3, 1)), rng.uniform(0, 6, (3, 1))
        data += gains / multiple * np.sin(multiple * phase + shifts)
    return as_raw(data, sfreq)


def shaped(raw, epoched):
    return mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error") if epoched else raw


def is_tested(con, frequency):
    column = np.argmin(np.abs(np.array(con.freqs) - frequency))
    return np.isfinite(con.get_pvalues("dense")[0, 1, column])


def reasons_at(con, frequency):
    bands = con.diagnostics["untested"]
    return {band["reason"] for band in bands if band["fmin"] <= frequency <= band["fmax"]}


@pytest.mark.parametrize("epoched", [False, True])
@pytest.mark.parametrize(
    ("options", "lines"),
    [
        ({"mains": 50.02, "harmonics": 2}, [50, 100]),
        ({"mains": 59.97, "harmonics": 3}, [60, 70.1, 119.9]),
        ({"mains": 50.0, "wander": 0.03}, [50]),
        ({"mains": 60.02, "sfreq": 128.0, "harmonics": 2}, [8, 60]),
    ],
    ids=["harmonic", "alias", "unsteady", "alias among rhythms"],
)
def test_mains_makes_no_link(options, lines, epoched):
    data = shaped(recording(**options), epoched)
    con = warning_of(rf"Mains interference at {int(lines[0])}\b", directed_connectivity, data)
    assert_graph(con)
    assert is_tested(con, 25)
    assert not np.isnan(con.get_data("dense")[0, 1]).any()
    assert epoched or not any(is_tested(con, line) for line in lines)


def test_mains_would_make_links_if_it_stayed():
    raw = recording(mains=50.02)
    con = directed_connectivity(raw, prewhiten=False, verbose="error")
    assert "at 50 Hz can cause false links" in con.diagnostics["warnings"][0]
    assert found(con)[CHAIN.absent].any()


@pytest.mark.parametrize("method", ["fir", "iir"])
@pytest.mark.parametrize("epoched", [False, True])
def test_a_notch_makes_no_link(method, epoched):
    raw = recording(mains=50.02).notch_filter(50, method=method, verbose="error")
    con = directed_connectivity(shaped(raw, epoched), verbose="error")
    assert_graph(con)
    assert not is_tested(con, 50)


def test_a_rhythm_is_not_taken_for_an_alias(real_data):
    """With eyes closed, alpha's harmonic lies near 20 Hz, as 180 Hz does at this rate."""
    raw = mne.io.read_raw(real_data / "eegmmidb/S003R02.edf", verbose="error").crop(0, 60)
    con = directed_connectivity(shaped(raw, True), picks=range(48, 64, 2), verbose="error")
    assert is_tested(con, 20.5)


@pytest.mark.parametrize("options", [{}, {"resample": 90}])
def test_real_mains_and_its_remedy(real_data, options):
    samples, sfreq = load(real_data / "eeglab/eeglab_data.set")
    for seed in range(4):
        rows = np.random.default_rng(seed).choice(len(samples), 5, replace=False)
        at_other_times = [samples[row, 6000 * n :][:5400] for n, row in enumerate(rows)]
        raw = as_raw(np.array(at_other_times), sfreq)
        con = directed_connectivity(raw, **options, verbose="error")
        assert not found(con, alpha=STRICT).any()
        assert ("Use fmax=5" in "".join(con.diagnostics["warnings"])) == (not options)


@pytest.mark.parametrize("epoched", [False, True])
@pytest.mark.parametrize("shape", ["ramp", "sway", "settling"])
def test_slow_drift_leaves_the_graph(shape, epoched):
    raw = recording()
    drift = {"ramp": raw.times / 80, "sway": np.sin(raw.times / 5), "settling": 0.95**raw.times}
    data = raw.get_data() + drift[shape] * [[300], [-100], [500]] + 1e4
    assert_graph(directed_connectivity(shaped(as_raw(data, 250), epoched)))


@pytest.mark.parametrize("in_header", [True, False])
@pytest.mark.parametrize("epoched", [False, True])
def test_stop_bands_are_never_significant(in_header, epoched):
    raw = recording().filter(15, 70, verbose="error").crop(3, 77)
    raw = raw if in_header else as_raw(raw.get_data(), 250)
    con = directed_connectivity(shaped(raw, epoched), verbose="error")
    freqs = np.array(con.freqs)
    assert not con.get_mask("dense", correction=None)[..., (freqs < 11.5) | (freqs > 87)].any()
    assert_graph(con)


@pytest.mark.parametrize("peak", [5, 10])
def test_sharp_rhythms_are_no_filter(peak):
    system = rhythmic(15, peak, radius=0.995, correlation=0.9)
    con = directed_connectivity(as_raw(system.simulate(15_000, 0)), verbose="error")
    assert [band["reason"] for band in con.diagnostics["untested"]] == ["mean removed"]


def test_a_rhythms_flank_in_short_epochs_is_no_filter():
    epochs = cut_epochs(rhythmic(5).simulate(8000, 0), 128)
    con = directed_connectivity(epochs, sfreq=125)
    assert [band["reason"] for band in con.diagnostics["untested"]] == ["mean removed"]


def test_a_filters_ripple_is_no_line():
    raw = as_raw(rhythmic(3).simulate(20_000, 0))
    raw.filter(34, 22, l_trans_bandwidth=2, h_trans_bandwidth=2, verbose="error").crop(8, 150)
    untested = directed_connectivity(raw, verbose="error").diagnostics["untested"]
    assert {band["reason"] for band in untested} == {"mean removed", "notch"}


def test_a_line_in_one_short_condition_is_removed():
    long, short = CHAIN.simulate(60_000, 0), CHAIN.simulate(4000, 1)
    short += 0.6 * np.sin(2 * np.pi * 23.3 / 125 * np.arange(4000))
    con = compare_conditions(long, short, sfreq=125, stats="analytic", verbose="error")
    assert "oscillation at 23.3 Hz" in con.diagnostics["warnings"][0]


def test_noise_in_two_channels_is_no_mains():
    blocks = np.random.default_rng(0).standard_normal((200, 2, 40, 250))
    assert sum(bool(find_lines(Survey.of(each, 500.0), None)[0]) for each in blocks) <= 1


def test_band_passed_short_epochs_make_no_link():
    system = rhythmic(3)
    raw = as_raw(system.simulate(100_000, 0)).filter(8, 30, verbose="error")
    epochs = mne.make_fixed_length_epochs(raw.crop(4, 796), 1, verbose="error")
    con = directed_connectivity(epochs, verbose="error")
    assert not con.get_link_mask(alpha=STRICT)[system.absent].any()


def test_blocks_too_short_to_resolve_mains_show_none():
    epochs = rhythmic(6, radius=0.9, correlation=0).simulate(40, 0, 50)
    con = directed_connectivity(epochs, sfreq=2000)
    assert "mains" not in [band["reason"] for band in con.diagnostics["untested"]]


def test_a_line_is_called_mains_only_where_a_harmonic_would_fold_onto_it():
    """At 160 Hz, the third harmonic of 60 Hz lies at 20 Hz."""
    raw = recording(160, seconds=40, mains=60.0)
    for frequency, reason in [(20, "mains"), (23, "line")]:
        tone = np.sin(2 * np.pi * frequency * raw.times + [[0], [1], [2]])
        con = directed_connectivity(as_raw(raw.get_data() + tone, 160), verbose="error")
        assert reasons_at(con, frequency) == {reason}


def test_a_broad_rhythm_in_short_epochs_is_not_mains():
    """Its peaks lie from 112 to 122 Hz, and 0.2 s resolves only 5 Hz."""
    con = directed_connectivity(rhythmic(12).simulate(400, 0, 50), sfreq=2000, verbose="error")
    assert [band["reason"] for band in con.diagnostics["untested"]] == ["mean removed"]


def test_an_amplifiers_slow_roll_off_is_a_stop_band():
    noise = np.random.default_rng(0).standard_normal((2, 50, 3, 360))
    analog = signal.butter(8, 500, analog=True)
    gains = np.abs(signal.freqs(*analog, np.fft.rfftfreq(360, 1 / 2000))[1])
    epochs = np.fft.irfft(np.fft.rfft(noise[0]) * gains) + 0.04 * noise[1]
    con = directed_connectivity(epochs, sfreq=2000)
    assert is_tested(con, 450)
    assert reasons_at(con, 650) == reasons_at(con, 990) == {"stop band"}


def test_a_high_pass_too_low_to_see_is_taken_from_the_header():
    raw = recording(seconds=30)
    unstated = directed_connectivity(raw)
    filtered = raw.copy().filter(0.9, None, verbose="error")
    stated = directed_connectivity(mne.io.RawArray(raw.get_data(), filtered.info, verbose="error"))
    assert (is_tested(unstated, 0.5), is_tested(stated, 0.5)) == (True, False)


@pytest.mark.parametrize("length", [1, 10_000], ids=["spike", "step"])
def test_a_shared_glitch_is_named_and_an_annotation_mends_it(length):
    data = CHAIN.simulate(15_000, 0)
    data[:, 7000 : 7000 + length] += [[80], [-120], [60]]
    raw = as_raw(data)
    said = directed_connectivity(raw, verbose="error").diagnostics["warnings"]
    assert any(re.search(r"jump together at 56\.00\d s.* BAD_", text) for text in said)
    assert_graph(directed_connectivity(raw.set_annotations(mne.Annotations(55.9, 0.2, "BAD"))))


def test_wide_notches_make_no_link_between_groups():
    groups, n_false = {"a": [0, 1], "b": [2, 3, 4, 5, 6]}, 0
    for seed in range(6):
        noise = signal.lfilter(
            [1], [1, -0.97], np.random.default_rng(seed).normal(size=(7, 19_000))
        )
        notched = mne.filter.notch_filter(
            noise, 1000, [60, 120, 180], notch_widths=3, trans_bandwidth=4, verbose="error"
        )
        con = directed_connectivity(notched, sfreq=1000, groups=groups, verbose="error")
        assert not any(is_tested(con, frequency) for frequency in (57.5, 60, 62.5, 120, 180))
        n_false += con.get_link_mask(alpha=0.01).any()
    assert not n_false


def test_a_dip_in_one_channel_is_no_notch():
    noise = np.random.default_rng(0).standard_normal((2, 20_000))
    noise[0] = mne.filter.notch_filter(noise[0], 250, 90, notch_widths=2, verbose="error")
    noise[1] = signal.lfilter([1, 2, 1], [1, -1.6, 0.64], noise[1])
    con = directed_connectivity(noise, sfreq=250, verbose="error")
    assert "notch" not in reasons_at(con, 90)


def test_the_skirts_of_unsteady_mains_are_not_tested():
    """Epochs that were cut out and joined again have a jump of phase at each seam."""
    raw, rng = recording(), np.random.default_rng(0)
    phases = 2 * np.pi * 50 * raw.times + np.repeat(rng.uniform(0, 6, 20), 1000)
    hum = rng.uniform(1, 3, (3, 1)) * np.sin(phases + rng.uniform(0, 6, (3, 1)))
    con = directed_connectivity(as_raw(raw.get_data() + hum, 250), verbose="error")
    assert reasons_at(con, 46) == reasons_at(con, 54) == {"mains"}
    assert is_tested(directed_connectivity(recording(mains=50.0), verbose="error"), 47)


def test_drift_that_shows_only_between_short_epochs():
    noise = np.random.default_rng(0).standard_normal((6, 80_000))
    drift = np.linspace(1, 2, 6)[:, None] * np.sin(np.arange(80_000) / 250)
    con = directed_connectivity(cut_epochs(noise + drift, 125), sfreq=250)
    assert not con.get_link_mask(alpha=STRICT).any()


def test_a_slow_rhythm_is_no_drift():
    drive = np.random.default_rng(0).standard_normal((2, 40_000))
    pole = np.exp((-0.1 * np.pi + 0.8j * np.pi) / 125)
    slow = signal.lfilter([1], np.poly([pole, pole.conjugate()]).real, drive)
    assert is_tested(directed_connectivity(slow, sfreq=125), 0.5)


def test_the_ripple_of_a_wide_stop_band_is_no_repeating_signal():
    raw = recording(seconds=200).filter(1, 30, verbose="error").crop(4, 196)
    assert_graph(directed_connectivity(raw, verbose="error"))
