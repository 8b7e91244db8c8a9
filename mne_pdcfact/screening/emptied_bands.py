"""The bands that a filter has emptied, found in the data because headers often omit them.

Levels are in decibels here, as ``[channel, bin]``.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, minimum_filter1d

from ..core.arrays import Array, true_runs
from ..samples.nuisance import NOTCH, Band
from .survey import KAISER_LOBE, MAIN_LOBE

_CLIFF = 20.0  # no brain signal falls by so much more in an octave than in the one before
_EDGE = 6.0  # MNE defines a cut-off so
# MNE's filters stop 53 to 80 dB, and single precision rounds at 140. So a drop this deep within
# the window's main lobe is the edge of upsampled data, and no filter's.
_WALL = 100.0
# In Hz and dB. A wide dip must be deeper, since one lies between any two rhythms.
_NOTCH_WIDTHS_AND_DEPTHS = ((6.0, 12.0), (30.0, 25.0))
_STEPS_PER_OCTAVE = 24


def _typical(levels: Array) -> Array:
    """Average the channels' powers on a common scale, so that a band is empty only if all are."""
    centred = levels - levels.mean(axis=1, keepdims=True)
    return 10 * np.log10(np.mean(10 ** (centred / 10), axis=0))


def passband(freqs: Array, levels: Array) -> tuple[float, float]:
    """Find the edges beyond which the spectrum has fallen off a cliff; else 0 and infinity."""
    if len(freqs) <= 2 * MAIN_LOBE:
        return 0.0, np.inf
    n_steps = round(_STEPS_PER_OCTAVE * np.log2(freqs[-1] / freqs[MAIN_LOBE]))
    grid = np.geomspace(freqs[MAIN_LOBE], freqs[-1], n_steps + 1)
    # Each point of that grid stands for the bins up to the next one.
    step = np.searchsorted(grid, freqs[MAIN_LOBE:] * (1 + 1e-9)) - 1
    counts = np.bincount(step)
    means = np.bincount(step, _typical(levels)[MAIN_LOBE:])[counts > 0] / counts[counts > 0]
    by_step = np.interp(np.arange(len(grid)), np.flatnonzero(counts), means)

    in_bins = grid / freqs[1]
    high = _edge_of_cliff(by_step, in_bins)
    low = _edge_of_cliff(by_step[::-1], in_bins[::-1])
    return (0.0 if low is None else grid[::-1][low]), (np.inf if high is None else grid[high])


def _edge_of_cliff(level: Array, in_bins: Array) -> int | None:
    """Give the last step before a level on a logarithmic axis falls for good.

    It must fall from a plateau, and faster than the plateau does, which no power law does. The
    plateau counts at its lowest point, and is wider than the window's main lobe, so that no peak
    passes for one.
    """
    highest_beyond = np.maximum.accumulate(level[::-1])[::-1]
    for reach in (_STEPS_PER_OCTAVE // 3, _STEPS_PER_OCTAVE):
        if len(level) <= 2 * reach:
            break
        before = sliding_window_view(level[:-reach], reach + 1)
        plateaus = before.min(axis=1)
        own_fall = np.maximum(before[:, 0] - before[:, -1], 0)
        is_cliff = plateaus - own_fall - highest_beyond[2 * reach :] > _CLIFF
        is_wide = np.abs(in_bins[reach:-reach] - in_bins[: -2 * reach]) >= 2 * MAIN_LOBE
        cliffs = np.flatnonzero(is_cliff & is_wide)
        if len(cliffs):
            return int(np.flatnonzero(level > plateaus[cliffs[0]] - _EDGE)[-1])
    return None


def notches(freqs: Array, levels: Array, at_mains: Array) -> list[Band]:
    """Find narrow dips below the running median, each as wide as it is 3 dB down.

    Short epochs blur a notch. So where one is expected, ``at_mains``, any clear dip counts.
    """
    if len(freqs) <= 2 * MAIN_LOBE:
        return []
    step, level = freqs[1], _typical(levels)
    noise = np.median(np.abs(np.diff(level[::2]))) * 1.05  # the standard deviation, if Gaussian
    inside = np.zeros(len(level), bool)
    for width, depth in _NOTCH_WIDTHS_AND_DEPTHS:
        n_bins = max(9, min(int(width / step), len(level)))
        dip = median_filter(level, n_bins // 2 * 2 + 1, mode="mirror") - level
        is_deep = dip > np.where(at_mains, min(depth, 5 * noise), depth)
        for start, stop in true_runs(dip > _EDGE / 2):
            if start > MAIN_LOBE and stop < len(level) and is_deep[start:stop].any():
                inside[start:stop] |= _dips_in_most(levels, start, stop)
    return [
        Band(freqs[start] - step / 2, freqs[stop - 1] + step / 2, NOTCH)
        for start, stop in true_runs(inside)
    ]


def _dips_in_most(levels: Array, start: int, stop: int) -> bool:
    """Tell a filter's notch from a dip in the one channel that is strongest there."""
    width = stop - start
    flanks = np.hstack([levels[:, max(0, start - width) : start], levels[:, stop : stop + width]])
    depths = flanks.mean(axis=1) - levels[:, start:stop].min(axis=1)
    return bool(np.mean(depths > _EDGE / 2) > 0.5)


def filled_rates(levels: Array, sfreq: float, resolution: float) -> Array:
    """Give the rate from which each channel was upsampled, or else ``sfreq``.

    ``levels[channel, bin]`` are those under Kaiser's window.
    """
    rates, lobe = np.full(len(levels), sfreq), KAISER_LOBE
    if levels.shape[1] <= lobe + 2:
        return rates
    beyond = np.maximum.accumulate(levels[:, ::-1], axis=1)[:, ::-1][:, lobe + 1 :]
    # The least of a lobe's worth of bins, so that a strong tone makes no wall.
    before = minimum_filter1d(levels[:, 1:], lobe + 1, axis=1, mode="nearest", origin=lobe // 2)
    walls = before[:, : beyond.shape[1]] - beyond > _WALL
    walls[:, : lobe // 2] = False  # an offset or drift, which fills the lobe around 0 Hz
    for row in np.flatnonzero(walls.any(axis=1)):
        wall = 1 + int(np.argmax(walls[row]))
        inside = np.median(levels[row, max(1, wall - lobe) : wall + 1])
        edge = np.flatnonzero(levels[row, : wall + lobe] > inside - _EDGE)[-1] + 0.5
        if levels[row, int(edge) + lobe // 2 + 1 :].max(initial=-np.inf) < inside - _WALL:
            rates[row] = _likely_rate(2 * edge * resolution, 4 * resolution, sfreq)
    # Channels that were recorded alike differ only by the error of the edge.
    for rate in np.unique(rates[rates < sfreq]):
        alike = (rates < sfreq) & (np.abs(rates - rate) <= 4 * resolution)
        if alike.any():
            rates[alike] = np.sort(rates[alike])[alike.sum() // 2]
    return rates


def _likely_rate(seen: float, error: float, sfreq: float) -> float:
    """Take a round rate within the error, or else stay safely below."""
    whole = sfreq / max(2, round(sfreq / seen))
    usual = np.array([50.0, 64, 100, 125, 128, 160, 200, 250, 256, 500, 512, 1000, 1024])
    rounded = (whole, usual[np.argmin(np.abs(usual - seen))], float(round(seen)))
    near = (rate for rate in rounded[: 2 + (error <= 1)] if abs(rate - seen) <= error and rate)
    return float(next(near, max(seen - error / 2, seen / 2)))
