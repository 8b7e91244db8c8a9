"""Tell a filter's lags from their noise.

Lags are ``[lag - 1, ..., target, source]`` in standard errors, so noise is independent N(0, 1).
Each octave of lags is searched for a single delay, a single frequency, a spread over one
entry, and a spread over all entries.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, special

from .arrays import Array, power
from .slices import by_slices

# The chance that noise alone makes the resolution finer. It adds to the tests' own level.
_CHANCE_OF_FINER = 0.01
# The chance that noise is kept, per entry, octave and search. It costs accuracy only.
_CHANCE_OF_KEEPING = 0.002


def _octaves(n_lags: int) -> Iterator[slice]:
    start = 0
    while start < n_lags:
        stop = max(2, 2 * start)
        yield slice(start, min(stop, n_lags))
        start = stop


def last_lag_with_signal(deviates: Array) -> Array:
    """Give the end of the last octave that holds more than noise; 0 if none does."""
    octaves, entries = list(_octaves(len(deviates))), deviates.reshape(*deviates.shape[:-2], -1)
    chance = _CHANCE_OF_FINER / len(octaves)
    return np.max([o.stop * holds_signal(entries[o], chance) for o in octaves], axis=0)


def holds_signal(block: Array, chance: float) -> Array:
    """Tell whether ``[lag, ..., entry]`` holds more than noise, which passes with this chance."""
    size, n_entries = len(block), block.shape[-1]

    def largest(part: Array) -> Array:
        squares, spectrum = part**2, fft.rfft(part, axis=0, norm="ortho")
        frequencies = 2 * power(spectrum[1:-1]).max(axis=0, initial=0)
        return np.stack([squares.max(axis=0), frequencies, power(spectrum[0]), squares.sum(axis=0)])

    by_entry = by_slices(largest, block, axis=-1)
    energies = [*by_entry.max(axis=-1), by_entry[-1].sum(axis=-1)]
    freedoms = [1, 2, 1, size, size * n_entries]
    counts = [size * n_entries, max(size // 2 - 1, 1) * n_entries, n_entries, n_entries, 1]
    thresholds = special.chdtri(freedoms, chance / (len(counts) * np.array(counts)))
    return (np.stack(energies, axis=-1) > thresholds).any(axis=-1)


def whole_octaves(n_lags: int) -> int:
    """Round a number of lags up to the end of its octave."""
    return 1 << (n_lags - 1).bit_length()


def shrink(deviates: Array) -> Array:
    """Keep of each octave what stands out of the noise."""
    kept = np.empty_like(deviates)
    for octave in _octaves(len(deviates)):
        rest = by_slices(
            _noise_of_entries, deviates[octave], axis=1, n_bytes=4 * kept[octave].nbytes
        )
        energy = np.einsum("k...ij,k...ij->k...i", rest, rest).sum((0, -1), float)[..., None, None]
        rest *= _noise_share(energy, len(rest) * rest.shape[-1] ** 2, 1)
        np.subtract(deviates[octave], rest, kept[octave])
    return kept


def _noise_of_entries(block: Array) -> Array:
    size = len(block)
    rest = block * _noise_share((block**2).sum(axis=0), size, 1)
    rest *= _noise_share(rest**2, 1, size)
    spectrum = fft.rfft(rest, 2 * size, axis=0)
    spectrum *= _noise_share(2 * power(spectrum) / size, 2, size)
    return fft.irfft(spectrum, axis=0)[:size]


def _noise_share(energy: Array, freedom: int, n_searched: int) -> Array:
    """Give 1 where χ² noise explains the energy, and fall to Wiener's share above that."""
    threshold = special.chdtri(freedom, _CHANCE_OF_KEEPING / n_searched)
    share, above = np.ones_like(energy), energy > threshold
    large = energy[above]
    share[above] = freedom / large + (1 - freedom / threshold) * (threshold / large) ** 3
    return share
