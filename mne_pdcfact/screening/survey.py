"""A quick, finely resolved spectrum of the recording, in which lines and filters can be seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.signal import get_window

from ..core.arrays import Array, power
from ..samples.signal import Signal, usual_length

_MOST_VALUES = 2**22  # bounds the time and memory that a survey takes
FEWEST_BLOCKS = 8  # a spectrum of fewer has dips and peaks of 6 dB by chance
_SHORT_BLOCK = 128  # samples; shorter blocks are not shortened further

# The bins that show the background of a peak, counted from it. They lie beyond the main lobe of
# the Hann window, which ends at two bins.
NEIGHBOURS = np.array([-8, -7, -6, -5, -4, -3, 3, 4, 5, 6, 7, 8])
FIRST_BIN = 2  # lower ones are dented by the removal of the mean


@dataclass(frozen=True)
class Survey:
    """Disjoint blocks of the signal, shape ``(n_channels, n_blocks, n_times)``, without means.

    Some blocks of a signal that ``has_spike_trains`` are silent.
    """

    blocks: Array
    sfreq: float
    has_spike_trains: bool = False

    @cached_property
    def coefficients(self) -> Array:
        """The Hann-tapered Fourier transforms, shape ``(n_channels, n_blocks, n_freqs)``."""
        window = get_window("hann", self.blocks.shape[2])
        coefficients = np.empty((*self.blocks.shape[:2], len(self.freqs)), complex)
        for row, blocks in enumerate(self.blocks):  # one by one, which spares a copy of them all
            coefficients[row] = fft.rfft(blocks * window)
        return coefficients

    @cached_property
    def spectra(self) -> Array:
        """Each channel's Welch spectrum, in arbitrary units, shape ``(n_channels, n_freqs)``."""
        return np.array([power(row).mean(axis=0) for row in self.coefficients])

    @property
    def freqs(self) -> Array:
        """The frequencies of the bins, in Hz."""
        return fft.rfftfreq(self.blocks.shape[2], 1 / self.sfreq)

    @property
    def resolution(self) -> float:
        """The distance between bins, in Hz."""
        return self.sfreq / self.blocks.shape[2]

    def log_spectra(self, mixes: Array | None = None) -> Array:
        """Average the log periodogram of each channel, or of ``mixes[mix, channel]``, over blocks.

        Unlike that of a Welch spectrum, its noise does not depend on bursts or artefacts. But
        silent blocks would decide it, so for spike trains the average comes first.
        """
        n_blocks = self.blocks.shape[1]
        total: Array = np.zeros(1)
        for some in np.array_split(self.coefficients, min(n_blocks, FEWEST_BLOCKS), axis=1):
            parts = some.view(float).astype(np.float32)  # enough for a level, and twice as fast
            if mixes is not None:
                parts = np.tensordot(mixes.astype(np.float32), parts, axes=1)
            powers = power(parts.view(np.complex64)) + 1e-30
            total = total + (powers if self.has_spike_trains else np.log(powers)).sum(axis=1)
        return np.log(total / n_blocks) if self.has_spike_trains else total / n_blocks


def survey(signal: Signal, sfreq: float) -> Survey:
    """Take the longest blocks of which there are enough, and which cover half of the data."""
    length = int(min(survey_length(sfreq), signal.lengths.max()))
    if length < _SHORT_BLOCK:  # a few long spans would be no fair sample
        length = min(length, usual_length(signal.lengths))
    while length >= _SHORT_BLOCK:
        n_blocks = len(signal.block_starts(length))
        if n_blocks >= FEWEST_BLOCKS and n_blocks * length >= signal.lengths.sum() / 2:
            break
        length = length * 3 // 4
    blocks = sample_blocks(signal, length)
    blocks -= blocks.mean(axis=2, keepdims=True)
    return Survey(blocks, sfreq)


def survey_length(sfreq: float) -> int:
    """Give the samples in 8 s, which tell a line from a rhythm, or at slow rates enough to see."""
    return max(round(8 * sfreq), 256)


def sample_blocks(signal: Signal, length: int, most_values: int = _MOST_VALUES) -> Array:
    """Copy disjoint blocks, spread evenly, to ``(n_channels, n_blocks, length)``."""
    starts = signal.block_starts(length)
    affordable = max(4 * FEWEST_BLOCKS, most_values // (signal.n_channels * length))
    chosen = np.linspace(0, len(starts) - 1, min(affordable, len(starts)))
    return signal.gather(starts[chosen.round().astype(int)], length)


def golden_sequence(count: int) -> Array:
    """Spread points over [0, 1) by the golden ratio, which locks to no rhythm or sequence."""
    return np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
