"""The time-reversal test of a link's net direction."""

import numpy as np

from .arrays import Array

# The root of a score has a standard error near 1/√2. Under instantaneous mixing, reversal
# swaps the two directions' errors, so the change in net flow has one of at most 2.
_LEAST_CHANGE = 2.5


def flips(forward: Array, backward: Array) -> Array:
    """Flag ``[..., target, source]`` that dominates forwards and yields when time is reversed.

    Both arguments are scores. Instantaneous mixing has a real cross-spectrum, which
    reversal leaves as it is, so its net flow keeps its sign.
    """
    net_forward, net_backward = (
        np.sqrt(score) - np.sqrt(score).swapaxes(-1, -2) for score in (forward, backward)
    )
    return (net_forward > 0) & (net_backward < 0) & (net_forward - net_backward > _LEAST_CHANGE)
