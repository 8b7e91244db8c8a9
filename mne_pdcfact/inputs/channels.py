"""Channel names, and MNE's ``picks``."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array
from ..notices import listing


def pick_channels(info: mne.Info, picks: Any) -> Array:
    """Resolve ``picks`` to rows, by letting MNE pick from a one-sample stand-in."""
    stand_in = mne.io.RawArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    if isinstance(picks, list | tuple | np.ndarray) and np.ndim(np.array(picks, object)) == 1:
        if any(isinstance(pick, bool | np.bool_) for pick in picks):
            raise ValueError("picks cannot be a boolean mask. Use np.flatnonzero(mask).")
        _refuse_repeats("picks", [str(pick) for pick in picks])
    try:
        stand_in.pick("data" if picks is None else picks, exclude="bads", verbose="error")
    except (ValueError, IndexError, TypeError, RuntimeError) as error:
        types = sorted(set(info.get_channel_types()))
        problem = "There is no good data channel" if picks is None else f"Invalid picks={picks!r}"
        raise ValueError(
            f"{problem}. Give picks as indices, as types ({listing(types)}) or as names "
            f"({listing(info['ch_names'])}). MNE says: {error}"
        ) from None
    row_of = {name: row for row, name in enumerate(info["ch_names"])}
    picked = zip(stand_in.ch_names, stand_in.get_channel_types(), strict=True)
    kept = [name for name, kind in picked if picks is not None or kind != "ref_meg"]
    return np.array([row_of[name] for name in kept], dtype=int)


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
    texts = [
        str(name.name or index) if isinstance(name, mne.Label | mne.BiHemiLabel) else str(name)
        for index, name in enumerate(names)
    ]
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
