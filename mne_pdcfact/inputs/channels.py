"""Channel names, and MNE's ``picks``."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import mne
import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..notices import hushed, listing

Indices = tuple[list[int], list[int]]
LABELS = (mne.Label, mne.BiHemiLabel)
_BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")
# As EDF labels have them: "EOG left", "HEOG", "ECG2" or "Chin EMG".
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])([hvlr]?eog|e[ck]g|emg|s[ap]o2|resp(iration)?|pleth|pulse)[lrhv]?(?![a-z])", re.I
)


def pick_channels(info: mne.Info, picks: Any, also: Collection[str] = ()) -> Array:
    """Resolve ``picks`` to rows. The default is the good channels that are data or in ``also``."""
    if isinstance(picks, list | tuple | np.ndarray) and np.array(picks, object).ndim == 1:
        if any(isinstance(pick, bool | np.bool_) for pick in picks):
            raise ValueError("picks cannot be a boolean mask. Use np.flatnonzero(mask).")
        _refuse_repeats("picks", [str(pick) for pick in picks])
    row_of = {name: row for row, name in enumerate(info["ch_names"])}
    added = {name for name in also if picks is None and name in row_of} - set(info["bads"])
    try:
        picked = _picked_by_mne(info, "data" if picks is None else picks)
    except (ValueError, IndexError, TypeError, RuntimeError) as error:
        if added:
            return np.sort([row_of[name] for name in added])
        types = sorted(set(info.get_channel_types()))
        problem = "There is no good data channel" if picks is None else f"Invalid picks={picks!r}"
        raise ValueError(
            f"{problem}. Give picks as indices, as types ({listing(types)}) or as names "
            f"({listing(info['ch_names'])}). MNE says: {error}"
        ) from None
    # Reference sensors see no brain, yet MNE counts them as data.
    if _are_types(picks, info["ch_names"]) and "ref_meg" not in np.ravel(picks or ()).tolist():
        picked = {name: kind for name, kind in picked.items() if kind != "ref_meg"}
    if added - picked.keys():
        return np.sort([row_of[name] for name in added | picked.keys()])
    return np.array([row_of[name] for name in picked], dtype=int)


def _picked_by_mne(info: mne.Info, picks: Any) -> dict[str, str]:
    """Give each picked channel's type, by letting MNE pick from a one-sample stand-in."""
    with hushed():
        stand_in = mne.io.RawArray(np.zeros((info["nchan"], 1)), info)
        stand_in.pick(picks, exclude="bads")
    return dict(zip(stand_in.ch_names, stand_in.get_channel_types(), strict=True))


def _are_types(picks: Any, names: Sequence[str]) -> bool:
    """Tell whether the picks leave it to the channels' types."""
    if picks is None:
        return True
    if not isinstance(picks, str | list | tuple):
        return False
    texts = [picks] if isinstance(picks, str) else picks
    return all(isinstance(text, str) and text != "all" and text not in names for text in texts)


def find_mislabelled(names: list[str], kinds: list[str], picks: Any) -> list[int]:
    """Find the channels that were picked as brain signals, though their names say otherwise."""
    if not _are_types(picks, names):
        return []
    return [
        row
        for row, name in enumerate(names)
        if kinds[row] in _BRAIN_TYPES and _OTHER_SIGNAL.search(name)
    ]


def as_items(wanted: Any) -> list[Any]:
    """List one or several names, labels or positions."""
    is_several = np.iterable(wanted) and not isinstance(wanted, str)
    return list(wanted) if is_several else [wanted]


def find_channels(argument: str, wanted: Any, names: list[str]) -> list[int]:
    """Turn one or several names, labels or positions into positions among ``names``."""
    if isinstance(wanted, slice):
        return list(range(len(names))[wanted])
    positions = []
    for item in as_items(wanted):
        if isinstance(item, LABELS):
            item = item.name
        if getattr(item, "ndim", None) == 0:  # one of NumPy's scalars
            item = item.item()
        if isinstance(item, str) and item in names:
            positions.append(names.index(item))
        elif type(item) is int and -len(names) <= item < len(names):
            positions.append(item % len(names))
        elif argument == "indices" and isinstance(item, list | tuple | np.ndarray):
            raise ValueError(
                f"indices holds {item!r} where one channel belongs. For links between sets of "
                "channels, use groups, as in groups={'seeds': [0, 1], 'targets': [2, 3]}."
            )
        else:
            raise ValueError(
                f"{argument} holds {item!r}, which is not a picked channel. Use a position from 0 "
                f"to {len(names) - 1} among the picks, or one of {listing(names)}."
            )
    return positions


def resolve_indices(indices: Any, names: list[str]) -> Indices | None:
    """Turn ``(sources, targets)``, as names or positions, into positions."""
    if indices is None:
        return None
    if not isinstance(indices, tuple | list | np.ndarray) or len(indices) != 2:
        raise ValueError(f"indices must be a pair (sources, targets), got {indices!r}.")
    sources, targets = (find_channels("indices", side, names) for side in indices)
    if len(sources) != len(targets) or not sources:
        raise ValueError(
            f"indices needs one target per source, got {len(sources)} sources and {len(targets)} "
            "targets. mne_connectivity.seed_target_indices builds every combination."
        )
    return sources, targets


def pick_from_names(names: list[str], picks: Any) -> Array:
    """Resolve ``picks`` for data without an ``Info``."""
    if picks is None:
        return np.arange(len(names))
    return pick_channels(mne.create_info(names, 1.0, "eeg"), picks)


def channel_names(names: Sequence[Any] | None, n_channels: int) -> list[str]:
    """Turn strings or labels into one distinct name per channel."""
    if names is None:
        return [str(index) for index in range(n_channels)]
    # A set has no order, so its names would land on any channel.
    if isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise ValueError(f"names must be a list with one name per channel, got {names!r}.")
    texts = []
    for index, name in enumerate(names.values if isinstance(names, xr.DataArray) else names):
        if isinstance(name, LABELS):
            name = name.name or index
        texts.append(str(name))
    if len(texts) != n_channels:
        raise ValueError(
            f"names has {len(texts)} entries, but the data has {n_channels} channels along its "
            "second-to-last axis. Give one name per channel."
        )
    _refuse_repeats("names", texts)
    return texts


def vertex_names(estimate: Any) -> list[str]:
    """Name a source estimate's rows after their source space and vertex."""
    spaces = [f"vol{index}" for index in range(len(estimate.vertices))]
    if not isinstance(estimate, mne.VolSourceEstimate):
        spaces = ["lh", "rh", *spaces[:-2]]
    return [
        f"{space}-{vertex}"
        for space, vertices in zip(spaces, estimate.vertices, strict=True)
        for vertex in vertices
    ]


def _refuse_repeats(argument: str, texts: list[str]) -> None:
    repeated = [text for text, count in Counter(texts).items() if count > 1]
    if repeated:
        raise ValueError(f"{argument} holds {listing(repeated)} more than once. Give each once.")
