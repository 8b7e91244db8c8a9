"""Tell from the samples when a bare array's last axis is not time."""

from typing import Any

import numpy as np
from scipy.stats import rankdata

from ..core.arrays import Array

# The layouts that have time on another axis, and the transposition that mends each.
_LAYOUTS = {
    0: {"(times, channels, epochs)": (2, 1, 0), "(times, epochs, channels)": (1, 2, 0)},
    1: {
        "(channels, times, epochs), as in EEGLAB": (2, 0, 1),
        "(epochs, times, channels)": (0, 2, 1),
    },
}
_MOST_USUAL_CHANNELS = 100


def refuse_wrong_order(data: Any, samples: Array) -> None:
    """Refuse ``([epochs, ]channels, times)`` whose time lies on another axis."""
    shape = samples.shape
    if samples.ndim == 2 and shape[0] > shape[1]:
        transposed = "data.T" if hasattr(data, "T") else "np.asarray(data).T"
        raise ValueError(
            f"data has shape {shape}, that is {shape[0]} channels of {shape[1]} samples. It must "
            f"be (channels, times): transpose it with {transposed}."
        )
    axis = find_time_axis(samples) if samples.ndim == 3 else 2
    if axis == 2:
        return
    # The samples cannot tell channels from epochs, so the user must.
    choices = [
        f"If it is {layout}, np.asarray(data).transpose{order} gives {shape[order[0]]} epochs of "
        f"{shape[order[1]]} channels."
        for layout, order in _LAYOUTS[axis].items()
    ]
    raise ValueError(
        f"data has shape {shape}, and its samples follow each other along axis {axis}, not the "
        f"last. It must be (epochs, channels, times). {' '.join(choices)} If the axes are right, "
        "wrap it in mne.EpochsArray."
    )


def find_time_axis(samples: Array) -> int:
    """Give the last of three axes, unless neighbours are clearly more alike along another."""
    # Neighbouring channels may be alike too, so their axis is suspect only if it is long.
    is_long = samples.shape[1] > min(samples.shape[2], _MOST_USUAL_CHANNELS)
    for axis in (1, 0) if is_long else (0,):
        planes = np.moveaxis(samples, (axis, 2), (1, 2))[:3, :96, :128]  # enough to tell
        is_enough = planes.shape[1] >= 4 and planes.shape[2] >= 2
        if is_enough and _rows_follow_each_other(np.asarray(planes).real):
            return axis
    return 2


def _rows_follow_each_other(planes: Array) -> bool:
    """Compare the rank correlation of neighbours along the last two axes of some planes.

    Ranks keep artefacts from deciding, and give the ties of binned spikes no order.
    """
    if not np.isfinite(planes).all():
        return False
    ranks = rankdata(planes.reshape(len(planes), -1), axis=1).reshape(planes.shape)
    n_untied = np.count_nonzero(ranks != np.median(ranks, axis=(1, 2), keepdims=True))
    for axis in (1, 2):  # offsets and evoked responses are alike without following each other
        ranks -= ranks.mean(axis=axis, keepdims=True)
    variance = np.mean(ranks**2)
    if not n_untied or variance < 1e-9:
        return False
    along_rows = np.mean(ranks[:, 1:] * ranks[:, :-1]) / variance
    along_last = np.mean(ranks[:, :, 1:] * ranks[:, :, :-1]) / variance
    # Above 0.5 the last axis is smooth enough to be time. The margin is ten standard errors,
    # and at least what a few copied epochs would give.
    margin = max(0.2, 10 / np.sqrt(n_untied))
    return bool(along_last < 0.5 and along_rows > max(along_last, 0) + margin)
