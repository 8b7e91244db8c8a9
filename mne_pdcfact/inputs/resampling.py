"""Resampling through MNE, a piece at a time, at an exact ratio."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import gcd
from typing import Any

import mne
import numpy as np
from scipy import fft, linalg
from scipy.signal import firwin, get_window, kaiser_beta, lfilter

from ..core.arrays import Array, power
from ..notices import hushed

_MARGIN = 256  # samples at the lower rate, either side of a piece
_PREDICTOR_SPAN = 24  # likewise
_LARGEST_DENOMINATOR = 4096  # the ratio is then right to 1e-7, and the transforms stay short
# A filter with this many taps per output passes the lower half of the thinned band to within
# 1e-7, and stops by as much all that would fold into it.
_THINNING_TAPS, _THINNING_DB = 20, 145


@dataclass(frozen=True)
class Resampler:
    """Changes the rate by ``up / down``."""

    up: int
    down: int

    @classmethod
    def between(cls, sfreq: float, target: float | None) -> "Resampler":
        """Find the ratio of small integers that is nearest to ``target / sfreq``."""
        exact = Fraction((target or sfreq) / sfreq)
        ratio = exact.limit_denominator(max(_LARGEST_DENOMINATOR, int(2 / exact)))
        return cls(ratio.numerator, ratio.denominator)

    def rate(self, sfreq: float, target: float | None) -> float:
        """Give the rate that comes out, which is the target unless the ratio misses it."""
        rate = sfreq * self.up / self.down
        return float(target) if target and np.isclose(rate, target, rtol=1e-6, atol=0) else rate

    @property
    def margin(self) -> int:
        """The number of input samples to supply either side of a piece."""
        return 0 if self.up == self.down else _MARGIN * -(-self.down // self.up)

    @property
    def _stride(self) -> int:
        """By how much a short filter can thin the samples first, for a fraction of the work."""
        common = gcd(self.down, self.margin // _MARGIN)
        return max(n for n in range(1, max(2, self.down // (2 * self.up) + 1)) if common % n == 0)

    def n_out(self, n_times: Any) -> Any:
        """Count the output samples of ``n_times`` input samples."""
        return (2 * n_times * self.up + self.down) // (2 * self.down)

    def apply(self, samples: Array, before: int = 0, after: int = 0) -> Array:
        """Resample the last axis, less ``before`` and ``after`` samples of context.

        Missing context is predicted, and all context fades out, so that nothing
        rings where the transform wraps around.
        """
        if self.up == self.down:
            return samples
        stride = self._stride
        if before == after == self.margin and stride > 1:
            rest = Resampler(self.up, self.down // stride)
            return rest.apply(_thin(samples, stride), before // stride, after // stride)
        n_times = samples.shape[-1] - before - after
        margin = max(before, after, self.margin if n_times > 8 * self.margin else self.margin // 4)
        offset = samples.mean(axis=-1, keepdims=True)
        order = min(_PREDICTOR_SPAN * -(-self.down // self.up), samples.shape[-1] // 3, 256)
        earlier, later = _continue(samples, offset, margin - before, margin - after, order)
        n_units = fft.next_fast_len(-(-(n_times + 2 * margin) // self.down), real=True)
        circle = np.empty((*samples.shape[:-1], n_units * self.down))
        np.subtract(samples[..., before:], offset, circle[..., : n_times + after])
        circle[..., n_times + after : n_times + margin] = later
        circle[..., n_times + margin : -margin] = 0
        circle[..., -margin:] = np.concatenate([earlier, samples[..., :before] - offset], axis=-1)
        fade = np.cos(np.linspace(0, np.pi / 2, margin + 2)[1:-1]) ** 2
        circle[..., n_times : n_times + margin] *= fade
        circle[..., -margin:] *= fade[::-1]
        with hushed():
            resampled = mne.filter.resample(circle, self.up, self.down, npad=0, n_jobs=1)
        return resampled[..., : self.n_out(n_times)] + offset


@lru_cache(maxsize=8)
def _thinning_weights(stride: int) -> Array:
    """Give the filter as a matrix from two blocks of samples to one block's outputs."""
    size = _THINNING_TAPS * stride
    taps = firwin(size + 1, 1 / stride, window=("kaiser", kaiser_beta(_THINNING_DB)))
    return np.column_stack(
        [np.pad(taps, (first, size - 1 - first)) for first in range(0, size, stride)]
    )


def _thin(samples: Array, stride: int) -> Array:
    """Low-pass and keep every ``stride``-th sample; the ends, which are to fade out, are held."""
    size, weights = _THINNING_TAPS * stride, _thinning_weights(stride)
    n_blocks, delay = samples.shape[-1] // size, _THINNING_TAPS // 2
    thinned = np.empty((*samples.shape[:-1], samples.shape[-1] // stride))
    for row in np.ndindex(samples.shape[:-1]):
        blocks = samples[row][: n_blocks * size].reshape(n_blocks, size)
        inside = (blocks[:-1] @ weights[:size] + blocks[1:] @ weights[size:]).ravel()
        own, stop = thinned[row], delay + len(inside)
        own[:delay], own[delay:stop], own[stop:] = inside[0], inside, inside[-1]
    return thinned


def _continue(
    samples: Array, offset: Array, n_before: int, n_after: int, order: int
) -> tuple[Array, Array]:
    """Continue the last axis, less its offset, both ways, by one linear predictor for all rows.

    Mirroring would leave a kink, which swamps the stop band of filtered data.
    """
    if not n_before + n_after:
        return samples[..., :0], samples[..., :0]
    length = min(samples.shape[-1], 16 * max(order, 1))
    head, tail = samples[..., :length] - offset, samples[..., -length:] - offset
    ends = np.array([head, tail] if length < samples.shape[-1] else head).reshape(-1, length)
    spectra = power(fft.rfft(ends * get_window("blackman", length), 2 * length))
    spectrum = (spectra / np.maximum(spectra.mean(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    if order == 0 or not spectrum.any():
        return head[..., :1].repeat(n_before, -1), tail[..., -1:].repeat(n_after, -1)
    covariance = fft.irfft(spectrum + 1e-10 * spectrum.mean())[: order + 1]
    weights = linalg.solve_toeplitz(covariance[:-1], covariance[1:])
    # Row k is the continuation of a unit sample k steps before the end.
    silence = np.zeros((order, max(n_before, n_after)))
    response = lfilter([1], np.append(1, -weights), silence, zi=linalg.hankel(weights))[0]
    before = head[..., :order] @ response[:, :n_before]
    after = np.ascontiguousarray(tail[..., : -order - 1 : -1]) @ response[:, :n_after]
    return before[..., ::-1], after
