"""The files of LFP users, on the command."""

import sys
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pytest
from expectations import CHAIN, analyse, assert_same_fit
from pynwb import NWBHDF5IO, NWBFile
from pynwb.ecephys import ElectricalSeries
from systems import SFREQ, as_raw, cut_epochs

from mne_pdcfact import directed_connectivity, read_directed_connectivity
from mne_pdcfact.cli import main
from mne_pdcfact.cli.formats import FileOptions, read_recording
from mne_pdcfact.inputs.adapters import open_source
from mne_pdcfact.inputs.source import Given

COUNTS = np.round(1000 * CHAIN.simulate(6144, rng=0)).astype(np.int16)


def saved_result(path, *flags):
    out = path.with_name("out.nc")
    assert main([str(path), *flags, "--out", str(out)]) == 0
    return read_directed_connectivity(out)


def write_nwb(path, *names, **timing):
    file = NWBFile("test", "test", datetime(2020, 1, 1, tzinfo=UTC))
    shank = file.create_electrode_group("shank", "shank", "CA1", file.create_device("probe"))
    file.add_electrode_column("label", "label")
    for label in "abc":
        file.add_electrode(group=shank, location="CA1", label=label)
    for name in names:
        region = file.create_electrode_table_region([0, 1, 2], "all")
        file.add_acquisition(
            ElectricalSeries(name=name, data=COUNTS.T, electrodes=region, conversion=1e-6, **timing)
        )
    with NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path


@pytest.mark.parametrize("timing", [{"rate": SFREQ}, {"timestamps": 5 + np.arange(6144) / SFREQ}])
def test_nwb(tmp_path, monkeypatch, timing):
    monkeypatch.setattr("mne_pdcfact.inputs.source.CHUNK_VALUES", 3000)
    con = saved_result(write_nwb(tmp_path / "a.nwb", "LFP", **timing))
    assert con.names == ["a", "b", "c"]
    assert_same_fit(con, analyse(COUNTS))


def test_one_of_several_series_must_be_named(tmp_path, capsys):
    path = write_nwb(tmp_path / "a.nwb", "LFP", "wide", rate=SFREQ)
    assert main([str(path)]) == 1
    assert "--series" in capsys.readouterr().err
    assert saved_result(path, "--series", "wide").n_nodes == 3


def write_ncs(folder, index, counts, rate):
    records = np.zeros(
        len(counts) // 512, [("time", "<u8"), ("head", "<u4", 3), ("samples", "<i2", 512)]
    )
    records["time"] = np.arange(len(records)) * 512 * 1_000_000 // rate
    header = (
        "######## Neuralynx Data File Header\n-FileType NCS\n-FileVersion 3.4\n"
        "-RecordSize 1044\n-TimeCreated 2020/01/01 10:00:00\n-TimeClosed 2020/01/01 10:01:00\n"
        '-ApplicationName Cheetah "6.3.2"\n-HardwareSubSystemType DigitalLynxSX\n'
        f"-AcquisitionSystem AcqSystem1 DigitalLynxSX\n-SamplingFrequency {rate}\n"
        f"-ADMaxValue 32767\n-ADBitVolts 0.00000003\n-AcqEntName CSC{index}\n"
        f"-NumADChannels 1\n-ADChannel {index}\n-InputRange 1000\n-InputInverted False\n"
        "-DSPLowCutFilterEnabled False\n-DspLowCutFrequency 0.1\n"
        "-DSPHighCutFilterEnabled False\n-DspHighCutFrequency 62\n"
    )
    records["head"], records["samples"] = (index, rate, 512), counts.reshape(-1, 512)
    content = header.encode().ljust(16384, b"\0") + records.tobytes()
    (folder / f"channel{index}.ncs").write_bytes(content)


def test_a_neuralynx_folder(tmp_path, capsys):
    (folder := tmp_path / "session").mkdir()
    for index, row in enumerate(COUNTS):
        write_ncs(folder, index, row, 125)
    con = saved_result(folder)
    assert con.names == ["CSC0", "CSC1", "CSC2"]
    assert_same_fit(con, analyse(COUNTS), 1e-4)

    write_ncs(folder, 3, COUNTS[:2].ravel(), 250)
    assert main([str(folder)]) == 1
    assert "'CSC2' at 125 Hz; 'CSC3' at 250 Hz" in capsys.readouterr().err
    assert_same_fit(saved_result(folder, "--overwrite", "--picks", *con.names), con)


def test_several_files_are_runs_whatever_their_format(tmp_path):
    runs = directed_connectivity([as_raw(COUNTS), as_raw(COUNTS)], verbose="error")
    first, second = (write_nwb(tmp_path / f"{name}.nwb", "LFP", rate=SFREQ) for name in "ab")
    assert_same_fit(saved_result(first, str(second)), runs)
    np.save(path := tmp_path / "a.npy", COUNTS)
    assert_same_fit(saved_result(path, str(path), "--sfreq", "125", "--overwrite"), runs)


def test_several_epochs_files_match_their_events_by_name(tmp_path):
    is_left = np.arange(48) % 2
    samples = cut_epochs(COUNTS, 128) + 3000 * is_left[:, None, None] * np.hanning(128)
    info = mne.create_info(3, SFREQ, "eeg")

    def epochs(rows, left, right):
        codes = np.where(is_left, left, right)
        events = np.column_stack([200 * np.arange(48), 0 * codes, codes])[rows]
        return mne.EpochsArray(samples[rows], info, events, event_id={"left": left, "right": right})

    epochs(slice(20), 1, 2).save(first := tmp_path / "a-epo.fif", fmt="double")
    epochs(slice(20, 48), 2, 1).save(second := tmp_path / "b-epo.fif", fmt="double")
    assert_same_fit(
        saved_result(first, str(second)), directed_connectivity(epochs(slice(48), 1, 2))
    )


@pytest.mark.parametrize("folders", ["", "sub-01/ses-a/ieeg"], ids=["copied out", "in place"])
def test_bids_sidecars(tmp_path, folders, monkeypatch):
    (tmp_path / folders).mkdir(parents=True, exist_ok=True)
    stem = tmp_path / folders / "sub-01_ses-a_task-rest"
    raw = as_raw(1e-8 * COUNTS[[0, 1, 2, 0], :6000], names=["A1", "A2", "A3", "DC1"])
    raw.annotations.append(2, 1, "BAD_in_the_file")
    raw.export(path := f"{stem}_ieeg.edf")
    sidecars = {
        "channels": "name type status\nA1 SEEG good\nA2 SEEG bad\nA3 ECOG good\nDC1 MISC good",
        "events": "onset duration trial_type\n8 2 BAD_in_the_sidecar",
    }
    for suffix, text in sidecars.items():
        Path(f"{stem}_{suffix}.tsv").write_text(text.replace(" ", "\t"))
    source = open_source(read_recording(path, FileOptions(), None), Given())
    assert (source.names, source.kinds) == (["A1", "A3"], ["seeg", "ecog"])
    assert source.gaps(True).tolist() == [[250, 375], [1000, 1250]]

    monkeypatch.setitem(sys.modules, "mne_bids", None)
    with pytest.warns(RuntimeWarning, match="ignored.*pip install mne-bids"):
        read_recording(path, FileOptions(), None)


def test_the_axes_of_an_array_can_be_named(tmp_path, capsys):
    np.save(path := tmp_path / "a.npy", cut_epochs(COUNTS, 128).transpose(1, 2, 0))
    assert main([str(path), "--sfreq", "125"]) == 1
    assert "--axes channels,times,epochs" in capsys.readouterr().err
    con = saved_result(path, "--sfreq", "125", "--axes", "channels,times,trials")
    assert_same_fit(con, analyse(cut_epochs(COUNTS, 128)))


@pytest.mark.parametrize("samples", [COUNTS, COUNTS.T], ids=["rows", "columns"])
def test_an_array_needs_its_rate(tmp_path, capsys, samples):
    np.save(path := tmp_path / "a.npy", samples)
    assert main([str(path)]) == 1
    assert "--sfreq" in capsys.readouterr().err
    assert_same_fit(saved_result(path, "--sfreq", "125"), analyse(COUNTS))


def test_an_edf_that_was_cut_short_is_warned_of(tmp_path, capsys):
    as_raw(1e-8 * COUNTS[:, :6000]).export(path := tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:20_000])
    main([str(path)])
    assert "does not match the file size" in capsys.readouterr().err
