"""Replace each group of channels by a few components."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..core.arrays import Array
from .recording import Recording
from .signal import Signal, level_and_change
from .storage import allocate, release

# Each component costs data in every test, and beyond ten, a region's hold mostly noise.
MOST_COMPONENTS = 10


def as_components(recording: Recording, groups: dict[str, list[int]]) -> Recording:
    """Make the groups the nodes; ``groups`` lists positions among the recording's names."""
    signal = recording.signal
    bases, kept = [], []
    for node, channels in enumerate(groups.values()):
        rows = np.flatnonzero(np.isin(recording.kept, channels))
        if len(rows):
            own = Signal(signal.samples[rows], signal.spans)
            unmixing, mixing = _basis(own, recording.scales[rows], recording.rounding[rows])
            bases.append((rows, unmixing, mixing))
            kept += [node] * len(unmixing)
    samples = allocate(len(kept), signal.samples.shape[1])
    loadings, start = [], 0
    for rows, unmixing, mixing in bases:
        samples[start : start + len(unmixing)] = unmixing @ signal.samples[rows]
        release(samples)
        start += len(unmixing)
        loadings.append(mixing.T @ mixing / len(rows))
    if len(set(kept)) < 2:
        raise ValueError(f"Fewer than two of the groups {list(groups)} hold a usable channel.")
    weights, pattern = linalg.block_diag(*loadings), recording.average_pattern
    order = np.concatenate([rows for rows, _, _ in bases])
    to_components = linalg.block_diag(*[unmixing for _, unmixing, _ in bases])
    return replace(
        recording,
        signal=Signal(samples, signal.spans),
        scales=np.sqrt(np.diagonal(weights)),
        names=list(groups),
        kept=np.array(kept),
        kinds=None,
        repeating=tuple(
            node
            for node, rows in enumerate(groups.values())
            if np.isin(rows, recording.repeating).any()
        ),
        rounding=np.zeros(len(kept)),
        group_power_weights=weights,
        group_channels=np.linalg.inv(to_components) if len(order) == len(kept) else None,
        average_pattern=None if pattern is None else pattern[order],
        group_members=[[recording.names[row] for row in rows] for rows in groups.values()],
    )


def _basis(signal: Signal, scales: Array, rounding: Array) -> tuple[Array, Array]:
    """Give the components' weights, and the channels that they make up, in the data's units.

    They span the leading principal components, and run from the slowest to the fastest. That
    order is the same however the channels were mixed, and so is all that follows from it.
    """
    levels, changes = level_and_change(signal)
    variances, vectors = np.linalg.eigh(levels)
    # Rounding adds a twelfth of a step's square.
    noise = np.minimum((vectors.T**2 @ (rounding / scales) ** 2) / 6, 1e-3 * variances[-1])
    above_noise = np.flatnonzero(variances > np.maximum(noise, 1e-12 * variances[-1]))
    leading = above_noise[-MOST_COMPONENTS:]
    sphere = (vectors[:, leading] / np.sqrt(variances[leading])).T
    unmixing = np.linalg.eigh(sphere @ changes @ sphere.T)[1].T @ sphere
    return unmixing, scales[:, None] * (levels @ unmixing.T)
