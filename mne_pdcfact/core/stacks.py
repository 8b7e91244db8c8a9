"""Many small problems of one shape, solved as one stack of arrays.

A stack has an axis of *members* just before the channels, as in ``[frequency, ..., target,
source]`` or ``[..., channel, time]``; a single problem lacks it. Each member gets the result that
it would get alone. Where members would take different paths, the stack is split.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from .arrays import Array

Result = TypeVar("Result")


class _DisagreementError(Exception):
    """Carries each member's choice."""


def agreed(choices: Any) -> Any:
    """Give the choice that all members make; if they differ, ``in_agreement`` starts over."""
    first, *others = flat = np.ravel(choices).tolist()
    if any(other != first for other in others):
        raise _DisagreementError(flat)
    return first


def in_agreement(task: Callable[[Array], Result], members: Array) -> Iterator[tuple[Array, Result]]:
    """Run a task on the members, in as few parts as agree, and yield each part with its result."""
    try:
        result = task(members)
    except _DisagreementError as disagreement:
        choices = disagreement.args[0]
    else:
        yield members, result
        return
    for part in alike(choices):
        yield from in_agreement(task, members[part])


def alike(keys: Iterable[Hashable]) -> list[Array]:
    """Group the positions of equal keys."""
    groups: dict[Hashable, list[int]] = {}
    for position, key in enumerate(keys):
        groups.setdefault(key, []).append(position)
    return [np.array(group) for group in groups.values()]


def take(stack: Array, members: Array) -> Array:
    """Pick ascending members from the first axis, without a copy if they are all."""
    return stack if len(members) == len(stack) else stack[members]


def stack_filters(filters: Sequence[Array]) -> Array:
    """Stack filters as ``[lag, member, ...]``, with zeros where one is shorter."""
    stack = np.zeros((max(map(len, filters)), len(filters), *filters[0].shape[1:]))
    for member, lags in enumerate(filters):
        stack[: len(lags), member] = lags
    return stack
