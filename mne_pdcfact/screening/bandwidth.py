"""How much of its band each channel fills, at the original rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d
from scipy.signal.windows import kaiser

from ..core.arrays import Array, power
from ..inputs.reading import Reader
from .stopbands import passband
from .survey import survey_length

# Kaiser's window with this shape leaks under -170 dB, beyond a main lobe of 14 bins.
_SHAPE, _LOBE = 22, 14
# In dB within that lobe. MNE's filters stop 53 to 80 dB, and single precision rounds at 140.
_WALL = 100  # a drop this deep is the edge of upsampled data, and no filter's


@dataclass(frozen=True)
class Bandwidth:
    """Each channel's spectrum, and the rate from which it was upsampled, or else its own."""

    freqs: Array
    spectra: Array
    filled_rates: Array

    @classmethod
    def of(cls, readers: Sequence[Reader], rows: Array) -> "Bandwidth":
        """Look at a few long blocks."""
        sfreq = readers[0].source.sfreq
        length = min(survey_length(sfreq), *(reader.usual_length for reader in readers))
        window = kaiser(length, _SHAPE)
        spectra = [np.ones((len(rows), 0, length // 2 + 1))]
        for reader in readers:
            for blocks in reader.blocks(length, most=max(6, 4096 // length)):
                blocks = blocks[rows] - blocks[rows, :, :1]  # so that a flat one is exactly 0
                spectra.append(power(fft.rfft((blocks - blocks.mean(2, keepdims=True)) * window)))
        mean = np.concatenate(spectra, axis=1).sum(axis=1) + 1e-300
        rates = _filled_rates(10 * np.log10(mean), sfreq, sfreq / length)
        return cls(fft.rfftfreq(length, 1 / sfreq), mean, rates)

    def lowpass(self, rows: Array) -> float:
        """Find the edge of a low-pass that these channels share; infinite if there is none."""
        inside = self.freqs <= self.filled_rates[rows].min() / 2
        if inside.sum() < _LOBE:
            return np.inf
        spectra = self.spectra[rows][:, inside]
        typical = (spectra / np.exp(np.log(spectra).mean(axis=1, keepdims=True))).mean(axis=0)
        edge = passband(self.freqs[inside], typical)[1]
        return edge if edge < self.freqs[inside][-1] else np.inf


def _filled_rates(levels: Array, sfreq: float, resolution: float) -> Array:
    """Find the rate from which each channel was upsampled, by its spectrum in dB."""
    rates = np.full(len(levels), sfreq)
    if levels.shape[1] <= _LOBE + 2:
        return rates
    beyond = np.maximum.accumulate(levels[:, ::-1], axis=1)[:, ::-1][:, _LOBE + 1 :]
    # The least of a lobe's worth of bins, so that a strong tone makes no wall.
    before = minimum_filter1d(levels[:, 1:], _LOBE + 1, axis=1, mode="nearest", origin=_LOBE // 2)
    # Next to 0 Hz those bins are missing, and drift can stand as high as a wall.
    needed = _WALL * np.clip(2 - np.arange(1, beyond.shape[1] + 1) / _LOBE, 1, 1.2)
    walls = before[:, : beyond.shape[1]] - beyond > needed
    walls[np.ptp(levels[:, _LOBE:], axis=1) == 0] = False  # a flat channel is another fault
    for row in np.flatnonzero(walls.any(axis=1)):
        wall = 1 + int(np.argmax(walls[row]))
        inside = np.median(levels[row, max(1, wall - _LOBE) : wall + 1])
        edge = np.flatnonzero(levels[row, : wall + _LOBE] > inside - 6)[-1] + 0.5
        if levels[row, int(edge) + _LOBE // 2 + 1 :].max(initial=-np.inf) < inside - _WALL:
            rates[row] = _likely_rate(2 * edge * resolution, 4 * resolution, sfreq)
    # Channels that were recorded alike differ only by the error of the edge.
    for rate in np.unique(rates[rates < sfreq]):
        alike = (rates < sfreq) & (np.abs(rates - rate) <= 4 * resolution)
        if alike.any():
            rates[alike] = np.sort(rates[alike])[alike.sum() // 2]
    return rates


def _likely_rate(seen: float, error: float, sfreq: float) -> float:
    """Take a round rate within the error, or else stay safely below."""
    whole = sfreq / max(2, round(sfreq / seen))
    usual = np.array([50.0, 64, 100, 125, 128, 160, 200, 250, 256, 500, 512, 1000, 1024])
    rounded = (whole, usual[np.argmin(np.abs(usual - seen))], float(round(seen)))
    near = (rate for rate in rounded[: 2 + (error <= 1)] if abs(rate - seen) <= error and rate)
    return float(next(near, max(seen - error / 2, seen / 2)))
