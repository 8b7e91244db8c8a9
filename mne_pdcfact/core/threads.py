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
from threading import Lock
from typing import Any, TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)
_controller = cache(ThreadpoolController)
_cpu_count = cache(cpu_count)
_blas_lock = Lock()
_blas_limits: list[Any] = []  # one entry for each call under way


def _thread_count() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(int(asked) if asked.isdigit() else _MOST_THREADS, _cpu_count()))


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


@contextmanager
def threads(*, serial: bool = False) -> Iterator[None]:
    """Let ``thread_map`` use the cores within this block, unless ``serial``."""
    count = 1 if serial else _thread_count()
    with _single_threaded_blas(), ThreadPoolExecutor(count) as executor:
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
    items, single = chain(first, rest), len(first) < 2
    del first
    if pool is None or single:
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
            while True:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                function(item)
        finally:  # after an error or Ctrl-C, the others stop too
            waiting.clear()

    helpers = [pool[0].submit(work) for _ in range(min(pool[1], len(waiting)) - 1)] if pool else []
    with alone():
        work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
