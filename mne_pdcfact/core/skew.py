"""Sampling skew: a multiplexed converter samples the channels one after another.

Whatever two channels share without delay then has the phase ``2π f (τ_i - τ_j)``, where ``τ`` is
how late each channel was sampled, in samples. That lag is real, so it passes time reversal.
"""

import numpy as np
from scipy import fft

from .arrays import Array, diagonal, power
from .unmixing import outer

# The mean of `_misfit` over phases that are noise: E log(1 + z² / 2) for a standard normal z.
_CHANCE_MISFIT = 0.33
# Skew explains two thirds or more of the misfit beyond chance, and quick links up to a half.
_EXPLAINED = 0.6
_RIDGE = 0.01  # keeps a channel that shares nothing where it is
_MAX_STEPS, _TOLERANCE = 100, 1e-6


def fit_skew(csd: Array, freqs: Array, n_segments: float, longest: float) -> Array | None:
    """Estimate ``τ``, with a mean of 0; None unless skew explains most of the phases.

    ``csd`` has the shape ``(n_freqs, n_channels, n_channels)`` and is the mean of ``n_segments``
    independent ones; ``freqs`` are in cycles per sample. Delays that span more than ``longest``
    samples are links, not skew.
    """
    coherence = _normalized(csd)
    # Coherence is the more precise, and partial coherence the less disturbed by true links.
    # The loading allows for dependent channels, and for more channels than segments.
    loading = len(csd[0]) / n_segments * np.eye(len(csd[0]))
    coherences = np.stack([coherence, _normalized(np.linalg.inv(coherence + loading))])
    # A pair counts as far as it shares something without delay. A link with a lag of one sample
    # or more has no mean real part.
    shared = np.square(coherences.real.mean(axis=1, keepdims=True))
    weights = (1 - np.eye(len(csd[0]))) * np.maximum(0, 1 - 1 / (n_segments * shared + 1e-12))
    if not weights.any():
        return None
    # In standard errors of the imaginary part:
    coherences *= np.sqrt(2 * n_segments / np.maximum(1 - power(coherences), 1e-6))
    angles = 2 * np.pi * freqs
    skew = _fit_phases(coherences, weights, angles)
    before = _misfit(coherences, weights)
    gain = before - _misfit(_aligned(coherences, angles, skew), weights)
    # Fitting a pair to noise alone gains about 0.02, and more channels gain less per pair.
    beyond_chance = gain > 0.25 / np.sqrt(len(skew) - 1)
    explains_most = gain > _EXPLAINED * (before - _CHANCE_MISFIT)
    return skew if beyond_chance and explains_most and np.ptp(skew) <= longest else None


def _fit_phases(coherences: Array, weights: Array, angles: Array) -> Array:
    """Make the imaginary parts small, by robust Gauss-Newton steps with Cauchy weights."""
    angle = angles[:, None, None]
    skew = np.zeros(coherences.shape[-1])
    ridge = _RIDGE * len(angles)
    for count in range(_MAX_STEPS):
        aligned = _aligned(coherences, angles, skew)
        # At first no phase is an outlier, and only those count that cannot have wrapped around.
        robust = weights / (aligned.imag**2 + 2 + power(aligned) / 2**count)
        if count < 3:
            robust *= angle < np.pi / 2
        slope = angle * aligned.real
        information = (robust * slope**2).sum(axis=(0, 1))
        gradient = (robust * slope * aligned.imag).sum(axis=(0, 1, 3))
        laplacian = np.diag(information.sum(axis=1) + ridge) - information
        step = np.linalg.solve(laplacian, gradient - ridge * skew)
        skew += np.clip(step, -0.25, 0.25)
        if count > 3 and np.abs(step).max() < _TOLERANCE:
            break
    return skew - skew.mean()


def _normalized(matrices: Array) -> Array:
    return matrices * outer(diagonal(matrices) ** -0.5)


def _aligned(coherences: Array, angles: Array, skew: Array) -> Array:
    return coherences * outer(np.exp(-1j * np.outer(angles, skew)))


def _misfit(coherences: Array, weights: Array) -> float:
    """Average the Cauchy loss of the imaginary parts."""
    by_pair = np.log1p(coherences.imag**2 / 2).mean(axis=1, keepdims=True)
    return float(np.average(by_pair, weights=weights))


def delayed(samples: Array, delay: float) -> Array:
    """Delay ``(..., n_times)`` by a fraction of a sample, by sinc interpolation.

    The signal is continued by odd reflection, so that its ends have neither a step nor a kink.
    """
    n_times = samples.shape[-1]
    slope = (samples[..., -1:] - samples[..., :1]) / max(1, n_times - 1)
    line = samples[..., :1] + slope * np.arange(n_times)
    rest = samples - line
    periodic = np.concatenate([rest, -rest[..., -2:0:-1]], axis=-1)
    turns = np.exp(-2j * np.pi * fft.rfftfreq(periodic.shape[-1]) * delay)
    shifted = fft.irfft(fft.rfft(periodic) * turns, periodic.shape[-1])
    return np.asarray(shifted[..., :n_times] + line - slope * delay)
