"""Plan what is projected out of each segment, and which bins that leaves untested.

Drift is a polynomial, and a line is a sinusoid whose amplitude is a polynomial. The data chooses
each one's degree.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array, power
from ..samples.nuisance import MEAN, NOTCH, Band, Line, Nuisance, Tone, nuisance_basis
from ..samples.recording import Recording
from .mains import MAINS
from .survey import sample_blocks

_LINE_EXCESS = 2.5  # over the background: beyond what noise reaches in a few dozen blocks
# By degree: about twice the excess of a random walk, the reddest spectrum that a VAR has.
_DRIFT_EXCESS = (20.0, 20.0, 9.0, 6.0, 5.0, 4.0, 4.0, 4.0)
# In Hz. Jumps in the phase of unsteady mains spread this far, beyond any removal.
_SKIRT = 6.0
_LEAST_KEPT = 0.75  # the share of a bin's power that must be left for a test


def plan_removal(recording: Recording, n_fft: int, smoothing: bool) -> Nuisance:
    """Choose the waveforms of drift, lines and notches, for segments of ``n_fft`` samples."""
    if n_fft < 16:  # too short to tell any of them from the signal
        return MEAN
    sfreq = recording.sfreq
    blocks = sample_blocks(recording.signal, n_fft, most_values=2**18)
    drift = _drift_tone(blocks, sfreq)
    tones = [drift, *_line_tones(recording.lines, drift, blocks, sfreq)]

    notches = sorted(recording.notched)
    if smoothing:  # a sharp estimate would ring at the edges of any other notch too
        for band in recording.untested:
            if band.reason == NOTCH and not any(band.low <= f <= band.high for f in notches):
                notches.append((band.low + band.high) / 2)
    notch_degree = min(int(1 + 2 * n_fft / sfreq), 8)
    tones += [Tone(frequency / sfreq, notch_degree) for frequency in notches]

    # The nuisance may take half of a segment's degrees of freedom.
    while sum(2 * tone.degree + 2 for tone in tones) > n_fft // 2:
        highest = max(tone.degree for tone in tones)
        if highest == 0:
            return tuple(tones[: max(2, n_fft // 8)])
        tones = [Tone(tone.frequency, min(tone.degree, highest - 1)) for tone in tones]
    return tuple(tones)


def _drift_tone(blocks: Array, sfreq: float) -> Tone:
    """Choose the polynomial that removes drift from blocks that still have their means."""
    length = blocks.shape[2]
    highest = min(int(2 + 3 * length / sfreq), len(_DRIFT_EXCESS), length // 16)
    polynomials = Tone(0.0, highest + 3).waveforms(length).real
    energy = power(blocks @ polynomials).mean(axis=1)
    return Tone(0.0, _needed_degree(energy, _DRIFT_EXCESS[:highest]))


def _line_tones(lines: tuple[Line, ...], drift: Tone, blocks: Array, sfreq: float) -> list[Tone]:
    """Give each line as much amplitude modulation within a block as it shows."""
    if not lines:
        return []
    changes = np.diff(blocks)  # which keeps slow rhythms from leaking in
    length = changes.shape[2]
    room = length // (3 * len(lines)) - 1
    highest = max(0, min(int(3 + 3 * length / sfreq), 12, room))
    tones: list[Tone] = []
    for index, line in enumerate(lines):
        frequency = line.frequency / sfreq
        others = [drift, *tones]
        for later in lines[index + 1 :]:
            # Fully modulated, a close line would take this one's modulation too.
            is_close = abs(later.frequency / sfreq - frequency) * length <= highest
            others.append(Tone(later.frequency / sfreq, 0 if is_close else highest))
        energy = _energy_by_degree(changes, line, Tone(frequency, highest + 3), tuple(others))
        degree = _needed_degree(energy, (_LINE_EXCESS,) * highest)
        if degree > 1 and line.band.reason != MAINS:
            # A wandering phase leaves a long tail, which is lost in each channel's noise well
            # before it stops making links. Mains has its untested skirts instead.
            degree *= 2
        tones.append(Tone(frequency, degree))
    return tones


def _energy_by_degree(blocks: Array, line: Line, tone: Tone, others: Nuisance) -> Array:
    """Give what each degree of a tone explains beyond the lower ones, as ``[mix, degree]``."""
    length = blocks.shape[2]
    known = nuisance_basis(others, length)
    cosines_and_sines = tone.waveforms(length).view(float)
    added = np.linalg.qr(np.hstack([known, cosines_and_sines]))[0][:, known.shape[1] :]
    mixed = np.tensordot(line.spatial_filter, blocks @ added, axes=1)
    energy = power(mixed).mean(axis=1)
    n_degrees = energy.shape[1] // 2
    return energy[:, 0 : 2 * n_degrees : 2] + energy[:, 1 : 2 * n_degrees : 2]


def _needed_degree(energy: Array, excess: tuple[float, ...]) -> int:
    """Go one past the last degree whose ``energy[row, degree]`` far exceeds the next few."""
    for degree in reversed(range(min(len(excess), energy.shape[1] - 2))):
        background = energy[:, degree + 2 : degree + 5].mean(axis=1)
        if (energy[:, degree] > excess[degree] * background).any():
            return degree + 1
    return 0


def untested_bands(
    recording: Recording, nuisance: Nuisance, kept_power: list[Array], freqs: Array
) -> tuple[Band, ...]:
    """Widen the faults to the bins that they reach.

    ``kept_power`` has, for each tone of the nuisance, the share of each bin's power that is left.
    """
    step = freqs[1]
    bands = [Band(0.0, 0.0, "mean removed")]
    for band in [*recording.untested, *_mains_skirts(recording, nuisance[1:])]:
        if band.spreads:
            band = replace(band, low=band.low - step / 2, high=band.high + step / 2)
        elif band.low == 0 and band.high > step / 4:
            # The first bin's main lobe lies in the stop band of any high-pass that is this wide.
            band = replace(band, high=max(band.high, step))
        bands.append(band)
    for tone, kept in zip(nuisance, kept_power, strict=True):
        dented = freqs[(kept < _LEAST_KEPT) & (freqs > 0)]
        if len(dented):
            bands.append(Band(dented[0], dented[-1], _reason(recording, tone)))
    return _merge(bands, freqs)


def _reason(recording: Recording, tone: Tone) -> str:
    if tone.frequency == 0:
        return "drift"
    frequency = tone.frequency * recording.sfreq
    reasons = (band.reason for band in recording.untested if band.low <= frequency <= band.high)
    return next(reasons, MAINS)


def _mains_skirts(recording: Recording, tones: Nuisance) -> list[Band]:
    """Cover what is left of unsteady mains. Lines below 45 Hz are aliases, and weak."""
    skirts = []
    for line, tone in zip(recording.lines, tones, strict=False):
        is_unsteady = tone.degree > 1 or line.is_wide
        if line.band.reason == MAINS and line.frequency > 45 and is_unsteady:
            skirts.append(Band(line.frequency - _SKIRT, line.frequency + _SKIRT, MAINS))
    return skirts


def _merge(bands: list[Band], freqs: Array) -> tuple[Band, ...]:
    """Snap bands to the bins that they hold, and join those that touch for one reason."""
    merged: list[Band] = []
    for band in sorted(bands, key=lambda band: (band.reason, band.low)):
        inside = freqs[(freqs >= band.low) & (freqs <= band.high + 1e-10 * freqs[1])]
        if not len(inside):
            continue
        low, high = float(inside[0]), float(inside[-1])
        if merged and merged[-1].reason == band.reason and low <= merged[-1].high:
            earlier = merged.pop()
            low, high = earlier.low, max(high, earlier.high)
        merged.append(Band(low, high, band.reason))
    return tuple(sorted(merged, key=lambda band: band.low))
