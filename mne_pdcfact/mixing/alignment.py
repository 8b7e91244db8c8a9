"""Find channels that were sampled one after another, and shift them to the same instants."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.signal import get_window

from ..core.arrays import Array, adjoint
from ..core.linalg import multiply
from ..samples.recording import Recording
from ..samples.signal import cut, usual_length
from ..samples.storage import allocate, release
from .skew import delayed, fit_skew

# Short segments suffice for a phase that is linear in frequency, and give many averages. With
# many more than 500, the phases of true links would stand out more than the skew's.
_LENGTH, _MOST_SEGMENTS = 64, 500
_SHORTEST = 12  # which leaves four frequencies
_HIGHEST = 0.45  # cycles per sample; beyond it, aliasing bends the phase


def with_skew_found(
    recording: Recording, groups: dict[str, list[int]] | None, aligns_nodes: bool
) -> Recording:
    """Note any skew, and shift each group's channels to one instant, or all channels."""
    skew = find_skew(recording)
    if skew is None:
        return recording
    in_seconds = np.zeros(len(recording.names))
    in_seconds[recording.kept] = skew / recording.sfreq
    recording = replace(recording, skew=in_seconds)
    if aligns_nodes:
        return aligned(recording, skew)
    if groups is None:
        return replace(recording, skew_left=in_seconds * recording.sfreq)
    of_groups, within = np.zeros(len(groups)), skew.copy()
    for node, channels in enumerate(groups.values()):
        rows = np.isin(recording.kept, channels)
        if rows.any():
            of_groups[node] = skew[rows].mean()
            within[rows] -= of_groups[node]
    return replace(aligned(recording, within), skew_left=of_groups)


def find_skew(recording: Recording) -> Array | None:
    """Give how late each row was sampled, in samples; None if the data shows no skew."""
    signal = recording.signal
    length = min(_LENGTH, usual_length(signal.lengths) - 1)
    if length < _SHORTEST:
        return None
    starts = cut(signal.spans, length + 1, length // 2).starts
    if len(starts) > _MOST_SEGMENTS:
        starts = starts[np.linspace(0, len(starts) - 1, _MOST_SEGMENTS).astype(int)]
    freqs = fft.rfftfreq(length)
    bins = np.flatnonzero(freqs <= min(_HIGHEST, recording.stated_band[1] / recording.sfreq))[2:]
    if len(bins) < 3:
        return None
    bins = bins[:: 2 if len(bins) > 16 else 1]  # behind the taper, neighbours say much the same
    # One matrix takes differences, tapers and transforms. Differencing flattens the spectrum, so
    # that slow waves do not leak into the high bins.
    waves = np.exp(-2j * np.pi * np.outer(np.arange(length), freqs[bins]))
    waves = np.diff(waves * get_window("hann", length)[:, None], axis=0, prepend=0, append=0)
    coefficients = multiply(signal.gather(starts, length + 1), waves[None])
    coefficients = np.ascontiguousarray(coefficients.transpose(2, 0, 1))
    if not coefficients.any(axis=2).all():
        return None
    # Skew spans under one sample as recorded. Its estimate errs by a few hundredths of a tested
    # sample, which counts for more once the rate is lowered.
    recorded_sample = recording.sfreq / recording.original_sfreq
    longest = min(1.1, 2 * recorded_sample)
    csd = coefficients @ adjoint(coefficients)
    return fit_skew(csd, freqs[bins], len(starts) / recording.repeats, longest)


def aligned(recording: Recording, skew: Array) -> Recording:
    """Copy the recording with each row delayed by its skew, span by span."""
    signal = recording.signal
    samples = allocate(*signal.samples.shape)
    for length in np.unique(signal.lengths):
        times = signal.spans[signal.lengths == length, :1] + np.arange(length)
        for row, delay in enumerate(skew):
            samples[row, times] = delayed(signal.samples[row, times], delay)
            release(samples)
            release(signal.samples)
    return replace(recording, signal=replace(signal, samples=samples))
