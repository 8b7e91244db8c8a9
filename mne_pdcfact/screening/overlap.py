"""Samples that lie in several epochs or runs, found in the samples themselves.

Events cannot tell: they count samples at a rate that may have changed since, and
concatenation moves them. But if an epoch overlaps an earlier one, its first samples
(its *opening*) lie in that one, where a normalized cross-correlation finds them.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from ..core.arrays import Array, golden_sequence, power
from ..notices import Caution, Notices
from ..samples.recording import Recording

# An opening holds this many independent values, so chance correlations stay under 0.7 in a
# billion tries. A copy that is a quarter of a sample off still correlates at 0.9.
_INDEPENDENT_VALUES, _SAME = 64, 0.8
_CHANCE = 1e-9
_NOTABLE = 1.05  # repeats that are worth a warning
_ALLOWED_FOR = "The tests allow for that, which costs statistical power."


def check_overlap(recording: Recording, notices: Notices) -> Recording:
    """Count how often a sample lies in the epochs, which inflates every variance."""
    signal = recording.signal
    if len(signal.spans) < 2 or not len(recording.field_rows):
        return recording
    if recording.n_epochs is None:
        return _check_runs(recording, notices)
    epochs = signal.samples.reshape(signal.n_channels, len(signal.spans), -1)
    if recording.spike_counts:  # sparse epochs are alike by chance
        epochs = epochs[recording.field_rows]
    originals = _originals(epochs)
    counts = np.bincount(originals)
    copies = float(counts @ counts / len(originals))
    overlap = _overlap(epochs, np.flatnonzero(counts))
    if copies > _NOTABLE:
        n_copies = len(originals) - np.count_nonzero(counts)
        what = f"{n_copies} of the {len(originals)} epochs are copies of others."
        notices.warn(Caution(what, _ALLOWED_FOR, "Give each epoch once."))
    if overlap > _NOTABLE:
        what = f"The epochs overlap in time, so each sample counts {overlap:.2f} times."
        remedy = "Use epochs that do not overlap, a shorter tmin to tmax, or the Raw itself."
        notices.warn(Caution(what, _ALLOWED_FOR, remedy))
    return replace(recording, repeats=copies * overlap)


def _check_runs(recording: Recording, notices: Notices) -> Recording:
    """Count how often each instant of continuous data occurs, by a fingerprint of its samples."""
    samples, rows = recording.signal.samples, recording.field_rows[:2]
    n_lags = min(32 // len(rows), samples.shape[1] - 1)
    n_times = samples.shape[1] - n_lags
    weights = np.sqrt(2 + golden_sequence(len(rows) * n_lags)).reshape(len(rows), n_lags)
    # A matrix product would round differently from place to place.
    fingerprints = np.zeros(n_times)
    for row, lag in np.ndindex(weights.shape):
        fingerprints += weights[row, lag] * samples[rows[row], lag : lag + n_times]
    # Coarse or flat samples repeat by chance, but not each just a few times.
    counts = np.unique(fingerprints[fingerprints.view(np.int64) % 61 == 0], return_counts=True)[1]
    counts = counts[counts <= len(recording.signal.spans)]
    repeats = float(counts @ counts / max(1, counts.sum()))
    if repeats <= _NOTABLE:
        return recording
    what = f"The same samples lie in several runs, so each counts {repeats:.2f} times."
    notices.warn(Caution(what, _ALLOWED_FOR, "Give each run once, and crop runs that overlap."))
    return replace(recording, repeats=repeats)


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
    """Give how often a sample lies in the ``distinct`` epochs, on average."""
    if len(distinct) < 2:
        return 1.0
    mixes = _whitened_mixes(epochs, distinct)
    if not len(mixes) or mixes.shape[2] < 12:
        return 1.0
    search = _OpeningSearch(mixes, epochs.shape[2])
    # Look up a few openings, and only if any is found again, enough for a mean.
    order = np.argsort(golden_sequence(len(distinct)))[::-1]
    if not any(search.shared_samples(epoch) for epoch in order[:8]):
        return 1.0
    shared = np.mean([search.shared_samples(epoch) for epoch in order[:400]])
    return float(1 + 2 * shared / epochs.shape[2])


class _OpeningSearch:
    """Looks for one epoch's opening in the others, given ``mixes[mix, epoch, time]``.

    ``n_times`` is the epochs' length before whitening used some samples up.
    """

    def __init__(self, mixes: Array, n_times: int) -> None:
        self.mixes, self.n_times = mixes, n_times
        self.n_fft = fft.next_fast_len(mixes.shape[2], real=True)
        self.spectra = fft.rfft(mixes, self.n_fft)
        self.by_frequency = self.spectra.T.copy()  # [frequency, epoch, mix]
        # Filtered data has fewer independent values per sample, and needs a longer opening.
        level = power(self.spectra[:, :64]).mean(axis=(0, 1), dtype=float)
        share_of_band = level.mean() ** 2 / np.mean(level**2)
        self.values_per_sample = len(mixes) * share_of_band
        needed = int(np.ceil(_INDEPENDENT_VALUES / self.values_per_sample))
        self.length = min(needed, mixes.shape[2] // 2)
        # The norm of each stretch of that length, as [epoch, start].
        energy = np.cumsum(np.einsum("met,met->et", mixes, mixes), axis=1, dtype=float)
        energy = np.pad(energy, [(0, 0), (1, 0)])
        energy = energy[:, self.length :] - energy[:, : -self.length]
        self.norms: Array = np.sqrt(np.maximum(energy, 1e-9)).astype(np.float32)

    def shared_samples(self, epoch: int) -> float:
        """Add up the samples that an epoch shares with those that start before it."""
        n_whitened = self.mixes.shape[2]
        # After a change of rate, the copy may lie between samples.
        half_a_sample = np.exp(1j * np.pi * np.arange(self.spectra.shape[2]) / self.n_fft)
        between = fft.irfft(self.spectra[:, epoch] * half_a_sample, self.n_fft)[:, :n_whitened]
        shared: dict[int, int] = {}
        for own in (self.mixes[:, epoch], between.astype(np.float32)):
            correlations = self._correlate(own[:, : self.length])
            correlations[epoch] = 0
            correlations[:, :2] = 0  # an evoked response matches without a shift
            for other in np.flatnonzero(correlations.max(axis=1) > _SAME):
                shift = int(np.argmax(correlations[other]))
                ours, theirs = own[:, : n_whitened - shift], self.mixes[:, other, shift:]
                if self._are_same(ours, theirs):
                    shared[int(other)] = self.n_times - shift
        return float(sum(shared.values()))

    def _are_same(self, ours: Array, theirs: Array) -> bool:
        """Compare two stretches. Short and filtered ones must be more alike, to rule out chance."""
        dof = max(1, ours.shape[1] * self.values_per_sample - 1)
        by_chance = np.sqrt(1 - _CHANCE ** (2 / dof))
        norms = np.linalg.norm(ours) * np.linalg.norm(theirs)
        return bool(np.sum(ours * theirs) > max(_SAME, by_chance) * norms)

    def _correlate(self, opening: Array) -> Array:
        """Correlate an opening with each stretch of each epoch, as ``[epoch, start]``."""
        opening = opening / np.float32(np.linalg.norm(opening) or 1)
        transforms = fft.rfft(opening, self.n_fft).conj()
        products = (self.by_frequency @ transforms.T[..., None])[..., 0].T
        return fft.irfft(products, self.n_fft)[:, : self.norms.shape[1]] / self.norms


def _whitened_mixes(epochs: Array, distinct: Array, order: int = 4) -> Array:
    """Give a few uncorrelated mixes of the channels, free of rhythms, offsets and outliers."""
    # The first principal components of the changes, in single precision for speed.
    some = np.diff(epochs[:, distinct[:32]]).reshape(len(epochs), -1)
    variances, vectors = np.linalg.eigh(some @ some.T / some.shape[1])
    strong = np.flatnonzero(variances > 1e-6 * variances[-1])[-6:]
    unmixing = (vectors[:, strong] / np.sqrt(variances[strong])).T
    changes = np.diff(np.tensordot(unmixing, epochs, axes=1).astype(np.float32))[:, distinct]
    n_left = changes.shape[2] - order
    if n_left < 1 or not len(changes):
        return changes[:0]

    # The residuals of one Yule-Walker autoregression for all of them.
    padded = fft.rfft(changes[:, :32].astype(float), 2 * changes.shape[2])
    spectrum = power(padded).sum(axis=(0, 1))
    covariance = fft.irfft(spectrum)[: order + 1]
    covariance[0] *= 1.01  # so that a stop band is not raised to the level of the signal
    weights = linalg.solve_toeplitz(covariance[:-1], covariance[1:]).astype(np.float32)
    residuals = changes[..., order:].copy()
    for lag, weight in enumerate(weights, 1):
        residuals -= weight * changes[..., order - lag : order - lag + n_left]
    sizes = np.abs(residuals[:, :32])
    if not sizes.any():
        return changes[:0]
    limit = 4 * np.median(sizes[sizes > 0])  # padding is no sample
    return np.clip(residuals, -limit, limit, out=residuals)
