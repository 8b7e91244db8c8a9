"""Stop bands and notches, found in the data because headers often omit them."""

import numpy as np
from scipy.ndimage import median_filter

from ..core.arrays import Array, true_runs
from ..samples.nuisance import NOTCH, Band
from .survey import FIRST_BIN, Survey

# How far the level falls, in decibels and in under an octave. No power law makes a cliff, and no
# rhythm a sheer one.
_CLIFF, _SHEER_CLIFF = 20.0, 40.0
_EDGE = 6.0  # dB; MNE defines a cut-off so
# In Hz and dB. A wide dip must be deeper, since one lies between any two rhythms.
_NOTCH_WIDTHS_AND_DEPTHS = ((6.0, 12.0), (30.0, 25.0))


def typical_power(survey: Survey, lines: list[Band]) -> Array:
    """Average the channels' spectra on a common scale, and interpolate across the lines."""
    scales = np.exp(np.log(survey.spectra + 1e-300).mean(axis=1, keepdims=True))
    typical = (survey.spectra / scales).mean(axis=0)
    freqs, margin = survey.freqs, 3 * survey.resolution
    clear = np.ones(len(freqs), bool)
    for line in lines:
        clear &= (freqs < line.low - margin) | (freqs > line.high + margin)
    if not clear.any():
        return typical
    return np.exp(np.interp(freqs, freqs[clear], np.log(typical[clear] + 1e-300)))


def passband(freqs: Array, spectrum: Array) -> tuple[float, float]:
    """Find the edges beyond which the spectrum has fallen off a cliff for good."""
    level = 10 * np.log10(spectrum + 1e-300)
    highest_above = np.maximum.accumulate(level[::-1])[::-1]
    highest_below = np.maximum.accumulate(np.where(freqs < freqs[FIRST_BIN], -np.inf, level))
    bins = _bins_to_try(len(level))
    # These bounds rule out most bins without taking a median.
    fall = highest_below[bins] - highest_above[bins]
    low = _high_pass_edge(level, bins[fall < -_CLIFF], highest_below)
    high = _low_pass_edge(level, bins[fall > _CLIFF], highest_above)
    return float(freqs[low]), float(freqs[high])


def roll_off(freqs: Array, spectrum: Array) -> float:
    """Find the edge of an amplifier's anti-aliasing filter; infinite if there is none.

    It takes an octave to fall, as a rhythm's flank may. But it falls from a plateau, and reaches
    its floor near Nyquist.
    """
    level = 10 * np.log10(spectrum + 1e-300)
    highest_above = np.maximum.accumulate(level[::-1])[::-1]
    stops = _bins_to_try(len(level))
    for stop in stops[stops >= max(16, 2 * len(level) / 3)]:
        plateau = _median(level[stop // 4 : stop // 2])
        passed = _median(level[stop // 2 : int(stop / 1.5)])
        if passed - highest_above[stop] > _CLIFF and highest_above[stop // 4] < plateau + _EDGE:
            return float(freqs[np.flatnonzero(level > passed - _EDGE)[-1]])
    return np.inf


def _bins_to_try(n_freqs: int) -> Array:
    return np.unique(np.geomspace(FIRST_BIN, max(n_freqs - 1, FIRST_BIN), 200).astype(int))


def _low_pass_edge(level: Array, stops: Array, highest_above: Array) -> int:
    """Give the last bin that passes, trying each of ``stops`` as the start of the stop band."""
    for stop in stops:
        passed = level[int(stop / 1.5) : int(stop / 1.1)]
        further = level[stop // 3 : int(stop / 1.5)]
        if len(passed) >= 4 and _is_cliff(passed, further, highest_above[stop]):
            return int(np.flatnonzero(level[:stop] > _median(passed) - _EDGE)[-1])
    return len(level) - 1


def _high_pass_edge(level: Array, stops: Array, highest_below: Array) -> int:
    """Give the first bin that passes, trying each of ``stops`` as the end of the stop band."""
    for stop in stops[::-1]:
        end = max(int(1.6 * stop), stop + 9)
        passed = level[int(1.1 * stop) + 1 : end]
        further = level[end : max(3 * stop, stop + 18)]
        if len(passed) >= 8 and _is_cliff(passed, further, highest_below[stop]):
            return int(stop + np.argmax(level[stop:] > _median(passed) - _EDGE))
    return 0


def _is_cliff(passed: Array, further: Array, floor: float) -> bool:
    """Tell a filter's edge from a sharp rhythm's flank, behind which the level falls again."""
    stays_high = not len(further) or _median(further) - floor > _CLIFF - _EDGE / 2
    return _median(passed) - floor > (_CLIFF if stays_high else _SHEER_CLIFF)


def _median(values: Array) -> float:
    return float(np.sort(values)[len(values) // 2])  # np.median takes ten times as long


def notches(freqs: Array, spectrum: Array) -> list[Band]:
    """Find narrow dips below the running median, each as wide as it is 3 dB down."""
    level = 10 * np.log10(spectrum + 1e-300)
    step = freqs[1]
    inside = np.zeros(len(level), bool)
    for width, depth in _NOTCH_WIDTHS_AND_DEPTHS:
        n_bins = max(9, min(int(width / step), len(level)))
        dip = median_filter(level, n_bins // 2 * 2 + 1, mode="mirror") - level
        for start, stop in true_runs(dip > 3):
            if start > FIRST_BIN and stop < len(level) and dip[start:stop].max() > depth:
                inside[start:stop] = True
    return [
        Band(freqs[start] - step / 2, freqs[stop - 1] + step / 2, NOTCH)
        for start, stop in true_runs(inside)
    ]
