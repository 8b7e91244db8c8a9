"""Open the files that the command is given, each through the library of its format."""

import re
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from glob import escape
from pathlib import Path
from typing import Any

import mne
import numpy as np
import xarray as xr

from ..inputs.axis_order import find_time_axis
from ..notices import hushed, listing
from .bids import apply_sidecars
from .file_facts import ask_for_axes, warn_of_file, with_axes
from .matlab import read_matlab
from .text_tables import read_table

_KINDS = (
    "a recording or epochs that MNE reads, an NWB, MAT or .npy file, a table as text, or a "
    "Neuralynx folder"
)
_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_PERHAPS_TEXT_SUFFIXES = (".asc", ".dat")  # also those of formats that MNE reads
_NEURALYNX_HEADER_BYTES = 2**14


@dataclass(frozen=True)
class FileOptions:
    """What the flags say of the files. ``channels`` are those of --picks, or else of --groups."""

    series: str | None = None
    variable: str | None = None
    axes: list[str] | None = None
    decimal: str | None = None
    encoding: str | None = None
    sfreq: float | None = None
    channels: list[str] | None = None


def read_recording(fname: str, options: FileOptions, open_files: ExitStack) -> Any:
    """Open a recording or epochs, without loading them where the format allows."""
    path = Path(fname).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"'{path}' does not exist.")
    suffix = path.suffix.lower()
    if suffix == ".nwb":
        data = _read_nwb(path, options.series, open_files)
    elif suffix == ".npy":
        data = _read_array(path, options.axes)
    elif suffix == ".mat":
        data = read_matlab(path, options.variable, options.axes, options.sfreq)
    elif suffix in _TEXT_SUFFIXES and not _is_boxy(path):
        data = read_table(path, options.decimal, options.encoding, options.sfreq)
    elif path.is_dir() and any(file.suffix.lower() == ".ncs" for file in path.iterdir()):
        data = _read_neuralynx(path, options.channels)
    else:
        data = _read_by_mne_or_as_text(path, options)
    apply_sidecars(data, path)
    return data


def _is_boxy(path: Path) -> bool:
    """Recognize the one format of MNE's that ends in .txt."""
    with path.open("rb") as file:
        return b"BOXY.EXE" in file.read(100)


def _read_by_mne_or_as_text(path: Path, options: FileOptions) -> Any:
    readers: list[Callable[[Path], Any]] = [mne.io.read_raw]
    if path.name.lower().endswith((".fif", ".fif.gz")):
        readers.append(lambda fname: mne.read_epochs(fname, preload=False))
        if re.search(r"[-_]epo\.fif", path.name):
            readers.reverse()
    elif path.suffix.lower() == ".set":
        readers.append(mne.read_epochs_eeglab)
    try:
        return _read_by_mne(path, readers)
    except ValueError as mne_error:
        if path.suffix.lower() not in _PERHAPS_TEXT_SUFFIXES:
            raise
        try:
            return read_table(path, options.decimal, options.encoding, options.sfreq)
        except ValueError as text_error:
            raise ValueError(f"{text_error} {mne_error}") from None


def _read_by_mne(path: Path, readers: list[Callable[[Path], Any]]) -> Any:
    """Try each reader, and report why the first, which is the likeliest, failed."""
    failures = []
    for reader in readers:
        try:
            return _showing_warnings(reader, path)
        except Exception as error:  # MNE's readers fail in many ways on a foreign file
            failures.append(" ".join(str(error).split()) or type(error).__name__)
    raise ValueError(
        f"MNE cannot read '{path}' as a recording or as epochs: {failures[0].rstrip('.')}. The "
        f"command takes {_KINDS}."
    )


def _showing_warnings(reader: Callable[[Path], Any], path: Path) -> Any:
    """Read a file, and pass on what MNE says of it only if that was the right reader."""
    with warnings.catch_warnings(record=True) as caught, hushed():
        warnings.simplefilter("always")
        data = reader(path)
        _read_the_end(data)
        # MNE can bring channels of different rates to one only if it holds them whole.
        if any("preload=True" in str(each.message) for each in caught):
            data.load_data()
    for each in caught:
        text = str(each.message)
        if each.category is RuntimeWarning and not re.search("naming conv|preload=True", text):
            warn_of_file(path, text)
    return data


def _read_the_end(data: Any) -> None:
    """Refuse a file that was cut short, which opens all the same."""
    try:
        if isinstance(data, mne.io.BaseRaw):
            data.get_data(start=max(0, data.n_times - round(data.info["sfreq"] + 1)))
        else:
            data[-1:].get_data()
    except Exception as error:
        raise ValueError(f"its end is missing or damaged ({error})") from error


def _read_array(path: Path, axes: list[str] | None) -> np.ndarray | xr.DataArray:
    try:
        samples = np.load(path, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise ValueError(f"'{path}' holds no array of numbers, or is damaged ({error}).") from error
    if axes is not None:
        return with_axes(samples, axes, f"'{path}'")
    if samples.ndim == 3 and samples.dtype.kind in "iuf" and find_time_axis(samples) != 2:
        raise ask_for_axes(samples, f"'{path}'")
    if samples.ndim == 2 and samples.shape[0] > samples.shape[1]:
        return samples.T  # time is the longer axis
    return samples


def _read_neuralynx(folder: Path, wanted: list[str] | None) -> Any:
    """Leave out the files of other channels, since MNE opens only channels of one rate."""
    try:
        from neo.rawio.neuralynxrawio.nlxheader import NlxHeader
    except ImportError:
        raise ValueError(f"Reading '{folder}' needs neo. Install it: pip install neo") from None
    headers = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() == ".ncs" and path.stat().st_size > _NEURALYNX_HEADER_BYTES:
            try:
                headers[path.name] = NlxHeader(path)
            except Exception as error:
                raise ValueError(f"'{path}' is not a Neuralynx file, or is damaged.") from error
    name_of = {file: header["channel_names"][0] for file, header in headers.items()}
    unwanted = []
    if wanted and set(wanted) <= set(name_of.values()):
        unwanted = [file for file, name in name_of.items() if name not in wanted]

    names_by_rate: dict[float, list[str]] = {}
    for file, header in headers.items():
        if file not in unwanted:
            names_by_rate.setdefault(header["sampling_rate"], []).append(name_of[file])
    if len(names_by_rate) > 1:
        rates = "; ".join(
            f"{listing(names)} at {rate:g} Hz" for rate, names in names_by_rate.items()
        )
        raise ValueError(
            f"The channels in '{folder}' differ in rate: {rates}. Name channels of one rate with "
            "--picks."
        )
    patterns = [escape(file) for file in unwanted]
    return _read_by_mne(
        folder, [lambda path: mne.io.read_raw_neuralynx(path, exclude_fname_patterns=patterns)]
    )


def _read_nwb(path: Path, name: str | None, open_files: ExitStack) -> Any:
    try:
        from pynwb import NWBHDF5IO
        from pynwb.ecephys import ElectricalSeries, SpikeEventSeries
    except ImportError:
        raise ValueError(f"Reading '{path}' needs pynwb. Install it: pip install pynwb") from None
    try:
        file = open_files.enter_context(NWBHDF5IO(path, "r")).read()
    except Exception as error:
        raise ValueError(f"'{path}' is not an NWB file, or is damaged ({error}).") from error
    found: dict[str, Any] = {}
    for child in file.all_children():
        if isinstance(child, ElectricalSeries) and not isinstance(child, SpikeEventSeries):
            found[f"{child.parent.name}/{child.name}"] = child
    matches = [series for key, series in found.items() if name in (None, key, series.name)]
    if len(matches) != 1:
        advice = f"Choose one of {sorted(found)} with --series." if found else "It holds no LFP."
        named = f" named '{name}'" if name else ""
        raise ValueError(f"'{path}' has {len(matches)} ElectricalSeries{named}. {advice}")
    return matches[0]
