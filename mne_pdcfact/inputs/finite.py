"""Refuse NaN, infinite and huge samples, and say where they are."""

import numpy as np

from ..core.arrays import Array
from .source import Source

LARGEST = 1e100  # squares and their sums must not overflow


def is_tame(samples: Array) -> bool:
    """Clear almost all data of NaN and huge values, in one fast pass."""
    with np.errstate(all="ignore"):
        flat = samples.ravel(order="K")
        return bool(flat @ flat < LARGEST**2)


def refuse_non_finite(source: Source, batch: Array, start: int, numbers: Array | None) -> None:
    """Raise at the first in ``(epochs, channels, times)``, whose first sample is ``start``."""
    if is_tame(batch):
        return
    faults = np.argwhere(~(np.abs(batch) < LARGEST).swapaxes(1, 2))
    if not len(faults):
        return
    epoch, sample, channel = faults[0]
    value = batch[epoch, channel, sample]
    time = source.first_time + (start + sample) / source.sfreq
    remedy = "Cover that span with a BAD_ annotation, and keep reject_by_annotation on"
    if source.info is None:
        remedy = "Make an mne.io.RawArray and cover that span with a BAD_ annotation"
    if numbers is not None:
        remedy = "Drop that epoch"
    raise ValueError(
        f"Channel '{source.names[channel]}' holds a "
        f"{'huge' if np.isfinite(value) else 'non-finite'} value ({value}) at "
        f"{source.place(time, None if numbers is None else numbers[epoch])}. {remedy}, or leave "
        "the channel out."
    )
