"""A time range of a source, and the resampled recording of our own that it gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..core.arrays import Array
from ..notices import Notices
from ..samples.recording import Recording
from ..samples.signal import Signal, usual_length
from .resampling import Resampler
from .source import Source

Result = TypeVar("Result")


class Samples(NamedTuple):
    """A resampled signal, some of its ``original`` samples, and what ``Recording`` has per span."""

    signal: Signal
    original: Array
    onsets: Array
    epoch_numbers: Array
    event_codes: Array


@dataclass(frozen=True)
class Excerpt(ABC):
    """A source's samples from ``start`` to ``stop``, at its own rate.

    Unless it ``scans``, continuous data is taken on trust, and only checked as it is read.
    """

    source: Source
    start: int
    stop: int
    reject_by_annotation: bool
    notices: Notices
    scans: bool = False

    @property
    def onset(self) -> float:
        """The start of the time range, in seconds."""
        return self.source.first_time + self.start / self.source.sfreq

    @property
    def seconds(self) -> float:
        """The length of the time range."""
        return (self.stop - self.start) / self.source.sfreq

    @property
    @abstractmethod
    def spans(self) -> Array:
        """The usable stretches of continuous data, or the one that all epochs share."""

    @property
    def usual_length(self) -> int:
        """A length that most of the data's stretches reach."""
        return usual_length(np.diff(self.spans).ravel())

    @property
    def is_long(self) -> bool:
        """Whether each pass over it counts, and ``map_blocks`` can spare one."""
        return False

    @abstractmethod
    def blocks(self, length: int, most: int) -> Iterator[Array]:
        """Yield at ``most`` so many disjoint blocks, as ``(channels, n, length)``."""

    @abstractmethod
    def map_blocks(
        self, function: Callable[[Array], Result], length: int, meanwhile: Resampler | None
    ) -> Iterator[Result]:
        """Yield ``function`` of all disjoint blocks, and perhaps resample them ``meanwhile``."""

    @abstractmethod
    def _resample(self, resampler: Resampler) -> Samples: ...

    def read(self, resampler: Resampler, sfreq: float) -> Recording:
        """Read at the rate ``sfreq``; no filter reaches from one span into another."""
        source, info = self.source, self.source.info
        first, end = (source.first_time + index / source.sfreq for index in (self.start, self.stop))
        signal, sample, onsets, numbers, codes = self._resample(resampler)
        return Recording(
            signal=signal,
            scales=np.ones(len(source.names)),
            names=source.names,
            kept=np.arange(len(source.names)),
            kinds=source.kinds,
            sfreq=sfreq,
            original_sfreq=source.sfreq,
            time_range=(first, end),
            onsets=onsets,
            epoch_numbers=numbers,
            event_codes=codes,
            n_spans=(len(onsets),),
            n_epochs=len(onsets) if source.read is None else None,
            place=source.place,
            rounding=_rounding_steps(sample),
            stated_band=((info and info["highpass"]) or 0.0, (info and info["lowpass"]) or np.inf),
            line_freq=info and info["line_freq"],
        )


def _rounding_steps(batch: Array) -> Array:
    """Bound each channel's quantization step by its smallest change."""
    batch = batch[: max(1, 8192 // batch.shape[2])]
    changes = np.abs(np.diff(batch))
    single_precision = 2.0**-23 * np.abs(batch).max(axis=(0, 2))
    changed = changes > 2 * single_precision[:, None]
    smallest = changes.min(axis=(0, 2), where=changed, initial=np.inf)
    return np.where(np.isfinite(smallest), smallest, single_precision)
