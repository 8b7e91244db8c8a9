"""Mains interference: its harmonics, and their aliases.

Knowing where to look makes this search more sensitive than that for other lines. It also works
in blocks that are too short to show how narrow a peak is.
"""

import numpy as np
from scipy import fft, special
from scipy.signal import get_window

from ..core.arrays import Array, adjoint, power, true_runs
from ..samples.nuisance import Band, Line
from .survey import FIRST_BIN, NEIGHBOURS, Survey

MAINS = "mains"

_NOMINAL = (50.0, 60.0)
_ALIASED_HARMONICS = 7  # higher ones are faint, and their aliases would cover every band
# How far mains may lie from its nominal frequency, as a share, and wander about that, in Hz.
_TOLERANCE, _WANDER = 0.004, 0.05
_LEVEL = 1e-5  # for each harmonic that is tried, so that clean data stays quiet
_WIDEST_SKIRT = 2.5  # Hz; whatever is wider is a rhythm, and stays tested
_PADDING = 16  # of the transform in which a peak is located


def mains_frequencies(line_freq: float | None) -> tuple[float, ...]:
    """List the mains frequencies to look for."""
    if line_freq is None or line_freq in _NOMINAL:
        return _NOMINAL
    return (*_NOMINAL, line_freq)


def find_mains(survey: Survey, original_sfreq: float, line_freq: float | None) -> list[Line]:
    """Look for a narrow peak at each harmonic of the mains, and at its aliases."""
    lines: list[Line] = []
    nyquist = min(original_sfreq, survey.sfreq) / 2
    for mains in mains_frequencies(line_freq):
        if mains < 6 * survey.resolution:  # a peak's neighbours would be the next harmonic
            continue
        n_before = len(lines)
        uncertainty = _TOLERANCE * mains
        for multiple in range(1, max(_ALIASED_HARMONICS, int(nyquist / mains)) + 1):
            harmonic = multiple * mains
            tolerance = multiple * uncertainty + 0.1 * survey.resolution
            for frequency in _folded(harmonic, original_sfreq, survey.sfreq):
                if any(abs(line.frequency - frequency) < 2 * tolerance for line in lines):
                    continue
                if frequency == harmonic:
                    line = _line_near(survey, frequency, tolerance, may_be_faint=True)
                else:
                    line = _alias_near(survey, frequency, tolerance, lines[n_before:])
                if line is None:
                    continue
                lines.append(line)
                if frequency == mains:  # which now says where its harmonics must lie
                    mains = line.frequency
                    uncertainty = min(uncertainty, _WANDER + 0.05 * survey.resolution)
    return sorted(lines, key=lambda line: line.frequency)


def _folded(frequency: float, original_sfreq: float, sfreq: float) -> list[float]:
    """List where a frequency may appear, once sampled and resampled."""
    rates = {original_sfreq} if frequency > original_sfreq / 2 else {original_sfreq, sfreq}
    return sorted({abs(frequency - rate * round(frequency / rate)) for rate in rates})


def _alias_near(
    survey: Survey, frequency: float, tolerance: float, harmonics: list[Line]
) -> Line | None:
    """Accept an alias only beside stronger ``harmonics``, since it can land on a brain rhythm."""
    if not harmonics:
        return None
    alias = _line_near(survey, frequency, tolerance, may_be_faint=False)
    spectrum = survey.spectra.sum(axis=0)

    def excess(line: Line) -> float:
        peak = min(round(line.frequency / survey.resolution), len(spectrum) - 1)
        return spectrum[peak] - np.median(spectrum.take(peak + NEIGHBOURS, mode="clip"))

    if alias is None or excess(alias) > 2 * max(map(excess, harmonics)):
        return None
    return alias


def _line_near(
    survey: Survey, frequency: float, tolerance: float, may_be_faint: bool
) -> Line | None:
    """Test the highest bin within the tolerance, in the mix of channels that shows it best."""
    n_channels, n_blocks, n_freqs = survey.coefficients.shape
    centre = round(frequency / survey.resolution)
    if not FIRST_BIN < centre < n_freqs:
        return None
    reach = round(tolerance / survey.resolution)
    near = np.arange(max(FIRST_BIN, centre - reach), min(n_freqs, centre + reach + 1))
    peak = near[np.argmax(survey.spectra[:, near].sum(axis=0))]
    around = peak + NEIGHBOURS
    around = around[(around >= FIRST_BIN) & (around < n_freqs)]
    if len(around) < 3:
        return None

    # The generalized eigenvalues of the peak's cross-spectrum and the background's (Roy's test).
    background = survey.coefficients[:, :, around].reshape(n_channels, -1)
    covariance = background @ adjoint(background) / background.shape[1]
    channels_per_value = 2 * n_channels / background.shape[1]  # neighbouring bins count half
    ridge = 1e-9 if channels_per_value < 0.4 else 0.05
    covariance += ridge * np.diag(np.diagonal(covariance))
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    whitened = whitening @ survey.coefficients[:, :, peak]
    heights, directions = np.linalg.eigh(whitened @ adjoint(whitened) / n_blocks)

    # The edges of the Marchenko-Pastur law bound what noise reaches.
    upper_edge = (1 + np.sqrt((n_channels + 3) / n_blocks)) ** 2
    lower_edge = (1 - np.sqrt(min(channels_per_value, 0.4))) ** 2
    by_chance = upper_edge / lower_edge
    found = heights[-1] >= 1.5 * by_chance
    if may_be_faint and not found and min(n_channels, n_blocks) >= 12:
        # With many channels that bound is loose, and the next eigenvalue is a better one.
        found = heights[-1] > max(2.5 * heights[-2], by_chance / 2)
    if may_be_faint and not found:
        found = _pooled_pvalue(survey.coefficients, peak, around) < _LEVEL
    if not found:
        return None
    return _located(survey, directions[:, -1].conj() @ whitening, frequency, tolerance)


def _pooled_pvalue(coefficients: Array, peak: int, around: Array) -> float:
    """Compare a bin with its neighbours in all channels by one F test, which suits short data."""
    background = power(coefficients[:, :, around]).mean(axis=2)
    by_channel = background.mean(axis=1, keepdims=True)
    # A burst must count once, but a background that is low by chance must not make a peak.
    by_block = (background / by_channel).mean(axis=0)
    by_block = np.maximum(by_block, np.median(by_block))
    height = (power(coefficients[:, :, peak]) / (by_channel * by_block)).mean()
    if height < 1.5:  # in long data, a slight bend of the spectrum would be significant
        return 1.0
    # Correlated channels count as fewer (Satterthwaite).
    scaled = coefficients[:, :, around].reshape(len(coefficients), -1) / np.sqrt(by_channel)
    coherency = scaled @ adjoint(scaled) / scaled.shape[1]
    n_independent = len(coherency) ** 2 / power(coherency).sum()
    freedom = 2 * n_independent * len(by_block)
    return float(special.fdtrc(freedom, freedom * len(around) / 2, height))


def _located(survey: Survey, mix: Array, frequency: float, tolerance: float) -> Line | None:
    """Locate the peak finely. It is no line if it lies elsewhere, is a burst, or is broad."""
    length = survey.blocks.shape[2]
    tapered = np.tensordot(mix, survey.blocks, axes=1) * get_window("hann", length)
    by_block = power(fft.fft(tapered, _PADDING * length))
    spectrum = by_block.mean(axis=0)
    freqs = np.arange(_PADDING * length) * survey.resolution / _PADDING
    distance = np.abs(freqs - frequency)
    peak = np.argmax(spectrum * (distance < tolerance + 2 * survey.resolution))
    if distance[peak] > tolerance:
        return None
    nearby = distance < max(5.0, 8 * survey.resolution)
    usual_block = np.median(np.median(by_block[:, nearby], axis=0))
    if np.quantile(by_block[:, peak], 0.75) < 2 * usual_block:
        return None

    def extent_above(level: float) -> Array:
        runs = true_runs(spectrum > level)
        start, stop = runs[np.searchsorted(runs[:, 1], peak, side="right")]
        return freqs[[start, stop - 1]]

    background = np.median(spectrum[nearby])
    # At half its height, a sinusoid under the Hann window is 1.44 bins wide.
    low, high = extent_above((spectrum[peak] + min(background, spectrum[peak] / 2)) / 2)
    if high - low > max(2 * survey.resolution, _WIDEST_SKIRT):
        return None
    low, high = extent_above(min(3 * background, spectrum[peak] / 2))
    band = Band(
        max(low, freqs[peak] - _WIDEST_SKIRT), min(high, freqs[peak] + _WIDEST_SKIRT), MAINS
    )
    is_wide = band.high - band.low > max(1.5, 5 * survey.resolution)
    return Line(float(freqs[peak]), band, mix[None], is_wide)
