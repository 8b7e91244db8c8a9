"""A nearly pure oscillation makes no link, and an ordinary rhythm is not taken for one."""

import numpy as np
import pytest
from expectations import CHAIN, STRICT, analyse, assert_graph, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oscillators import oscillators, steady_state
from scipy.signal import lfilter
from systems import SFREQ, cut_epochs

from mne_pdcfact import directed_connectivity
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
    samples = NOISE + oscillators(NOISE.shape, 1, amplitude=1)
    warning_of("10.8 Hz in .* can cause false links", analyse, samples, prewhiten=False, mixed=True)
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
