"""Join the runs of one recording, continuous or epoched."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..notices import listing
from .array_data import IF_SIMULTANEOUS
from .source import Batch, Source
from .splicing import spliced

_CLOCK_TOLERANCE = 1e-4  # the measured rate of one quartz clock varies by less between runs


class Runs(list):
    """Recordings of any kind that are known to follow each other, as the command's files are."""


def join_runs(runs: Sequence[Source]) -> Source:
    """Keep the channels that every run picked: one that is bad in any run is bad throughout."""
    first = runs[0]
    for index, run in enumerate(runs):
        _check_alike(first, run, index)
    names = [name for name in first.names if all(name in run.names for run in runs)]
    aligned = [run.take(np.array([run.names.index(name) for name in names], int)) for run in runs]
    joined = spliced(aligned, "run") if first.batches is None else _chained(aligned)
    mislabelled = [first.names[row] for row in first.mislabelled]
    rows = tuple(row for row, name in enumerate(names) if name in mislabelled)
    return replace(joined, mislabelled=rows)


def _check_alike(first: Source, run: Source, index: int) -> None:
    unshared = [name for name in first.names if name not in run.all_names]
    unshared += [name for name in run.names if name not in first.all_names]
    if unshared:
        raise ValueError(
            f"Runs 0 and {index} differ in the channels {listing(unshared)}. Give picks as a "
            f"list of names that all runs have. {IF_SIMULTANEOUS}"
        )
    if not np.isclose(run.sfreq, first.sfreq, rtol=_CLOCK_TOLERANCE):
        raise ValueError(
            f"Run {index} is sampled at {run.sfreq:.9g} Hz, but run 0 at {first.sfreq:.9g} Hz. "
            "Resample the faster one."
        )
    if (run.batches is None) != (first.batches is None):
        raise ValueError(
            f"Of runs 0 and {index}, one is continuous and the other has epochs. Pass all as Raw, "
            "or all as Epochs."
        )
    shift = abs(run.first_time - first.first_time) * first.sfreq
    if first.batches is not None and (run.n_times != first.n_times or shift > 0.5):
        raise ValueError(
            f"The epochs of run {index} have {run.n_times} samples from {run.first_time:g} s, but "
            f"those of run 0 have {first.n_times} from {first.first_time:g} s. Crop them alike."
        )


def _chained(runs: Sequence[Source]) -> Source:
    """Count the epochs through all runs, and match their events by name."""
    first_numbers = np.cumsum([0] + [run.n_epochs for run in runs])

    def batches() -> Iterator[Batch]:
        shared_codes: dict[str, int] = {}
        for run, first_number in zip(runs, first_numbers[:-1], strict=True):
            assert run.batches is not None
            for batch in run.batches():
                events = [run.event_names.get(code, str(code)) for code in batch.codes]
                codes = [shared_codes.setdefault(event, len(shared_codes)) for event in events]
                yield Batch(batch.samples, first_number + batch.numbers, np.array(codes))

    def place(time: float, epoch: int | None) -> str:
        index = int(np.searchsorted(first_numbers, epoch or 0, side="right")) - 1
        own_epoch = None if epoch is None else epoch - first_numbers[index]
        return f"{runs[index].place(time, own_epoch)} of run {index}"

    cautions = tuple(caution for run in runs for caution in run.cautions)
    n_epochs = int(first_numbers[-1])
    return replace(runs[0], batches=batches, n_epochs=n_epochs, place=place, cautions=cautions)
