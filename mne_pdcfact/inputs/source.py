"""Data that is not yet read, whatever its kind."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array
from ..notices import Caution

CHUNK_VALUES = 2**21  # read at a time, which bounds the memory that reading takes


@dataclass(frozen=True)
class Given:
    """What the caller said of the data."""

    sfreq: float | None = None
    names: Sequence[Any] | None = None
    picks: Any = None
    groups: Any = None
    indices: Any = None


@dataclass(frozen=True)
class Batch:
    """Epochs ``(n, channels, times)``, their positions in the user's object, and their events."""

    samples: Array
    numbers: Array
    codes: Array


def plain_place(time: float, epoch: int | None) -> str:
    """Word a time, in an epoch or in continuous data."""
    if epoch is None:
        return f"{time:.3f} s"
    return f"{time:.3f} s of epoch {epoch}"


def _no_gaps(reject_by_annotation: bool) -> Array:
    return np.empty((0, 2), int)


@dataclass(frozen=True)
class Source:
    """The picked channels: either continuous (``read``) or epoched (``batches``).

    Attributes
    ----------
    read, batches
        ``read(start, stop)`` gives ``(channels, times)``. Both may give views of the
        caller's data.
    preview
        The first batches, for epochs that can be read in full only once.
    n_epochs
        A guess, for generators and Epochs that are not loaded.
    gaps
        The ``[start, stop)`` of pauses, of splices, which are empty, and on request of bad
        spans. ``read`` must not reach into or across a pause or splice.
    place
        Words a time so that the user can find it in their object.
    kinds, mislabelled
        The channels' types, and the rows whose names contradict them.
    rectified
        Whether the samples look like magnitudes.
    all_names, groups
        Every channel, picked or not, and the rows of each group if there are groups.
    cautions
        What the user should hear about how the data was understood.
    event_names
        What the batches' event codes stand for, if that is known.
    """

    names: list[str]
    sfreq: float
    n_times: int
    first_time: float = 0.0
    read: Callable[[int, int], Array] | None = None
    batches: Callable[[], Iterator[Batch]] | None = None
    preview: Callable[[], Iterator[Batch]] | None = None
    n_epochs: int = 1
    gaps: Callable[[bool], Array] = _no_gaps
    place: Callable[[float, int | None], str] = plain_place
    info: mne.Info | None = None
    kinds: list[str] | None = None
    mislabelled: tuple[int, ...] = ()
    rectified: bool = False
    all_names: list[str] = field(default_factory=list)
    groups: dict[str, list[int]] | None = None
    cautions: tuple[Caution, ...] = ()
    event_names: dict[int, str] = field(default_factory=dict)

    @property
    def nodes(self) -> list[str]:
        """The names of the result's nodes."""
        return self.names if self.groups is None else list(self.groups)

    def take(self, rows: Array) -> "Source":
        """Keep some of the channels."""

        def read(start: int, stop: int) -> Array:
            assert self.read is not None
            return self.read(start, stop)[rows]

        def picked(batches: Callable[[], Iterator[Batch]]) -> Iterator[Batch]:
            for batch in batches():
                yield replace(batch, samples=batch.samples[:, rows])

        if np.array_equal(rows, np.arange(len(self.names))):
            return replace(self, mislabelled=())
        return replace(
            self,
            names=[self.names[row] for row in rows],
            read=None if self.read is None else read,
            batches=None if self.batches is None else partial(picked, self.batches),
            preview=None if self.preview is None else partial(picked, self.preview),
            kinds=None if self.kinds is None else [self.kinds[row] for row in rows],
            mislabelled=(),  # they were asked for by name
        )


def real(samples: Array) -> Array:
    """Give plain doubles, with NaN where a mask hides them."""
    if samples.dtype.kind == "c":
        raise ValueError(
            f"data must be real, got {samples.dtype}. Pass the signal before apply_hilbert."
        )
    if isinstance(samples, np.ma.MaskedArray):
        return np.ma.filled(samples.astype(float), np.nan)
    return np.asarray(samples, dtype=float)
