"""The one description of the spectrum: its lines, and the bands that a filter has emptied.

It is made once, from the data as recorded. The choice of the rate, the removal of lines and the
untested bands all read it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..inputs.reading import Reader
from ..samples.nuisance import Band, Line
from . import emptied_bands
from .lines import find_lines, is_mains_harmonic
from .peaks import reach_of_drift
from .survey import Survey, survey

_DECIBELS = 10 / np.log(10)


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


def describe_spectrum(
    readers: Sequence[Reader], rows: Array, without_evoked: bool
) -> SpectrumDescription:
    """Describe some rows of one source, or of two conditions."""
    source, surveys = readers[0].source, survey(readers, rows, without_evoked)
    freqs, resolution = surveys[0].freqs, surveys[0].resolution
    deep_levels = _DECIBELS * np.max([each.deep_levels for each in surveys], axis=0)
    rates = np.full(len(source.names), source.sfreq)
    rates[rows] = emptied_bands.filled_rates(deep_levels, source.sfreq, resolution)
    line_freq = source.info and source.info["line_freq"]
    lines, repeating = _lines_of_any(surveys, rows, line_freq)

    filled = best_filled_rate(rates[rows])
    freqs = freqs[freqs <= filled / 2]
    levels = _levels_between_lines(surveys, rates[rows] >= filled, lines)[:, : len(freqs)]
    low, high = emptied_bands.passband(freqs, levels)
    at_mains = is_mains_harmonic(freqs, line_freq, resolution / 2)
    notches = [x for x in emptied_bands.notches(freqs, levels, at_mains) if low < x.low < high]
    # In a stop band, a filter's ripple has narrow peaks too.
    lines = [line for line in lines if line.is_steady or low < line.frequency < high]
    return SpectrumDescription(
        filled_rates=rates,
        low=low,
        high=high,
        lowest_visible=8 * resolution,
        drift=max(
            reach_of_drift(each, np.flatnonzero(~np.isin(rows, repeating))) for each in surveys
        ),
        notches=tuple(notches),
        lines=tuple(lines),
        repeating=repeating,
    )


def best_filled_rate(rates: Array) -> float:
    """Choose the rate that keeps the most links times bandwidth."""
    counts = (rates[:, None] <= rates).sum(axis=1)
    return float(rates[np.argmax(counts * (counts - 1) * rates)])


def _lines_of_any(
    surveys: list[Survey], rows: Array, line_freq: float | None
) -> tuple[list[Line], tuple[int, ...]]:
    """Search each condition, since a response to stimulation may be in one alone."""
    lines: list[Line] = []
    repeating: set[int] = set()
    for each in surveys:
        known = np.array([line.frequency for line in lines])
        found, in_combs = find_lines(each, line_freq)
        repeating.update(rows[in_combs].tolist())
        for line in found:
            if not (np.abs(known - line.frequency) < each.resolution).any():
                lines.append(line._replace(channels=tuple(rows[list(line.channels)].tolist())))
    return lines, tuple(sorted(repeating))


def _levels_between_lines(surveys: list[Survey], is_used: Array, lines: list[Line]) -> Array:
    """Give the live channels' levels in dB, interpolated across the lines."""
    levels = np.vstack([each.levels[: len(is_used)][is_used] for each in surveys])
    is_flat = np.ptp(levels, axis=1) == 0
    freqs, margin = surveys[0].freqs, 4 * surveys[0].resolution
    is_clear = np.ones(len(freqs), bool)
    for line in lines:
        is_clear[1:] &= np.abs(freqs[1:] - line.frequency) > margin
    live = levels[~is_flat | is_flat.all()]
    return _DECIBELS * np.array([np.interp(freqs, freqs[is_clear], row[is_clear]) for row in live])
