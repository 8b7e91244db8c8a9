"""The clean, standardized recording that every analysis starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..notices import Notices
from .artefacts import warn_of_artefacts
from .epochs import overlap_inflation, subtract_evoked
from .notch_edges import trim_notch_edges
from .rank import independent_channels
from .reading import Reading, ReadOptions, read_source
from .signal import Signal, end_to_end
from .sources import Source

_SHORTEST_SPAN = 8
_RESIDUE = 3e-14  # of the size of other channels in the same unit


@dataclass(frozen=True)
class Recording:
    """A full-rank signal: the channels ``kept`` of ``names``, divided by ``scales``.

    Conditions that are compared lie one after another, ``n_spans`` spans each.
    """

    signal: Signal
    scales: Array
    names: list[str]
    kept: Array
    sfreq: float
    onsets: Array
    time_range: tuple[float, float]
    n_epochs: int | None
    n_spans: tuple[int, ...]
    overlap_inflation: float
    original_sfreq: float
    passband: tuple[float, float]
    line_freq: float | None
    notched: frozenset[float]

    @property
    def downsampled(self) -> bool:
        """Whether we lowered the rate."""
        return self.sfreq < self.original_sfreq


def load_recording(
    sources: Sequence[Source], options: ReadOptions, must_be_full: bool, notices: Notices
) -> Recording:
    """Read one source, or the conditions of a comparison, and clean the result."""
    readings = [read_source(source, options, notices) for source in sources]
    _refuse_too_short(readings)
    infos = [source.info for source in sources if source.info is not None]
    line_freq = infos[0]["line_freq"] if infos else None
    readings = [trim_notch_edges(reading, line_freq, notices) for reading in readings]
    first, names = readings[0], sources[0].names
    scales = np.mean([_centre(reading.signal, sources[0].kinds) for reading in readings], axis=0)
    signals, inflation = [], 1.0
    for source, reading in zip(sources, readings, strict=True):
        signal, indices = reading.signal, reading.epoch_indices
        np.divide(signal.samples, scales[:, None], out=signal.samples)
        if indices is not None and len(indices) > 1:
            onsets, codes = indices, np.zeros_like(indices)
            if source.events is not None:
                onsets, _, codes = source.events()[indices].T
            inflation = max(inflation, overlap_inflation(signal, onsets, notices))
            signal = subtract_evoked(signal, codes) if options.subtract_evoked else signal
        warn_of_artefacts(replace(reading, signal=signal), names, notices)
        signals.append(signal)
    signal = signals[0] if len(signals) == 1 else _join(signals)
    steps = np.array([reading.rounding_steps for reading in readings]) / scales
    kept = independent_channels(signals, names, steps, must_be_full, notices)
    if len(kept) < len(names):
        for row, channel in enumerate(kept):  # in place: the signal may fill the memory
            signal.samples[row] = signal.samples[channel]
    return Recording(
        signal=Signal(signal.samples[: len(kept)], signal.spans),
        scales=scales[kept],
        names=names,
        kept=kept,
        sfreq=first.sfreq,
        onsets=first.onsets[: len(signals[0].spans)],
        time_range=first.time_range,
        n_epochs=None if first.epoch_indices is None else sum(len(r.onsets) for r in readings),
        n_spans=tuple(len(part.spans) for part in signals),
        overlap_inflation=inflation,
        original_sfreq=sources[0].sfreq,
        passband=(
            max([0.0] + [info["highpass"] or 0.0 for info in infos]),
            min([sources[0].sfreq / 2] + [info["lowpass"] or np.inf for info in infos]),
        ),
        line_freq=line_freq,
        notched=frozenset().union(*(reading.notched for reading in readings)),
    )


def _refuse_too_short(readings: list[Reading]) -> None:
    for reading in readings:
        signal = reading.signal
        longest, total = signal.lengths.max(), signal.lengths.sum()
        if longest < _SHORTEST_SPAN or total < 8 * signal.n_channels:
            raise ValueError(
                f"Too little data for {signal.n_channels} channels: {total} samples at "
                f"{reading.sfreq:g} Hz, at most {longest} in a row. Use more data, fewer channels "
                "or a higher rate. If this is an array, check that time is its last axis, and "
                "transpose it if not."
            )


def _centre(signal: Signal, kinds: list[str] | None) -> Array:
    """Remove each channel's mean in place, and give its size; 1 where it is flat."""
    sizes = np.zeros(signal.n_channels)
    for channel, row in enumerate(signal.samples):
        mean = row.mean()
        row -= mean
        size = np.sqrt(row @ row / len(row))
        sizes[channel] = size if size > 1e-13 * abs(mean) else 0
    # A high-pass turns a constant into rounding noise, which only its size gives away.
    for kind in set(kinds or ()) - {"misc"}:
        alike = np.array(kinds) == kind
        sizes[alike & (sizes < _RESIDUE * np.median(sizes[alike]))] = 0
    signal.samples[sizes == 0] = 0
    return np.where(sizes > 0, sizes, 1)


def _join(signals: list[Signal]) -> Signal:
    lengths = np.concatenate([signal.lengths for signal in signals])
    if np.ptp(lengths):
        raise ValueError(
            f"tmin and tmax leave {lengths[0]} samples of a's epochs and {lengths[-1]} of b's, "
            "whose times differ. Crop both to one length first."
        )
    return Signal(np.hstack([signal.samples for signal in signals]), end_to_end(lengths))
