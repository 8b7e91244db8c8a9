"""All use of threads: ours work on chunks and slices, while BLAS keeps to one thread.

Chunks do not depend on the number of threads, and are combined in order. So a result is the same
on any number of cores.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from .arrays import Array

Item = TypeVar("Item")
Result = TypeVar("Result")
Formula = Callable[..., Array]

_MOST_THREADS = 8  # beyond this, memory bandwidth limits the work
_SLICE_BYTES = 2**20  # about a core's cache

# The executor and its size. Its own threads start with the default, and so never nest.
_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)
_controller = cache(ThreadpoolController)
_cpu_count = cache(cpu_count)
_blas_lock = Lock()
_blas_limits: list[Any] = []  # one entry for each call under way


@contextmanager
def threads(*, serial: bool = False) -> Iterator[None]:
    """Let ``thread_map`` use the cores within this block, unless ``serial``."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    count = min(int(asked) if asked.isdigit() else _MOST_THREADS, _cpu_count())
    count = 1 if serial else max(1, count)
    with _single_threaded_blas(), ThreadPoolExecutor(count) as executor:
        token = _pool.set((executor, count) if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


@contextmanager
def _single_threaded_blas() -> Iterator[None]:
    """Limit BLAS, whose setting is global, from the first call that enters to the last to leave."""
    with _blas_lock:
        is_first = not _blas_limits
        _blas_limits.append(_controller().limit(limits=1, user_api="blas") if is_first else None)
    try:
        yield
    finally:
        with _blas_lock:
            limit = _blas_limits.pop()
            if limit is not None:
                limit.restore_original_limits()


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like ``map``, but in threads. Only a few items are under way at a time, to bound memory."""
    pool = _pool.get()
    if pool is None:
        yield from map(function, items)
        return
    executor, n_threads = pool
    pending: deque[Future[Result]] = deque()
    for item in items:
        pending.append(executor.submit(function, item))
        if len(pending) > n_threads:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def in_slices(axis: int) -> Callable[[Formula], Formula]:
    """Mark a formula whose results along ``axis`` do not depend on each other.

    Large arrays then go through it a slice at a time, in threads, which also keeps its temporary
    arrays small. The result is the same. Positional arguments are the arrays to slice; one of
    length 1 along that axis is broadcast. Keyword arguments are passed whole.
    """

    def decorate(formula: Formula) -> Formula:
        @wraps(formula)
        def sliced(*arrays: Array, **constants: Any) -> Array:
            largest = max(arrays, key=lambda array: array.nbytes)
            n_slices = largest.nbytes // _SLICE_BYTES
            if n_slices < 2 or largest.ndim <= axis or largest.shape[axis] < 2:
                return formula(*arrays, **constants)
            length = largest.shape[axis]
            step = -(-length // n_slices)

            def compute(part: slice) -> Array:
                return formula(*(_cut(array, axis, part) for array in arrays), **constants)

            # The first entry shows the shape and type of the result.
            first = compute(slice(1))
            shape = list(first.shape)
            shape[axis] = length
            result = np.empty(shape, first.dtype)
            _cut(result, axis, slice(1))[...] = first

            def fill(start: int) -> None:
                part = slice(start, start + step)
                _cut(result, axis, part)[...] = compute(part)

            list(thread_map(fill, range(1, length, step)))
            return result

        return sliced

    return decorate


def _cut(array: Array, axis: int, part: slice) -> Array:
    if array.shape[axis] == 1:
        return array
    leading_axes = (slice(None),) * (axis % array.ndim)
    return array[*leading_axes, part]
