"""The one description of the spectrum: its lines, and the bands that a filter has emptied.

It is made once, from the data as recorded. The choice of the rate, the removal of lines and the
untested bands all read it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..inputs.reading import Reader
from ..samples.nuisance import MAINS, Band, Line
from . import emptied_bands
from .lines import drift_reach, find_lines, is_mains_harmonic
from .survey import Survey, survey

_DECIBELS = 10 / np.log(10)
# A line costs about 1 Hz. Where a channel's lines would take this share of the band, they are the
# harmonics of a signal that repeats, and in a fit's short memory its spectrum is continuous.
_MOST_TAKEN = 0.25


@dataclass(frozen=True)
class SpectrumDescription:
    """Frequencies are in Hz, and channels count among the source's names.

    Attributes
    ----------
    filled_rates
        For each channel, the rate from which it was upsampled, or else its own.
    low, high
        The edges of the pass band that the channels share; 0 and infinity without a filter.
    lowest_visible
        A high-pass below this frequency cannot be seen in the data.
    drift
        The frequency up to which some channel drifts; 0 if none does.
    notches, lines
        The most prominent line comes first.
    repeating
        The channels with so many lines that these are not listed.
    """

    filled_rates: Array
    low: float
    high: float
    lowest_visible: float
    drift: float
    notches: tuple[Band, ...]
    lines: tuple[Line, ...]
    repeating: tuple[int, ...]


def describe_spectrum(readers: Sequence[Reader], rows: Array) -> SpectrumDescription:
    """Describe some rows of one source, or of two conditions."""
    source, surveys = readers[0].source, survey(readers, rows)
    freqs, resolution = surveys[0].freqs, surveys[0].resolution
    deep_levels = _DECIBELS * np.max([each.deep_levels for each in surveys], axis=0)
    rates = np.full(len(source.names), source.sfreq)
    rates[rows] = emptied_bands.filled_rates(deep_levels, source.sfreq, resolution)
    line_freq = source.info and source.info["line_freq"]
    lines = _lines_of_any(surveys, rows, line_freq)

    filled = best_filled_rate(rates[rows])
    inside = freqs <= filled / 2
    level = _typical_level(surveys, rates[rows] >= filled, lines)[inside]
    low, high = emptied_bands.passband(freqs[inside], level)
    at_mains = is_mains_harmonic(freqs[inside], line_freq, resolution / 2)
    notches = emptied_bands.notches(freqs[inside], level, at_mains)
    notches = [band for band in notches if low < band.low < high]

    drift = max(drift_reach(each) for each in surveys)
    lines, repeating = _without_combs(lines, min(high, filled / 2) - low, resolution)
    return SpectrumDescription(
        rates, low, high, 8 * resolution, drift, tuple(notches), tuple(lines), repeating
    )


def best_filled_rate(rates: Array) -> float:
    """Choose the rate that keeps the most links times bandwidth."""
    counts = (rates[:, None] <= rates).sum(axis=1)
    return float(rates[np.argmax(counts * (counts - 1) * rates)])


def _lines_of_any(surveys: list[Survey], rows: Array, line_freq: float | None) -> list[Line]:
    """Search each condition, since a response to stimulation may be in one alone."""
    lines: list[Line] = []
    for each in surveys:
        known = np.array([line.frequency for line in lines])
        for line in find_lines(each, line_freq):
            if not (np.abs(known - line.frequency) < each.resolution).any():
                lines.append(line._replace(channels=tuple(rows[list(line.channels)].tolist())))
    return lines


def _typical_level(surveys: list[Survey], is_used: Array, lines: list[Line]) -> Array:
    """Average the channels' spectra on a common scale, in dB, and interpolate across the lines."""
    levels = np.vstack([each.levels[: len(is_used)][is_used] for each in surveys]).astype(float)
    is_flat = np.ptp(levels, axis=1) == 0
    levels = levels[~is_flat | is_flat.all()]
    typical = np.log(np.exp(levels - levels.mean(axis=1, keepdims=True)).mean(axis=0))
    freqs, margin = surveys[0].freqs, 4 * surveys[0].resolution
    is_clear = np.ones(len(freqs), bool)
    for line in lines:
        is_clear[1:] &= np.abs(freqs[1:] - line.frequency) > margin
    return _DECIBELS * np.interp(freqs, freqs[is_clear], typical[is_clear])


def _without_combs(
    lines: list[Line], bandwidth: float, resolution: float
) -> tuple[list[Line], tuple[int, ...]]:
    """Drop the lines of the channels that have too many, and list those channels."""
    channels = [channel for line in lines if line.reason != MAINS for channel in line.channels]
    most = max(4, _MOST_TAKEN * bandwidth / max(1, 2 * resolution))
    repeating = np.flatnonzero(np.bincount(np.array(channels, int)) > most)
    kept = [
        line
        for line in lines
        if not np.isin(line.channels, repeating).any()
        or (line.reason == MAINS and not np.isin(line.channels, repeating).all())
    ]
    return kept, tuple(repeating.tolist())
