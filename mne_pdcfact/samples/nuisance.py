"""Offsets, drift and mains: the waveforms that are projected out of each segment."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ..core.arrays import Array
from .storage import release


@dataclass(frozen=True)
class Tone:
    """A sinusoid, in cycles per sample, whose amplitude is a polynomial in time."""

    frequency: float
    degree: int
    reason: str = field(default="drift", compare=False)

    def waveforms(self, length: int) -> Array:
        """Give one complex waveform per degree, shape ``(length, degree + 1)``."""
        carrier = np.exp(2j * np.pi * self.frequency * np.arange(length))
        envelopes = np.linalg.qr(legvander(np.linspace(-1, 1, length), self.degree))[0]
        return carrier[:, None] * envelopes


@dataclass(frozen=True)
class Band:
    """Frequencies, in Hz, at which nothing is tested, and why."""

    low: float
    high: float
    reason: str


class Line(NamedTuple):
    """A spectral line, which is ``MAINS`` or another, and the channels that have it.

    Its skirts ``reach`` so many Hz to either side. One that ``is_steady`` keeps its amplitude.
    """

    frequency: float
    reach: float
    reason: str
    channels: tuple[int, ...]
    is_steady: bool


DRIFT, LINE, MAINS, NOTCH, STOP_BAND = "drift", "line", "mains", "notch", "stop band"
Nuisance = tuple[Tone, ...]
NO_NUISANCE: Nuisance = ()
MEAN: Nuisance = (Tone(0.0, 0),)


@lru_cache(maxsize=32)
def nuisance_basis(nuisance: Nuisance, length: int) -> Array:
    """Span the tones with orthonormal columns, shape ``(length, n)``."""
    if not nuisance:
        return np.zeros((length, 0))
    waveforms = np.hstack([tone.waveforms(length) for tone in nuisance])
    vectors, sizes, _ = np.linalg.svd(
        np.hstack([waveforms.real, waveforms.imag]), full_matrices=False
    )
    return vectors[:, sizes > 1e-6]


def project_out_of_epochs(samples: Array, n_epochs: int, nuisance: Nuisance) -> None:
    """Remove the nuisance from each whole epoch of ``(n_channels, n_epochs * n)``, in place."""
    for row in samples:
        project_out(row.reshape(n_epochs, -1), nuisance)
        release(row)


def project_out(segments: Array, nuisance: Nuisance) -> Array:
    """Remove the nuisance along the last axis, in place."""
    if nuisance == MEAN:
        segments -= segments.mean(axis=-1, keepdims=True)
    elif nuisance:
        basis = nuisance_basis(nuisance, segments.shape[-1])
        segments -= (segments @ basis) @ basis.T
    return segments
