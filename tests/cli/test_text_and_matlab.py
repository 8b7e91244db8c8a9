"""Text and MAT files give the samples, names and rate that were written, or name the cause."""

import h5py
import numpy as np
import pandas as pd
import pytest
from expectations import CHAIN
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat
from systems import cut_epochs

from mne_pdcfact.cli import main
from mne_pdcfact.cli.formats import FileOptions, read_recording
from mne_pdcfact.inputs.adapters import open_source
from mne_pdcfact.inputs.source import Given

DATA = (1000 * CHAIN.simulate(640, rng=0)).round(2)
EPOCHS, NAMES, NUMBERS = cut_epochs(DATA, 64), ["CA1", "µ2", "S1"], ["0", "1", "2"]
SECONDS = np.arange(640) / 128
TABLE = pd.DataFrame(DATA.T, columns=NAMES)
TIMED = pd.DataFrame({"Time (s)": SECONDS} | dict(TABLE))


def opened(path, **flags):
    return open_source(read_recording(path, FileOptions(**flags), None), Given(flags.get("sfreq")))


def assert_holds(source, samples=DATA, names=NAMES):
    assert (source.names, source.sfreq) == (names, 128)
    assert not [caution for caution in source.cautions if caution.remedy]
    if samples.ndim == 2:
        assert_allclose(source.read(0, source.n_times), samples, rtol=1e-12)
    else:
        assert_allclose(np.concatenate([batch.samples for batch in source.batches()]), samples)


@pytest.fixture(scope="module")
def text_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "a.TXT"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


@settings(max_examples=20)
@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Rat 7, day 2\n\n", "# Exported 2024-01-31\n# Gain: 1000\n"]),
    header=st.booleans(),
    row_numbers=st.booleans(),
    timed=st.booleans(),
)
def test_any_usual_export(text_file, marks, encoding, line_end, title, header, row_numbers, timed):
    table = TABLE.assign(time=SECONDS) if timed else TABLE
    text = table.to_csv(sep=marks[0], decimal=marks[1], header=header, index=row_numbers)
    text = title + text if header else text
    path = text_file(text.replace("\n", line_end), encoding)
    assert_holds(opened(path, sfreq=None if timed else 128), names=NAMES if header else NUMBERS)


CLEAN = TIMED.to_csv(index=False)
FORMS = {
    "units": CLEAN.replace("Time (s),CA1,µ2,S1", "Time,CA1,µ2,S1\ns,µV,µV,µV"),
    "a rate above": "Sampling rate: 0,128 kHz\n" + TABLE.to_csv(index=False),
    "R's row names": "Sample Rate = 128 Hz\n" + TABLE.to_csv(index_label=False, quoting=2),
    "aligned": "# Time (s) CA1 µ2 S1\n"
    + TIMED.to_string(header=False, index=False, float_format=str),
    "one line per channel": TIMED.T.to_csv(header=False),
    "thousands": TIMED.assign(CA1=TIMED["CA1"].map("{:,}".format)).to_csv(index=False, sep=";"),
    "minus signs": CLEAN.replace("-", "−"),
    "empty cells": CLEAN.replace("\n", ",\n\n") + ",,,\n",
    "notes and dates": TIMED.assign(note="awake", day="2024-01-31").to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_rarer_forms(text_file, form):
    assert_holds(opened(text_file(FORMS[form])))


def test_names_stay_with_their_columns(text_file):
    unnamed_last = TABLE.assign(**{"": np.arange(640)}).to_csv(index=False)
    assert_holds(opened(text_file(unnamed_last), sfreq=128))
    numbered = TIMED.set_axis(["time", 17, 3, 8], axis=1).to_csv(index=False)
    assert_holds(opened(text_file(numbered)), names=["17", "3", "8"])
    assert_holds(
        opened(text_file(pd.DataFrame(DATA.T).to_csv(index=False)), sfreq=128), names=NUMBERS
    )


def test_what_is_ambiguous_takes_a_flag(text_file):
    path = text_file(TABLE.round().map("{:,.0f}".format).to_csv(index=False, sep="\t"))
    with pytest.raises(ValueError, match=r"\d,\d{3} may be a decimal mark.*--decimal"):
        opened(path, sfreq=128)
    assert_holds(opened(path, sfreq=128, decimal="."), DATA.round())
    path = text_file(CLEAN.replace("µ2", "кора"), "cp1251")
    with pytest.warns(RuntimeWarning, match="not Unicode.*--encoding"):
        opened(path)
    assert opened(path, encoding="cp1251").names[1] == "кора"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(f",{DATA[2, 9]}\n", ",#DIV/0!\n"), "Line 11 has '#DIV/0!' in 'S1'"),
        (TABLE.to_csv(index=False).replace(".", ","), "3 names for 6 columns"),
        (CLEAN + "5,1,2,3,4\n", "saw 5"),
        ("time,A,B\n", "no lines with two or more numbers"),
        ("", "no lines with two or more numbers"),
    ],
    ids=["a spoiled cell", "commas for both", "a long line", "no samples", "empty"],
)
def test_a_fault_is_named(text_file, text, message):
    with pytest.raises(ValueError, match=message):
        opened(text_file(text))


def cells(items):
    array = np.empty(len(items), object)
    array[:] = list(items)
    return array


MAT_FILES = {
    "a matrix": ({"lfp": DATA.T, "Fs": 128, "depths": np.eye(3)}, DATA, NUMBERS),
    "a few events": ({"lfp": DATA, "fs": 128, "ts": [0.5, 2.0, 3.5]}, DATA, NUMBERS),
    "labels of trials": ({"lfp": DATA, "fs": 128, "labels": cells("aba")}, DATA, NUMBERS),
    "times in it": ({"lfp": TIMED.to_numpy()}, DATA, NUMBERS),
    "a struct": ({"rec": {"x": DATA, "t": SECONDS, "labels": cells(NAMES)}}, DATA, NAMES),
    "the nearest rate": ({"lfp": {"x": DATA, "fs": 128}, "fs": 30_000}, DATA, NUMBERS),
    "EEGLAB": (
        {
            "EEG": {
                "data": EPOCHS.transpose(1, 2, 0),
                "icaact": EPOCHS,
                "nbchan": 3,
                "srate": 128,
                "times": 1000 * SECONDS[:64],
                "chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]),
            }
        },
        EPOCHS,
        NAMES,
    ),
    "FieldTrip": (
        {
            "data": {
                "trial": cells(EPOCHS),
                "time": cells([SECONDS[:64]] * 10),
                "label": cells(NAMES),
                "fsample": 128,
                "sampleinfo": np.ones((40, 2)),
            }
        },
        EPOCHS,
        NAMES,
    ),
}


@pytest.mark.parametrize("kind", MAT_FILES)
def test_mat_files_need_no_flag(tmp_path, kind):
    variables, samples, names = MAT_FILES[kind]
    savemat(path := tmp_path / "a.mat", variables)
    assert_holds(opened(path), samples, names)


def test_version_7_3_with_a_sampling_interval(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"d": DATA, "si": [[1e6 / 128]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.warns(RuntimeWarning, match="microseconds, which gives 128 Hz"):
        assert_holds(opened(path), names=NUMBERS)
    assert_holds(opened(path, sfreq=128), names=NUMBERS)


def test_what_a_mat_file_leaves_open_takes_a_flag(tmp_path, capsys):
    variables = {"a": DATA[::-1], "b": DATA, "trials": EPOCHS.T, "fs": 128}
    savemat(path := tmp_path / "a.mat", variables | {"u": DATA[0], "v": DATA[1]})
    assert main([str(path)]) == 1
    assert "--variable: a (3, 640), b (3, 640), trials (64, 3, 10)" in capsys.readouterr().err
    assert main([str(path), "--variable", "trials"]) == 1
    assert "--axes" in capsys.readouterr().err
    assert_holds(opened(path, variable="b"), names=NUMBERS)
    assert_holds(opened(path, variable="v,u"), DATA[[1, 0]], ["v", "u"])
    axes = ["times", "channels", "epochs"]
    assert_holds(opened(path, variable="trials", axes=axes), EPOCHS, NUMBERS)
    with pytest.warns(RuntimeWarning, match="states 128 Hz, but sfreq=64"):
        assert opened(path, variable="b", sfreq=64).sfreq == 64


def test_the_rat_reads_as_its_conversion_to_fif(real_data):
    source = opened(real_data / "rat_barrel" / "r06enf.mat", sfreq=2000)
    converted = opened(real_data / "rat_barrel_raw.fif")
    assert_allclose(1e-6 * source.read(0, 60_000), converted.read(0, 60_000), atol=1e-9)
