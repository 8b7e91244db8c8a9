"""Reversed links from a lower rate, where we resample and where the data arrives so."""

import mne
import numpy as np
from calibration_rates import judged, repeat
from scipy.signal import lfilter
from systems import cut_epochs

from mne_pdcfact import directed_connectivity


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


def delay_run(weight, beforehand, seed):
    """Take delays of 0.25 to 5 samples at 125 Hz in turn, as epochs and as continuous data."""
    data = delayed_pair(weight, (2, 5, 12, 21, 40)[seed % 5], 60, seed)

    def graph(samples, sfreq, **options):
        shaped = cut_epochs(samples, sfreq) if seed % 2 else samples
        return directed_connectivity(
            shaped, sfreq=sfreq, verbose="error", **options
        ).get_link_mask()

    lower = graph(lowered(data), 125) if beforehand else graph(data, 1000, resample=125)
    return lower[1, 0], lower[0, 1], graph(data, 1000, fmax=62.5)[0, 1]


def network_run(seed):
    """Steep spectra; channels 0 and 1 drive 2, which drives 3, with delays of 8 to 30 ms.

    A relay that took less than a sample would merge with the step before it, whatever the test.
    """
    rng = np.random.default_rng([1, seed])
    data, true = lfilter([1], [1, -0.95], red_noise(4, 60, rng)), np.zeros((4, 4), bool)
    for source, target in [(0, 2), (1, 2), (2, 3)]:
        data[target] += 0.3 * np.roll(data[source], rng.integers(8, 31))
        true[source, target] = True
    graph = directed_connectivity(lowered(data), sfreq=125, verbose="error").get_link_mask()
    return graph[~true].any(), graph[true].mean(), np.nan


def delays(n_runs):
    labels = ["Reversed link", "True link", "True link at 1000 Hz"]
    for beforehand in (False, True):
        for weight in (0.03, 0.1, 0.5):
            rates = repeat(delay_run, 2 * n_runs, weight, beforehand)
            how = "resampled beforehand" if beforehand else "resample=125"
            row = {"Data": how, "Weight": weight} | dict(zip(labels, rates, strict=True))
            # What was cut off beforehand is gone, so the power has no target there.
            least = 0 if beforehand else rates[2].value - 0.05
            yield judged(row, {"Reversed link": (0, 0.08), "True link": (least, 1)})
    rates = repeat(network_run, 3 * n_runs)
    row = {"Data": "a network, resampled beforehand", "Weight": 0.3}
    row |= dict(zip(labels, rates, strict=True))
    yield judged(row, {"Reversed link": (0, 0.08), "True link": (0.95, 1)})
