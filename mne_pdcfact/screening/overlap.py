"""Samples that lie in several epochs, found in the samples themselves.

Events cannot tell: they count samples at a rate that may have changed since, and
concatenation moves them. But if an epoch overlaps an earlier one, its opening lies in that.
"""

import operator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import fft, linalg

from ..core.arrays import Array, power
from ..notices import Caution, Notices
from ..samples.recording import Recording

# An opening holds this many independent values, so chance correlations stay under 0.7 in a
# billion tries. A copy that is a quarter of a sample off still correlates at 0.9.
_INDEPENDENT_VALUES, _SAME = 64, 0.8


def check_overlap(recording: Recording, notices: Notices) -> Recording:
    """Count how often a sample lies in the epochs, which inflates every variance."""
    signal = recording.signal
    if (recording.n_epochs or 0) < 2:
        return recording
    epochs = signal.samples.reshape(signal.n_channels, len(signal.spans), -1)
    originals = _originals(epochs)
    counts = np.bincount(originals)
    copies = float(counts @ counts / len(originals))
    overlap = _overlap(epochs, np.flatnonzero(counts))
    notable, done = 1.05, "The variances allow for that, which costs power."
    if copies > notable:
        n_copies = len(originals) - np.count_nonzero(counts)
        what = f"{n_copies} of the {len(originals)} epochs are copies of others."
        notices.warn(Caution(what, done, "Give each epoch once."))
    if overlap > notable:
        what = f"The epochs overlap in time, so each sample counts {overlap:.2f} times."
        remedy = "Use epochs that do not overlap, a shorter tmin to tmax, or the Raw itself."
        notices.warn(Caution(what, done, remedy))
    return replace(recording, repeats=copies * overlap)


def _originals(epochs: Array) -> Array:
    """Give, for each epoch, the first one that is equal to it."""
    fingerprints = epochs[:, :, epochs.shape[2] // 2].sum(axis=0) + epochs[0, :, 1]
    _, firsts, groups = np.unique(fingerprints, return_index=True, return_inverse=True)
    originals = firsts[groups]
    for index in np.flatnonzero(originals != np.arange(len(originals))):
        if not np.array_equal(epochs[:, originals[index]], epochs[:, index]):
            originals[index] = index
    return originals


def _overlap(epochs: Array, distinct: Array) -> float:
    """Look up a few openings, and if any is found again, enough for a mean."""
    search = _Search.of(epochs, distinct) if len(distinct) > 1 else None
    if search is None:
        return 1.0
    # Steps of the golden ratio lock to no order of conditions.
    order = np.argsort(np.arange(len(distinct)) * (np.sqrt(5) - 1) / 2 % 1)[::-1]
    if not any(map(search.shared_samples, order[:8])):
        return 1.0
    shared = np.mean([search.shared_samples(epoch) for epoch in order[:400]])
    return float(1 + 2 * shared / epochs.shape[2])


@dataclass(frozen=True)
class _Search:
    """Whitened mixes ``(n_mixes, n_epochs, n_times)``, ready for openings of ``length``."""

    mixes: Array
    spectra: Array
    norms: Array
    length: int
    n_times: int

    @classmethod
    def of(cls, epochs: Array, distinct: Array) -> "_Search | None":
        mixes, n_times = _whitened(epochs, distinct), epochs.shape[2]
        if not len(mixes) or mixes.shape[2] < 12:
            return None
        spectra = fft.rfft(mixes, fft.next_fast_len(mixes.shape[2], real=True))
        level = power(spectra[:, :64]).mean(axis=(0, 1), dtype=float)
        filled = level.mean() ** 2 / np.mean(level**2)
        length = int(np.ceil(_INDEPENDENT_VALUES / (len(mixes) * filled)))
        length = min(length, mixes.shape[2] // 2)
        energy = np.cumsum(np.einsum("met,met->et", mixes, mixes), axis=1, dtype=float)
        energy = energy[:, length - 1 :] - np.pad(energy[:, :-length], [(0, 0), (1, 0)])
        norms = np.sqrt(np.maximum(energy, 1e-9)).astype(np.float32)
        return cls(mixes, spectra, norms, length, n_times)

    def shared_samples(self, epoch: int) -> float:
        """Add up the samples that an epoch shares with those that start before it."""
        n_grid, n_left = fft.next_fast_len(self.mixes.shape[2], real=True), self.mixes.shape[2]
        # After a change of rate, the copy may lie between samples.
        delay = np.exp(1j * np.pi * np.arange(self.spectra.shape[2]) / n_grid)
        between = fft.irfft(self.spectra[:, epoch] * delay, n_grid)[:, :n_left]
        shared: dict[int, int] = {}
        for own in (self.mixes[:, epoch], between.astype(np.float32)):
            opening = own[:, : self.length] / np.float32(np.linalg.norm(own[:, : self.length]) or 1)
            by_mix = map(np.multiply, self.spectra, fft.rfft(opening, n_grid).conj())
            products = reduce(operator.iadd, by_mix)
            likeness = fft.irfft(products, n_grid)[:, : self.norms.shape[1]] / self.norms
            likeness[:, :2] = likeness[epoch] = 0  # an evoked response matches without a shift
            for other in np.flatnonzero(likeness.max(axis=1) > _SAME):
                shift = int(np.argmax(likeness[other]))
                ours, theirs = own[:, : n_left - shift], self.mixes[:, other, shift:]
                if np.sum(ours * theirs) > _SAME * np.linalg.norm(ours) * np.linalg.norm(theirs):
                    shared[int(other)] = self.n_times - shift
        return float(sum(shared.values()))


def _whitened(epochs: Array, distinct: Array, order: int = 4) -> Array:
    """Give a few uncorrelated mixes of the channels, free of rhythms, offsets and outliers."""
    steps = np.diff(epochs[:, distinct[:32]])
    flat = steps.reshape(len(steps), -1)
    variances, vectors = np.linalg.eigh(flat @ flat.T / flat.shape[1])
    strong = np.flatnonzero(variances > 1e-6 * variances[-1])[-6:]
    unmixing = (vectors[:, strong] / np.sqrt(variances[strong])).T
    steps = np.diff(
        (unmixing @ epochs.reshape(len(epochs), -1))
        .astype(np.float32)
        .reshape(len(unmixing), *epochs.shape[1:])
    )[:, distinct]
    n_left = steps.shape[2] - order
    if n_left < 1 or not len(steps):
        return steps[:0]
    sample = steps[:, :32].astype(float)
    covariance = fft.irfft(power(fft.rfft(sample, 2 * sample.shape[2])).sum(axis=(0, 1)))[
        : order + 1
    ]
    covariance[0] *= 1.01  # so that a stop band is not raised to the level of the signal
    weights = linalg.solve_toeplitz(covariance[:-1], covariance[1:]).astype(np.float32)
    residuals = steps[..., order:].copy()
    for lag, weight in enumerate(weights, 1):
        residuals -= weight * steps[..., order - lag : order - lag + n_left]
    limit = 4 * np.median(np.abs(residuals[:, :32]))
    return np.clip(residuals, -limit, limit, out=residuals)
