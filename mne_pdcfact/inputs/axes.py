"""Tell from the samples when a bare array's last axis is not time."""

import numpy as np

from ..core.arrays import Array
from .finite import LARGEST


def refuse_misplaced_time(samples: Array) -> None:
    """Refuse ``(epochs, channels, times)`` whose neighbours are more alike along another axis."""
    # Channels may be alike too, so theirs is suspect only if it is longer than time.
    suspects = [0] + [1] * (samples.shape[1] > samples.shape[2])
    for axis in suspects:
        plane = np.moveaxis(samples, (axis, 2), (1, 2))[:3, :96, :128].real.astype(float)
        if min(plane.shape[1:]) < 4 or not (np.abs(plane) < LARGEST).all():
            continue
        for along in (1, 2):
            plane -= plane.mean(axis=along, keepdims=True)
        # Medians, so that neither artefacts nor a few copied epochs decide.
        other, last = (np.median(np.diff(plane, axis=along) ** 2) for along in (1, 2))
        # A squared step is twice the variance where neighbours are unrelated, as trials are.
        unrelated, chance = 2 * np.median(plane**2), 15 / np.sqrt(plane.size)
        if last > unrelated / 2 and 0 < other < last * min(0.8, 1 - chance):
            order = (2, 1, 0) if axis == 0 else (0, 2, 1)
            raise ValueError(
                f"data has shape {samples.shape}, and its samples follow each other along axis "
                f"{axis}, not the last. It must be (epochs, channels, times): transpose it, as "
                f"with data.transpose{order}. If the axes are right, wrap it in mne.EpochsArray."
            )
