"""Spectral lines: mains, devices, steady-state responses and oscillators.

A sinusoid is predicted by its own distant past, so it has no direction. But a fit sees only the
recent past, and there a second channel with a line of the same frequency helps to average the
noise away. That passes for a link, so lines are removed.

Removing a resonance makes false links instead, since the fit then cannot tell its damping. A
resonance is driven by noise: its amplitude fluctuates, and however sharp it is, it has skirts
by which the model can hold it. So a line is a narrow peak that has a steady amplitude, or no
skirts, or lies at a harmonic of the mains.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, special

from ..core.arrays import Array, mean_of_finite, power
from ..samples.nuisance import LINE, MAINS, Line
from .survey import FIRST_BIN, Survey

_CHANCE = 0.002  # that noise has a peak: once among the mains' harmonics, and once elsewhere
# The bins that show the background of a peak. The main lobe of Hann's window ends at two.
_MAIN_LOBE = 2
_NEIGHBOURS = np.arange(3, 9)
_WIDEST_SKIRT = 6.0
_LEAST_FALL = 0.2
_DRIFT_FALL = np.log(12)
_FASTEST_DRIFT = 2.0
# Widths at half height, in Hz. Rhythms in real recordings are wider than the first.
_WIDEST_LINE, _WIDEST_MAINS = 0.3, 2.0
_LOWEST_SKIRT = 2.0  # times the background, half a hertz from the peak
_STEADY = 0.5  # the power's coefficient of variation, which is 1 for a resonance
_NOMINAL_MAINS = (50.0, 60.0)
_MAINS_TOLERANCE = 0.004  # grid codes allow 0.2 Hz in 50


def find_lines(survey: Survey, line_freq: float | None) -> list[Line]:
    """Find the lines, the most prominent first."""
    n_channels = len(survey.blocks)
    heights = _heights(survey.levels)
    is_near_mains = is_mains_harmonic(survey.freqs, line_freq, survey.resolution / 2)
    lines = []
    for peak in _significant_peaks(heights, survey, is_near_mains):
        at_peak = heights[:, peak]
        # Together the signals show a faint line better. More than a few only cost time.
        rows = np.argsort(-at_peak)[:8]
        rows = rows[at_peak[rows] >= at_peak[rows[0]] / 2]
        offset = _offset(heights[rows, peak - 1 : peak + 2].mean(axis=0))
        frequency = (peak + offset) * survey.resolution
        is_mains = bool(is_mains_harmonic(np.array(frequency), line_freq, survey.resolution / 10))
        shape = _peak_shape(survey, survey.mixes[rows], frequency)
        if shape.is_line(is_mains):
            in_channels = at_peak[:n_channels]
            carriers = np.flatnonzero(in_channels >= min(in_channels.max() / 2, in_channels.max()))
            reach = _reach_of_skirts(survey, rows, peak)
            lines.append(
                Line(frequency, reach, MAINS if is_mains else LINE, tuple(carriers.tolist()))
            )
    return _with_aliases_named(lines, survey, line_freq)


def _reach_of_skirts(survey: Survey, rows: Array, peak: int) -> float:
    """Double the distance from a peak, in Hz, for as long as the level still falls beyond it."""
    level = survey.levels[rows].mean(axis=0)
    # The mean of both sides is blind to the background's slope.
    distances = np.arange(len(level))
    padded = np.concatenate([np.full(FIRST_BIN, np.nan), level[FIRST_BIN:], [np.nan]])
    sides = padded.take(np.array([peak - distances, peak + distances]), mode="clip")
    by_distance = mean_of_finite(sides)
    distance = _MAIN_LOBE
    while distance * survey.resolution < _WIDEST_SKIRT:
        near, far = (by_distance[d + 1 : 2 * d + 1] for d in (distance, 2 * distance))
        noise = np.sqrt(2 / (distance * survey.blocks.shape[1]))
        if not mean_of_finite(near) - mean_of_finite(far) > max(_LEAST_FALL, 2 * noise):
            break
        distance *= 2
    # A skirt is lost in the noise before it stops making links.
    return min(2 * distance * survey.resolution, _WIDEST_SKIRT) if distance > _MAIN_LOBE else 0.0


def drift_reach(survey: Survey) -> float:
    """Give the frequency below which a channel's level climbs faster than a VAR can follow."""
    levels, reach = survey.levels[: len(survey.blocks)], 0.0
    stop, highest_below = 1, np.full(len(levels), -np.inf)
    while 2 * stop < levels.shape[1] and (stop == 1 or stop * survey.resolution <= _FASTEST_DRIFT):
        near, far = (levels[:, n // 2 + 1 : n + 1].mean(axis=1) for n in (stop, 2 * stop))
        is_rhythm = (stop > 1) & (near > highest_below)  # which peaks above 0 Hz
        if ((near - far > _DRIFT_FALL) & ~is_rhythm).any():
            reach = 1.5 * stop * survey.resolution
        stop, highest_below = 2 * stop, np.maximum(highest_below, near)
    return reach


def is_mains_harmonic(freqs: Array, line_freq: float | None, error: float) -> Array:
    """Flag the frequencies that lie at a multiple of a mains frequency, up to an error in Hz."""
    flags = np.zeros(freqs.shape, bool)
    for mains in (*_NOMINAL_MAINS, line_freq or _NOMINAL_MAINS[0]):
        harmonics = mains * np.maximum(1, np.round(freqs / mains))
        flags |= np.abs(freqs - harmonics) <= _MAINS_TOLERANCE * harmonics + error
    return flags


def _with_aliases_named(lines: list[Line], survey: Survey, line_freq: float | None) -> list[Line]:
    """Call a line mains if one of the first ten harmonics folds onto it."""
    found = [line.frequency for line in lines if line.reason == MAINS]
    if not found:
        return lines
    multiples = np.arange(1, 11)
    harmonics = min(found) * multiples
    aliases = np.abs(harmonics - survey.sfreq * np.round(harmonics / survey.sfreq))
    return [
        line._replace(reason=MAINS)
        if np.abs(aliases - line.frequency).min() < survey.resolution / 2
        else line
        for line in lines
    ]


def _heights(levels: Array) -> Array:
    """Give each bin's level above its background, which is 0 for the median bin.

    The background is the higher of the valleys on its two sides. So a filter's edge is no peak, and
    no peak hides another.
    """
    n_freqs, reach = levels.shape[1], _NEIGHBOURS.max()
    padded = np.pad(levels, [(0, 0), (reach, reach)], mode="reflect")
    valleys = [
        np.min([padded[:, shift : shift + n_freqs] for shift in reach + side], axis=0)
        for side in (-_NEIGHBOURS, _NEIGHBOURS)
    ]
    heights = levels - np.maximum(*valleys)
    return heights - np.maximum(np.median(heights, axis=1, keepdims=True), 0)


def _significant_peaks(heights: Array, survey: Survey, is_near_mains: Array) -> Array:
    """List the bins at which a signal stands out of its background, the highest first.

    The uncorrelated mixes are the second half of ``heights[signal, bin]``. Their mean is tested
    too: it shows a line that is faint, but in many channels.
    """
    n_channels, n_blocks, _ = survey.blocks.shape
    n_freqs = heights.shape[1]
    if n_freqs <= _NEIGHBOURS.max():
        return np.array([], int)
    pooled = np.log(np.exp(heights[n_channels:]).mean(axis=0))
    heights = np.vstack([heights, pooled - np.median(pooled)])
    # The level of n independent blocks has the variance 1 / n. The halves of the data show how
    # many there are: overlapping epochs count as fewer.
    noise = np.diff(survey.levels_by_half, axis=1)[:, 0]
    noise = np.vstack([noise, noise[n_channels:].mean(axis=0)])
    spread = np.median(np.abs(noise[:, 2:] - noise[:, :-2]), axis=1) / special.ndtri(0.75)
    most = np.append(np.full(2 * n_channels, n_blocks), n_blocks * n_channels)
    n_independent = np.minimum(most, 8 / (spread**2 + 1e-9))[:, None]

    # An F test with Bonferroni's correction. The background is about as steady as two bins.
    n_tests = len(heights) * np.array([n_freqs, max(1, is_near_mains.sum())])
    ratios = special.fdtri(2 * n_independent, 4 * n_independent, 1 - _CHANCE / n_tests)
    over_threshold = (heights / np.log(ratios)[:, is_near_mains.astype(int)]).max(axis=0)
    highest = heights.max(axis=0)
    is_top = highest == ndimage.maximum_filter1d(highest, 3)
    peaks = np.flatnonzero(is_top & (over_threshold > 1) & (heights[:-1].max(axis=0) > 0))
    peaks = peaks[(peaks > FIRST_BIN) & (peaks < n_freqs - 1)]
    return peaks[np.argsort(-highest[peaks])]


def _offset(heights: Array) -> float:
    """Locate a sinusoid from the heights of three Hann bins, in bins from the middle one."""
    below, middle, above = np.sqrt(np.maximum(np.expm1(heights), 1e-9))
    return float(2 * (above - below) / (below + 2 * middle + above))


class _PeakShape(NamedTuple):
    """A peak's width in Hz, its skirts over the background, and how much its power varies."""

    width: float
    skirt: float
    variation: float

    def is_line(self, is_mains: bool) -> bool:
        if is_mains:
            return self.width < _WIDEST_MAINS
        is_resonance = self.skirt > _LOWEST_SKIRT and self.variation > _STEADY
        return self.width < _WIDEST_LINE and not is_resonance


def _tapers(length: int) -> Array:
    """Give Hann's window and an odd taper beside it, of unit energy, shape ``(2, length)``."""
    angles = np.pi * (np.arange(length) + 0.5) / length
    tapers = np.sin(angles) ** 2 * np.array([np.ones(length), np.cos(angles)])
    return tapers / np.linalg.norm(tapers, axis=1, keepdims=True)


def _peak_shape(survey: Survey, mixes: Array, frequency: float) -> _PeakShape:
    """Measure a peak in blocks of about 2 s, which resolve as much as a fit can.

    As in Thomson's test for lines, a sinusoid has no power under the odd taper. The wider a peak,
    the larger the share that it has there.
    """
    n_parts = int(np.clip(0.5 / survey.resolution, 1, 4))
    length = survey.blocks.shape[2] // n_parts
    centre = frequency / survey.sfreq
    around = centre + np.append(-_NEIGHBOURS, _NEIGHBOURS) / length
    around = around[(around >= FIRST_BIN / length) & (around < 0.5)]
    even, odd = _tapers(length)
    probes = np.exp(-2j * np.pi * np.outer(np.arange(length), [centre, centre, *around]))
    probes *= np.column_stack([even, odd, *[even] * len(around)])
    signals = np.tensordot(mixes, survey.blocks, 1)[..., : n_parts * length]
    parts = signals.reshape(len(mixes), -1, length) @ probes.view(float)
    powers = power(parts.view(complex))
    powers /= np.median(powers[..., 2:].mean(axis=1), axis=1)[:, None, None]
    in_even, in_odd = powers[..., :2].mean(axis=(0, 1))
    width = _width_in_bins((in_odd - 1) / max(in_even - 1, 1e-9)) * min(survey.sfreq / length, 1)
    return _PeakShape(width, in_odd, powers[0, :, 0].std() / powers[0, :, 0].mean())


def _width_in_bins(odd_share: float) -> float:
    """Give the width of the resonance that has this share of power under the odd taper."""
    widths, lags = np.append(0, np.geomspace(0.01, 10, 20)), np.linspace(0, 1, 32, endpoint=False)
    correlations = np.exp(-np.pi * widths[:, None, None] * linalg.toeplitz(lags))
    even, odd = (taper @ correlations @ taper for taper in _tapers(len(lags)))
    return float(np.interp(odd_share, odd / even, widths))
