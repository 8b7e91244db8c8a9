"""Pairs of channels whose coupling and delay are known, for the tests of who leads."""

import numpy as np
from scipy.signal import butter, lfilter

from mne_pdcfact import simulate_var


def two_way(forward, backward, rng, n_times=15_000, lags=(1, 1), correlation=0.0, onward=0.0):
    """Two AR(1) channels that drive each other. With ``onward``, the second drives a third."""
    size = 3 if onward else 2
    coefs, noise_cov = np.zeros((max(lags), size, size)), np.eye(size)
    coefs[0] = 0.5 * np.eye(size)
    coefs[lags[0] - 1, 1, 0], coefs[lags[1] - 1, 0, 1] = forward, backward
    coefs[0, 2:, 1] = onward
    noise_cov[0, 1] = noise_cov[1, 0] = correlation
    return simulate_var(coefs, n_times, noise_cov=noise_cov, rng=rng)


def with_noise(samples, levels, rng):
    """Add white sensor noise; the levels are shares of each channel's standard deviation."""
    noise = np.random.default_rng(rng).standard_normal(samples.shape)
    return samples + (np.asarray(levels) * samples.std(axis=1))[:, None] * noise


def resonance(frequency, radius, sfreq=500.0):
    """Give the denominator of a filter that rings at this frequency."""
    return [1, -2 * radius * np.cos(2 * np.pi * frequency / sfreq), radius**2]


def one_way(taps, lag, rng, n_times=15_000, own=(1, -0.5)):
    """Two channels with the same dynamics; the first acts on the second from this lag on."""
    source, innovations = np.random.default_rng(rng).standard_normal((2, n_times + 1000))
    source = lfilter([1], own, source)
    drive = lfilter(np.append(np.zeros(lag), taps), [1], source)
    return np.array([source, lfilter([1], own, innovations + drive)])[:, 1000:]


def copied_rhythm(frequency, lag, rng, n_times=15_000, sfreq=500.0):
    """A rhythm 2 Hz wide and its delayed copy, each in white noise."""
    rhythm, *noise = np.random.default_rng(rng).standard_normal((3, n_times + 1000))
    rhythm = lfilter(*butter(2, [frequency - 1, frequency + 1], "band", fs=sfreq), rhythm)
    rhythm /= rhythm.std()
    return np.array([rhythm + 0.5 * noise[0], 0.7 * np.roll(rhythm, lag) + noise[1]])[:, 1000:]
