"""Spectral lines: mains, devices, steady-state responses and oscillators.

A sinusoid is predicted by its own distant past, so it has no direction. But a fit sees only the
recent past, and there a second channel with a line of the same frequency helps to average the
noise away. That passes for a link, so lines are removed.

Removing a resonance makes false links instead, since the fit then cannot tell its damping. A
resonance is driven by noise: its amplitude fluctuates, and however sharp it is, it has skirts by
which the model can hold it. So a line is a narrow peak that has a steady amplitude, or no skirts,
or lies at a harmonic of the mains.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from ..core.arrays import Array, power
from ..samples.nuisance import LINE, MAINS, Line
from .peaks import Peak, find_peaks, reach_of_skirts
from .survey import MAIN_LOBE, Survey

# Widths at half height, in Hz. Rhythms in real recordings are wider than the first.
_WIDEST_LINE, _WIDEST_MAINS = 0.3, 2.0
_LOWEST_SKIRT = 2.0  # times the background, half a hertz from the peak
_STEADY = 0.5  # the coefficient of variation of the power, which is 1 for a resonance
_MAINS_TOLERANCE = 0.004  # grid codes allow 0.2 Hz in 50
_N_HARMONICS = 8  # higher ones are faint, and their tolerances would cover every band
_MOST_TAKEN = 0.25  # of the band, by one channel's lines; a stimulator's take less


def find_lines(survey: Survey, line_freq: float | None) -> tuple[list[Line], Array]:
    """Find the lines, the most prominent first, and the channels that repeat themselves.

    Those have a comb of peaks, which are not listed: to a fit's short memory, it is continuous.
    """
    peaks = find_peaks(survey, is_mains_harmonic(survey.freqs, line_freq, survey.resolution / 2))
    repeating = _repeating_channels(survey, peaks)
    lines = []
    for peak in peaks:
        is_mains = is_mains_harmonic(np.array(peak.frequency), line_freq, survey.resolution / 10)
        in_comb = np.isin(peak.channels, repeating)
        if in_comb.all() if is_mains else in_comb.any():
            continue
        shape = _peak_shape(survey, peak)
        if shape.is_line(bool(is_mains)):
            reach, reason = reach_of_skirts(survey, peak), MAINS if is_mains else LINE
            lines.append(Line(peak.frequency, reach, reason, peak.channels, shape.is_steady))
    return _with_aliases_named(lines, survey), repeating


def _repeating_channels(survey: Survey, peaks: list[Peak]) -> Array:
    """List the channels whose peaks are too many to remove, and hold most of their power.

    The ripple in a filter's stop band has as many peaks, but no power.
    """
    is_peak = np.zeros((len(survey.blocks), len(survey.freqs)), bool)
    for peak in peaks:
        is_peak[list(peak.channels), peak.bin] = True
    powers = np.exp(survey.levels[: len(is_peak)])
    is_peak &= powers > 1e-5 * powers.max(axis=1, keepdims=True)  # filters stop 53 dB or more
    counts = is_peak.sum(axis=1)
    taken = counts * max(1, 2 * survey.resolution)  # a line costs about 1 Hz
    is_comb = (counts > _N_HARMONICS) & (taken > _MOST_TAKEN * survey.freqs[-1])
    in_peaks = (powers * ndimage.maximum_filter1d(is_peak, 2 * MAIN_LOBE + 1)).sum(axis=1)
    return np.flatnonzero(is_comb & (in_peaks > powers.sum(axis=1) / 2))


def is_mains_harmonic(freqs: Array, line_freq: float | None, error: float) -> Array:
    """Flag the frequencies that lie at a multiple of a mains frequency, up to an error in Hz."""
    flags = np.zeros(freqs.shape, bool)
    for mains in (50, 60, line_freq or 50):
        harmonics = mains * np.clip(np.round(freqs / mains), 1, _N_HARMONICS)
        flags |= np.abs(freqs - harmonics) <= _MAINS_TOLERANCE * harmonics + error
    return flags


def _with_aliases_named(lines: list[Line], survey: Survey) -> list[Line]:
    """Call a line mains if one of its harmonics folds onto it."""
    of_mains = [line.frequency for line in lines if line.reason == MAINS]
    if not of_mains:
        return lines
    harmonics = min(of_mains) * np.arange(1, _N_HARMONICS + 1)
    aliases = np.abs(harmonics - survey.sfreq * np.round(harmonics / survey.sfreq))
    is_alias = [np.abs(aliases - line.frequency).min() < survey.resolution / 2 for line in lines]
    return [
        line._replace(reason=MAINS) if alias else line
        for line, alias in zip(lines, is_alias, strict=True)
    ]


class _PeakShape(NamedTuple):
    """A peak's width in Hz, whether it has skirts, and whether its power is steady."""

    width: float
    has_skirts: bool
    is_steady: bool

    def is_line(self, is_mains: bool) -> bool:
        if is_mains:
            return self.width < _WIDEST_MAINS
        is_resonance = self.has_skirts and not self.is_steady
        return self.width < _WIDEST_LINE and not is_resonance


def _peak_shape(survey: Survey, peak: Peak) -> _PeakShape:
    """Measure a peak in blocks of about 2 s, which resolve as much as a fit can.

    As in Thomson's test for lines, a sinusoid has no power under an odd taper. The wider a peak,
    the larger the share that it has there.
    """
    n_parts = int(np.clip(0.5 / survey.resolution, 1, 4))
    length = survey.blocks.shape[2] // n_parts
    resolution = survey.sfreq / length
    under_even, under_odd = _powers_over_background(survey, peak, length)
    even, odd = under_even.mean(), under_odd.mean()
    variation = under_even[0].std() / under_even[0].mean()

    # The width of a peak that hardly stands out would be that of the noise.
    noise = np.clip(variation, 1, 2) * np.sqrt(2 / under_even.shape[1])
    if even / odd < 1 + max(3 * noise, 0.2) or even <= 1:
        return _PeakShape(np.inf, True, False)
    # Short blocks cannot show a width of less than a part of a bin, nor the skirts of such a peak.
    width = _width_in_bins((odd - 1) / (even - 1)) * min(resolution, 1)
    return _PeakShape(width, odd > _LOWEST_SKIRT or resolution > 2.5, variation < _STEADY)


def _powers_over_background(survey: Survey, peak: Peak, length: int) -> Array:
    """Give the power at a peak in shorter blocks, as ``[even or odd taper, signal, block]``."""
    centre = peak.frequency / survey.sfreq
    beyond_main_lobe = np.arange(3, 9) / length
    around = centre + np.append(-beyond_main_lobe, beyond_main_lobe)
    around = around[(around >= MAIN_LOBE / length) & (around < 0.5)]
    even, odd = _tapers(length)
    probes = np.exp(-2j * np.pi * np.outer(np.arange(length), [centre, centre, *around]))
    probes *= np.column_stack([even, odd, *[even] * len(around)])

    signals = np.tensordot(survey.mixes[peak.signals], survey.blocks, 1)
    n_used = signals.shape[2] // length * length
    blocks = signals[..., :n_used].reshape(len(signals), -1, length)
    powers = power((blocks @ probes.view(float)).view(complex))
    background = np.median(powers[..., 2:].mean(axis=1), axis=1)
    return np.moveaxis(powers[..., :2], -1, 0) / background[:, None]


def _tapers(length: int) -> Array:
    """Give Hann's window and an odd taper beside it, of unit energy, shape ``(2, length)``."""
    angles = np.pi * (np.arange(length) + 0.5) / length
    tapers = np.sin(angles) ** 2 * np.array([np.ones(length), np.cos(angles)])
    return tapers / np.linalg.norm(tapers, axis=1, keepdims=True)


def _width_in_bins(odd_share: float) -> float:
    """Give the width of the resonance that has this share of its power under the odd taper."""
    widths = np.append(0, np.geomspace(0.01, 10, 20))
    lags = linalg.toeplitz(np.linspace(0, 1, 32, endpoint=False))
    correlations = np.exp(-np.pi * widths[:, None, None] * lags)
    even, odd = (taper @ correlations @ taper for taper in _tapers(len(lags)))
    return float(np.interp(odd_share, odd / even, widths))
