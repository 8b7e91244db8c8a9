"""Find up to which frequency the channels interact with a delay, at the original rate.

The evidence is the imaginary part of the coherency, which is zero without a delay, however the
channels are mixed (Nolte et al., 2004).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, special
from scipy.signal.windows import hann

from ..core.arrays import Array, diagonal
from ..core.linalg import summed_outer_products, to_hermitian
from ..core.shrinkage import holds_signal
from ..core.threads import in_slices, thread_map
from ..inputs.reading import Reader
from ..samples.nuisance import Line

# A coupling that fades with frequency is lost in the noise before it is harmless. So the
# evidence starts at this share of the new Nyquist frequency, where it is some times stronger.
_MARGIN = 0.5
# The chance that noise asks for a higher rate, which costs time and nothing else.
_CHANCE = 0.05
_MOST_CHANNELS = 256  # thousands of vertices only repeat each other
_WINDOWS_PER_BLOCK = 15  # they overlap by half, so a longer block loses less at its ends
_SPARE_WINDOWS = 8  # beyond one per channel, which whitening takes


@dataclass(frozen=True)
class Interaction:
    """The imaginary coherency as independent z-scores, shape ``(n_freqs, n_pairs)``.

    None stands for too little data.
    """

    freqs: Array
    z_scores: Array | None

    @classmethod
    def of(
        cls, reader: Reader, rows: Array, lines: Sequence[Line], highest: float
    ) -> "Interaction":
        """Measure it in all the data, up to the frequency ``highest``."""
        rows = rows[:: -(-len(rows) // _MOST_CHANNELS)]
        source, n_channels = reader.source, len(rows)
        length = _window_length(reader, n_channels)
        hop = max(1, length // 2)
        block = length + hop * min(_WINDOWS_PER_BLOCK - 1, (reader.usual_length - length) // hop)
        # Every second bin, since neighbouring bins of a Hann window say much the same.
        bins = np.arange(2, min(length // 2, int(highest / source.sfreq * length)), 2)
        freqs = bins * source.sfreq / length
        window = np.append(hann(length - 1, sym=False), 0)

        def products(blocks: Array) -> tuple[Array, int]:
            blocks = blocks if len(blocks) == n_channels else blocks[rows]
            coefficients = _even_bins(blocks, window=window, n_bins=len(bins))
            coefficients = coefficients.reshape(n_channels, -1, len(bins))
            return summed_outer_products(np.moveaxis(coefficients, -1, 0)), coefficients.shape[1]

        total, n_windows = np.zeros((len(bins), n_channels, n_channels)), 0
        for part, count in thread_map(products, reader.blocks(block) if len(bins) else ()):
            total += part
            n_windows += count
        if n_windows < n_channels + _SPARE_WINDOWS:
            return cls(freqs, None)
        spectrum = to_hermitian(total)
        n_independent = n_windows / 1.05 if block > length else n_windows  # for their overlap
        z_scores = np.sqrt(2 * n_independent) * _imaginary_coherency(spectrum)
        for line in lines:  # it reaches each channel with a phase of its own
            z_scores[np.abs(freqs - line.frequency) <= 1.5 * freqs[0]] = 0
        return cls(freqs, z_scores)

    def reaches(self, nyquist: float) -> bool:
        """Tell whether the channels may interact near this frequency or above."""
        low = int(np.searchsorted(self.freqs, _MARGIN * nyquist))
        if self.z_scores is None or low == len(self.freqs):
            return True
        if _has_one_delay(self.z_scores[low:], self.freqs[low:], _CHANCE / 2):
            return True
        stops = np.unique(np.searchsorted(self.freqs, [nyquist, 2 * nyquist, np.inf], side="right"))
        ranges = [self.z_scores[low:stop] for stop in stops if stop > low]
        return any(holds_signal(each, _CHANCE / 2 / len(ranges)) for each in ranges)


def _window_length(reader: Reader, n_channels: int) -> int:
    """Give an even length near half a second, or less if that leaves too few windows."""
    source = reader.source
    length = min(max(64, 2 ** round(np.log2(source.sfreq / 2))), reader.usual_length)
    if source.preview is None:  # a generator does not tell its length
        n_samples = np.diff(reader.spans).sum() * source.n_epochs
        while length >= 32 and n_samples < 2 * (n_channels + _SPARE_WINDOWS) * length:
            length //= 2
    return max(1, length - length % 2)


@in_slices(axis=0)
def _even_bins(blocks: Array, *, window: Array, n_bins: int) -> Array:
    """Transform the first differences, in windows that overlap by half.

    ``(n_channels, n_blocks, n_times) -> (n_channels, n_blocks, n_windows, n_bins)``. Bins 2, 4, ...
    of a window are bins 1, 2, ... of the sum of its halves.
    """
    steps = np.zeros(blocks.shape)
    np.subtract(blocks[..., 1:], blocks[..., :-1], out=steps[..., :-1])
    hop = len(window) // 2
    halves = steps.reshape(*steps.shape[:2], -1, hop)
    folded = halves[:, :, :-1] * window[:hop]
    folded += halves[:, :, 1:] * window[hop:]
    return fft.rfft(folded)[..., 1 : n_bins + 1]


def _has_one_delay(z_scores: Array, freqs: Array, chance: float) -> bool:
    """Look for the sine of a broadband delay; short ones count most, as resampling hides those."""
    lags = np.arange(1, len(freqs) + 1)
    sines = np.sin(np.pi * np.outer(lags, freqs) / (1.01 * freqs[-1]))
    largest = np.abs(sines @ z_scores).max(axis=1) / np.linalg.norm(sines, axis=1)
    chances = chance / (2 * z_scores.shape[1] * lags * np.sum(1 / lags))
    return bool((largest > -special.ndtri(chances)).any())


def _imaginary_coherency(spectrum: Array) -> Array:
    """Whiten each bin by its real part, and list the imaginary part's upper triangle."""
    amplitude = np.sqrt(diagonal(spectrum) + 1e-300)
    coherency = spectrum / amplitude[:, :, None] / amplitude[:, None, :]
    variances, vectors = np.linalg.eigh(coherency.real)
    sphering = (vectors / np.sqrt(np.abs(variances) + 1e-9)[:, None, :]) @ vectors.mT
    return (sphering @ coherency.imag @ sphering)[:, *np.triu_indices(len(spectrum[0]), 1)]
