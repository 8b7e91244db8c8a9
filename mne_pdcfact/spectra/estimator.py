"""The spectral estimator: its segments, its tapers and what it does to white noise."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from mne.time_frequency import dpss_windows
from scipy import fft
from scipy.signal import get_window

from ..core.arrays import Array, power
from ..keywords import Mode, Window
from ..samples.nuisance import MEAN, Nuisance, Tone, nuisance_basis
from ..samples.sampling_rates import SamplingRates
from ..samples.signal import Segments

_DEFAULT_HALF_BANDWIDTH = 4.0  # MNE's, in bins


@dataclass(frozen=True)
class Estimator:
    """How a cross-spectrum is estimated; ``bandwidth`` is in cycles per sample.

    The ``nuisance`` waveforms are projected out of each segment. With ``smoothing`` the data
    chooses the resolution, and the tapers only bound it. For windows that take their past from
    before them, ``epoch_nuisance`` has the waveforms that whole epochs lost, and their length.
    ``repeats`` is how often each sample lies in the data, which multiplies every variance.
    ``evoked_share`` is one epoch's weight in the mean over epochs that was subtracted.
    """

    mode: Mode
    n_fft: int
    n_overlap: int
    window: Window = "hann"
    bandwidth: float | None = None
    nuisance: Nuisance = MEAN
    smoothing: bool = False
    n_per_segment: int | None = None
    epoch_nuisance: tuple[Nuisance, int] | None = None
    repeats: float = 1.0
    evoked_share: float = 0.0

    @property
    def length(self) -> int:
        """The length of a segment, which is padded to ``n_fft`` if it is shorter."""
        return self.n_per_segment or self.n_fft

    @property
    def hop(self) -> int:
        """The step from one segment to the next."""
        return self.length - self.n_overlap

    def for_smoothing(self) -> "Estimator":
        """Give the same segments, with the resolution left to the data."""
        return self if self.smoothing else replace(self, smoothing=True, bandwidth=None)

    def at_tested_rate(self, rates: SamplingRates) -> "Estimator":
        """Move from the reported rate: to segments of the same duration, with the same bins."""
        n_fft = int(rates.to_tested(self.n_fft))
        n_overlap = min(int(rates.to_tested(self.n_overlap)), n_fft - 1)
        bandwidth = self.bandwidth and self.bandwidth * rates.reported / rates.tested
        return replace(self, n_fft=n_fft, n_overlap=n_overlap, bandwidth=bandwidth)

    def kept_power(self, tone: Tone) -> Array:
        """Give the share of each bin's power that is left once a tone is projected out."""
        tapers = _tapers(self.mode, self.window, self.bandwidth, self.length)
        full = white_gain(tapers, MEAN, self.n_fft)
        return white_gain(tapers, (*MEAN, tone), self.n_fft) / np.maximum(full, 1e-12)

    def tapers(self, length: int) -> Array:
        """Give the weighted tapers ``(n_tapers, length)``, of total energy 1."""
        if self.smoothing and self.mode == "multitaper" and self.bandwidth is None:
            # Narrow tapers, weighted by their concentration, give the periodogram's covariances
            # times a lag window (Thomson 1982). Smoothing would undo that window again.
            return np.full((1, length), length**-0.5)
        return _tapers(self.mode, self.window, self.bandwidth, length)


@lru_cache(maxsize=32)
def _tapers(mode: Mode, window: Window, bandwidth: float | None, length: int) -> Array:
    if mode == "welch":
        tapers = get_window(window, length)[None]
    else:
        half = _DEFAULT_HALF_BANDWIDTH if bandwidth is None else bandwidth * length / 2
        half = min(max(half, 0.75), length / 2 - 1)  # narrower tapers all leak
        tapers, concentration = dpss_windows(length, half, int(2 * half), sym=False)
        tapers = tapers * np.sqrt(concentration)[:, None]
    return tapers / np.linalg.norm(tapers)


def _autocorrelation(rows: Array, n_lags: int) -> Array:
    """Sum the rows' autocorrelations, from lag 0."""
    n_grid = fft.next_fast_len(rows.shape[-1] + n_lags, real=True)
    return fft.irfft(power(fft.rfft(rows, n_grid)).sum(axis=0), n_grid)[:n_lags]


def lag_window(tapers: Array) -> Array:
    """``w_k``: the factor by which the estimate scales lag ``k`` of the covariance."""
    return _autocorrelation(tapers, tapers.shape[1])


@lru_cache(maxsize=32)
def nuisance_overlap(nuisance: Nuisance, length: int) -> Array:
    """Give how many products at each lag the nuisance takes from a segment; the last is 0."""
    return np.append(lag_window(nuisance_basis(nuisance, length).T), 0)


def projected_lag_window(tapers: Array, nuisance: Nuisance, freqs: Array) -> Array:
    """Give ``w_k exp(-2πi f k)`` as ``[frequency, k]``, once the nuisance is projected out.

    The causal part of the estimate weighs ``x(t) x(s)``, for ``t > s``, by a matrix ``A``.
    This sums each diagonal of ``(I - U U^T) A (I - U U^T)``, with ``U`` the nuisance.
    """
    length = tapers.shape[1]
    basis = nuisance_basis(nuisance, length).T
    phases = np.exp(-2j * np.pi * np.outer(freqs, np.arange(length)))
    later = tapers * phases[:, None, None, :]
    earlier = later.conj()
    # A U and U^T A, by running sums over the past and the future.
    past, future = earlier * basis[:, None], later * basis[:, None]
    applied = (later * (np.cumsum(past, axis=-1) - past)).sum(axis=2)
    applied_left = (earlier * (future.sum(-1, keepdims=True) - np.cumsum(future, -1))).sum(axis=2)
    applied -= applied @ basis.T @ basis

    def diagonal_sums(rows: Array, columns: Array) -> Array:
        spectra = fft.fft(rows, 2 * length) * fft.fft(columns.conj(), 2 * length).conj()
        return fft.ifft(spectra.sum(axis=1))[:, :length]

    lost = diagonal_sums(applied, basis) + diagonal_sums(basis, applied_left)
    return lag_window(tapers) * phases - lost


def lag_variances(tapers: Array, segments: Segments) -> Array:
    """Give ``c_k``: the variance of unit white noise's estimated covariance at each lag.

    It is the sum over ``t`` of the squared weight that all tapers and segments together give to
    the product ``x(t) x(t + k)``.
    """
    length, starts = segments.length, segments.starts
    total = np.zeros(length)
    for step, shift in enumerate(range(0, length, segments.hop)):
        n_pairs = np.count_nonzero(starts[step:] - starts[: max(0, len(starts) - step)] == shift)
        for taper in tapers if n_pairs else ():
            products = taper[shift:] * tapers[:, : length - shift]
            total += (2 if shift else 1) * n_pairs * _autocorrelation(products, length)
    return np.maximum(total, 0) / len(starts) ** 2


def effective_segments(lag_variances: Array) -> float:
    """Give ``ν = 1 / (2 sum_{k>=1} c_k)``: so many independent segments would do as well."""
    return float(0.5 / lag_variances[1:].sum())


def white_gain(tapers: Array, nuisance: Nuisance, n_grid: int) -> Array:
    """Give the expected spectrum of unit white noise once the nuisance is removed."""
    basis = nuisance_basis(nuisance, tapers.shape[1])
    lost = [power(fft.rfft(tapers * column, n_grid)).sum(axis=0) for column in basis.T]
    return 1 - sum(lost, np.zeros(n_grid // 2 + 1))


def demeaning_loss(tapers: Array, n_fft: int) -> Array:
    """Give the factor by which removing the mean raises each bin's relative variance.

    Next to 0 Hz the mean takes one of the tapers' degrees of freedom.
    """
    energy = (tapers**2).sum(axis=1)
    lost = power(fft.rfft(tapers, n_fft)) / tapers.shape[1]
    total = lost.sum(axis=0)
    variance = energy @ energy - 2 * energy @ lost + total**2
    return np.maximum(1, variance / np.maximum(1 - total, 1e-3) ** 2 / (energy @ energy))
