"""Tell a filter's coefficients from their noise.

All inputs are z-scores of shape ``(n_lags, ..., n_targets, n_sources)``, from lag 1 on, so noise
alone is independent N(0, 1). The lags are taken in octaves: 1-2, 3-4, 5-8, and so on. Signal in an
octave may be a single delay, a single frequency, spread over one entry, or spread over all.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, special

from .arrays import Array, power
from .threads import in_slices

# The chance that noise alone makes the resolution finer. It adds to the tests' own level.
_CHANCE_OF_FINER = 0.01
# The chance that noise is kept, per entry, octave and kind of signal. It costs accuracy only.
_CHANCE_OF_KEEPING = 0.002


def _octaves(n_lags: int) -> Iterator[slice]:
    start = 0
    while start < n_lags:
        stop = max(2, 2 * start)
        yield slice(start, min(stop, n_lags))
        start = stop


def next_power_of_two(count: int) -> int:
    """Round up to a power of two, which for a number of lags is the end of its octave."""
    return 1 << (count - 1).bit_length()


def last_lag_with_signal(z_scores: Array) -> int:
    """Give the end of the last octave that holds more than noise; 0 if none does."""
    octaves = list(_octaves(len(z_scores)))
    entries = z_scores.reshape(len(z_scores), -1)
    for octave in reversed(octaves):
        if holds_signal(entries[octave], _CHANCE_OF_FINER / len(octaves)):
            return octave.stop
    return 0


def holds_signal(z_scores: Array, chance: float) -> bool:
    """Tell whether ``(n_lags, n_entries)`` holds more than noise, which passes with this chance.

    Each kind of signal has a χ² test, with Bonferroni's correction for the places searched.
    """
    n_lags, n_entries = z_scores.shape
    of_delay, of_frequency, of_mean, of_entry = _largest_energies(z_scores)
    tests = [  # the statistic, its degrees of freedom, and the number of places
        (of_delay.max(), 1, n_lags * n_entries),
        (of_frequency.max(), 2, max(n_lags // 2 - 1, 1) * n_entries),
        (of_mean.max(), 1, n_entries),
        (of_entry.max(), n_lags, n_entries),
        (of_entry.sum(), n_lags * n_entries, 1),
    ]
    statistics, dof, n_places = np.array(tests).T
    return bool((special.chdtrc(dof, statistics) * n_places * len(tests) < chance).any())


@in_slices(axis=-1)
def _largest_energies(z_scores: Array) -> Array:
    squares = z_scores**2
    spectrum = power(fft.rfft(z_scores, axis=0, norm="ortho"))
    of_frequency = 2 * spectrum[1:-1].max(axis=0, initial=0)
    return np.stack([squares.max(axis=0), of_frequency, spectrum[0], squares.sum(axis=0)])


def shrink(z_scores: Array) -> Array:
    """Keep of each octave what stands out of the noise, by thresholded James-Stein shrinkage."""
    kept = np.empty_like(z_scores)
    for octave in _octaves(len(z_scores)):
        kept[octave] = _signal_in_each_entry(z_scores[octave])
        # What is left may still be a faint signal in all entries at once.
        rest = z_scores[octave] - kept[octave]
        energy = np.einsum("k...ij,k...ij->k...", rest, rest).sum(axis=0)[..., None, None]
        share = _signal_share(energy, len(rest) * rest.shape[-1] ** 2, 1)
        if share.any():
            kept[octave] += share * rest
    return kept


@in_slices(axis=1)
def _signal_in_each_entry(z_scores: Array) -> Array:
    """Take out in turn a signal spread over the lags, single delays, and single frequencies."""
    n_lags = len(z_scores)
    signal = z_scores * _signal_share(np.einsum("k...,k...->...", z_scores, z_scores), n_lags, 1)
    rest = z_scores - signal
    signal += rest * _signal_share(rest**2, 1, n_lags)
    spectrum = fft.rfft(z_scores - signal, 2 * n_lags, axis=0)
    shares = _signal_share(power(spectrum) * (2 / n_lags), 2, n_lags)
    has_rhythm = shares.any(axis=0)  # few entries do
    rhythms = spectrum[:, has_rhythm] * shares[:, has_rhythm]
    signal[:, has_rhythm] += fft.irfft(rhythms, axis=0)[:n_lags]
    return signal


def _signal_share(energy: Array, dof: int, n_places: int) -> Array:
    """Give 0 where χ² noise explains the energy, and rise to ``1 - dof / energy`` above that."""
    threshold = special.chdtri(dof, _CHANCE_OF_KEEPING / n_places)
    share = np.zeros(energy.shape)
    above = energy > threshold
    large = energy[above]
    share[above] = 1 - dof / large - (1 - dof / threshold) * (threshold / large) ** 3
    return share
