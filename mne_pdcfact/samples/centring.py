"""Remove what is the same throughout a recording: means, units and the evoked response."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from .recording import Recording
from .signal import Signal
from .storage import release

# A mean over fewer epochs would cost over a fifth of them, and be mostly noise.
_FEWEST_OF_A_KIND = 5


def standardize(conditions: Sequence[Recording]) -> list[Recording]:
    """Centre each condition and divide all by the same scales, in place."""
    scales = np.mean([_centre(recording) for recording in conditions], axis=0)
    for recording in conditions:
        for row, scale in zip(recording.signal.samples, scales, strict=True):
            row /= scale
            release(row)
    return [replace(recording, scales=scales) for recording in conditions]


def _centre(recording: Recording) -> Array:
    """Remove each channel's mean, and give its size; 1 where it is flat."""
    samples, rounding = recording.signal.samples, 128 * np.finfo(float).eps
    sizes = np.zeros(len(samples))
    for channel, row in enumerate(samples):
        mean = row.mean()
        row -= mean
        size = np.sqrt(row @ row / len(row))
        sizes[channel] = size if size > 4 * rounding * abs(mean) else 0
        release(row)
    # A high-pass turns a constant into rounding noise, which only its size gives away.
    kinds = np.array(recording.kinds or ["misc"] * len(recording.names))[recording.kept]
    for kind in set(kinds) - {"misc"}:
        sizes[(kinds == kind) & (sizes < rounding * np.median(sizes[kinds == kind]))] = 0
    samples[sizes == 0] = 0
    return np.where(sizes > 0, sizes, 1)


def evoked_responses(recording: Recording) -> Array:
    """Give each kind of event's mean times the root of its number of epochs.

    The shape is ``(n_kinds, n_channels, n_times)``.
    """
    signal = recording.signal
    epochs = signal.samples.reshape(signal.n_channels, len(signal.spans), -1)
    kinds = kinds_of_event(recording.event_codes)
    return np.array(
        [[row[kind].sum(axis=0) / np.sqrt(len(kind)) for row in epochs] for kind in kinds]
    )


def without_evoked(recording: Recording) -> Recording:
    """Remove each kind of event's mean over epochs, in place."""
    return recording.with_epochs(subtract_evoked(recording.signal, recording.event_codes))


def subtract_evoked(signal: Signal, event_codes: Array) -> Array:
    """Remove the means in place, and list the epochs that remain: one fewer of each kind.

    Its last epoch is shared out among the rest (a Householder reflection). Every sum
    of products is that of the plain differences from the mean, but the epochs stay
    uncorrelated, so variances and permutations need no further correction.
    """
    kinds = kinds_of_event(event_codes)
    for row in signal.samples:
        epochs = row.reshape(len(signal.spans), -1)
        for kind in kinds:
            rows = kind if len(kinds) > 1 else slice(None)  # a slice spares a copy
            evoked = epochs[rows].mean(axis=0)
            epochs[rows] -= evoked + (epochs[kind[-1]] - evoked) / (np.sqrt(len(kind)) + 1)
        release(row)
    return np.delete(np.arange(len(signal.spans)), [kind[-1] for kind in kinds])


def kinds_of_event(event_codes: Array) -> list[Array]:
    """Group the epochs by event; kinds too rare for a mean of their own go together."""
    _, kind, counts = np.unique(event_codes, return_inverse=True, return_counts=True)
    rare = counts[kind] < _FEWEST_OF_A_KIND
    kind[rare] = -1 if rare.sum() > 1 else np.argmax(counts)
    return [np.flatnonzero(kind == each) for each in np.unique(kind)]
