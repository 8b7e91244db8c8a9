"""Work on a large array a slice at a time: in the cache, in threads, and with small temporaries."""

from collections.abc import Callable

import numpy as np

from .arrays import Array
from .threads import for_each

_SLICE_BYTES = 2**20
_WHOLE_BYTES = 2**21  # less is done before another thread has woken


def _slices(first: int, length: int, n_bytes: int, least: int = 1) -> list[slice]:
    step = max(least, _SLICE_BYTES * length // max(n_bytes, 1))
    return [slice(start, start + step) for start in range(first, length, step)]


def for_slices(function: Callable[[slice], object], stack: Array) -> None:
    """Run ``function`` on each part of the stack, for what it writes."""
    if stack.nbytes <= _WHOLE_BYTES:
        function(slice(None))
    else:
        for_each(function, _slices(0, len(stack), stack.nbytes))


def by_slices(
    function: Callable[..., Array], *stacks: Array, axis: int = 0, n_bytes: int = 0
) -> Array:
    """Give ``function(*stacks)`` a part of an axis at a time, so that its temporaries stay small.

    The parts are cut as for the first stack, or for ``n_bytes`` if the work is larger. A stack
    of length 1 along that axis goes whole to each.
    """
    n_bytes = max(n_bytes, stacks[0].nbytes)
    if n_bytes <= _WHOLE_BYTES or stacks[0].ndim <= axis or stacks[0].shape[axis] == 1:  # no parts
        return function(*stacks)

    def cut(stack: Array, part: slice) -> Array:
        before = (slice(None),) * (axis % stack.ndim)
        return stack if stack.shape[axis] == 1 else stack[*before, part]

    def fill(part: slice) -> None:
        cut(joined, part)[...] = function(*(cut(each, part) for each in stacks))

    # The first entry shows the result's other axes and its type.
    first, length = function(*(cut(each, slice(1)) for each in stacks)), stacks[0].shape[axis]
    joined = np.empty((*first.shape[:axis], length, *first.shape[axis:][1:]), first.dtype)
    cut(joined, slice(1))[...] = first
    least = 4 if axis == -1 else 1  # fewer would waste most of each line of the cache
    for_each(fill, _slices(1, length, n_bytes, least))
    return joined
