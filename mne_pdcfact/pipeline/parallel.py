"""Repeated work through joblib, with a progress bar and one level of threads."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from ..core.threads import threads
from ..notices import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")


def _run_batch(task: Callable[[Sequence[Item]], Result], batch: Sequence[Item]) -> Result:
    with threads(serial=True):
        return task(batch)


def _results(
    task: Callable[[Sequence[Item]], Result], batches: Iterable[Sequence[Item]], n_jobs: int | None
) -> Generator[Result, None, None]:
    if effective_n_jobs(n_jobs) == 1:  # the caller's threads are then free for each batch
        yield from map(task, batches)
        return
    # Pickled arrays, unlike joblib's memory maps, leave no files behind on Ctrl-C.
    try:
        parallel = Parallel(n_jobs, return_as="generator", max_nbytes=None)
    except ValueError:  # a backend, such as multiprocessing, that returns all results at once
        parallel = Parallel(n_jobs, max_nbytes=None)
    yield from parallel(delayed(_run_batch)(task, batch) for batch in batches)


def map_batches(
    task: Callable[[Sequence[Item]], Result],
    items: Sequence[Item],
    batch_size: int,
    n_jobs: int | None,
    label: str | None,
    prepare: Callable[[Item], Item] = lambda item: item,
) -> Iterator[Result]:
    """Yield ``task`` of each batch of items, in order; with no label, show no progress.

    The batches do not depend on ``n_jobs``, and so neither does the result.
    ``prepare`` is applied to each item just before it is sent.
    """
    batches = [items[first : first + batch_size] for first in range(0, len(items), batch_size)]
    ready = (list(map(prepare, batch)) for batch in batches)
    with (
        progress_bar(label, len(items)) as bar,
        closing(_results(task, ready, n_jobs)) as done,
    ):
        for batch, result in zip(batches, done, strict=True):
            bar.update(len(batch))
            yield result
