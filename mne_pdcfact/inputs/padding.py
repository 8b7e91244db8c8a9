"""Samples that were never measured: padding, drop-outs, and stimuli that were blanked out.

Software fills such a stretch with a constant or a straight line, in all channels at once. The
jumps at its ends are shared, and would make links.
"""

import numpy as np

from ..core.arrays import Array, true_runs

_SINGLE_PRECISION = 2.0**-22  # how far a stored line may bend, relative to its values
# That measured samples pass for a filled stretch anywhere in a recording of a million.
_CHANCE = 1e-8
_PREVIEW = 8192  # samples, which show how coarse each channel is


def _are_straight(samples: Array) -> Array:
    """Flag the steps along the last axis that are zero, or the same as the step before."""
    steps = np.diff(samples)
    flags = steps == 0
    flags[..., 1:] |= np.abs(np.diff(steps)) <= _SINGLE_PRECISION * np.abs(samples[..., 1:-1])
    return flags


def straight_in_all(samples: Array) -> Array:
    """Flag the steps in ``(..., channels, times)`` at which every channel keeps to a line."""
    flags = _are_straight(samples[..., 0, :])
    for channel in range(1, samples.shape[-2]):
        if not flags.any():
            break
        flags &= _are_straight(samples[..., channel, :])
    return flags


def shortest_filling(epochs: Array) -> float:
    """Count the straight steps in a row that samples like ``(n, channels, times)`` never make."""
    flags = _are_straight(epochs[: max(1, _PREVIEW // epochs.shape[2]), :, :_PREVIEW])
    flags = flags.swapaxes(0, 1).reshape(epochs.shape[1], -1)
    in_all = np.asarray(flags.all(axis=0))
    if in_all.all():
        return 1
    # Coarse or smooth samples are straight by chance. The root allows for their dependence.
    by_channel = (flags[:, ~in_all].sum(axis=1) + 1) / (np.count_nonzero(~in_all) + 2)
    chance = np.sqrt(by_channel.prod())
    runs_per_step = len(true_runs(in_all)) / len(in_all)
    if runs_per_step > 1 / 20:  # no stimulus comes so often: the data was interpolated throughout
        chance = max(chance, in_all.mean())
    return max(1, np.log(_CHANCE) / np.log(max(chance, _CHANCE)))


def filled_runs(flags: Array, shortest: float) -> Array:
    """List the ``[start, stop)`` of the samples in long runs of flagged steps."""
    runs = true_runs(flags)
    at_an_end = (runs[:, 0] == 0) | (runs[:, 1] == len(flags))  # fewer places to look
    long_runs = runs[runs[:, 1] - runs[:, 0] >= np.where(at_an_end, shortest / 2, shortest)]
    long_runs[:, 1] += 1  # n steps join n + 1 samples
    return long_runs


def count_leading_zeros(samples: Array) -> int:
    """Count the first few samples that are zero in all channels.

    Such padding may be too short to show as a run, yet be a huge step from an offset.
    """
    return int(np.argmax(np.append(samples[:, :4].any(axis=0), True)))


def filled_runs_by_epoch(epochs: Array) -> list[Array]:
    """List the filled stretches of each of ``(n_epochs, n_channels, n_times)``."""
    flags = straight_in_all(epochs)
    if not flags.any():
        return [np.empty((0, 2), int)] * len(epochs)
    shortest = shortest_filling(epochs)
    return [filled_runs(each, shortest) for each in flags]


def bridged(epochs: Array, runs: list[Array]) -> Array:
    """Give a copy in which a straight line joins the samples on either side of each run.

    The runs are skipped in the end. But their jumps would reach the measured samples through all
    that is done to whole epochs: resampling, the mean over epochs, and the removal of drift.
    """
    if not any(map(len, runs)):
        return epochs
    epochs, times = epochs.copy(), np.arange(epochs.shape[2])
    for epoch, own in zip(epochs, runs, strict=True):
        is_filled = ((own[:, :1] <= times) & (times < own[:, 1:])).any(axis=0)
        if is_filled.any() and not is_filled.all():
            for row in epoch:
                row[is_filled] = np.interp(times[is_filled], times[~is_filled], row[~is_filled])
    return epochs
