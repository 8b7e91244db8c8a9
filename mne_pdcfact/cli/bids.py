"""Apply what the BIDS sidecars of a recording say, as mne-bids reads them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from ..notices import hushed
from .file_facts import warn_of_file

_BIDS_NAME = re.compile(
    r"(?P<subject>sub-[^_]+)_((?P<session>ses-[^_]+)_)?(.*_)?(?P<datatype>eeg|ieeg|meg|nirs)"
)


def apply_sidecars(data: Any, path: Path) -> None:
    """Copy the bad channels, channel types, mains frequency and events to what MNE has read.

    The recording of mne-bids is not used itself, since it lacks the file's own annotations.
    """
    name = _BIDS_NAME.fullmatch(path.stem)
    if name is None:
        return
    path = path.absolute()
    folders = Path(*filter(None, name.group("subject", "session", "datatype")))
    is_in_data_set = path.parent.match(str(folders))
    if not (is_in_data_set or any(path.parent.glob(f"{name['subject']}_*channels.tsv"))):
        return
    if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        warn_of_file(path, "mne-bids does not read this format. Use --picks for its good channels.")
        return
    try:
        import mne_bids
    except ImportError:
        warn_of_file(
            path,
            "The bad channels and channel types of its BIDS sidecars are ignored, since mne-bids "
            "is missing. Install it: pip install mne-bids",
        )
        return

    is_raw = isinstance(data, mne.io.BaseRaw)
    read = mne_bids.read_raw_bids if is_raw else mne_bids.read_epochs_bids
    try:
        with _in_data_set(path, folders, is_in_data_set) as place, _warnings_of_channels(path):
            bids_path = mne_bids.get_bids_path_from_fname(place, check=False)
            described = read(bids_path, on_ch_mismatch="reorder")
    except Exception as error:  # a sidecar can be wrong in many ways
        raise ValueError(
            f"mne-bids cannot read the sidecars of '{path}': {' '.join(str(error).split())}"
        ) from error
    _copy_description(described, data)


@contextmanager
def _in_data_set(path: Path, folders: Path, is_in_data_set: bool) -> Iterator[Path]:
    """Lend the folders that mne-bids needs to files that were copied out of their data set."""
    if is_in_data_set:
        yield path
        return
    with TemporaryDirectory() as root:
        folder = Path(root, folders)
        folder.mkdir(parents=True)
        for file in path.parent.iterdir():
            (folder / file.name).symlink_to(file)
        yield folder / path.name


@contextmanager
def _warnings_of_channels(path: Path) -> Iterator[None]:
    """Pass on what concerns channels.tsv; most else is about parts of BIDS that are not used."""
    with warnings.catch_warnings(record=True) as caught, hushed():
        warnings.simplefilter("always")
        yield
    for each in caught:
        first_line = str(each.message).partition("\n")[0]
        if re.search(r"channels\.tsv|channel type|status", first_line):
            warn_of_file(path, first_line)


def _copy_description(described: Any, data: Any) -> None:
    own_types = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
    types = zip(described.ch_names, described.get_channel_types(), strict=True)
    changed = {name: kind for name, kind in types if own_types.get(name, kind) != kind}
    data.set_channel_types(changed, on_unit_change="ignore")
    bads = {*data.info["bads"], *described.info["bads"]}
    data.info["bads"] = [name for name in data.ch_names if name in bads]
    data.info["line_freq"] = described.info["line_freq"] or data.info["line_freq"]
    if isinstance(data, mne.io.BaseRaw):
        events = described.annotations
        onsets = events.onset - described.first_time + data.first_time
        data.annotations.append(onsets, events.duration, events.description)
