"""Nearly pure rhythms and spike trains, which are no Gaussian VAR."""

import numpy as np
from scipy.signal import lfilter


def oscillators(shape, rng, amplitude, jitter=0.005, cycles=0.0864, harmonic=0.03):
    """Unconnected limit cycles, whose phases take random steps of ``jitter`` radians."""
    rng, (n_channels, n_times) = np.random.default_rng(rng), shape
    phases = 2 * np.pi * (cycles * np.arange(n_times) + rng.random((n_channels, 1)))
    phases += np.cumsum(jitter * rng.standard_normal(shape), axis=1)
    return amplitude * (np.cos(phases) + harmonic * np.cos(2 * phases))


def steady_state(shape, rng, amplitude, cycles=0.121):
    """One response to a flicker, which waxes and wanes, and reaches each channel in its own way."""
    rng, (n_channels, n_times) = np.random.default_rng(rng), shape
    times = np.arange(n_times)
    envelope = 1 + 0.3 * np.sin(2 * np.pi * (times / 2300 + rng.random()))
    phases = 2 * np.pi * (cycles * times + rng.random((n_channels, 1)))
    return amplitude * rng.uniform(0.5, 1.5, (n_channels, 1)) * envelope * np.cos(phases)


def field_and_units(rates, seconds, rng, locking=0.0, efficacy=0.0):
    """An LFP with a 9 Hz rhythm, and then Poisson units in bins of 1 ms.

    The LFP's past sways the first unit by ``locking``. A spike of the first unit is followed 3 ms
    later by one of the second with probability ``efficacy``.
    """
    rng, n_times = np.random.default_rng(rng), round(1000 * seconds)
    field = lfilter([1], [1, -1.97, 0.9732], rng.standard_normal(n_times + 1000))[1000:]
    field /= field.std()
    chances = np.outer(rates, np.ones(n_times)) / 1000
    chances[0] *= np.exp(locking * np.roll(field, 8) - locking**2 / 2)
    units = rng.random(chances.shape) < chances
    if efficacy:
        units[1] |= np.roll(units[0], 3) & (rng.random(n_times) < efficacy)
    return np.vstack([field, units])
