"""Spectral lines at any frequency: entrained and steady-state responses, oscillators, devices.

A sinusoid is predicted by its own distant past, so it has no direction. But a fit sees only the
recent past, and there a second channel with a line of the same frequency helps to average the
noise away. That passes for a link, whether or not the two are connected.

The fault needs a peak that is finer than the fit can resolve. An ordinary rhythm is a resonance,
however sharp: its skirts reach far, and the VAR models it. So a line is a significant peak that
is narrow, and that has no such skirts.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, special

from ..core.arrays import Array, inverse_root, power
from ..samples.nuisance import Band, Line
from .survey import FEWEST_BLOCKS, FIRST_BIN, NEIGHBOURS, Survey, survey_length

LINE = "line"

# Widths at half height, in Hz. Rhythms in real recordings are wider than the first. A peak under
# the second keeps its phase for so long that it is a line whatever its skirts.
_WIDEST_LINE, _PURE_LINE = 0.4, 0.05
_HIGHEST_SKIRT = 5.0  # times the background; a resonance has about 20
_PEAK_LEVEL = 0.05  # for all bins and channels (Bonferroni); a chance peak must be narrow as well
_WIDTH_LEVEL = 0.002  # for all peaks
_MOST_POOLED = 8  # signals in which the width of a peak is measured; more only cost time


def find_lines(survey: Survey, untested: list[Band], share: float = 1.0) -> list[Line]:
    """Find lines, the most prominent first.

    Bands that are ``untested`` anyway are skipped: a filter's ripple there has narrow peaks too.
    The search gets this ``share`` of the usual chance of a false line.
    """
    n_channels, n_blocks, _ = survey.blocks.shape
    # What the channels share can hide a line, so uncorrelated mixes of them are searched too.
    decorrelating = _decorrelating_mixes(survey.blocks)
    mixes = np.vstack([np.eye(n_channels), decorrelating])
    levels = np.vstack([survey.log_spectra(), survey.log_spectra(decorrelating)])
    background = _background(levels)
    heights = levels - background
    peaks = _significant_peaks(heights, n_blocks, share * _PEAK_LEVEL)
    peaks = [peak for peak in peaks if not _touches(untested, peak, survey)]
    level = share * _WIDTH_LEVEL / max(1, len(peaks))

    lines: list[Line] = []
    for peak in peaks:
        if _touches([line.band for line in lines], peak, survey):
            continue
        rows = np.argsort(-heights[:, peak])[:_MOST_POOLED]
        rows = rows[heights[rows, peak] >= heights[rows[0], peak] / 2]
        position = peak + _offset(heights[rows, peak - 1 : peak + 2].mean(axis=0))
        frequency = position * survey.resolution
        alike = mixes[rows] * np.exp(-background[rows, peak, None] / 2)
        blocks = np.tensordot(alike, survey.blocks, axes=1)
        # Together the signals show a faint line better, unless their frequencies differ a little.
        views = [(blocks[:1], frequency), (blocks, frequency)]
        views += _end_to_end(blocks, frequency, survey.sfreq)
        if any(_is_line(*view, survey.sfreq, level) for view in views):
            band = Band(frequency - _WIDEST_LINE / 2, frequency + _WIDEST_LINE / 2, LINE)
            showing_it = np.vstack([np.eye(n_channels), mixes[rows]])
            lines.append(Line(frequency, band, showing_it, is_wide=False))
    return lines


def _touches(bands: list[Band], peak: int, survey: Survey) -> bool:
    low, high = (peak + np.array([-0.5, 0.5])) * survey.resolution
    return any(band.low <= high and low <= band.high for band in bands)


def _decorrelating_mixes(blocks: Array) -> Array:
    """Give the ZCA whitening matrix of the channels' changes, which are blind to drift."""
    step = max(1, blocks.shape[1] // 8)
    changes = np.diff(blocks[:, ::step]).reshape(len(blocks), -1)
    covariance = changes @ changes.T / changes.shape[1]
    ridge = 1e-6 * np.diag(np.diagonal(covariance) + 1e-12)
    return inverse_root(covariance + ridge)


def _background(levels: Array) -> Array:
    """Average each bin's neighbours on its higher side, so that a filter's edge is no peak."""
    reach = NEIGHBOURS.max()
    weights = np.zeros(2 * reach + 1)
    weights[reach + NEIGHBOURS[NEIGHBOURS > 0]] = 2 / len(NEIGHBOURS)
    above = ndimage.correlate1d(levels, weights, mode="mirror")
    below = ndimage.correlate1d(levels, weights[::-1], mode="mirror")
    return np.maximum(above, below)


def _significant_peaks(heights: Array, n_blocks: int, level: float) -> list[int]:
    """List the bins at which a signal stands out of its background, the highest first.

    The uncorrelated mixes are the second half of ``heights[signal, bin]``. Their mean is tested
    too: it shows a line that is faint, but in many channels.
    """
    n_signals, n_freqs = heights.shape
    # The log of a periodogram has the variance π²/6, and the background adds about a tenth.
    noise = np.sqrt(1.1 * np.pi**2 / 6 / n_blocks)
    in_one = heights.max(axis=0) / (-special.ndtri(level / heights.size) * noise)

    # In some bands the mixes still correlate, so the noise of their mean is measured too.
    pooled = heights[n_signals // 2 :].mean(axis=0)
    measured = ndimage.median_filter(np.abs(pooled), 65, mode="mirror") / special.ndtri(0.75)
    pooled_noise = np.maximum(measured, noise / np.sqrt(n_signals // 2))
    in_many = pooled / (-special.ndtri(level / n_freqs) * pooled_noise)

    over_threshold = np.maximum(in_one, in_many)
    is_top = over_threshold == ndimage.maximum_filter1d(over_threshold, 3)
    peaks = np.flatnonzero(is_top & (over_threshold > 1))
    peaks = peaks[(peaks > FIRST_BIN) & (peaks < n_freqs - 1 - FIRST_BIN)]
    return peaks[np.argsort(-heights[:, peaks].max(axis=0))].tolist()


def _offset(heights: Array) -> float:
    """Locate a sinusoid from the log heights of three Hann bins, in bins from the middle one."""
    below, middle, above = np.sqrt(np.maximum(np.expm1(heights), 1e-9))
    return float(2 * (above - below) / (below + 2 * middle + above))


def _end_to_end(blocks: Array, frequency: float, sfreq: float) -> list[tuple[Array, float]]:
    """Join short blocks into long ones, if there are enough, and locate the peak in those.

    Epochs that were cut from continuous data join up again, and a line sharpens. If they do not
    join up, the peak only gets broader.
    """
    n_signals, n_blocks, length = blocks.shape
    n_joined = min(survey_length(sfreq) // length, n_blocks // FEWEST_BLOCKS)
    if n_joined < 2:
        return []
    joined = blocks[:, : n_blocks - n_blocks % n_joined].reshape(n_signals, -1, n_joined * length)
    view = Survey(joined, sfreq)
    spectrum = view.spectra.mean(axis=0)
    near = np.flatnonzero(np.abs(view.freqs - frequency) <= sfreq / length / 2)
    peak = near[np.argmax(spectrum[near])]
    background = np.median(spectrum.take(peak + NEIGHBOURS, mode="clip"))
    heights = np.log(spectrum[peak - 1 : peak + 2] / background)
    return [(joined, (peak + _offset(heights)) * view.resolution)]


class _PeakShape(NamedTuple):
    """The power of a peak under an even and an odd taper, for each block, and its background."""

    even: Array
    odd: Array
    background: float


def _is_line(blocks: Array, frequency: float, sfreq: float, level: float) -> bool:
    """Judge the peak at ``frequency`` Hz in ``blocks[signal, block, time]``.

    Skirts are judged in blocks of about 2 s, which resolve as much as a fit can. So is the width
    of a line that wanders, while the survey's own blocks suit a faint and steady one.
    """
    n_rows, _, length = blocks.shape
    n_parts = int(np.clip(length / (2 * sfreq), 1, 4))
    short_length = length // n_parts
    short_blocks = blocks[..., : n_parts * short_length].reshape(n_rows, -1, short_length)
    short = _peak_shape(short_blocks, frequency / sfreq)
    # Hz times seconds is a width in bins. At slow rates, longer blocks stand for 8 s.
    seconds = min(length / sfreq, 8.0)

    if _is_narrower(short, _PURE_LINE * seconds / n_parts, level):
        return True
    if short.odd.mean() > _HIGHEST_SKIRT * short.background:
        return False
    long = _peak_shape(blocks, frequency / sfreq)
    widest = _WIDEST_LINE * seconds
    return _is_narrower(long, widest, level) or _is_narrower(short, widest / n_parts, level)


def _tapers(length: int) -> Array:
    """Give the Hann window and an odd taper beside it, of unit energy, shape ``(2, length)``."""
    angles = np.pi * (np.arange(length) + 0.5) / length
    tapers = np.sin(angles) ** 2 * np.array([np.ones(length), np.cos(angles)])
    return tapers / np.linalg.norm(tapers, axis=1, keepdims=True)


def _peak_shape(blocks: Array, frequency: float) -> _PeakShape:
    length = blocks.shape[2]
    even, odd = _tapers(length)
    around = frequency + NEIGHBOURS / length
    around = around[(around >= FIRST_BIN / length) & (around < 0.5)]
    carriers = np.exp(-2j * np.pi * np.outer(np.arange(length), [frequency, frequency, *around]))
    probes = carriers * np.column_stack([even, odd, *[even] * len(around)])
    powers = power((blocks @ probes.view(float)).view(complex)).mean(axis=0)
    background = np.median(powers[:, 2:].mean(axis=0))
    return _PeakShape(powers[:, 0], powers[:, 1], float(background))


def _is_narrower(shape: _PeakShape, width: float, level: float) -> bool:
    """Test whether a peak is narrower than a resonance of ``width`` bins, by a t test over blocks.

    As in Thomson's test for lines, a sinusoid has no power under the odd taper. The wider a peak,
    the larger the share that it has there.
    """
    n_points = 64
    autocorrelation = linalg.toeplitz(np.exp(-np.pi * width * np.arange(n_points) / n_points))
    even, odd = (taper @ autocorrelation @ taper for taper in _tapers(n_points))
    expected = odd / even * (shape.even - shape.background)
    shortfall = expected - (shape.odd - shape.background)
    n_blocks = len(shortfall)
    if n_blocks < 2:
        return False
    # The background's own error adds about a fifth to the variance.
    error = np.sqrt(1.2 * shortfall.var(ddof=1) / n_blocks)
    return bool(shortfall.mean() > special.stdtrit(n_blocks - 1, 1 - level) * error)
