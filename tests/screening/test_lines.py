"""A nearly pure oscillation makes no link, and an ordinary rhythm is not taken for one."""

import numpy as np
import pytest
from expectations import CHAIN, STRICT, analyse, assert_graph, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oscillators import oscillators, steady_state
from scipy.signal import hilbert, lfilter
from systems import SFREQ, cut_epochs

from mne_pdcfact import directed_connectivity, simulate_var
from mne_pdcfact.screening.lines import find_lines
from mne_pdcfact.screening.survey import Survey

DATA = CHAIN.simulate(10_000, 0)
NOISE = np.random.default_rng(0).standard_normal(DATA.shape)


def lines_in(samples, length=1000):
    blocks = samples.reshape(len(samples), -1, length)
    survey = Survey.of(blocks.copy(), SFREQ)
    return sorted(line.frequency for line in find_lines(survey, None)[0])


@pytest.mark.parametrize("epoched", [False, True])
@pytest.mark.parametrize("rhythm", [oscillators, steady_state])
def test_a_line_leaves_the_graph_as_it_is(rhythm, epoched):
    samples = DATA + rhythm(DATA.shape, 1, amplitude=3)
    samples = cut_epochs(samples, 250) if epoched else samples
    con = warning_of("nearly pure oscillation at (10.8|15.1)", analyse, samples)
    assert_graph(con)
    (band,) = (band for band in con.diagnostics["untested"] if band["reason"] == "line")
    assert band["fmax"] - band["fmin"] <= 5


def test_a_line_would_make_links_if_it_stayed(monkeypatch):
    samples = NOISE + steady_state(NOISE.shape, 1, amplitude=1)
    warning_of("15.1 Hz in .* can cause false links", analyse, samples, prewhiten=False, mixed=True)
    monkeypatch.setattr("mne_pdcfact.screening.description.find_lines", lambda *_: ([], []))
    assert analyse(samples, verbose="error").get_link_mask(alpha=STRICT).any()


def test_a_line_outside_the_returned_band_is_removed_without_a_warning():
    assert_graph(analyse(DATA + steady_state(DATA.shape, 1, amplitude=3), fmin=20))


def test_oscillators_of_slightly_different_frequencies_are_all_removed():
    each = [oscillators((1, 10_000), 2, 20, cycles=f / SFREQ)[0] for f in (10.55, 10.9, 10.95)]
    con = analyse(DATA + each, verbose="error")
    assert_graph(con)
    assert con.diagnostics["pilot_order"] < 10  # nothing of them is left for the VAR


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(4.5, 58), st.floats(0.5, 1000), st.sampled_from([250, 1000]))
def test_a_sinusoid_is_located(frequency, amplitude, length):
    tone = oscillators(NOISE.shape, 0, amplitude, jitter=0, cycles=frequency / SFREQ, harmonic=0)
    assert lines_in(NOISE + tone, length) == pytest.approx([frequency], abs=0.08)


@pytest.mark.parametrize("length", [125, 1000])
@pytest.mark.parametrize(("width", "size"), [(0.2, 100), (0.6, 2), (0.6, 0.3), (2, 0.3)])
def test_a_resonance_is_no_line(width, size, length):
    pole = np.exp((-np.pi * width + 2j * np.pi * 10) / SFREQ)
    drive = np.random.default_rng(1).standard_normal(NOISE.shape)
    rhythm = lfilter([1], np.poly([pole, pole.conjugate()]).real, drive)
    assert lines_in(NOISE + size * rhythm / rhythm.std(), length) == []


def test_a_line_is_found_beneath_what_the_channels_share():
    shared = 20 * np.random.default_rng(1).standard_normal(10_000)
    assert lines_in(NOISE + shared + steady_state(NOISE.shape, 1, 0.5)) == pytest.approx(
        [15.125], abs=0.05
    )


def test_unconnected_neural_masses(real_data):
    masses = np.load(real_data.parent / "truth/mass_unconnected.npz")
    con = directed_connectivity(masses["data"], sfreq=float(masses["sfreq"]), verbose="error")
    assert not con.get_link_mask().any()


def resonance(width, n_times, seed, frequency=10):
    pole = np.exp((-np.pi * width + 2j * np.pi * frequency) / SFREQ)
    drive = np.random.default_rng(seed).standard_normal(n_times + 5000)
    rhythm = lfilter([1], np.poly([pole, pole.conjugate()]).real, drive)[5000:]
    return rhythm / rhythm.std()


def test_a_resonance_as_narrow_as_a_line_is_told_by_its_amplitude():
    rhythm = resonance(0.03, 10_000, 0)
    assert lines_in(NOISE + 3 * rhythm) == []
    steady = np.cos(np.angle(hilbert(resonance(0.01, 10_000, 0))))
    assert lines_in(NOISE + 30 * steady)[0] == pytest.approx(10, abs=0.1)


def test_a_faint_line_that_comes_and_goes_is_told_by_its_lack_of_skirts():
    is_on = np.arange(10_000) // 1000 % 2
    tone = is_on * oscillators(NOISE.shape, 0, 0.6, jitter=0, harmonic=0)
    assert lines_in(NOISE + tone) == pytest.approx([10.8], abs=0.05)


def test_a_faint_line_in_many_channels_is_found():
    noise = np.random.default_rng(0).standard_normal((32, 8000))
    tone = oscillators(noise.shape, 0, 0.1, jitter=0, harmonic=0)
    assert lines_in(noise + tone) == pytest.approx([10.8], abs=0.08)


def test_the_papers_example_keeps_its_resonance_and_its_graph(real_data):
    coefs = np.load(real_data.parent / "truth/paper_var.npz")["coefs"]
    con = analyse(simulate_var(coefs, 566 * 256, rng=0), verbose="error")
    assert [band["reason"] for band in con.diagnostics["untested"]] == ["mean removed"]
    assert con.get_link_pvalues()[[0, 1], [1, 2]].min() > STRICT


def test_the_channel_that_has_a_line_is_named():
    samples = DATA.copy()
    samples[1] += oscillators((1, 10_000), 1, amplitude=3, harmonic=0)[0]
    warning_of("at 10.8 Hz in '1' was projected out.* in any channel", analyse, samples)


def test_a_counter_is_named_and_costs_the_others_no_frequency():
    samples = np.vstack([DATA, np.arange(10_000) % 129])
    con = warning_of("signal of '3' repeats itself", analyse, samples)
    assert_graph(con, np.pad(CHAIN.graph, (0, 1)))
    assert np.isfinite(con.get_pvalues()[0, 1, 1:]).all()


def test_a_periodic_stimulus_drives_and_is_not_driven():
    code = np.tile(np.random.default_rng(0).integers(0, 2, 80), 125)
    response = NOISE[0] + lfilter([0, 0, 0, 0.2, 0.3, 0.2], 1, code)
    con = warning_of("'0' repeats itself", analyse, np.array([code, response]))
    assert con.get_link_pvalues()[0, 1] < 1e-6
    assert np.isnan(con.get_link_pvalues()[1, 0])


@pytest.mark.parametrize("seed", range(3))
def test_the_heartbeat_leads_its_pulse(seed):
    rng = np.random.default_rng(seed)
    beats = np.zeros(25_000)
    beats[(SFREQ * np.cumsum(rng.normal(1, 0.05, 190))).astype(int)] = 1
    sizes = beats * rng.normal(1, 0.2, len(beats))
    pulse = lfilter(np.r_[np.zeros(12), np.hanning(10)], [1, -0.97], sizes)
    pulse += 0.05 * rng.standard_normal(len(beats))
    con = analyse(np.array([beats, pulse]), verbose="error")
    assert con.describe_leads().startswith("0 leads 1")
    assert con.get_link_pvalues()[0, 1] < 1e-100


@settings(max_examples=8)
@given(st.lists(st.floats(-15, 8), min_size=4, max_size=4), st.booleans())
def test_no_channels_unit_changes_what_is_found(exponents, is_epoched):
    unit = np.random.default_rng(0).random(10_000) < 0.02
    samples = np.vstack([DATA + steady_state(DATA.shape, 1, amplitude=1), unit])
    plain, scaled = (
        analyse(cut_epochs(each, 250) if is_epoched else each, verbose="error")
        for each in (samples, samples * 10.0 ** np.array(exponents)[:, None])
    )
    for key in ("warnings", "untested", "pilot_order"):
        assert scaled.diagnostics[key] == plain.diagnostics[key]
    np.testing.assert_allclose(scaled.get_link_pvalues(), plain.get_link_pvalues(), rtol=0.01)


def test_a_channel_with_a_faint_comb_is_still_a_target():
    samples = DATA.copy()
    samples[1, ::37] += 4.5
    con = warning_of("nearly pure oscillation at .* in '1'", analyse, samples)
    assert con.get_link_mask()[0, 1]
