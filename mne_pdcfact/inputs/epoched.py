"""Read epochs, a batch at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..core.arrays import Array
from ..core.threads import thread_map
from ..notices import Caution, listing
from ..samples.signal import Signal, end_to_end
from ..samples.storage import allocate, release
from .excerpt import Excerpt, Result, Samples
from .finite import refuse_non_finite
from .resampling import Resampler
from .source import Batch
from .spans import frozen_runs, unchanged


class EpochedExcerpt(Excerpt):
    """The same time range of every epoch."""

    @property
    def spans(self) -> Array:
        """The time range."""
        return np.array([[self.start, self.stop]])

    def blocks(self, length: int, most: int) -> Iterator[Array]:
        """Take the blocks from the first epochs."""
        return islice(self._epoch_blocks(length, most), 1)

    def map_blocks(
        self, function: Callable[[Array], Result], length: int, meanwhile: Resampler | None
    ) -> Iterator[Result]:
        """Leave the resampling to ``read``."""
        return thread_map(function, self._epoch_blocks(length, None))

    def _epoch_blocks(self, length: int, most: int | None) -> Iterator[Array]:
        used = (self.stop - self.start) // length * length
        for batch in self._batches(preview=True):
            epochs = batch.samples[:most, :, :used].swapaxes(0, 1)
            yield epochs.reshape(len(epochs), -1, length)[:, :most]

    def _batches(self, preview: bool) -> Iterator[Batch]:
        """Yield the epochs' time range, free of NaN."""
        batches = (preview and self.source.preview) or self.source.batches
        assert batches is not None
        for batch in batches():
            samples = batch.samples[:, :, self.start : self.stop]
            refuse_non_finite(self.source, samples, self.start, batch.numbers)
            yield replace(batch, samples=samples)

    def _resample(self, resampler: Resampler) -> Samples:
        source, length = self.source, resampler.n_out(self.stop - self.start)
        samples = allocate(len(source.names), source.n_epochs * length)
        kept, dropped, used, sample = [], [], 0, None
        for batch in self._batches(preview=False):
            sample = batch.samples if sample is None else sample
            flags = unchanged(batch.samples)
            live = np.count_nonzero(flags, axis=1) == 0
            live[~live] = [not len(frozen_runs(row, source.sfreq)) for row in flags[~live]]
            dropped += batch.numbers[~live].tolist()
            kept.append(np.array([batch.numbers, batch.codes])[:, live])
            if (stop := used + live.sum() * length) > samples.shape[1]:  # a generator
                samples, filled = allocate(len(samples), 2 * stop), samples[:, :used]
                samples[:, :used] = filled
            if live.any():
                piece = resampler.apply(batch.samples if live.all() else batch.samples[live])
                samples[:, used:stop].reshape(len(samples), -1, length)[:] = piece.swapaxes(0, 1)
                release(samples)
            used = stop
        if sample is None:
            raise ValueError(
                "No epoch is left: all were dropped. epochs.drop_bad().drop_log says why; relax "
                "reject and flat, or check the annotations."
            )
        if not used:
            raise ValueError(
                f"None of the {len(dropped)} epochs is usable: every channel is flat in part of "
                "each. Cut the padding off with tmin and tmax."
            )
        if dropped:
            self.notices.warn(
                Caution(
                    f"Left out epochs {listing(list(map(str, dropped)))}: no channel changes in "
                    "part of each, as in padding or a drop-out.",
                    remedy="Drop them beforehand to silence this.",
                )
            )
        numbers, codes = np.hstack(kept)
        spans = end_to_end(np.full(len(numbers), length))
        onsets = np.full(len(numbers), self.onset)
        return Samples(Signal(samples[:, :used], spans), sample, onsets, numbers, codes)
