"""Systems with a known graph, drawn at random.

Each takes a generator and a ``Design``, and gives a ``Signals``. Matrices are [source, target].
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy import fft
from scipy.signal import lfilter

SETTLING = 4000  # samples that a simulation runs before it is recorded
TWIN_ORDER = 40


@dataclass(frozen=True)
class Design:
    """The size that a system aims at. Real recordings may be shorter, or have fewer channels."""

    n_channels: int
    n_times: int
    bursts: bool
    recordings: tuple[Path, ...]


@dataclass(frozen=True)
class Signals:
    """Links that are neither ``true`` nor ``absent`` are unknown, and are not scored."""

    samples: np.ndarray
    sfreq: float
    true: np.ndarray
    absent: np.ndarray
    n_spike_trains: int = 0  # the last rows
    is_early: np.ndarray | None = None  # which of two shifted sets each channel is in

    @classmethod
    def of_graph(cls, samples, sfreq, graph, n_spike_trains=0):
        return cls(samples, sfreq, graph, ~graph & ~np.eye(len(graph), dtype=bool), n_spike_trains)


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def loudness(rng, n_times, sfreq, bursts):
    """Give the envelope that all channels share: bursts of 0.1 to 2 s, in a tenth of the time."""
    envelope = np.ones(n_times)
    if not bursts:
        return envelope
    length = round(log_uniform(rng, 0.1, 2) * sfreq)
    for start in rng.integers(n_times - length, size=max(1, n_times // (10 * length))):
        envelope[start : start + length] += rng.uniform(1, 4) * np.hanning(length)
    return envelope


def innovations(rng, design, sfreq):
    n_times = design.n_times + SETTLING
    noise = rng.standard_normal((design.n_channels, n_times))
    return noise * loudness(rng, n_times, sfreq, design.bursts)


def poles(frequency, width, sfreq):
    """Give the denominator of a resonance that is ``width`` Hz wide at half its height."""
    pole = np.exp((-np.pi * width + 2j * np.pi * frequency) / sfreq)
    return np.poly([pole, pole.conjugate()]).real


def arma_node(rng, noise, sfreq):
    """Give a falling spectrum with one peak; its zeros make the whitening filter endless."""
    peak, width = rng.uniform(5, 40), rng.uniform(1, 3)
    own = lfilter([1], [1, -rng.uniform(0.85, 0.97)], noise)
    own = lfilter(poles(peak, 5 * width, sfreq), poles(peak, width, sfreq), own)
    return own / own.std()


def delayed(samples, delay):
    return np.concatenate([np.zeros(delay), samples[:-delay]])


def linked(rng, nodes, sfreq):
    """Add one-way, low-passed links of 4 to 24 ms, up to one for each node."""
    n_nodes = len(nodes)
    pairs = rng.permutation(np.argwhere(np.triu(np.ones((n_nodes, n_nodes)), 1)))
    graph = np.zeros((n_nodes, n_nodes), bool)
    graph[tuple(pairs[: rng.integers(1, n_nodes + 1)].T)] = True
    for target, source in np.argwhere(graph.T):
        delay = max(1, round(rng.uniform(0.004, 0.024) * sfreq))
        drive = lfilter([1], [1, -0.7], delayed(nodes[source], delay))
        nodes[target] += rng.choice([-1, 1]) * log_uniform(rng, 0.05, 0.7) * drive / drive.std()
    return shuffled(rng, nodes, sfreq, graph)


def shuffled(rng, nodes, sfreq, graph):
    order = rng.permutation(len(nodes))
    return Signals.of_graph(nodes[order, SETTLING:], sfreq, graph[np.ix_(order, order)])


def arma_network(rng, design):
    sfreq = rng.choice([250.0, 500.0, 1000.0])
    nodes = np.array([arma_node(rng, noise, sfreq) for noise in innovations(rng, design, sfreq)])
    return linked(rng, nodes, sfreq)


def sharp_resonance(rng, design):
    """The same, with a resonance of 0.04 to 0.8 Hz in the first node, and in some others."""
    sfreq = rng.choice([125.0, 250.0, 500.0])
    nodes = innovations(rng, design, sfreq)
    for index, noise in enumerate(nodes):
        if index and rng.random() < 0.7:
            nodes[index] = arma_node(rng, noise, sfreq)
            continue
        own = lfilter([1], poles(rng.uniform(4, 45), log_uniform(rng, 0.04, 0.8), sfreq), noise)
        nodes[index] = own / own.std()
    return linked(rng, nodes, sfreq)


def late_link(rng, design):
    """White or red nodes, and one link of 40 to 120 samples with a gain of 0.1 to 6."""
    sfreq = rng.choice([250.0, 500.0, 1000.0])
    nodes = lfilter([1], [1, -rng.choice([0, 0.5, 0.9])], innovations(rng, design, sfreq))
    nodes[1] += log_uniform(rng, 0.1, 6) * delayed(nodes[0], rng.integers(40, 121))
    graph = np.zeros((len(nodes), len(nodes)), bool)
    graph[0, 1] = True
    return shuffled(rng, nodes, sfreq, graph)


def spike_trains(rng, design):
    """A field and Poisson units of 2 to 40 Hz. The field may sway a unit, and a unit the next."""
    sfreq, n_times = 1000.0, max(design.n_times, 30_000)
    noise = rng.standard_normal(n_times + SETTLING)
    noise *= loudness(rng, len(noise), sfreq, design.bursts)
    rows = [arma_node(rng, noise, sfreq)[SETTLING:]]
    graph = np.zeros((design.n_channels, design.n_channels), bool)
    for unit in range(1, design.n_channels):
        graph[[0, unit - 1], unit] = rng.random(2) < 0.4
        chance = np.full(n_times, log_uniform(rng, 2, 40) / sfreq)
        if graph[0, unit]:
            chance *= 1 + np.clip(0.4 * delayed(rows[0], rng.integers(2, 12)), -1, 1)
        if unit > 1 and graph[unit - 1, unit]:
            chance += rng.uniform(0.03, 0.3) * delayed(rows[-1], rng.integers(2, 6))
        rows.append(rng.poisson(chance).astype(float))
    return Signals.of_graph(np.array(rows), sfreq, graph, design.n_channels - 1)


@cache
def load(path):
    """Give a recording's brain channels, without padding or splices, and their rate."""
    raw = mne.io.read_raw(path, verbose="error").pick("data").load_data(verbose="error")
    raw.drop_channels([name for name in raw.ch_names if name.startswith(("MOV", "EOG"))])
    samples = raw.get_data()
    samples = samples[:, : np.flatnonzero(samples.any(axis=0))[-1] + 1]
    is_splice = np.char.startswith(np.array(raw.annotations.description.tolist(), str), "EDGE")
    splices = raw.time_as_index(raw.annotations.onset[is_splice] - raw.first_time)
    longest = max(np.split(samples, splices, axis=1), key=np.size)
    return longest - longest.mean(axis=1, keepdims=True), raw.info["sfreq"]


def real_channels(rng, design, most):
    """Pick channels of one recording that have full rank, which an average reference breaks."""
    samples, sfreq = load(design.recordings[rng.integers(len(design.recordings))])
    n_channels = min(design.n_channels, most, len(samples) - 1)
    while True:
        rows = np.sort(rng.choice(len(samples), n_channels, replace=False))
        if np.linalg.eigvalsh(np.corrcoef(samples[rows]))[0] > 1e-6:
            return samples[rows] / samples[rows].std(axis=1, keepdims=True), sfreq


def twin(rng, design):
    """Fit a VAR with random links to real channels, and drive it with its own residuals."""
    while True:
        samples, sfreq = real_channels(rng, design, most=5)
        if sfreq > 500:
            samples, sfreq = mne.filter.resample(samples, 250, sfreq, verbose="error"), 250.0
        n_channels = len(samples)
        graph = (rng.random((n_channels, n_channels)) < 0.35) & ~np.eye(n_channels, dtype=bool)
        coefs, residuals = restricted_var(samples, graph)
        companion = np.eye(TWIN_ORDER * n_channels, k=-n_channels)
        companion[:n_channels] = np.hstack(coefs)
        if np.abs(np.linalg.eigvals(companion)).max() < 1 - 2 / SETTLING:
            break
    # One sign for each instant keeps the bursts and the correlation at lag 0.
    n_times = fft.next_fast_len(design.n_times + SETTLING, real=True)
    drive = residuals.take(np.arange(n_times), axis=1, mode="wrap") * rng.choice([-1, 1], n_times)
    drive *= loudness(rng, n_times, sfreq, design.bursts)
    whitening = fft.rfft(np.concatenate([np.eye(n_channels)[None], -coefs]), n_times, axis=0)
    response = np.linalg.solve(whitening, fft.rfft(drive).T[..., None])[..., 0]
    return Signals.of_graph(fft.irfft(response.T, n_times)[:, : design.n_times], sfreq, graph)


def restricted_var(samples, graph):
    """Regress each target on itself and its sources: ``[lag, target, source]``, and residuals."""
    n_channels, present = len(samples), samples[:, TWIN_ORDER:]
    past = np.array([samples[:, TWIN_ORDER - lag : -lag] for lag in range(1, TWIN_ORDER + 1)])
    past = past.reshape(TWIN_ORDER * n_channels, -1)
    gram, cross = past @ past.T, past @ present.T
    coefs = np.zeros((n_channels, TWIN_ORDER * n_channels))
    for target, sources in enumerate(graph.T | np.eye(n_channels, dtype=bool)):
        used = np.tile(sources, TWIN_ORDER)
        coefs[target, used] = np.linalg.solve(gram[np.ix_(used, used)], cross[used, target])
    by_lag = coefs.reshape(n_channels, TWIN_ORDER, n_channels).swapaxes(0, 1)
    return by_lag, present - coefs @ past


def shifted_in_time(rng, design):
    """Two sets of real channels, taken 3 to 8 s apart. The links within each are unknown."""
    samples, sfreq = real_channels(rng, design, most=design.n_channels)
    shift = round(rng.uniform(3, 8) * sfreq)
    is_early = np.arange(len(samples)) < rng.integers(1, len(samples))
    if rng.random() < 0.5:
        is_early = ~is_early
    samples = np.where(is_early[:, None], samples[:, :-shift], samples[:, shift:])
    start = rng.integers(max(1, samples.shape[1] - design.n_times))
    samples = samples[:, start : start + max(design.n_times, round(10 * sfreq))]
    samples = samples * loudness(rng, samples.shape[1], sfreq, design.bursts)
    absent = is_early[:, None] != is_early
    return Signals(samples, sfreq, np.zeros_like(absent), absent, is_early=is_early)


SIMULATED = {
    "ARMA networks": arma_network,
    "Sharp resonances": sharp_resonance,
    "One late link": late_link,
    "Spike trains": spike_trains,
}
FROM_RECORDINGS = {"Twins of real recordings": twin, "Real channels, shifted": shifted_in_time}
