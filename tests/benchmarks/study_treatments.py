"""What a lab does to its data, or what happens to it there. None of it should make a link.

Each takes a generator and ``Signals``, and gives ``Signals``. No header says what was done.
"""

from dataclasses import replace

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d
from study_systems import log_uniform


def slow_noise(rng, n_times, n_smoothed):
    """Give smooth noise of unit variance, which changes over ``n_smoothed`` samples."""
    knots = gaussian_filter1d(rng.standard_normal(int(4 * n_times / n_smoothed) + 40), 4)
    knots /= knots.std()
    return np.interp(4 * np.arange(n_times) / n_smoothed, np.arange(len(knots)), knots)


def added_to_fields(signals, addition):
    """Add to every channel but the spike trains, in units of its standard deviation."""
    addition[len(addition) - signals.n_spike_trains :] = 0
    scales = signals.samples.std(axis=1, keepdims=True)
    return replace(signals, samples=signals.samples + scales * addition)


def hum(rng, signals, nominal):
    """Give mains that wanders and sways, with up to three harmonics, which may alias."""
    n_channels, n_times = signals.samples.shape
    frequency = nominal + rng.uniform(-0.05, 0.05)
    frequency += rng.uniform(0, 0.03) * slow_noise(rng, n_times, 5 * signals.sfreq)
    phase = 2 * np.pi * np.cumsum(frequency) / signals.sfreq
    size = log_uniform(rng, 0.05, 5)
    size *= 1 + rng.uniform(0, 0.2) * slow_noise(rng, n_times, 2 * signals.sfreq)
    total = np.zeros(signals.samples.shape)
    for multiple in range(1, rng.integers(2, 5)):
        gains = rng.uniform(0.3, 1.5, (n_channels, 1)) / multiple**2
        total += size * gains * np.sin(multiple * phase + rng.normal(0, 1, (n_channels, 1)))
    return total


def mains(rng, signals):
    return added_to_fields(signals, hum(rng, signals, rng.choice([50, 60])))


def oscillation(rng, signals):
    """A device or a flicker in most channels, whose frequency is steady or wanders."""
    n_channels, n_times = signals.samples.shape
    frequency = rng.uniform(4, 0.45 * min(signals.sfreq, 400))
    frequency += rng.choice([0, log_uniform(rng, 0.003, 0.1)]) * slow_noise(
        rng, n_times, 5 * signals.sfreq
    )
    steps = 2 * np.pi * frequency / signals.sfreq
    gains = log_uniform(rng, 0.05, 3) * np.maximum(rng.uniform(-0.5, 1.5, (n_channels, 1)), 0)
    phases = np.cumsum(steps) + rng.uniform(0, 2 * np.pi, (n_channels, 1))
    return added_to_fields(signals, gains * np.sin(phases))


def drift(rng, signals):
    """Slow waves, up to 30 times the signal, of which each channel has a share."""
    n_channels, n_times = signals.samples.shape
    waves = [slow_noise(rng, n_times, rng.uniform(2, 10) * signals.sfreq) for _ in range(2)]
    waves = gaussian_filter1d(np.array(waves), signals.sfreq / 2, mode="nearest")
    return added_to_fields(
        signals, log_uniform(rng, 1, 30) * rng.normal(size=(n_channels, 2)) @ waves
    )


def notches(rng, signals):
    """MNE's default notch, one 3 Hz wide, or a recursive one; half of the time over mains."""
    nominal = rng.choice([50, 60])
    if rng.random() < 0.5:
        signals = added_to_fields(signals, hum(rng, signals, nominal))
    freqs = [f for f in nominal * np.arange(1, 4) if f < signals.sfreq / 2 - 4]
    freqs = freqs or [min(nominal - 10, 0.4 * signals.sfreq)]
    kind = rng.integers(3)
    options = [{}, {"notch_widths": 3, "trans_bandwidth": 4}, {"method": "iir"}][kind]
    samples = signals.samples
    for group in [freqs] if kind < 2 else freqs:
        samples = mne.filter.notch_filter(samples, signals.sfreq, group, **options, verbose="error")
    return replace(signals, samples=samples)


def band_pass(rng, signals):
    """MNE's default filter or its Butterworth, from 0.1 to 4 Hz up to 30 to 150 Hz."""
    low = rng.choice([0.1, 0.5, 1, 2, 4])
    high = min(rng.choice([30, 40, 70, 100, 150]), 0.38 * signals.sfreq)
    method = rng.choice(["fir", "fir", "iir"])
    samples = mne.filter.filter_data(
        signals.samples, signals.sfreq, low, high, method=method, verbose="error"
    )
    return replace(signals, samples=samples)


def resampling(rng, signals):
    """Raise or lower the rate. A relay may then be too fast to see, so paths are not scored."""
    factor = rng.choice([0.5, 0.5, 0.8, 2])
    samples = mne.filter.resample(signals.samples, 10 * factor, 10, npad="auto", verbose="error")
    absent = signals.absent
    if factor < 1:
        steps = signals.true + np.eye(len(absent))
        absent = absent & (np.linalg.matrix_power(steps, len(absent)) == 0)
    return replace(signals, samples=samples, sfreq=factor * signals.sfreq, absent=absent)


def blanked_stimuli(rng, signals):
    """Every 1 to 3 s, replace 5 to 30 ms of all channels by zeros, a constant or a line."""
    samples, kind = signals.samples.copy(), rng.integers(3)
    length = max(2, round(rng.uniform(0.005, 0.03) * signals.sfreq))
    period = round(rng.uniform(1, 3) * signals.sfreq)
    for start in range(period // 2, samples.shape[1] - length, period):
        before, after = samples[:, start - 1], samples[:, start + length]
        line = np.linspace(before, after, length + 2, axis=1)[:, 1:-1]
        samples[:, start : start + length] = [0, before[:, None], line][kind]
    return replace(signals, samples=samples)


def rounding(rng, signals):
    """Store each channel's range with 12 to 16 bits."""
    steps = np.ptp(signals.samples, axis=1, keepdims=True) / 2 ** rng.integers(12, 17)
    return replace(signals, samples=np.round(signals.samples / steps) * steps)


def unchanged(rng, signals):
    return signals


# In the order in which they happen. Bursts belong to the system, whose innovations they scale.
TREATMENTS = {
    "Nothing": unchanged,
    "Bursts": unchanged,
    "Drift": drift,
    "Mains": mains,
    "A pure oscillation": oscillation,
    "Notches": notches,
    "Band-pass": band_pass,
    "Resampling": resampling,
    "Blanked stimuli": blanked_stimuli,
    "Rounding": rounding,
}
# Nobody filters spike counts, and filtering the field alone would move it in time.
NOT_FOR_SPIKES = ("Notches", "Band-pass", "Resampling", "Blanked stimuli", "Rounding")
