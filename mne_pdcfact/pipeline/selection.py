"""Which links and frequencies are returned."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.blocks import Blocks
from ..core.slices import by_slices
from ..inputs.channels import Indices
from ..samples.recording import Recording


@dataclass(frozen=True)
class Selection:
    """The links and bins to return, and the bins that may be tested.

    ``sources`` and ``targets`` are positions in ``blocks``, which has each fitted node's
    rows, or -1 where the node was left out.
    ``bands`` holds each band's bins if they are averaged.
    """

    sources: Array
    targets: Array
    bins: Array
    bands: tuple[Array, ...] | None
    tested: Array
    blocks: Blocks

    @classmethod
    def of(
        cls,
        indices: Indices | None,
        recording: Recording,
        bands: list[Array],
        faverage: bool,
        tested: Array,
    ) -> "Selection":
        """Combine the links and the bands."""
        n_nodes, kept = len(recording.names), np.unique(recording.kept)
        sources, targets = np.divmod(np.arange(n_nodes**2), n_nodes) if indices is None else indices
        row_of = np.full(n_nodes, -1)
        row_of[kept] = np.arange(len(kept))
        bins = np.unique(np.concatenate(bands))
        return cls(
            row_of[sources],
            row_of[targets],
            bins,
            (*bands,) if faverage else None,
            tested,
            recording.blocks,
        )

    @property
    def grouped(self) -> bool:
        """Whether any node has several rows."""
        return any(len(rows) > 1 for rows in self.blocks)

    @property
    def between(self) -> Array:
        """Flag the pairs of rows that belong to different nodes."""
        nodes = np.repeat(np.arange(len(self.blocks)), [len(rows) for rows in self.blocks])
        return nodes[:, None] != nodes

    @property
    def n_columns(self) -> int:
        """The number of bins or bands that are returned."""
        return len(self.bins if self.bands is None else self.bands)

    def tested_of(self, bins: Array) -> Array:
        """Drop the untested bins."""
        return bins[self.tested[bins]]

    def columns(self, stack: Array) -> Array:
        """Reduce ``[frequency, ...]`` to the returned bins, or to their band means.

        A fit to upsampled data lacks the highest bins, which are NaN.
        """
        if self.bands is not None:
            parts = (stack[band[band < len(stack)]] for band in self.bands)
            return np.stack([p.mean(axis=0) if len(p) else np.nan * stack[0] for p in parts])
        if np.array_equal(self.bins, np.arange(len(stack))):
            return stack
        picked = stack.take(self.bins, axis=0, mode="clip")
        if self.bins[-1] >= len(stack):
            picked[self.bins >= len(stack)] = np.nan
        return picked

    def links(self, stack: Array, *, with_self: bool = False) -> Array:
        """Turn ``[..., target, source]`` into ``[link, ...]``; the one transposition."""
        by_source, n_bytes = np.moveaxis(stack, (-1, -2), (0, 1)), stack[..., 0, 0].nbytes
        picked = by_slices(
            lambda *ends: by_source[ends],
            self.sources,
            self.targets,
            n_bytes=n_bytes * len(self.sources),
        )
        missing = (self.sources < 0) | (self.targets < 0)
        if not with_self:
            missing |= self.sources == self.targets
        picked[missing] = False if picked.dtype == bool else np.nan
        return picked
