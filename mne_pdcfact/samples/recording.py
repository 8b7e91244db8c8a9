"""A recording in our own memory, and what is known of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, true_runs
from .nuisance import Band, Line
from .sampling_rates import SamplingRates
from .signal import Signal, between_gaps, count_covering, end_to_end
from .storage import release


@dataclass(frozen=True)
class Recording:
    """The channels ``kept`` of ``names``, divided by ``scales``.

    Attributes
    ----------
    time_range
        The start and the end, in seconds, of the continuous data or of each epoch.
    onsets, epoch_numbers, event_codes
        Per span: its first time in seconds, and for epochs their position in the user's
        object and their kind of event.
    n_spans
        The number of spans of each condition, which lie one after another.
    n_epochs
        The number of epochs that were used; None for continuous data.
    place
        Puts a time, and the number of its epoch, into words for a message.
    rounding
        Each channel's quantization step, in the data's units.
    stated_band
        What the header says of filters.
    spike_counts
        The number of spikes of each spike train, by its position in ``names``.
    blanks, whole_epochs
        For each epoch, the ``[start, stop)`` that software has filled in; and once the spans leave
        those out, the spans as they were.
    repeats
        How often each sample lies in the epochs.
    repeating
        The nodes whose signal repeats itself, by their position in ``names``. Nothing drives them.
    drift, lines, emptied
        The frequency up to which there is drift, the spectral lines, and the bands that a filter
        has emptied.
    group_power_weights
        If the rows are components of groups, ``G`` such that ``tr(G S)`` over a group's rows
        is its channels' mean power. ``kept`` then repeats each group's node.
    group_channels
        The matrix that makes the channels of the components, if there are as many of each. The
        channels are then in the order of the groups, in ``average_pattern`` too.
    group_members
        The names of each group's channels.
    skew, skew_left
        If the channels were sampled one after another: how late each picked channel was, in
        seconds; and, unless they were aligned, how late each node still is, in samples.
    average_pattern
        If the channels were referred to their average, how much of it each row has lost.
    """

    signal: Signal
    scales: Array
    names: list[str]
    kept: Array
    kinds: list[str] | None
    rates: SamplingRates
    time_range: tuple[float, float]
    onsets: Array
    epoch_numbers: Array
    event_codes: Array
    n_spans: tuple[int, ...]
    n_epochs: int | None
    place: Callable[[float, int | None], str]
    rounding: Array
    stated_band: tuple[float, float]
    spike_counts: dict[int, int]
    blanks: tuple[Array, ...] = ()
    whole_epochs: Array | None = None
    repeats: float = 1.0
    repeating: tuple[int, ...] = ()
    drift: float = 0.0
    lines: tuple[Line, ...] = ()
    emptied: tuple[Band, ...] = ()
    group_power_weights: Array | None = None
    group_channels: Array | None = None
    group_members: list[list[str]] | None = None
    skew: Array | None = None
    skew_left: Array | None = None
    average_pattern: Array | None = None

    @property
    def sfreq(self) -> float:
        """The rate of the signal, which is the tested one."""
        return self.rates.tested

    @property
    def original_sfreq(self) -> float:
        """The rate at which it was recorded."""
        return self.rates.original

    @property
    def blocks(self) -> list[Array]:
        """The rows of each node that has any."""
        return [np.flatnonzero(self.kept == node) for node in np.unique(self.kept)]

    @property
    def field_rows(self) -> Array:
        """The rows that hold no spike train."""
        return np.flatnonzero(~np.isin(self.kept, list(self.spike_counts)))

    @property
    def conditions(self) -> list[Signal]:
        """The signal of each condition."""
        parts = np.split(self.signal.spans, np.cumsum(self.n_spans)[:-1])
        return [Signal(self.signal.samples, spans) for spans in parts]

    def names_of(self, rows: Sequence[int] | Array) -> list[str]:
        """Name some rows of the signal."""
        return [self.names[self.kept[row]] for row in rows]

    def with_rows(self, rows: Array) -> "Recording":
        """Keep these rows, moving them in place: the signal may fill the memory."""
        samples = self.signal.samples
        for position in np.flatnonzero(rows != np.arange(len(rows))):
            samples[position] = samples[rows[position]]
            release(samples)
        weights, pattern = self.group_power_weights, self.average_pattern
        return replace(
            self,
            signal=Signal(samples[: len(rows)], self.signal.spans),
            scales=self.scales[rows],
            kept=self.kept[rows],
            rounding=self.rounding[rows],
            group_power_weights=None if weights is None else weights[np.ix_(rows, rows)],
            average_pattern=None if pattern is None else pattern[rows],
            group_channels=self.group_channels if len(rows) == len(self.kept) else None,
        )

    def with_epochs(self, kept: Array) -> "Recording":
        """Keep these epochs of a single condition, moving them in place."""
        samples, spans = self.signal.samples, self.signal.spans
        for position in np.flatnonzero(kept != np.arange(len(kept))):
            samples[:, slice(*spans[position])] = samples[:, slice(*spans[kept[position]])]
        return replace(
            self,
            signal=Signal(samples[:, : spans[len(kept) - 1, 1]], spans[: len(kept)]),
            onsets=self.onsets[kept],
            epoch_numbers=self.epoch_numbers[kept],
            event_codes=self.event_codes[kept],
            n_spans=(len(kept),),
            blanks=tuple(self.blanks[index] for index in kept),
        )

    @property
    def epoch_spans(self) -> Array:
        """The spans, without any breaks at blanked times."""
        return self.signal.spans if self.whole_epochs is None else self.whole_epochs

    def split_at_blanks(self, has_lost_evoked: bool) -> "Recording":
        """Give each stretch between the blanked times of an epoch a span of its own.

        Where over a tenth of the epochs are blank, their mean is not the evoked response. If it was
        subtracted, those times are skipped in all epochs.
        """
        if not any(map(len, self.blanks)):
            return self
        whole = self.signal.spans
        n_blanked = count_covering(np.vstack(self.blanks), self.signal.lengths[0])
        in_all = true_runs(has_lost_evoked & (n_blanked > max(1, len(whole) / 10)))
        parts = [
            between_gaps(start, stop, start + np.vstack([own, in_all]))
            for (start, stop), own in zip(whole, self.blanks, strict=True)
        ]
        if not any(parts):
            raise ValueError(
                "No time is left at which the epochs hold measured samples: all are blank or "
                "padded. Check tmin and tmax, or pass the trials as a list, without padding."
            )
        epochs = np.repeat(np.arange(len(whole)), [len(each) for each in parts])
        spans = np.array([span for each in parts for span in each])
        conditions = np.repeat(np.arange(len(self.n_spans)), self.n_spans)
        return replace(
            self,
            signal=Signal(self.signal.samples, spans),
            onsets=self.onsets[epochs] + (spans[:, 0] - whole[epochs, 0]) / self.sfreq,
            epoch_numbers=self.epoch_numbers[epochs],
            event_codes=self.event_codes[epochs],
            n_spans=tuple(np.bincount(conditions[epochs]).tolist()),
            blanks=(),
            whole_epochs=whole,
        )


def join(conditions: Sequence[Recording]) -> Recording:
    """Lay conditions with the same channels and scales one after another."""
    first = conditions[0]
    if len(conditions) == 1:
        return first
    signals = [each.signal for each in conditions]
    offsets = end_to_end(np.array([signal.samples.shape[1] for signal in signals]))[:, 0]
    spans = np.vstack([s.spans + offset for s, offset in zip(signals, offsets, strict=True)])
    return replace(
        first,
        signal=Signal(np.hstack([signal.samples for signal in signals]), spans),
        onsets=np.concatenate([each.onsets for each in conditions]),
        epoch_numbers=np.concatenate([each.epoch_numbers for each in conditions]),
        event_codes=np.concatenate([each.event_codes for each in conditions]),
        n_spans=tuple(len(signal.spans) for signal in signals),
        n_epochs=first.n_epochs and sum(each.n_epochs or 0 for each in conditions),
        rounding=np.max([each.rounding for each in conditions], axis=0),
        blanks=tuple(runs for each in conditions for runs in each.blanks),
        repeats=max(each.repeats for each in conditions),
    )
