"""Up to which frequency the channels interact with a delay, at the original rate."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft, special
from scipy.ndimage import median_filter
from scipy.signal.windows import hann

from ..core.arrays import Array, diagonal
from ..core.products import packed_outer_sum, unpack
from ..core.shrinkage import holds_signal
from ..core.slices import by_slices
from ..core.threads import thread_map
from ..inputs.excerpt import Excerpt
from ..inputs.resampling import Resampler
from .interference import mains_frequencies

# A coupling that fades with frequency is lost in the noise before it is harmless. So the
# evidence starts at this share of the cut, where it is some times stronger.
_MARGIN = 0.5
# The chance that noise asks for a higher rate, which costs time and nothing else.
_CHANCE = 0.05


@dataclass(frozen=True)
class Interaction:
    """The imaginary coherency ``[frequency, pair]``, as independent standard normals.

    Without a delay it is zero, however the channels are mixed. None stands for too little data.
    """

    freqs: Array
    deviates: Array | None

    @classmethod
    def of(
        cls,
        excerpt: Excerpt,
        rows: Array,
        highest: float,
        most: int | None = None,
        meanwhile: Resampler | None = None,
    ) -> "Interaction":
        """Measure it up to the frequency ``highest``: in all the data, or ``most`` stretches."""
        rows = rows[:: -(-len(rows) // 256)]  # thousands of vertices repeat each other
        source, size = excerpt.source, len(rows)
        n_samples = np.diff(excerpt.spans).sum() * source.n_epochs
        length = min(max(64, 2 ** round(np.log2(source.sfreq / 2))), excerpt.usual_length)
        while length >= 32 and source.preview is None and n_samples < 2 * (size + 8) * length:
            length //= 2
        length = max(1, length - length % 2)
        # Neighbouring bins of a Hann window say much the same.
        bins = np.arange(2, min(length // 2, int(highest / source.sfreq * length)), 2)
        # Windows that overlap by half use every sample, and are nearly independent.
        hop = max(1, length // 2)
        stretch = length + hop * min(14, (excerpt.usual_length - length) // hop)

        first = next(excerpt.blocks(length, most=8))[rows]
        gains = np.ptp(first, axis=(1, 2), keepdims=True)  # so that any unit fits single precision
        gains[gains == 0] = gains.max() or 1

        window = np.append(hann(length - 1, sym=False), 0).astype(np.float32)
        transform = partial(_even_bins, gains=gains, window=window, n_bins=len(bins))

        def products(blocks: Array) -> tuple[Array, int]:
            blocks = blocks if len(blocks) == size else blocks[rows]
            coefficients = by_slices(transform, blocks, axis=1).reshape(len(bins), -1, size)
            # So that a burst counts once.
            parts = coefficients.view(np.float32)
            energy = np.einsum("fbc,fbc->bc", parts, parts).reshape(-1, size, 2).sum(axis=2)
            loudness = (energy / (energy.mean(axis=0) + 1e-30)).mean(axis=1)
            parts /= np.sqrt(loudness + 1e-30)[:, None]
            return packed_outer_sum(coefficients), len(loudness)

        freqs, packed, count = bins * source.sfreq / length, np.zeros((len(bins), size, size)), 0
        parts = (
            thread_map(products, excerpt.blocks(stretch, most))
            if most
            else excerpt.map_blocks(products, stretch, meanwhile)
        )
        for part, n_blocks in parts if len(bins) else ():
            packed += part
            count += n_blocks
        if count < size + 8:
            return cls(freqs, None)
        spectrum, line_freq = unpack(packed), source.info and source.info["line_freq"]
        deviates = np.sqrt(2 * count / (1.05 if stretch > length else 1)) * _delayed_part(spectrum)
        deviates[_mains_bins(freqs, diagonal(spectrum), line_freq)] = 0
        return cls(freqs, deviates)

    def halved(self) -> "Interaction":
        """Weaken the evidence, so that noise no longer passes for any."""
        return replace(self, deviates=None if self.deviates is None else self.deviates / 2)

    def reaches(self, cut: float) -> bool:
        """Tell whether the channels may interact near this frequency or above."""
        low = int(np.searchsorted(self.freqs, _MARGIN * cut))
        if self.deviates is None or low == len(self.freqs):
            return True
        stops = np.unique(np.searchsorted(self.freqs, [cut, 2 * cut, np.inf], side="right"))
        blocks = [self.deviates[low:stop] for stop in stops if stop > low]
        spread = (holds_signal(block, _CHANCE / 2 / len(blocks)) for block in blocks)
        return _one_delay(self.deviates[low:], self.freqs[low:], _CHANCE / 2) or any(spread)


def _even_bins(stretches: Array, gains: Array, window: Array, n_bins: int) -> Array:
    """Transform the changes in ``[channel, stretch, time]`` to ``[bin, stretch, window, channel]``.

    Bins 2, 4, ... of a window are bins 1, 2, ... of the sum of its halves.
    """
    steps, hop = np.empty(stretches.shape, np.float32), len(window) // 2
    np.multiply(np.diff(stretches), 1 / gains, steps[..., :-1], casting="same_kind")
    steps[..., -1] = 0
    halves = steps.reshape(*steps.shape[:2], -1, hop)
    folded = halves[:, :, :-1] * window[:hop]
    folded += halves[:, :, 1:] * window[hop:]
    return np.ascontiguousarray(fft.rfft(folded)[..., 1 : n_bins + 1].transpose(3, 1, 2, 0))


def _one_delay(deviates: Array, freqs: Array, chance: float) -> bool:
    """Look for the sine of a broadband delay; short ones count most, as a cut hides those."""
    lags = np.arange(1, len(freqs) + 1)
    sines = np.sin(np.pi * np.outer(lags, freqs) / (1.01 * freqs[-1]))
    found = np.abs(sines @ deviates).max(axis=1) / np.linalg.norm(sines, axis=1)
    shares = chance / (2 * deviates.shape[1] * lags * np.sum(1 / lags))
    return bool((found > -special.ndtri(shares)).any())


def _delayed_part(spectrum: Array) -> Array:
    """Sphere each bin by its real part, and list the imaginary part's upper triangle."""
    amplitude = np.sqrt(diagonal(spectrum) + 1e-300)
    coherency = spectrum / amplitude[:, :, None] / amplitude[:, None, :]
    variances, vectors = np.linalg.eigh(coherency.real)
    sphere = (vectors / np.sqrt(np.abs(variances) + 1e-9)[:, None, :]) @ vectors.mT
    return (sphere @ coherency.imag @ sphere)[:, *np.triu_indices(len(spectrum[0]), 1)]


def _mains_bins(freqs: Array, powers: Array, line_freq: float | None) -> Array:
    """Flag the peaks at harmonics of the mains, which reaches each channel with its own delay."""
    peaks = (powers > 1.5 * median_filter(powers, (7, 1), mode="mirror")).any(axis=1)
    near = np.zeros(len(freqs), bool)
    for mains in mains_frequencies(line_freq):
        near |= np.abs(freqs - mains * np.maximum(1, np.round(freqs / mains))) <= 1.5 * freqs[0]
    return near & np.convolve(peaks & near, np.ones(3))[1:-1].astype(bool)
