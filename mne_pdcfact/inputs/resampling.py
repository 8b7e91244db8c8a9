"""Resampling through MNE, a piece at a time, at an exact ratio."""

from dataclasses import dataclass
from fractions import Fraction

import mne
import numpy as np
from scipy import fft

from ..core.arrays import Array

_MARGIN = 256  # samples at the lower rate, either side of a piece
_LARGEST_DENOMINATOR = 4096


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

    @property
    def margin(self) -> int:
        """The number of input samples to supply either side of a piece."""
        return 0 if self.up == self.down else _MARGIN * -(-self.down // self.up)

    def n_out(self, n_times: int) -> int:
        """Count the output samples of ``n_times`` input samples."""
        return (2 * n_times * self.up + self.down) // (2 * self.down)

    def apply(self, samples: Array, before: int = 0, after: int = 0) -> Array:
        """Resample the last axis, less ``before`` and ``after`` samples of context.

        Missing context is mirrored in, and all context fades out, so that nothing
        rings where the transform wraps around.
        """
        if self.up == self.down:
            return samples
        n_times = samples.shape[-1] - before - after
        margin = max(before, after, min(self.margin, n_times - 1))
        offset = samples.mean(axis=-1, keepdims=True)
        widths = [(0, 0)] * (samples.ndim - 1) + [(margin - before, margin - after)]
        extended = np.pad(samples - offset, widths, mode="reflect")
        fade = np.cos(np.linspace(0, np.pi / 2, margin + 2)[1:-1]) ** 2
        n_units = fft.next_fast_len(-(-(n_times + 2 * margin) // self.down), real=True)
        circle = np.zeros((*samples.shape[:-1], n_units * self.down))
        circle[..., : n_times + margin] = extended[..., margin:]
        circle[..., n_times : n_times + margin] *= fade
        circle[..., circle.shape[-1] - margin :] = extended[..., :margin] * fade[::-1]
        resampled = mne.filter.resample(circle, self.up, self.down, npad=0, verbose="warning")
        return resampled[..., : self.n_out(n_times)] + offset
