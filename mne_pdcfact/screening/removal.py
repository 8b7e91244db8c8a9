"""Plan what is projected out of each segment, and which bins that leaves untested.

Drift, a line and a notch are each a *tone*: a sinusoid whose amplitude is a polynomial. In a
segment of ``T`` seconds, the degree ``d`` spans a band of ``(d + 1) / T`` Hz.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..samples.nuisance import DRIFT, MEAN, NOTCH, STOP_BAND, Band, Nuisance, Tone
from ..samples.recording import Recording

# Removing a wider band would leave a long VAR's regressors all but dependent. A notch may take
# twice as much, since its band is empty anyway.
_HIGHEST_DEGREE = 8
_MOST_LINES = 40  # a bound on cost; fainter ones are only left untested
_LEAST_KEPT = 0.75  # the share of a bin's power that must be left for a test


def plan_removal(recording: Recording, length: int) -> Nuisance:
    """Choose the tones of drift, lines and notches, for segments of this length."""
    if length < 16:  # too short to tell any of them from the signal
        return MEAN
    sfreq, seconds = recording.sfreq, length / recording.sfreq

    def tone(frequency: float, width: float, reason: str, highest: int) -> Tone:
        return Tone(frequency / sfreq, min(int(np.ceil(width * seconds)), highest), reason)

    highest = min(_HIGHEST_DEGREE, int(1 + 3 * seconds))
    tones = [tone(0.0, 2 * recording.drift, DRIFT, highest)]
    for line in recording.lines[:_MOST_LINES]:
        tones.append(tone(line.frequency, 2 * line.reach + 1e-9, line.reason, highest))
    for band in recording.emptied:
        if band.reason == NOTCH:  # with its edges, at which a sharp estimate would ring
            width = band.high - band.low + 2 / seconds
            tones.append(tone((band.low + band.high) / 2, width, NOTCH, 2 * _HIGHEST_DEGREE))

    # The nuisance may take half of a segment's degrees of freedom.
    while sum(2 * tone.degree + 2 for tone in tones) > length // 2:
        highest = max(tone.degree for tone in tones)
        if highest == 0:
            return tuple(tones[: max(2, length // 8)])
        tones = [replace(tone, degree=min(tone.degree, highest - 1)) for tone in tones]
    return tuple(tones)


def untested_bands(
    recording: Recording, nuisance: Nuisance, kept_power: list[Array], freqs: Array
) -> tuple[Band, ...]:
    """List the bins that a fault or its removal reaches.

    ``kept_power`` has, for each tone of the nuisance, the share of each bin's power that is left.
    """
    step = freqs[1]
    bands = [Band(0.0, 0.0, "mean removed")]
    lines = [Band(x.frequency - x.reach, x.frequency + x.reach, x.reason) for x in recording.lines]
    for band in [*recording.emptied, *lines]:
        if band.reason != STOP_BAND:
            band = replace(band, low=band.low - step / 2, high=band.high + step / 2)
        elif band.low == 0 and band.high > step / 4:
            # The first bin's main lobe lies in the stop band of any high-pass that is this wide.
            band = replace(band, high=max(band.high, step))
        bands.append(band)
    for tone, kept in zip(nuisance, kept_power, strict=True):
        dented = freqs[(kept < _LEAST_KEPT) & (freqs > 0)]
        if len(dented):
            bands.append(Band(dented[0], dented[-1], tone.reason))
    return _merge(bands, freqs)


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
