"""The burst of mains that a notch filter lets through at a recording's ends."""

from dataclasses import replace

import numpy as np
from scipy.signal import get_window

from ..core.arrays import Array, power
from ..notices import Caution, Notices
from ..samples.recording import Recording
from ..samples.signal import Signal
from .mains import mains_frequencies

_REACH = 4.0  # seconds; MNE's default notch rings for 3.3
_BLOCK = 0.5  # seconds; the shortest that tells mains from its flank
_FLANK = 8.0  # Hz below a harmonic; a broadband burst raises the flanks too
# In multiples of the median block's power: a burst, and the end of its tail.
_BURST, _TAIL = 40.0, 5.0


def check_notch_edges(recording: Recording, notices: Notices) -> Recording:
    """Shorten the spans, or drop the first and last epochs, where mains bursts through."""
    signal, sfreq = recording.signal, recording.sfreq
    length = int(min(round(_BLOCK * sfreq), signal.lengths.max()))
    harmonics = np.outer(mains_frequencies(recording.line_freq), (1, 2, 3)).ravel()
    harmonics = harmonics[harmonics < sfreq / 2]
    if not len(harmonics) or length < 16 or len(signal.block_starts(length)) < 4 * _REACH / _BLOCK:
        return recording
    if not len(recording.field_rows):
        return recording
    meter = _BurstMeter(recording, harmonics, length)
    if recording.n_epochs is None:
        return _without_span_ends(recording, meter, notices)
    return _without_end_epochs(recording, meter, notices)


class _BurstMeter:
    """Measures mains in blocks of ``length``; ``notched`` collects the harmonics that burst."""

    def __init__(self, recording: Recording, harmonics: Array, length: int) -> None:
        signal, sfreq = recording.signal, recording.sfreq
        self.rows = recording.field_rows
        self.signal, self.harmonics, self.length = signal, harmonics, length
        self.blocks_in_reach = round(_REACH * sfreq / length)
        self.notched: set[float] = set()
        cycles = np.outer(np.arange(length), [*harmonics, *harmonics - _FLANK]) / sfreq
        probes = get_window("hann", length)[:, None] * np.exp(-2j * np.pi * cycles)
        self.probes = probes - probes.mean(axis=0)
        starts = signal.block_starts(length)
        some = starts[:: max(1, len(starts) // 200)]
        self.typical = np.maximum(np.median(self._powers(some), axis=1, keepdims=True), 1e-300)

    def _powers(self, starts: Array) -> Array:
        """Give the power at the harmonics, then at their flanks: ``[channel, block, probe]``."""
        blocks = self.signal.gather(starts, self.length)
        return power((blocks @ self.probes.view(float)).view(complex))[self.rows]

    def count_blocks(self, starts: Array) -> int:
        """Count the blocks in a burst, and one more; ``starts`` run from an end inwards."""
        excess = (self._powers(starts) / self.typical).mean(axis=0)
        line, flank = np.split(excess, 2, axis=1)
        bursting = (line[:2] > _BURST * np.maximum(1, flank[:2] / 20)).any(axis=0)
        if not bursting.any():
            return 0
        # A strong burst leaks into its neighbours' probes, so only the highest nearby counts.
        heights = np.where(bursting, line[:2].max(axis=0), 0)
        nearby = np.abs(self.harmonics[:, None] - self.harmonics) < 25
        is_highest = heights >= (nearby * heights).max(axis=1)
        self.notched.update(self.harmonics[bursting & is_highest].tolist())
        in_tail = (line[:, bursting] > _TAIL).any(axis=1)
        return int(np.flatnonzero(in_tail)[-1]) + 2


def _without_span_ends(recording: Recording, meter: _BurstMeter, notices: Notices) -> Recording:
    signal, length = recording.signal, meter.length
    spans = signal.spans.copy()
    for index, (start, stop) in enumerate(signal.spans):
        steps = length * np.arange(min(meter.blocks_in_reach, (stop - start) // length // 3))
        if len(steps):
            first = start + length * meter.count_blocks(start + steps)
            last = stop - length * meter.count_blocks(stop - length - steps)
            spans[index] = first, max(first, last)
    seconds = np.abs(spans - signal.spans).sum() / recording.sfreq
    if not seconds:
        return recording
    notices.warn(
        Caution(f"Skipping {seconds:.3g} s at the ends, where a notch filter let mains through")
    )
    return replace(
        recording,
        signal=Signal(signal.samples, spans),
        onsets=recording.onsets + (spans[:, 0] - signal.spans[:, 0]) / recording.sfreq,
        notched=frozenset(meter.notched),
    )


def _without_end_epochs(recording: Recording, meter: _BurstMeter, notices: Notices) -> Recording:
    signal, length = recording.signal, meter.length
    forwards = signal.block_starts(length)
    backwards = np.union1d(forwards, signal.spans[:, 1] - length)[::-1]
    counts = [meter.count_blocks(each[: meter.blocks_in_reach]) for each in (forwards, backwards)]
    head, tail = np.ceil(np.array(counts) * length / signal.lengths[0]).astype(int)
    recording = replace(recording, notched=frozenset(meter.notched))
    n_epochs = len(signal.spans)
    if not 0 < head + tail < n_epochs / 2:
        return recording
    notices.warn(
        Caution(
            f"Left out the first {head} and the last {tail} epochs: they hold a burst of mains "
            "interference, as a notch filter leaves at a recording's ends.",
            remedy="Crop 4 s from both ends after filtering, or skip the notch: mains is projected "
            "out anyway.",
        )
    )
    kept = np.arange(head, n_epochs - tail)
    return replace(recording.with_epochs(kept), n_epochs=len(kept))
