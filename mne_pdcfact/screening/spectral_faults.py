"""Mains, other lines, notches and stop bands: the frequencies at which nothing can be tested."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..notices import Caution, Notices
from ..options import Options
from ..samples.nuisance import NOTCH, Band, Line
from ..samples.recording import Recording
from . import stopbands
from .lines import find_lines
from .mains import MAINS, find_mains, mains_frequencies
from .survey import Survey, survey

_MOST_LISTED = 12  # frequencies in a message


def check_spectrum(recording: Recording, options: Options, notices: Notices) -> Recording:
    """Survey the spectrum for lines, and for what filters took out."""
    view = survey(recording.signal, recording.sfreq)
    lines = find_mains(view, recording.original_sfreq, recording.line_freq)
    spectrum = stopbands.typical_power(view, [line.band for line in lines])
    low, high = _passband(recording, view, spectrum)
    notches = [band for band in stopbands.notches(view.freqs, spectrum) if low < band.low < high]
    notched = _notched_mains(recording, notches, lines)

    untested = notches + [Band(mains - 0.5, mains + 0.5, NOTCH) for mains in notched]
    untested += [line.band for line in lines]
    nyquist = recording.sfreq / 2
    if low > 0:
        untested.append(Band(0.0, low * (1 - 1e-9), "stop band", spreads=False))
    if high < nyquist * (1 - 1e-6):
        untested.append(Band(high * (1 + 1e-9), nyquist, "stop band", spreads=False))

    views = [_for_lines(view, recording)]
    if len(recording.conditions) > 1:
        # A response to stimulation may be in one condition alone. Each is searched if it shows a
        # line at a stricter level, so that a comparison has hardly more false lines than one fit.
        for signal in recording.conditions:
            own = _for_lines(survey(signal, recording.sfreq), recording)
            if find_lines(own, untested, share=0.1):
                views.append(own)
    for searched in views:
        others = find_lines(searched, untested)
        lines += others
        untested += [line.band for line in others]
    top = min(high, recording.rates.reported / 2) if options.prewhitens else high
    _warn_of_lines([line for line in lines if low < line.frequency < top], options, notices)
    return replace(recording, lines=tuple(lines), notched=notched, untested=tuple(untested))


def _for_lines(view: Survey, recording: Recording) -> Survey:
    """Thin out overlapping epochs, since the tests for lines take blocks to be independent."""
    stride = round(recording.repeats)
    if stride == 1 and not recording.spike_counts:
        return view
    return Survey(view.blocks[:, ::stride], view.sfreq, bool(recording.spike_counts))


def _passband(recording: Recording, view: Survey, spectrum: Array) -> tuple[float, float]:
    """Find the edges in the data; take the header's where they fit those, or are too low to see.

    The header alone will not do: an EDF file states the narrowest filter of any channel.
    """
    low, high = stopbands.passband(view.freqs, spectrum)
    if high >= view.freqs[-1]:
        high = min(stopbands.roll_off(view.freqs, spectrum), recording.sfreq / 2)
    stated_low, stated_high = recording.stated_band
    if stated_low <= max(2 * low, 8 * view.resolution):
        low = max(low, stated_low)
    # The data's edge lies within the transition band, which may not end before Nyquist.
    if stated_high >= high / 1.5:
        high = min(high, stated_high)
    return low, high


def _notched_mains(
    recording: Recording, notches: list[Band], lines: list[Line]
) -> frozenset[float]:
    """List the harmonics under a notch, which leaves the sidebands of unsteady mains."""
    found = set(recording.notched)
    for notch in notches:
        for mains in mains_frequencies(recording.line_freq):
            harmonic = mains * max(1, round(notch.low / mains))
            if notch.low < harmonic < notch.high:
                found.add(harmonic)
    return frozenset(f for f in found if all(abs(f - line.frequency) > 1 for line in lines))


def _warn_of_lines(lines: list[Line], options: Options, notices: Notices) -> None:
    if options.prewhitens:  # a line that is projected out matters only among the returned bins
        lows, highs = options.bands.T
        lines = [x for x in lines if ((lows <= x.frequency) & (x.frequency <= highs)).any()]
    mains = sorted(line.frequency for line in lines if line.band.reason == MAINS)
    others = sorted(line.frequency for line in lines if line.band.reason != MAINS)
    if mains:
        found = f"Mains interference at {_in_hertz(mains)}"
        remedy = " to confirm the links below it, if the interference is strong and unsteady."
        removed = Caution(
            f"{found} was projected out.",
            "The frequencies around it are not tested.",
            remedy,
            {"fmax": int(np.floor(0.9 * mains[0]))},
        )
        notices.warn(removed if options.prewhitens else _left_in(found))
    if others:
        found = f"A nearly pure oscillation at {_in_hertz(others)}"
        removed = Caution(
            f"{found} was projected out, since a steady sinusoid says nothing about direction.",
            "The frequencies around it are not tested.",
            "Study it with coherence or phase locking. If the channels share it, and it is strong "
            "and unsteady, links near its frequency may still be false.",
        )
        notices.warn(removed if options.prewhitens else _left_in(found))


def _left_in(found: str) -> Caution:
    return Caution(
        f"{found} can cause false links at any frequency.",
        "Only the frequencies around it are left untested.",
        ", which projects it out.",
        {"prewhiten": "auto"},
    )


def _in_hertz(freqs: list[float]) -> str:
    listed = ", ".join(f"{frequency:.4g}" for frequency in np.round(freqs[:_MOST_LISTED], 1))
    if len(freqs) > _MOST_LISTED:
        return f"{listed} Hz and {len(freqs) - _MOST_LISTED} more frequencies"
    return f"{listed} Hz"
