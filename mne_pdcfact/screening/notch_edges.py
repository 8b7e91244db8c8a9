"""The burst of mains that a notch filter lets through at a recording's ends."""

from dataclasses import replace

import numpy as np
from scipy.signal import get_window

from ..core.arrays import Array, power
from ..notices import Caution, Notices
from ..samples.recording import Recording
from ..samples.signal import Signal
from .interference import mains_frequencies

_REACH = 4.0  # seconds; MNE's default notch rings for 3.3
_BLOCK = 0.5  # seconds; the shortest that tells mains from its flank
_FLANK = 8.0  # Hz; a broadband burst raises the flanks too
# In multiples of the median block's power: a burst, and the end of its tail.
_BURST, _TAIL = 40.0, 5.0


def check_notch_edges(recording: Recording, notices: Notices) -> Recording:
    """Shorten the spans, or drop the first and last epochs, where mains bursts through."""
    signal, sfreq = recording.signal, recording.sfreq
    length = int(min(round(_BLOCK * sfreq), signal.lengths.max()))
    harmonics = np.outer(mains_frequencies(recording.line_freq), (1, 2, 3)).ravel()
    harmonics = harmonics[harmonics < sfreq / 2]
    if not len(harmonics) or length < 16:
        return recording
    if len(starts := signal.block_starts(length)) < 4 * _REACH / _BLOCK:
        return recording
    phases = np.outer(np.arange(length), np.concatenate([harmonics, harmonics - _FLANK])) / sfreq
    probes = get_window("hann", length)[:, None] * np.exp(-2j * np.pi * phases)
    probes -= probes.mean(axis=0)

    def powers(where: Array) -> Array:
        return power((signal.gather(where, length) @ probes.view(float)).view(complex))

    typical = np.median(powers(starts[:: max(1, len(starts) // 200)]), axis=1, keepdims=True)

    notched: set[float] = set()

    def n_ringing(inwards: Array) -> int:
        """Count the blocks, from an end, that the burst covers."""
        excess = (powers(inwards) / np.maximum(typical, 1e-300)).mean(axis=0)
        line, flank = np.split(excess, 2, axis=1)
        bursting = (line[:2] > _BURST * np.maximum(1, flank[:2] / 20)).any(axis=0)
        # A strong burst leaks into its neighbours' probes.
        height = np.where(bursting, line[:2].max(axis=0), 0)
        nearby = np.abs(harmonics[:, None] - harmonics) < 25
        notched.update(harmonics[bursting & (height >= (nearby * height).max(axis=1))].tolist())
        return int(np.flatnonzero((line[:, bursting] > _TAIL).any(axis=1)).max(initial=-2)) + 2

    reach = round(_REACH * sfreq / length)
    if recording.n_epochs is not None:
        whole = signal.spans[:, 1] - length
        head, tail = n_ringing(starts[:reach]), n_ringing(np.union1d(starts, whole)[::-1][:reach])
        head, tail = (-(-n * length // signal.lengths[0]) for n in (head, tail))
        recording = replace(recording, notched=frozenset(notched))
        return _without_end_epochs(recording, head, tail, notices)
    spans = signal.spans.copy()
    for span in spans:
        steps = length * np.arange(min(reach, (span[1] - span[0]) // length // 3))
        if len(steps):
            span += (
                length * n_ringing(span[0] + steps),
                -length * n_ringing(span[1] - length - steps),
            )
    spans[:, 1] = np.maximum(spans[:, 1], spans[:, 0])
    if seconds := np.abs(spans - signal.spans).sum() / sfreq:
        onsets = recording.onsets + (spans[:, 0] - signal.spans[:, 0]) / sfreq
        trimmed = Signal(signal.samples, spans)
        what = f"Skipping {seconds:.3g} s at the ends, where a notch filter let mains through"
        notices.warn(Caution(what))
        return replace(recording, signal=trimmed, onsets=onsets, notched=frozenset(notched))
    return recording


def _without_end_epochs(recording: Recording, head: int, tail: int, notices: Notices) -> Recording:
    count = len(recording.signal.spans)
    if not 0 < head + tail < count / 2:
        return recording
    caution = Caution(
        f"Left out the first {head} and the last {tail} epochs: they hold a burst of mains "
        "interference, as a notch filter leaves at a recording's ends.",
        remedy="Crop 4 s from both ends after filtering, or skip the notch: mains is projected "
        "out anyway.",
    )
    kept = np.arange(head, count - tail)
    notices.warn(caution)
    return replace(recording.with_epochs(kept), n_epochs=len(kept))
