"""A finely resolved spectrum of the data as recorded, in which lines and filters can be seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.signal import get_window

from ..core.arrays import Array, golden_sequence, inverse_root, power
from ..core.threads import in_slices
from ..inputs.reading import Reader

# Of Hann's window, in bins to either side. So many bins are dented by the removal of the mean.
MAIN_LOBE = 2
_SECONDS = 8.0  # of a block: four default segments, so that it resolves what a fit cannot
_FEWEST_BLOCKS = 8  # a spectrum of fewer has dips and peaks of 6 dB by chance
_SHORT_BLOCK = 128  # samples; shorter blocks are not shortened further
_MOST_VALUES = 2**25  # bounds the time and the memory
# Kaiser's window of this shape leaks under -170 dB, beyond a main lobe of 14 bins.
_KAISER_SHAPE, KAISER_LOBE = 22, 14


@dataclass(frozen=True)
class Survey:
    """Blocks without their means, shape ``(n_channels, n_blocks, n_times)``.

    ``offsets`` is the standard deviation of each channel's means. A *level* is the natural
    logarithm of a power, in arbitrary units.
    """

    blocks: Array
    sfreq: float
    offsets: Array

    @classmethod
    def of(cls, blocks: Array, sfreq: float) -> "Survey":
        """Centre and scale the blocks in place, so that no channel's unit matters."""
        offsets = blocks.mean(axis=2).std(axis=1)
        for channel, row in enumerate(blocks):
            row -= row[:, :1].copy()  # so that a flat block is exactly 0
            row -= row.mean(axis=1, keepdims=True)
            scale = np.abs(row).max() or 1
            row /= scale
            offsets[channel] /= scale
        # A copy of a block would make its chance peaks look significant.
        fingerprints = (blocks @ golden_sequence(blocks.shape[2])).sum(axis=0).round(9)
        distinct = np.sort(np.unique(fingerprints, return_index=True)[1])
        return cls(
            blocks if len(distinct) == len(fingerprints) else blocks[:, distinct], sfreq, offsets
        )

    @property
    def freqs(self) -> Array:
        """The frequencies of the bins, in Hz."""
        return fft.rfftfreq(self.blocks.shape[2], 1 / self.sfreq)

    @property
    def resolution(self) -> float:
        """The distance between bins, in Hz."""
        return self.sfreq / self.blocks.shape[2]

    @cached_property
    def mixes(self) -> Array:
        """The channels, and then as many uncorrelated mixes of them, as ``[signal, channel]``.

        What the channels share can hide a line. The mixes whiten the channels' changes, which are
        blind to drift.
        """
        some = self.blocks[:, :: max(1, self.blocks.shape[1] // _FEWEST_BLOCKS)]
        changes = np.diff(some).reshape(len(some), -1)
        covariance = changes @ changes.T
        variances = np.where(np.diagonal(covariance) > 0, np.diagonal(covariance), 1)
        ridge = 1e-6 * np.diag(variances)  # for dependent channels
        return np.vstack([np.eye(len(some)), inverse_root(covariance + ridge)])

    @cached_property
    def levels_by_half(self) -> Array:
        """Those of the ``mixes`` under Hann's window, as ``[signal, half of the blocks, bin]``."""
        coefficients = _hann_transforms(self.blocks)
        parts = coefficients.view(np.float32)
        decorrelating = self.mixes[len(parts) :].astype(np.float32)
        mixed = np.tensordot(decorrelating / np.abs(decorrelating).max(), parts, 1)
        return np.vstack([_mean_levels(coefficients), _mean_levels(mixed.view(np.complex64))])

    @cached_property
    def levels(self) -> Array:
        """The same for all blocks, shape ``(2 * n_channels, n_freqs)``."""
        return np.logaddexp.reduce(self.levels_by_half, axis=1) - np.log(2)

    @property
    def offset_levels(self) -> Array:
        """The channels' levels at 0 Hz, from how far the blocks' means differ."""
        window_energy = 3 / 8 * self.blocks.shape[2]
        return np.log(window_energy * self.blocks.shape[2] * self.offsets**2 + 1e-300)

    @cached_property
    def deep_levels(self) -> Array:
        """Each channel's under Kaiser's window, which shows a band that holds nothing at all."""
        window = get_window(("kaiser", _KAISER_SHAPE), self.blocks.shape[2])
        some = self.blocks[:, :: max(1, self.blocks.shape[1] // _FEWEST_BLOCKS)]
        return np.log([power(fft.rfft(row * window)).sum(axis=0) + 1e-300 for row in some])


@in_slices(axis=0)
def _hann_transforms(blocks: Array) -> Array:
    return fft.rfft(blocks * get_window("hann", blocks.shape[2])).astype(np.complex64)


@in_slices(axis=0)
def _mean_levels(coefficients: Array) -> Array:
    """Average the power of ``[signal, block, bin]`` over each half of equally loud blocks.

    A broadband artefact then counts once, while a burst in a few bins stands out.
    """
    powers = power(coefficients) + 1e-30
    starts = np.arange(0, max(1, powers.shape[2] - 31), 64)
    counts = np.diff(starts, append=powers.shape[2])
    loudness = np.add.reduceat(np.log(powers), starts, axis=2) / counts
    # Spike trains have silent blocks, which show no spectrum.
    is_live = powers.max(axis=2, keepdims=True) > 2e-30
    usual = (loudness * is_live).sum(axis=1, keepdims=True) / is_live.sum(1, keepdims=True).clip(1)
    weights = np.exp(usual - np.where(is_live, loudness, usual))
    powers *= np.repeat(weights, counts, axis=2)
    n_blocks = powers.shape[1]
    halves = powers[:, : (n_blocks + 1) // 2], powers[:, n_blocks // 2 :]
    return np.log(np.stack([half.mean(axis=1) for half in halves], axis=1))


def survey(readers: Sequence[Reader], rows: Array, without_evoked: bool) -> list[Survey]:
    """Read some rows of each condition, in the longest blocks of which there are enough."""
    sfreq = readers[0].source.sfreq
    longest = max(round(_SECONDS * sfreq), 2 * _SHORT_BLOCK)
    length = min(longest, *(reader.usual_length for reader in readers))
    n_times = min(_MOST_VALUES // len(rows), 4 * _FEWEST_BLOCKS * longest)
    while length >= _SHORT_BLOCK:
        counts = [n_times // length, *(reader.count_blocks(length) for reader in readers)]
        if min(counts) >= _FEWEST_BLOCKS:
            break
        length = length * 3 // 4
    surveys = []
    for reader in readers:
        parts = reader.sample(length, max(1, n_times // length), without_evoked)
        surveys.append(Survey.of(np.concatenate([part[rows] for part in parts], axis=1), sfreq))
    return surveys
