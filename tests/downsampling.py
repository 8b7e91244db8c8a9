"""Broadband links at 1000 Hz, which a lower rate would reverse."""

import mne
import numpy as np
from scipy.signal import lfilter


def red_noise(n_channels, seconds, rng):
    """Independent channels at 1000 Hz."""
    white = np.random.default_rng(rng).standard_normal((n_channels, 1000 * seconds))
    return lfilter([1], [1, -0.95], white)


def lowered(data):
    """From 1000 to 125 Hz, as ``raw.resample`` does it."""
    return mne.filter.resample(data, down=8, npad="auto", verbose="error")


def delayed_pair(weight, delay, seconds, rng):
    """Two red channels at 1000 Hz; the first drives the second, at all frequencies."""
    data = red_noise(2, seconds, rng)
    data[1] += weight * np.roll(data[0], delay)
    return data
