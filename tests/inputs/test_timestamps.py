"""Time stamps give the rate and the pauses, in any unit, rounded or jittered."""

import numpy as np
import pandas as pd
import pytest
from expectations import CHAIN
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_pdcfact.inputs.adapters import open_source
from mne_pdcfact.inputs.source import Given
from mne_pdcfact.inputs.timestamps import read_clock

DATA = CHAIN.simulate(2400, rng=0)
SECONDS = np.arange(2400) / 128


def opened(sfreq=None, **columns):
    return open_source(pd.DataFrame(dict(zip("ABC", DATA, strict=True)) | columns), Given(sfreq))


def warnings_of(source):
    return [str(caution) for caution in source.cautions if caution.remedy]


@pytest.mark.parametrize(
    "columns",
    [
        {"Time (s)": SECONDS},
        {"time": SECONDS.round(3)},
        {"Time [ms]": (1000 * SECONDS).round().astype(int)},
        {"timeUs": 1e6 * SECONDS},
        {"Zeit": SECONDS},
        {"t/µs": 1e6 * SECONDS, "": np.arange(2400)},
        {"packet": np.arange(2400) % 256, "lsl_timestamp": 1.7e9 + SECONDS},
        {"time": pd.to_datetime(SECONDS, unit="s").strftime("%H:%M:%S.%f")},
        {"when": pd.to_datetime(SECONDS, unit="s", utc=True)},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_a_column_of_times_gives_the_rate_and_is_no_channel(columns):
    source = opened(**columns)
    assert (source.names, source.sfreq, source.cautions) == (["A", "B", "C"], 128, ())
    assert_array_equal(source.read(0, source.n_times), DATA)


def test_times_without_a_unit_are_not_guessed():
    with pytest.raises(ValueError, match=r"'Time' has no unit.*sfreq=128 or sfreq=0\.128"):
        opened(Time=1000 * SECONDS)
    assert opened(128, Time=1000 * SECONDS - 200).first_time == -0.2
    assert opened(0.128, Time=1000 * SECONDS - 200).first_time == -200
    (warning,) = warnings_of(opened(Time=np.arange(2400) / 30))
    assert "30000 Hz" in warning
    with pytest.raises(ValueError, match=r"sfreq=100 contradicts.* 128 Hz"):
        opened(100, Time=SECONDS)


@settings(max_examples=40)
@given(
    sfreq=st.sampled_from([100, 256, 1017.25, 30_000]),
    stretches=st.lists(
        st.tuples(st.integers(1, 9999), st.integers(40, 900)), min_size=1, max_size=6
    ),
    origin=st.floats(-10, 5000),
)
def test_every_lost_sample_is_found(sfreq, stretches, origin):
    n_lost, lengths = np.transpose(stretches)
    counts = np.arange(lengths.sum()) + np.repeat(np.cumsum(n_lost), lengths)
    clock = read_clock(origin + counts / sfreq, "", 1.0, None)
    assert clock.sfreq == pytest.approx(sfreq, rel=1e-7)
    assert clock.first_samples == (np.cumsum(lengths) - lengths).tolist()
    assert_allclose(clock.onsets, origin + counts[clock.first_samples] / sfreq, atol=1e-9)


JITTERS = {
    "each packet": lambda rng: np.repeat(rng.normal(0, 0.006, 200), 12),
    "each sample": lambda rng: rng.exponential(0.01, 2400),
    "stamped on arrival": lambda rng: (11 - np.arange(2400) % 12) / 128,
}


@pytest.mark.parametrize("kind", JITTERS)
def test_jitter_is_no_pause_and_hides_none(kind):
    stamps = SECONDS + JITTERS[kind](np.random.default_rng(0))
    source = opened(128, timestamps=stamps)
    assert (source.n_times, len(source.gaps(True)), source.cautions) == (2400, 0, ())
    unknown = opened(timestamps=stamps)
    assert unknown.sfreq == pytest.approx(128, rel=5e-3)
    assert "uneven" in warnings_of(unknown)[0]
    paused = opened(128, timestamps=stamps + (SECONDS >= 1200 / 128))
    assert_allclose(paused.gaps(True), [[1200, 1328]], atol=4)


def test_one_late_packet_is_no_pause():
    stamps = SECONDS.copy()
    stamps[600:612] += 0.05
    assert opened(timestamps=stamps).n_times == 2400


def test_rounding_that_looks_like_lost_samples_is_settled_by_the_rate():
    stamps = (np.arange(2400) / 990).round(3)
    assert "only rounded" in warnings_of(opened(time=stamps))[0]
    assert opened(990, time=stamps).cautions == ()


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (np.tile(SECONDS[:1200], 2), "goes back at sample 1200"),
        (np.r_[SECONDS[:1200], SECONDS[1190:2390]], "goes back at sample 1200"),
        (SECONDS[::-1], "does not rise"),
        (np.where(np.arange(2400) == 7, np.nan, SECONDS), "no time for sample 7"),
    ],
)
def test_times_that_cannot_be_right(stamps, message):
    with pytest.raises(ValueError, match=message):
        opened(time=stamps)


def test_rows_that_were_taken_out_leave_a_gap():
    frame = pd.DataFrame(DATA.T).drop(range(1000, 1100))
    source = open_source(frame, Given(128))
    assert source.gaps(False).tolist() == [[1000, 1100]]
    assert_array_equal(source.read(1100, 1200), DATA[:, 1100:1200])
