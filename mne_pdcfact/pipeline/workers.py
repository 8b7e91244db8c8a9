"""Spread repeated work over joblib's workers, with a progress bar."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from ..core.threads import threads
from ..notices import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_in_workers(
    task: Callable[[Any], Result],
    items: Sequence[Item],
    batch_size: int,
    n_jobs: int | None,
    label: str | None,
    prepare: Callable[[Sequence[Item]], Any] = lambda batch: batch,
) -> Iterator[Result]:
    """Yield ``task(prepare(batch))`` for each batch of items, in order.

    ``prepare`` runs here, so that a worker is sent only the samples that it needs. The batches do
    not depend on ``n_jobs``, and so neither does the result. Without a label no bar shows.
    """
    batches = [items[first : first + batch_size] for first in range(0, len(items), batch_size)]
    with (
        progress_bar(label, len(items)) as bar,
        closing(_results(task, map(prepare, batches), n_jobs)) as results,
    ):
        for batch, result in zip(batches, results, strict=True):
            bar.update(len(batch))
            yield result


def _results(
    task: Callable[[Any], Result], arguments: Iterable[Any], n_jobs: int | None
) -> Generator[Result, None, None]:
    if effective_n_jobs(n_jobs) == 1:  # the caller's threads are then free for each task
        yield from map(task, arguments)
        return
    # Pickled arrays, unlike joblib's memory maps, leave no files behind on Ctrl-C.
    try:
        parallel = Parallel(n_jobs, return_as="generator", max_nbytes=None)
    except ValueError:  # a backend, such as multiprocessing, that returns all results at once
        parallel = Parallel(n_jobs, max_nbytes=None)
    yield from parallel(delayed(_in_one_thread)(task, argument) for argument in arguments)


def _in_one_thread(task: Callable[[Any], Result], argument: Any) -> Result:
    with threads(serial=True):
        return task(argument)
