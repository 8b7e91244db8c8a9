"""A quick, finely resolved look at the spectrum, in which faults can be seen."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.signal import get_window

from ..core.arrays import Array
from ..core.slices import by_slices
from ..samples.signal import Signal, usual_length

_MOST_VALUES = 2**22  # bounds the time and memory of a look
_FEWEST_BLOCKS = 8  # a spectrum of fewer has dips and peaks of 6 dB by chance


@dataclass(frozen=True)
class Survey:
    """Blocks ``(channel, block, time)``, and their Hann-tapered transforms."""

    blocks: Array
    coefficients: Array
    sfreq: float

    @property
    def freqs(self) -> Array:
        """The frequencies of the coefficients' last axis."""
        return fft.rfftfreq(self.blocks.shape[2], 1 / self.sfreq)

    @property
    def resolution(self) -> float:
        """The distance between frequencies."""
        return self.sfreq / self.blocks.shape[2]


def sample_blocks(signal: Signal, length: int, most_values: int = _MOST_VALUES) -> Array:
    """Copy disjoint blocks, spread evenly over the signal."""
    starts = signal.block_starts(length)
    most = max(4 * _FEWEST_BLOCKS, most_values // (signal.n_channels * length))
    starts = starts[np.linspace(0, len(starts) - 1, min(most, len(starts))).round().astype(int)]
    return signal.gather(starts, length)


def survey_length(sfreq: float) -> int:
    """Give the samples in 8 s, which tell mains from a rhythm, or at slow rates enough to see."""
    return max(round(8 * sfreq), 256)


def survey(signal: Signal, sfreq: float) -> Survey:
    """Transform the longest blocks of which there are enough."""
    length = int(min(survey_length(sfreq), signal.lengths.max()))
    if length < 128:  # too short to shrink further, and a few long spans are no fair sample
        length = min(length, usual_length(signal.lengths))
    while length // 2 >= 64 and (
        (count := len(signal.block_starts(length))) < _FEWEST_BLOCKS
        or 2 * count * length < signal.lengths.sum()
    ):
        length = length * 3 // 4
    blocks = sample_blocks(signal, length)
    window = get_window("hann", length)

    def transform(part: Array) -> Array:
        part -= part.mean(axis=2, keepdims=True)
        return fft.rfft(part * window)

    return Survey(blocks, by_slices(transform, blocks), sfreq)
