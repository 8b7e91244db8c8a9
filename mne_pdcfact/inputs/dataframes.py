"""Read a table: tell the columns of time, epoch and condition from the channels."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .labelled import Labelled, stated_rate
from .timestamps import Clock, read_clock, unit_in, words_of

_ROLES = {"epoch": "epoch", "trial": "epoch", "condition": "condition"}


def column_role(name: object) -> str | None:
    """Tell by its name whether a column is ``'time'``, ``'epoch'`` or ``'condition'``."""
    words = words_of(name)
    if unit_in(name) is not None:
        words.pop()
    text = "".join(words)
    if text in ("time", "times") or "timestamp" in text:
        return "time"
    return _ROLES.get(str(name).strip().lower())


def from_frame(frame: pd.DataFrame, sfreq: float | None) -> Labelled:
    """Read one column per channel, as MNE's ``to_data_frame`` gives them, or else one row."""
    sfreq = stated_rate(frame.attrs, sfreq)
    frame = _one_column_per_channel(frame)
    roles = [column_role(name) for name in frame.columns]
    columns = [column for _, column in frame.items()]
    named = {role: column for role, column in zip(roles, columns, strict=True) if role}
    times = [column for role, column in zip(roles, columns, strict=True) if role == "time"]

    channels = []
    for position in (position for position, role in enumerate(roles) if role is None):
        column = columns[position]
        if _rises_evenly(column):
            times.append(column)
        elif column.dtype.kind in "iufc":
            channels.append(position)
        else:
            raise ValueError(
                f"The column {column.name!r} holds no samples. Drop it from the DataFrame."
            )
    samples = frame.iloc[:, channels].to_numpy(na_value=np.nan).T
    are_numbered = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    names = None if are_numbered else list(frame.columns[channels])
    time = _best_time(times, frame.index)
    conditions = named["condition"].to_numpy() if "condition" in named else None
    if "epoch" not in named or named["epoch"].nunique() == 1:
        condition = None if conditions is None else conditions[:1]  # for a list of such tables
        return Labelled(samples, names, _clock_of(time, sfreq), True, condition)

    rows = _rows_of_epochs(named["epoch"], conditions, time)
    if _counts_rows(time) and not times:  # the table's own row numbers
        clock = Clock(sfreq)
    else:
        clock = _clock_of(time.iloc[rows[0]], sfreq)
    conditions = None if conditions is None else conditions[rows[:, 0]]
    return Labelled(samples[:, rows].swapaxes(0, 1), names, clock, True, conditions)


def _one_column_per_channel(frame: pd.DataFrame) -> pd.DataFrame:
    """Undo the other layouts: one row per channel, labels in the index, and MNE's long format."""
    if frame.shape[1] > frame.shape[0]:
        frame = frame.T
    if frame.index.nlevels > 1 or column_role(frame.index.name) in ("epoch", "condition"):
        frame = frame.reset_index()
    if {"time", "channel", "value"} <= set(frame.columns):
        labels = [name for name in frame.columns if column_role(name)]
        wide = frame.pivot(index=labels, columns="channel", values="value")
        # Pivoting sorts, so the table's own order of channels and of rows is restored.
        wide = wide[list(frame["channel"].unique())].rename(columns=str)
        frame = frame[labels].drop_duplicates().merge(wide.reset_index(), on=labels, how="left")
    return frame


def _rises_evenly(column: pd.Series) -> bool:
    """Recognize times or row numbers under any name: no signal rises by one step throughout."""
    if column.dtype.kind in "mM":
        return True
    if column.dtype.kind not in "iuf":
        return False
    steps = _first_steps(column)
    usual = steps.median()
    # A tenth of the steps may be pauses, or the starts of epochs.
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= usual / 2) >= 0.9)


def _counts_rows(column: pd.Series) -> bool:
    """Recognize row numbers, and the counter of an amplifier that starts over."""
    if column.dtype.kind not in "iuf" or unit_in(column.name):
        return False
    return bool(_first_steps(column).median() == 1)


def _first_steps(column: pd.Series) -> pd.Series:
    return column.iloc[:1000].astype(float).diff().dropna()


def _best_time(columns: list[pd.Series], index: pd.Index) -> pd.Series:
    """Prefer times to a count of rows, and a column to the index."""
    candidates = [*columns, index.to_series(name=index.name)]
    for candidate in candidates:
        if column_role(candidate.name) == "time" or not _counts_rows(candidate):
            return candidate
    # Row numbers still show where rows were taken out.
    rising = [candidate for candidate in candidates if candidate.is_monotonic_increasing]
    return rising[0] if rising else candidates[-1]


def _clock_of(time: pd.Series, sfreq: float | None) -> Clock:
    label = "The index" if time.name is None else f"The column {time.name!r}"
    if time.dtype.kind == "O" and column_role(time.name) == "time":
        time = _parse_times(time)
    return read_clock(np.asarray(time), label, unit_in(time.name), sfreq)


def _parse_times(texts: pd.Series) -> Any:
    """Read text such as ``12:00:00.004`` or ``2024-01-31 12:00:00.004``, if it is that."""
    with suppress(ValueError, TypeError):
        return pd.to_numeric(texts)
    with suppress(ValueError, TypeError):
        return pd.to_timedelta(texts)
    with suppress(ValueError, TypeError):
        return pd.to_datetime(texts, format="ISO8601")
    return texts


def _rows_of_epochs(epoch: pd.Series, conditions: Array | None, time: pd.Series) -> Array:
    """Give the table's row for each ``(epoch, time)``."""
    keys = pd.DataFrame({"epoch": epoch.to_numpy()})
    if conditions is not None:
        times_repeat = keys.assign(time=time.to_numpy()).duplicated().any()
        if times_repeat or _counts_rows(time):  # each condition may count its trials from 1
            keys["condition"] = conditions
    numbers = keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    lengths = np.bincount(numbers)
    if lengths.min() != lengths.max():
        raise ValueError(
            f"The epochs in column {epoch.name!r} have from {lengths.min()} to {lengths.max()} "
            "rows. Pass a list with one DataFrame for each, without that column."
        )
    return np.argsort(numbers, kind="stable").reshape(len(lengths), -1)
