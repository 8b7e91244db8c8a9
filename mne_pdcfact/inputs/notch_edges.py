"""The burst of mains that a notch filter lets through at a recording's ends."""

from dataclasses import replace

import numpy as np
from scipy.signal import get_window

from ..core.arrays import Array, power
from ..notices import Notices, logger
from .interference import mains_frequencies
from .reading import Reading
from .signal import Signal, end_to_end

_REACH = 4.0  # seconds; MNE's default notch rings for 3.3
_BLOCK = 0.5
_FLANK = 8.0  # Hz; a broadband burst raises the flanks too
# In multiples of the median block's power: a burst, and the end of its tail.
_BURST, _TAIL = 40.0, 5.0


def trim_notch_edges(reading: Reading, line_freq: float | None, notices: Notices) -> Reading:
    """Shorten the spans, or drop the first and last epochs, where mains bursts through."""
    signal, sfreq = reading.signal, reading.sfreq
    length = int(min(round(_BLOCK * sfreq), signal.lengths.max()))
    harmonics = np.outer(mains_frequencies(line_freq), (1, 2, 3)).ravel()
    harmonics = harmonics[harmonics < sfreq / 2]
    if not len(harmonics) or length < 16:
        return reading
    if len(starts := signal.block_starts(length)) < 4 * _REACH / _BLOCK:
        return reading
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
    if reading.epoch_indices is not None:
        whole = signal.spans[:, 1] - length
        head, tail = n_ringing(starts[:reach]), n_ringing(np.union1d(starts, whole)[::-1][:reach])
        head, tail = (-(-n * length // signal.lengths[0]) for n in (head, tail))
        return _drop_epochs(replace(reading, notched=frozenset(notched)), head, tail, notices)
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
        logger.info(f"Skipping {seconds:.3g} s at the ends, where a notch filter let mains through")
    onsets = reading.onsets + (spans[:, 0] - signal.spans[:, 0]) / sfreq
    return replace(
        reading, signal=Signal(signal.samples, spans), onsets=onsets, notched=frozenset(notched)
    )


def _drop_epochs(reading: Reading, head: int, tail: int, notices: Notices) -> Reading:
    signal, indices = reading.signal, reading.epoch_indices
    assert indices is not None
    if not 0 < head + tail < len(indices) / 2:
        return reading
    notices.warn(
        f"Left out the first {head} and the last {tail} epochs: they hold a burst of mains "
        "interference, as a notch filter leaves at a recording's ends. Crop 4 s from both ends "
        "after filtering, or skip the notch: mains is projected out anyway."
    )
    kept = slice(head, len(indices) - tail)
    samples = signal.samples[:, signal.spans[kept][0, 0] : signal.spans[kept][-1, 1]]
    return replace(
        reading,
        signal=Signal(samples, end_to_end(signal.lengths[kept])),
        onsets=reading.onsets[kept],
        epoch_indices=indices[kept],
    )
