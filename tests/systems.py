"""Simulated systems with a known graph, and their exact spectra."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy.signal import lfilter

from mne_pdcfact.simulation import run_var, simulate_var

SFREQ = 125.0


@dataclass(frozen=True)
class System:
    coefs: np.ndarray
    noise_cov: np.ndarray

    @property
    def n_channels(self):
        return len(self.noise_cov)

    @property
    def graph(self):
        """True direct links, [source, target]."""
        return (self.coefs != 0).any(axis=0).T & ~np.eye(self.n_channels, dtype=bool)

    @property
    def absent(self):
        return ~self.graph & ~np.eye(self.n_channels, dtype=bool)

    def whitening(self, n_fft):
        lags = np.arange(1, len(self.coefs) + 1)
        phases = np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(n_fft), lags))
        return np.eye(self.n_channels) - np.tensordot(phases, self.coefs, axes=1)

    def spectrum(self, n_fft):
        transfer = np.linalg.inv(self.whitening(n_fft))
        return transfer @ self.noise_cov @ transfer.conj().swapaxes(1, 2)

    def simulate(self, n_times, rng, n_epochs=None):
        return simulate_var(
            self.coefs, n_times, noise_cov=self.noise_cov, n_epochs=n_epochs, rng=rng
        )

    def drive(self, innovations):
        """Respond to unit innovations (n_channels, n_times), less 1000 to settle."""
        mixed = np.linalg.cholesky(self.noise_cov) @ innovations
        return run_var(self.coefs, mixed.T[:, :, None])[1000:, :, 0].T.copy()


def white(n_channels):
    return System(np.zeros((1, n_channels, n_channels)), np.eye(n_channels))


def correlated(n_channels, correlation):
    index = np.arange(n_channels)
    return correlation ** np.abs(index[:, None] - index)


def baccala():
    """Example 3 of Baccalá and Sameshima 2001."""
    coefs, root = np.zeros((3, 5, 5)), np.sqrt(2)
    coefs[:2, 0, 0] = 0.95 * root, -0.9025
    coefs[1, 1, 0], coefs[2, 2, 0], coefs[1, 3, 0] = 0.5, -0.4, -0.5
    coefs[0, 3:, 3:] = 0.25 * root * np.array([[1, 1], [-1, 1]])
    return System(coefs, np.eye(5))


def chain(n_channels=3, weight=0.4, correlation=0.0):
    """0 -> 1 -> 2 ..., each channel a mild low-pass."""
    coefs = np.zeros((2, n_channels, n_channels))
    coefs[0] = 0.5 * np.eye(n_channels)
    coefs[1] = weight * np.eye(n_channels, k=-1) - 0.1 * np.eye(n_channels)
    return System(coefs, correlated(n_channels, correlation))


def slow_chain():
    """0 -> 1 -> 2 through a low-pass, so that resampling to 100 Hz cuts no coupling."""
    coefs = np.pad(chain(3, weight=0).coefs, [(0, 2), (0, 0), (0, 0)])
    coefs += np.multiply.outer([0.06, 0.18, 0.18, 0.06], np.eye(3, k=-1))
    return System(coefs, np.eye(3))


def rhythmic(n_channels, peak=7.0, radius=0.97, correlation=0.4):
    """Chains of three, each led by a sharp rhythm, on a falling spectrum."""
    coefs = np.zeros((4, n_channels, n_channels))
    for channel in range(n_channels):
        role = channel % 3
        frequency = peak * (1, 1.4, 2.8)[role] * (1 + 0.03 * (channel // 3 % 5))
        pole = (radius, 0.8, 0.6)[role] * np.exp(2j * np.pi * frequency / SFREQ)
        coefs[:3, channel, channel] = -np.poly([pole, pole.conjugate(), 0.3]).real[1:]
        if role:
            coefs[role : role + 2, channel, channel - 1] = 0.15, -0.1
    return System(coefs, correlated(n_channels, correlation))


def paper_like():
    """Order 50, LFP-like, with every link but 1 -> 2 and 2 -> 3 (counted from 1)."""
    coefs, lags = np.zeros((50, 3, 3)), np.arange(1, 51)
    for channel, (peak, radius) in enumerate([(7, 0.95), (8, 0.9), (3, 0.85)]):
        rhythm = 0.05 * radius**lags * np.cos(2 * np.pi * peak * lags / SFREQ)
        coefs[:, channel, channel] = rhythm
        coefs[0, channel, channel] += 0.55
    for target, source, peak in [(0, 1, 8), (0, 2, 20), (2, 0, 7), (1, 2, 12)]:
        coefs[:, target, source] = 0.02 * 0.92**lags * np.sin(2 * np.pi * peak * lags / SFREQ)
    return System(coefs, np.eye(3))


def lagged_link(lag=12, weight=0.045):
    """Four AR(1) channels, and one weak link 0 -> 1."""
    coefs = np.zeros((lag, 4, 4))
    coefs[0] = 0.5 * np.eye(4)
    coefs[-1, 1, 0] = weight
    return System(coefs, np.eye(4))


def random_system(n_channels, order, rng):
    """A dense VAR with correlated innovations, and its largest pole at 0.8."""
    rng = np.random.default_rng(rng)
    coefs = rng.standard_normal((order, n_channels, n_channels))
    companion = np.eye(order * n_channels, k=-n_channels)
    companion[:n_channels] = np.hstack(coefs)
    shrink = 0.8 / max(np.abs(np.linalg.eigvals(companion)).max(), 0.8)
    root = rng.standard_normal((n_channels, 2 * n_channels))
    return System(coefs * shrink ** np.arange(1, order + 1)[:, None, None], root @ root.T)


def as_raw(data, sfreq=SFREQ, ch_types="eeg", names=None, **kwargs):
    names = names or [f"ch{index}" for index in range(len(data))]
    info = mne.create_info(names, sfreq, ch_types)
    return mne.io.RawArray(data, info, verbose="error", **kwargs)


def as_epochs(data, sfreq=SFREQ, **kwargs):
    info = mne.create_info([f"ch{index}" for index in range(data.shape[1])], sfreq, "eeg")
    return mne.EpochsArray(data, info, verbose="error", **kwargs)


def cut_epochs(data, length):
    n_epochs = data.shape[1] // length
    return data[:, : n_epochs * length].reshape(len(data), n_epochs, length).swapaxes(0, 1)


def found(con, **kwargs):
    """Links with any significant bin, [source, target]."""
    mask = con.get_mask("dense", **kwargs)
    return mask.reshape(*mask.shape[:2], -1).any(axis=2)


def mixed_sources(n_times, noise, rng):
    """Six sensors that see six independent rhythms at once, and noise of their own."""
    rng = np.random.default_rng(rng)
    system = rhythmic(6, correlation=0)
    sources = System(system.coefs * np.eye(6), np.eye(6)).simulate(n_times, rng)
    sensors = (np.eye(6) + rng.standard_normal((6, 6))) @ (sources / sources.std(axis=1)[:, None])
    return sensors + noise * rng.standard_normal(sensors.shape)


def sparse_long():
    """Five channels, with links at lags 2, 25 and 40 to 43."""
    coefs = np.zeros((43, 5, 5))
    coefs[:2] = np.multiply.outer([0.6, -0.2], np.eye(5))
    coefs[1, 1, 0], coefs[24, 2, 1], coefs[39:, 4, 3] = 0.3, 0.25, 0.08
    return System(coefs, np.eye(5))


def arma_node(n_times, sfreq, rng):
    """A falling spectrum with one peak; its zeros make the whitening filter endless."""
    turns = np.exp(2j * np.pi * rng.choice([7, 10, 20, 40]) / sfreq * np.array([1, -1]))
    damping = rng.uniform(3, 8) / sfreq
    own = lfilter([1], [1, -rng.uniform(0.85, 0.97)], rng.standard_normal(n_times))
    own = lfilter(np.poly((1 - 5 * damping) * turns).real, np.poly((1 - damping) * turns).real, own)
    return own / own.std()


def arma_network(n_channels, n_times, rng, sfreq=500.0):
    """ARMA nodes with as many one-way, low-passed links, 4 to 24 ms late; and their graph."""
    samples, delays = arma_network_and_delays(n_channels, n_times, rng, sfreq)
    return samples, np.isfinite(delays)


def arma_network_and_delays(n_channels, n_times, rng, sfreq=500.0):
    """The same, with the delays [source, target] in seconds, which are NaN without a link."""
    rng = np.random.default_rng(rng)
    samples = np.array([arma_node(n_times + 1000, sfreq, rng) for _ in range(n_channels)])
    pairs = np.argwhere(np.triu(np.ones((n_channels, n_channels)), 1))
    graph = np.zeros((n_channels, n_channels), bool)
    graph[tuple(rng.permutation(pairs)[:n_channels].T)] = True
    delays = np.full(graph.shape, np.nan)
    for target, source in np.argwhere(graph.T):
        delay = np.zeros(max(1, round(rng.uniform(0.004, 0.024) * sfreq)))
        delays[source, target] = len(delay) / sfreq
        drive = lfilter(np.append(delay, 1), [1, -0.7], samples[source])
        samples[target] += rng.choice([-1, 1]) * rng.uniform(0.3, 0.6) * drive / drive.std()
    order = rng.permutation(n_channels)
    samples = samples[order, 1000:]
    return samples / samples.std(axis=1, keepdims=True), delays[np.ix_(order, order)]


def through_electrodes(samples, rng, reference=0.0, leakage=0.0, falling=0.0, white=0.0):
    """Add leakage along a line, a common reference and sensor noise, at 500 Hz."""
    rng, (size, n_times) = np.random.default_rng(rng), samples.shape
    mixing = correlated(size, leakage) * rng.uniform(0.8, 1.2, (size, size))
    np.fill_diagonal(mixing, 1)
    noise = lfilter([1], [1, -0.95], rng.standard_normal(samples.shape))
    noise = falling * noise / noise.std() + white * rng.standard_normal(samples.shape)
    return mixing @ samples - reference * arma_node(n_times, 500.0, rng) + noise


def skewed(samples, delays):
    """Sample each channel so many samples late."""
    turns = np.exp(2j * np.pi * np.outer(delays, np.fft.rfftfreq(samples.shape[1])))
    return np.fft.irfft(np.fft.rfft(samples) * turns, samples.shape[1])
