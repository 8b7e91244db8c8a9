"""One level of threads: ours, over chunks, while BLAS keeps to one.

Chunks do not depend on the number of threads, and are combined in order, so a result
is the same on any machine's core count.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import chain, islice
from typing import TypeVar

import numpy as np
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from .arrays import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
_SLICE_BYTES = 2**20
_WHOLE_BYTES = 2**21  # less is done before another thread has woken
_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)
_controller = cache(ThreadpoolController)
_cpu_count = cache(cpu_count)


def _thread_count() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(int(asked) if asked.isdigit() else _MOST_THREADS, _cpu_count()))


@contextmanager
def threads(*, serial: bool = False) -> Iterator[None]:
    """Let ``thread_map`` use the cores within this block, unless ``serial``."""
    count = 1 if serial else _thread_count()
    with _controller().limit(limits=1, user_api="blas"), ThreadPoolExecutor(count) as executor:
        token = _pool.set((executor, count) if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


@contextmanager
def alone() -> Iterator[None]:
    """Keep the work within this block to this thread."""
    token = _pool.set(None)
    try:
        yield
    finally:
        _pool.reset(token)


def n_threads() -> int:
    """Count the threads that may be used here."""
    pool = _pool.get()
    return 1 if pool is None else pool[1]


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield the results in order, with only a few under way at a time."""
    pool, rest = _pool.get(), iter(items)
    first = list(islice(rest, 2))
    items, alone = chain(first, rest), len(first) < 2
    del first
    if pool is None or alone:
        yield from map(function, items)
        return
    pending: deque[Future[Result]] = deque()
    for item in items:
        pending.append(pool[0].submit(function, item))
        if len(pending) > pool[1]:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def for_each(function: Callable[[Item], object], items: Iterable[Item]) -> None:
    """Run ``function`` on each item, for what it writes.

    Every thread, this one too, takes items until none is left: waking one per item costs more.
    """
    pool, waiting = _pool.get(), deque(items)

    def work() -> None:
        try:
            for item in iter(lambda: _next(waiting), None):
                function(item)
        finally:  # after an error or Ctrl-C, the others stop too
            waiting.clear()

    helpers = [pool[0].submit(work) for _ in range(min(pool[1], len(waiting)) - 1)] if pool else []
    with alone():
        work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()


def _next(waiting: deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def _slices(first: int, length: int, n_bytes: int, least: int = 1) -> list[slice]:
    step = max(least, _SLICE_BYTES * length // max(n_bytes, 1))
    return [slice(start, start + step) for start in range(first, length, step)]


def slices_of(stack: Array) -> list[slice]:
    """Split the first axis into parts that stay in the cache."""
    return _slices(0, len(stack), stack.nbytes)


def for_slices(function: Callable[[slice], object], stack: Array) -> None:
    """Run ``function`` on each part of the stack, for what it writes."""
    if stack.nbytes <= _WHOLE_BYTES:
        function(slice(None))
    else:
        for_each(function, slices_of(stack))


def by_slices(
    function: Callable[..., Array], *stacks: Array, axis: int = 0, n_bytes: int = 0
) -> Array:
    """Give ``function(*stacks)`` a part of an axis at a time, so that its temporaries stay small.

    The parts are cut as for the first stack, or for ``n_bytes`` if the work is larger. A stack
    of length 1 along that axis goes whole to each.
    """
    n_bytes = max(n_bytes, stacks[0].nbytes)
    if n_bytes <= _WHOLE_BYTES or stacks[0].ndim <= axis:
        return function(*stacks)

    def cut(stack: Array, part: slice) -> Array:
        return (
            stack
            if stack.shape[axis] == 1
            else stack[(slice(None),) * (axis % stack.ndim) + (part,)]
        )

    def fill(part: slice) -> None:
        cut(joined, part)[...] = function(*(cut(each, part) for each in stacks))

    first, length = function(*(cut(each, slice(1)) for each in stacks)), stacks[0].shape[axis]
    joined = np.empty((*first.shape[:axis], length, *first.shape[axis:][1:]), first.dtype)
    cut(joined, slice(1))[...] = first
    least = 4 if axis == -1 else 1  # fewer would waste most of each line of the cache
    for_each(fill, _slices(1, length, n_bytes, least))
    return joined
