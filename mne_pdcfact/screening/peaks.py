"""The narrow peaks of a survey, and how far each reaches. Drift is the peak at 0 Hz."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ..core.arrays import Array, mean_of_finite
from .survey import MAIN_LOBE, Survey

_CHANCE = 3e-4  # that noise has a peak: once where one is expected, and once elsewhere
_WIDEST_SKIRT = 6.0  # Hz; jumps in the phase of unsteady mains spread this far
# A random walk's power falls 4-fold in an octave, and a VAR can hold it. Drift falls further, and
# below this frequency, which spares the delta rhythm.
_DRIFT_FALL, _FASTEST_DRIFT = 6.0, 0.5


class Peak(NamedTuple):
    """A peak's bin and frequency, the survey's signals that show it best, and its channels."""

    bin: int
    frequency: float
    signals: Array
    channels: tuple[int, ...]


def find_peaks(survey: Survey, is_expected: Array) -> list[Peak]:
    """Find the significant peaks, the highest first. Less evidence does in the expected bins."""
    if len(survey.freqs) < 12:  # too few for a peak and its background
        return []
    heights = _heights(survey.levels)
    highest = heights.max(axis=0)
    is_peak = (highest == ndimage.maximum_filter1d(highest, 3)) & (highest > 0)
    bins = np.flatnonzero(is_peak & _are_significant(heights, survey, is_expected))
    bins = bins[(bins > MAIN_LOBE) & (bins < len(highest) - 1)]
    return [_located(heights, peak, survey) for peak in bins[np.argsort(-highest[bins])]]


def _heights(levels: Array) -> Array:
    """Give each bin's level above its background, which is 0 for the median bin.

    The background is the higher of the valleys on its two sides. So a filter's edge is no peak, and
    no peak hides another.
    """
    n_freqs, distances = levels.shape[1], MAIN_LOBE + np.arange(4)
    reach = distances.max()
    padded = np.pad(levels, [(0, 0), (reach, reach)], mode="reflect")
    padded[:, : reach + 1] = levels[:, 1:2]  # the mean is gone, which is no valley
    valleys = [
        np.min([padded[:, shift : shift + n_freqs] for shift in reach + side], axis=0)
        for side in (-distances, distances)
    ]
    heights = levels - np.maximum(*valleys)
    return heights - np.maximum(np.median(heights, axis=1, keepdims=True), 0)


def _are_significant(heights: Array, survey: Survey, is_expected: Array) -> Array:
    """Test each bin of ``heights[signal, bin]``, by F tests with Bonferroni's correction.

    The mean of the uncorrelated mixes is tested too: it shows a faint line in many channels.
    """
    n_channels, n_blocks, _ = survey.blocks.shape
    pooled = np.log(np.exp(heights[n_channels:]).mean(axis=0))
    heights = np.vstack([heights, pooled - np.median(pooled)])

    # The level of n independent blocks has the variance 1 / n. The halves of the data show how
    # many there are: overlapping epochs count as fewer.
    noise = np.diff(survey.levels_by_half, axis=1)[:, 0]
    noise = np.vstack([noise, noise[n_channels:].mean(axis=0)])
    spread = np.median(np.abs(noise[:, 2:] - noise[:, :-2]), axis=1) / special.ndtri(0.75)
    most = np.append(np.full(2 * n_channels, n_blocks), n_blocks * n_channels)
    freedom = 2 * np.minimum(most, 8 / (spread**2 + 1e-9))[:, None]

    n_tests = len(heights) * np.array([len(is_expected), max(1, is_expected.sum())])
    # The background is about as steady as the mean of two bins.
    ratios = special.fdtri(freedom, 2 * freedom, 1 - _CHANCE / n_tests)
    return np.asarray((heights > np.log(ratios)[:, is_expected.astype(int)]).any(axis=0))


def _located(heights: Array, peak: int, survey: Survey) -> Peak:
    at_peak = heights[:, peak]
    # Together the signals show a faint line better. More than a few only cost time.
    signals = np.argsort(-at_peak)[:8]
    signals = signals[at_peak[signals] >= at_peak[signals[0]] / 2]
    in_channels = at_peak[: len(survey.blocks)]
    channels = np.flatnonzero(in_channels >= in_channels.max() - abs(in_channels.max()) / 2)
    # For a sinusoid under Hann's window, three amplitudes give the frequency exactly.
    excess = np.expm1(heights[signals, peak - 1 : peak + 2].mean(axis=0))
    below, middle, above = np.sqrt(np.maximum(excess, 1e-9))
    position = peak + 2 * (above - below) / (below + 2 * middle + above)
    return Peak(peak, float(position * survey.resolution), signals, tuple(channels.tolist()))


def reach_of_skirts(survey: Survey, peak: Peak) -> float:
    """Double the distance from a peak for as long as the level still falls, and give it in Hz."""
    level = survey.levels[peak.signals].mean(axis=0)
    level = np.concatenate([np.full(MAIN_LOBE, np.nan), level[MAIN_LOBE:], [np.nan]])
    # The mean of both sides is blind to the background's slope.
    sides = peak.bin + np.outer([-1, 1], np.arange(len(level)))
    by_distance = mean_of_finite(level.take(sides, mode="clip"))
    distance = MAIN_LOBE
    while distance * survey.resolution < _WIDEST_SKIRT:
        near = mean_of_finite(by_distance[distance + 1 : 2 * distance + 1])
        far = mean_of_finite(by_distance[2 * distance + 1 : 4 * distance + 1])
        noise = np.sqrt(2 / (distance * survey.blocks.shape[1]))
        if not near - far > max(2 * noise, 0.2):  # a rhythm's flank bends the level by less
            break
        distance *= 2
    # A skirt is lost in the noise before it stops making links.
    return min(2 * distance * survey.resolution, _WIDEST_SKIRT) if distance > MAIN_LOBE else 0.0


def reach_of_drift(survey: Survey, rows: Array) -> float:
    """Give the frequency below which any of some channels drifts; 0 if none does."""
    levels, reach = survey.levels[rows], 0.0
    # Short blocks, such as epochs, show slow drift only in how their means differ.
    is_short = survey.resolution >= _FASTEST_DRIFT / 2
    if is_short and (survey.offset_levels[rows] - levels[:, 1] > np.log(_DRIFT_FALL)).any():
        reach = survey.resolution / 2
    highest_below = np.full(len(levels), np.inf)
    top = 1  # the last bin of an octave
    while 2 * top < levels.shape[1] and top <= max(MAIN_LOBE, _FASTEST_DRIFT / survey.resolution):
        own, above = (levels[:, n // 2 + 1 : n + 1].mean(axis=1) for n in (top, 2 * top))
        # A slow rhythm falls as steeply, but from a peak above 0 Hz.
        if ((own - above > np.log(_DRIFT_FALL)) & (own <= highest_below)).any():
            reach = (1.5 * top - 0.5) * survey.resolution
        highest_below = own if top == 1 else np.maximum(highest_below, own)
        top *= 2
    return reach
