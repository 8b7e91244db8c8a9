"""Mains, notches and stop bands: the frequencies at which nothing can be tested."""

from dataclasses import replace

import numpy as np

from ..notices import Caution, Notices
from ..options import Options
from ..samples.nuisance import NOTCH, Band, Line
from ..samples.recording import Recording
from . import stopbands
from .interference import find_lines, mains_frequencies
from .survey import survey


def check_spectrum(recording: Recording, options: Options, notices: Notices) -> Recording:
    """Survey the spectrum for mains and for what filters took out."""
    view, nyquist = survey(recording.signal, recording.sfreq), recording.sfreq / 2
    lines = find_lines(view, recording.original_sfreq, recording.line_freq)
    spectrum = stopbands.typical_power(view, [line.band for line in lines])
    low, high = stopbands.passband(view.freqs, spectrum)
    low, high = _sharpened(
        low, high if high < view.freqs[-1] else nyquist, recording, view.resolution
    )
    notches = [band for band in stopbands.notches(view.freqs, spectrum) if low < band.low < high]
    notched = _notched_mains(recording, notches, lines)
    untested = notches + [Band(mains - 0.5, mains + 0.5, NOTCH) for mains in notched]
    untested += [line.band for line in lines]
    if low > 0:
        untested.append(Band(0.0, low * (1 - 1e-9), "stop band", spreads=False))
    if high < nyquist * (1 - 1e-6):
        untested.append(Band(high * (1 + 1e-9), nyquist, "stop band", spreads=False))
    heard = [line for line in lines if low < line.frequency < high]
    if caution := _of_mains(heard, options):
        notices.warn(caution)
    return replace(recording, lines=(*lines,), notched=notched, untested=(*untested,))


def _sharpened(low: float, high: float, recording: Recording, step: float) -> tuple[float, float]:
    """Take the header's edges where they fit what the data shows, or are too low to see.

    The header of an EDF file holds the narrowest filter of any channel, picked or not.
    """
    stated_low, stated_high = recording.stated_band
    if stated_low <= max(2 * low, 8 * step):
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
            if notch.low < (harmonic := mains * max(1, round(notch.low / mains))) < notch.high:
                found.add(harmonic)
    return frozenset(f for f in found if all(abs(f - line.frequency) > 1 for line in lines))


def _of_mains(lines: list[Line], options: Options) -> Caution | None:
    if options.prewhitens:  # it then matters only among the returned frequencies
        low, high = options.bands.T
        lines = [
            line for line in lines if ((low <= line.frequency) & (line.frequency <= high)).any()
        ]
    if not lines:
        return None
    found = f"Mains interference at {', '.join(f'{round(x.frequency, 1):g}' for x in lines)} Hz"
    if not options.prewhitens:
        return Caution(
            f"{found} can cause false links at any frequency.",
            "Only the bins around it are left untested.",
            ", which projects it out.",
            {"prewhiten": "auto"},
        )
    return Caution(
        f"{found} was projected out.",
        "The bins around it are not tested.",
        " to confirm links without those frequencies, if it is strong and unsteady.",
        {"fmax": int(np.floor(0.9 * lines[0].frequency))},
    )
