"""Recognize binned spike trains among the channels, and count their spikes."""

import numpy as np

from ..core.arrays import Array

# A spike train rests at its lowest value for this share of the time or more, and as many of its
# changes end there. That holds up to a spike per bin. Zero padding meets only the first condition.
_RESTING = 0.25
_PREVIEW = 256  # samples, in which most signals show that they are no spike train


class SpikeCounter:
    """Tallies, chunk by chunk and at the original rate, how each channel leaves its minimum."""

    def __init__(self, n_channels: int) -> None:
        self._is_candidate = np.ones(n_channels, bool)
        self._n_samples = 0
        self._n_active, self._n_changes, self._n_returns = np.zeros((3, n_channels))

    def add(self, epochs: Array) -> None:
        """Take in samples of shape ``(n_epochs, n_channels, n_times)``."""
        n_epochs, _, n_times = epochs.shape
        if n_times < 2 or not n_epochs:
            return
        self._n_samples += n_epochs * n_times
        preview = epochs[: 1 + _PREVIEW // n_times, :, :_PREVIEW]
        repeats = preview[..., 1:] == preview[..., :-1]
        self._is_candidate &= repeats.mean(axis=(0, 2)) > _RESTING / 2
        for row in np.flatnonzero(self._is_candidate):
            # Each epoch has its own minimum, since a baseline may have been subtracted.
            above = epochs[:, row] - epochs[:, row].min(axis=1, keepdims=True)
            changes = np.diff(above) != 0
            self._n_active[row] += np.count_nonzero(above)
            self._n_changes[row] += np.count_nonzero(changes)
            self._n_returns[row] += np.count_nonzero(changes & (above[:, 1:] == 0))

    @property
    def is_spike_train(self) -> Array:
        """Flag the spike trains. A flat channel is none."""
        rests = self._n_active < (1 - _RESTING) * self._n_samples
        returns = self._n_returns > _RESTING * self._n_changes
        return self._is_candidate & rests & returns

    @property
    def silence_is_data(self) -> bool:
        """Whether all live channels are spike trains, so that a time without change is no fault."""
        is_flat = self._is_candidate & (self._n_changes == 0)
        return bool(self.is_spike_train.any() and (self.is_spike_train | is_flat).all())

    @property
    def counts(self) -> dict[int, int]:
        """The number of bins with a spike, for each spike train."""
        rows = np.flatnonzero(self.is_spike_train)
        return {int(row): int(self._n_active[row]) for row in rows}
