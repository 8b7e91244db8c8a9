"""Which links and frequencies are returned."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments import check_flag
from ..core.arrays import Array
from ..notices import listing

Indices = tuple[list[int], list[int]]


@dataclass(frozen=True)
class Selection:
    """The links and bins to return, and the bins that may be tested.

    ``sources`` and ``targets`` are rows of the fitted model, or -1 where the channel
    was left out. ``bands`` holds each band's bins if they are averaged.
    """

    sources: Array
    targets: Array
    bins: Array
    bands: tuple[Array, ...] | None
    tested: Array

    def columns(self, stack: Array) -> Array:
        """Reduce ``[frequency, ...]`` to the returned bins, or to their band means."""
        if self.bands is None:
            return stack[self.bins]
        return np.stack([stack[band].mean(axis=0) for band in self.bands])

    def links(self, stack: Array, *, with_self: bool = False) -> Array:
        """Turn ``[column, target, source]`` into ``[link, column]``; the one transposition."""
        picked = stack.transpose(2, 1, 0)[self.sources, self.targets]
        missing = (self.sources < 0) | (self.targets < 0)
        if not with_self:
            missing |= self.sources == self.targets
        picked[missing] = False if picked.dtype == bool else np.nan
        return picked


def resolve_indices(indices: Any, names: list[str]) -> Indices | None:
    """Turn ``(sources, targets)``, as names or positions, into positions."""
    if indices is None:
        return None
    if not isinstance(indices, tuple | list | np.ndarray) or len(indices) != 2:
        raise ValueError(f"indices must be a pair (sources, targets), got {indices!r}.")
    sources, targets = (
        [_position(node, names) for node in (side if _is_sequence(side) else [side])]
        for side in indices
    )
    if len(sources) != len(targets) or not sources:
        raise ValueError(
            f"indices needs one target per source, got {len(sources)} sources and {len(targets)} "
            "targets. mne_connectivity.seed_target_indices builds every combination."
        )
    return sources, targets


def _is_sequence(side: Any) -> bool:
    return isinstance(side, Iterable) and not isinstance(side, str) and getattr(side, "ndim", 1) > 0


def _position(node: Any, names: list[str]) -> int:
    node = getattr(node, "name", node)
    if isinstance(node, str) and node in names:
        return names.index(node)
    if isinstance(node, int | np.integer) and not isinstance(node, bool) and 0 <= node < len(names):
        return int(node)
    raise ValueError(
        f"indices holds {node!r}, which is not a picked channel. Use a position from 0 to "
        f"{len(names) - 1} among the picks, or one of {listing(names)}."
    )


def select(
    indices: Indices | None,
    n_nodes: int,
    kept: Array,
    bands: list[Array],
    faverage: bool,
    tested: Array,
) -> Selection:
    """Combine the links and the bands."""
    check_flag("faverage", faverage)
    sources, targets = np.divmod(np.arange(n_nodes**2), n_nodes) if indices is None else indices
    row_of = np.full(n_nodes, -1)
    row_of[kept] = np.arange(len(kept))
    bins = np.unique(np.concatenate(bands))
    return Selection(
        row_of[sources], row_of[targets], bins, tuple(bands) if faverage else None, tested
    )


def resolve_bands(fmin: Any, fmax: Any, freqs: Array) -> list[Array]:
    """List the bins of each band, both edges included."""
    try:
        lows, highs = np.broadcast_arrays(
            np.array(0.0 if fmin is None else fmin, float, ndmin=1),
            np.array(np.inf if fmax is None else fmax, float, ndmin=1),
        )
        valid = lows.ndim == 1 and lows.size > 0
        valid &= fmin is None or fmax is None or np.size(fmin) == np.size(fmax)
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise ValueError(
            f"fmin and fmax must be numbers, or tuples of one length, got {fmin!r} and {fmax!r}."
        )
    slack = 1e-6 * freqs[1]
    bands = []
    for low, high in zip(lows, highs, strict=True):
        bands.append(np.flatnonzero((freqs >= low - slack) & (freqs <= high + slack)))
        if not len(bands[-1]):
            raise ValueError(
                f"No frequency lies between fmin={low:g} and fmax={high:g}. The bins run from 0 "
                f"to {freqs[-1]:g} Hz in steps of {freqs[1]:.4g}: widen the band, or raise n_fft."
            )
    return bands
