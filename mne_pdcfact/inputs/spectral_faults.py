"""Decide what is projected out of the segments, and which bins go untested."""

from dataclasses import dataclass

from ..core.arrays import Array
from ..notices import Notices
from . import stopbands
from .interference import Line, drift_tone, find_lines, line_tones, mains_frequencies
from .nuisance import MEAN, Nuisance, Tone
from .recording import Recording
from .survey import Band, sample_blocks, survey

_COMMON_RATES = (25, 50, 100, 125, 160, 200, 250, 400, 500, 1000, 2000, 4000)
# In Hz. Lower lines are aliases, and weak.
_LOWEST_MAINS, _SKIRT = 45.0, 6.0
_FEWEST_SAMPLES = 16  # in a segment; shorter ones resolve nothing


@dataclass(frozen=True)
class SpectralFaults:
    """The waveforms to remove, and the bands to leave untested."""

    nuisance: Nuisance
    untested: tuple[Band, ...]


def find_spectral_faults(
    recording: Recording, n_fft: int, remove: bool, notices: Notices
) -> SpectralFaults:
    """Survey the recording; with ``remove``, plan to project mains and drift out."""
    sfreq, nyquist = recording.sfreq, recording.sfreq / 2
    view = survey(recording.signal, sfreq, n_fft)
    lines = find_lines(view, recording.original_sfreq, recording.line_freq)
    spectrum = stopbands.typical_power(view, [line.band for line in lines])
    seen_low, seen_high = stopbands.passband(view.freqs, spectrum)
    low = max(recording.passband[0], seen_low)
    high = min(recording.passband[1], seen_high if seen_high < view.freqs[-1] else nyquist, nyquist)
    notches = [band for band in stopbands.notches(view.freqs, spectrum) if low < band.low < high]
    notched = _notched_mains(recording, notches, lines)
    notches += [Band(mains - 0.5, mains + 0.5, "notch") for mains in notched]
    untested = [*notches, *(line.band for line in lines)]
    if low > 0:
        untested.append(Band(0.0, low * (1 - 1e-9), "stop band"))
    if high < nyquist * (1 - 1e-6):
        untested.append(Band(high * (1 + 1e-9), nyquist, "stop band"))
    _advise_rate(sfreq, high, view.freqs, spectrum, notices)
    _report_lines([line for line in lines if low < line.frequency < high], remove, notices)
    nuisance = MEAN
    if remove and n_fft >= _FEWEST_SAMPLES:
        nuisance = _plan_removal(recording, n_fft, lines, notched)
        untested += _skirts(lines, nuisance[1:], view.resolution)
    return SpectralFaults(nuisance, tuple(untested))


def _skirts(lines: list[Line], tones: Nuisance, resolution: float) -> list[Band]:
    """Cover what is left of unsteady mains: jumps in its phase spread beyond any removal."""
    return [
        Band(line.frequency - _SKIRT, line.frequency + _SKIRT, "mains")
        for line, tone in zip(lines, tones, strict=False)
        if line.frequency > _LOWEST_MAINS
        and (tone.degree > 1 or line.band.high - line.band.low > max(1.5, 5 * resolution))
    ]


def _notched_mains(recording: Recording, notches: list[Band], lines: list[Line]) -> list[float]:
    """List the harmonics under a notch, which leaves the sidebands of unsteady mains."""
    found = set(recording.notched)
    for notch in notches:
        for mains in mains_frequencies(recording.line_freq):
            if notch.low < (harmonic := mains * max(1, round(notch.low / mains))) < notch.high:
                found.add(harmonic)
    return [f for f in sorted(found) if all(abs(f - line.frequency) > 1 for line in lines)]


def _plan_removal(
    recording: Recording, n_fft: int, lines: list[Line], notched: list[float]
) -> Nuisance:
    sfreq = recording.sfreq
    blocks = sample_blocks(recording.signal, n_fft, most_values=2**18)
    drift = drift_tone(blocks, sfreq)
    tones = [drift, *line_tones(lines, drift, blocks, sfreq)]
    tones += [Tone(mains / sfreq, min(int(1 + 2 * n_fft / sfreq), 8)) for mains in notched]
    # The nuisance may take half of a segment's degrees of freedom.
    while sum(2 * tone.degree + 2 for tone in tones) > n_fft // 2:
        highest = max(tone.degree for tone in tones)
        if highest == 0:
            return tuple(tones[: max(2, n_fft // 8)])
        tones = [Tone(tone.frequency, min(tone.degree, highest - 1)) for tone in tones]
    return tuple(tones)


def _report_lines(lines: list[Line], removed: bool, notices: Notices) -> None:
    if not lines:
        return
    found = ", ".join(f"{round(line.frequency, 1):g}" for line in lines)
    if removed:
        notices.warn(
            f"Mains interference at {found} Hz was projected out, and the bins around it are not "
            "tested. If it is strong and unsteady, confirm links after resampling to a rate "
            "that excludes it, such as resample=90."
        )
    else:
        notices.warn(
            f"Mains interference at {found} Hz can cause false links at any frequency; only the "
            "bins around it are left untested. Use prewhiten='auto', which projects it out."
        )


def _advise_rate(
    sfreq: float, lowpass: float, freqs: Array, spectrum: Array, notices: Notices
) -> None:
    occupied = stopbands.occupied_bandwidth(freqs, spectrum)
    if lowpass < sfreq / 5:
        finding, needed = f"is low-passed at {lowpass:.3g} Hz", 2.3 * lowpass
    elif sfreq >= 500 and occupied < sfreq / 16:
        finding, needed = f"has 99% of its power below {occupied:.3g} Hz", max(100, 3 * occupied)
    else:
        return
    rate = next((rate for rate in _COMMON_RATES if needed <= rate < sfreq), round(needed))
    notices.warn(
        f"The data is oversampled: it {finding}, but is sampled at {sfreq:g} Hz. Frequencies "
        "without signal cost time and power, and can cause false links at the others. Use "
        f"resample={rate}."
    )
