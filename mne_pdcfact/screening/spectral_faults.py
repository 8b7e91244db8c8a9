"""Tell the fit and the user of the lines, notches and stop bands below the tested rate's half."""

from dataclasses import replace

import numpy as np

from ..notices import Caution, Notices, listing
from ..options import Options
from ..samples.nuisance import MAINS, STOP_BAND, Band, Line
from ..samples.recording import Recording
from .description import SpectrumDescription


def with_spectral_faults(
    recording: Recording, spectrum: SpectrumDescription, options: Options, notices: Notices
) -> Recording:
    """Note the lines and the emptied bands. The recording's nodes must still be its channels."""
    nyquist = recording.sfreq / 2
    low, high = _passband(recording, spectrum)
    emptied = [band for band in spectrum.notches if band.low < nyquist]
    if low > 0:
        emptied.append(Band(0.0, low * (1 - 1e-9), STOP_BAND))
    if high < nyquist * (1 - 1e-6):
        emptied.append(Band(high * (1 + 1e-9), nyquist, STOP_BAND))
    lines = [line for line in spectrum.lines if line.frequency < nyquist]
    lines = [line for line in lines if np.isin(line.channels, recording.kept).any()]

    if options.prewhitens:  # a line that is projected out matters only among the returned bins
        lows, highs = np.clip(options.bands.T, low, min(high, recording.rates.reported / 2))
        seen = [x for x in lines if ((lows <= x.frequency) & (x.frequency <= highs)).any()]
    else:
        seen = [line for line in lines if low < line.frequency < high]
    _warn_of_mains([line for line in seen if line.reason == MAINS], options, notices)
    _warn_of_others([line for line in seen if line.reason != MAINS], recording, options, notices)
    if repeating := [recording.names[row] for row in spectrum.repeating if row in recording.kept]:
        notices.warn(_of_repeating(repeating))
    return replace(
        recording,
        repeating=spectrum.repeating,
        drift=spectrum.drift,
        lines=tuple(lines),
        emptied=tuple(emptied),
    )


def _passband(recording: Recording, spectrum: SpectrumDescription) -> tuple[float, float]:
    """Take the header's edges where they fit the data's, or are too low to see.

    The header alone will not do: an EDF file states the narrowest filter of any channel.
    """
    low, high = spectrum.low, min(spectrum.high, recording.sfreq / 2)
    stated_low, stated_high = recording.stated_band
    if stated_low <= max(2 * low, spectrum.lowest_visible):
        low = max(low, stated_low)
    # The data's edge lies within the transition band, which may not end before Nyquist.
    if stated_high >= high / 1.5:
        high = min(high, stated_high)
    return low, high


def _warn_of_mains(lines: list[Line], options: Options, notices: Notices) -> None:
    if not lines:
        return
    found = f"Mains interference at {_in_hertz(lines)}"
    removed = Caution(
        f"{found} was projected out.",
        "The frequencies around it are not tested.",
        " to confirm the links below it, if the interference is strong and unsteady.",
        {"fmax": int(0.9 * min(line.frequency for line in lines))},
    )
    notices.warn(removed if options.prewhitens else _left_in(found))


def _warn_of_others(
    lines: list[Line], recording: Recording, options: Options, notices: Notices
) -> None:
    if not lines:
        return
    channels = sorted({channel for line in lines for channel in line.channels})
    names = listing([recording.names[channel] for channel in channels], most=6)
    found = f"A nearly pure oscillation at {_in_hertz(lines)} in {names}"
    removed = Caution(
        f"{found} was projected out, since a steady sinusoid says nothing about direction.",
        "The frequencies around it are not tested, in any channel.",
        "Study it with coherence or phase locking, or leave out a channel that alone has it.",
    )
    notices.warn(removed if options.prewhitens else _left_in(found))


def _left_in(found: str) -> Caution:
    return Caution(
        f"{found} can cause false links at any frequency.",
        "Only the frequencies around it are left untested.",
        ", which projects it out.",
        {"prewhiten": "auto"},
    )


def _of_repeating(names: list[str]) -> Caution:
    return Caution(
        f"The signal of {listing(names, most=6)} repeats itself, as a counter, a periodic stimulus "
        "or a periodic artefact does: it has too many spectral lines to remove.",
        "Its own past predicts it, so links to it, or to its group, are NaN. The delay of a link "
        "from it is known only up to the period.",
        "Leave out a counter, and blank an artefact or cover it with BAD_ annotations.",
    )


def _in_hertz(lines: list[Line], most: int = 12) -> str:
    freqs = np.sort([line.frequency for line in lines]).round(1)
    listed = ", ".join(f"{frequency:.4g}" for frequency in freqs[:most])
    if len(freqs) > most:
        return f"{listed} Hz and {len(freqs) - most} more frequencies"
    return f"{listed} Hz"
