"""Sampling skew: a multiplexed converter samples the channels one after another.

Whatever two channels share without delay then has the phase ``2π f (τ_i - τ_j)``, where ``τ`` is
how late each channel was sampled, in samples. That lag is real, so it passes time reversal.
"""

import numpy as np
from scipy import fft

from ..core.arrays import Array, diagonal, outer, power

# The mean of `_misfit` over phases that are noise: E log(1 + z² / 2) for a standard normal z.
_CHANCE_MISFIT = 0.33
_RIDGE = 0.01  # keeps a channel that shares nothing where it is
_FIRST_STEPS, _TOLERANCE = 4, 1e-5


def fit_skew(csd: Array, freqs: Array, n_segments: float, longest: float) -> Array | None:
    """Estimate ``τ``, with a mean of 0; None unless skew explains much of the phases.

    ``csd`` has the shape ``(n_freqs, n_channels, n_channels)`` and is the mean of ``n_segments``
    independent ones; ``freqs`` are in cycles per sample. Delays that span more than ``longest``
    samples are links, not skew.
    """
    coherence = _normalized(csd)
    # Coherence is the more precise, and partial coherence the less disturbed by true links.
    # The loading allows for dependent channels, and for more channels than segments.
    loading = len(csd[0]) / n_segments * np.eye(len(csd[0]))
    coherences = np.stack([coherence, _normalized(np.linalg.inv(coherence + loading))])
    # A pair counts as far as it shares something without delay, beyond chance and beyond the
    # little that a link with a lag of one sample or more leaves in the mean real part.
    shared = np.square(coherences.real.mean(axis=1, keepdims=True))
    least = 1 / n_segments + 0.02 * power(coherences).mean(axis=1, keepdims=True)
    weights = (1 - np.eye(len(csd[0]))) * (1 - least / np.maximum(shared, least))
    if not weights.any():
        return None
    # In standard errors of the imaginary part:
    coherences *= np.sqrt(2 * n_segments / np.maximum(1 - power(coherences), 1e-6))
    angles = 2 * np.pi * freqs
    before = _misfit(coherences, weights)
    needed = _needed_gain(before - _CHANCE_MISFIT, n_delays=len(csd[0]) - 1)
    # Most recordings have no skew, and a few steps show it: they do not gain half of that.
    skew = np.zeros(len(csd[0]))
    for steps, least_gain in (
        (range(_FIRST_STEPS), needed / 2),
        (range(_FIRST_STEPS, 100), needed),
    ):
        skew = _fit_phases(coherences, weights, angles, skew, steps)
        if before - _misfit(_aligned(coherences, angles, skew), weights) < least_gain:
            return None
    return skew if np.ptp(skew) <= longest else None


def _needed_gain(excess: float, n_delays: int) -> float:
    """Give by how much aligning must lower a misfit that lies ``excess`` above chance."""
    # Quick links and travelling waves let it fall by up to half of a small excess. A large one also
    # holds the phases of true links, which skew leaves as they are.
    needed = max(0.4 * excess, min(0.6 * excess, 0.4))
    # Some delay fits almost any single pair, so few channels must fit better.
    needed = min(needed + 0.4 * excess / n_delays**2, 0.85 * excess)
    # Fitting a pair to noise alone gains about 0.02, and more channels gain less per pair.
    return float(max(needed, 0.25 / np.sqrt(n_delays)))


def _fit_phases(
    coherences: Array, weights: Array, angles: Array, skew: Array, steps: range
) -> Array:
    """Make the imaginary parts small, by robust Gauss-Newton steps with Cauchy weights."""
    angle = angles[:, None, None]
    ridge = _RIDGE * len(angles)
    for count in steps:
        aligned = _aligned(coherences, angles, skew)
        # At first no phase is an outlier, and only those count that cannot have wrapped around.
        robust = weights / (aligned.imag**2 + 2 + power(aligned) / 2**count)
        if count < 2:
            robust *= angle < np.pi / 2
        slope = angle * aligned.real
        information = (robust * slope**2).sum(axis=(0, 1))
        gradient = (robust * slope * aligned.imag).sum(axis=(0, 1, 3))
        laplacian = np.diag(information.sum(axis=1) + ridge) - information
        step = np.linalg.solve(laplacian, gradient - ridge * skew)
        skew = skew + np.clip(step, -0.25, 0.25)
        if count >= _FIRST_STEPS and np.abs(step).max() < _TOLERANCE:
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
