"""What the electrodes do to a system: a reference, leakage, noise and sampling skew.

Each takes a generator and ``Signals``, and gives ``Signals``. The graph stays that of the sources.
"""

from dataclasses import replace

import numpy as np
from head_model import SFREQ, simulate_eeg
from scipy.signal import lfilter
from study_systems import Signals, arma_node, log_uniform, poles
from study_treatments import unchanged
from systems import skewed


def standardized(samples):
    return samples / samples.std(axis=-1, keepdims=True)


def reference_signal(rng, n_times, sfreq):
    """Give a signal like the channels', a broad rhythm, or red to white noise."""
    noise, kind = rng.standard_normal(n_times), rng.integers(3)
    if kind == 0:
        return arma_node(rng, noise, sfreq)
    if kind == 1:
        rhythm = poles(rng.uniform(5, 40), rng.uniform(3, 15), sfreq)
        return standardized(lfilter([1], rhythm, noise))
    return standardized(lfilter([1], [1, -rng.uniform(0, 0.98)], noise))


def with_reference(rng, signals, strongest):
    """Half of the time the gains differ, and some channels are inverted or lack the reference."""
    n_channels, n_times = signals.samples.shape
    reference = log_uniform(rng, 0.3, strongest) * reference_signal(rng, n_times, signals.sfreq)
    samples = signals.samples / np.median(signals.samples.std(axis=1))
    if rng.random() < 0.5:
        return replace(signals, samples=samples - reference)
    has_it = rng.random((n_channels, 1)) < 0.9
    gains = log_uniform(rng, 0.3, 3, (n_channels, 1))
    gains *= rng.choice([-1, 1], gains.shape, p=[0.2, 0.8])
    return replace(signals, samples=gains * (samples - has_it * reference))


def a_reference(rng, signals):
    return with_reference(rng, signals, strongest=3)


def average_reference(rng, signals):
    return replace(signals, samples=signals.samples - signals.samples.mean(axis=0))


def leakage(rng, signals):
    """Neighbours on a line or a grid share 0.1 to 0.5, which falls off with distance."""
    n_channels = len(signals.samples)
    places = np.column_stack(np.divmod(np.arange(n_channels), rng.choice([1, 1, 2, 3])))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    mixing = rng.uniform(0.1, 0.5) ** distances * rng.uniform(0.8, 1.2, distances.shape)
    np.fill_diagonal(mixing, 1)
    return replace(signals, samples=mixing @ standardized(signals.samples))


def sensor_noise(rng, signals):
    """Falling noise of 0.1 to 0.4, and white noise of 0.05 to 0.2, in each channel."""
    shape = signals.samples.shape
    falling = standardized(lfilter([1], [1, -0.95], rng.standard_normal(shape)))
    noise = rng.uniform(0.1, 0.4) * falling + rng.uniform(0.05, 0.2) * rng.standard_normal(shape)
    scales = signals.samples.std(axis=1, keepdims=True)
    return replace(signals, samples=signals.samples + scales * noise)


def both_with_noise(rng, signals):
    return sensor_noise(rng, with_reference(rng, leakage(rng, signals), strongest=1))


def skew(rng, signals):
    """Sample the channels one after another, in their own order or a random one."""
    n_channels = len(signals.samples)
    turns = np.arange(n_channels) if rng.random() < 0.5 else rng.permutation(n_channels)
    delays = rng.uniform(0.4, 1) * turns / n_channels
    return replace(signals, samples=skewed(signals.samples, delays))


def leakage_and_skew(rng, signals):
    return skew(rng, leakage(rng, signals))


ELECTRODES = {
    "Separate electrodes": unchanged,
    "A reference": a_reference,
    "An average reference": average_reference,
    "Leakage": leakage,
    "Both, with noise": both_with_noise,
    "Leakage and skew": leakage_and_skew,
}


def through_a_head(rng, view, n_links=4):
    """One to five minutes, of dipoles that are nearly radial or point anywhere."""
    samples, graph = simulate_eeg(
        view,
        seconds=log_uniform(rng, 60, 300),
        rng=rng,
        n_links=n_links,
        tilt=rng.choice([0.4, 10]),
        background=log_uniform(rng, 0.7, 1.4),
    )
    return Signals.of_graph(samples, SFREQ, graph)


HEADS = {
    "LCMV": lambda rng: through_a_head(rng, "LCMV"),
    "eLORETA": lambda rng: through_a_head(rng, "eLORETA"),
    "Scalp": lambda rng: through_a_head(rng, "scalp"),
    "Scalp with skew and no links": lambda rng: skew(rng, through_a_head(rng, "scalp", 0)),
}
