"""Turn a user's attributes and metadata into JSON and back, with their types and every digit.

What JSON has no type for becomes ``{"__type__": name, "parts": [...]}``. Only the types in
``_TYPES`` are ever rebuilt, so reading a file runs none of its content, as a pickle would.
"""

from base64 import b64decode, b64encode
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from io import BytesIO
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_TAG = "__type__"


def encode(value: Any) -> Any:
    """Give what ``json.dumps`` can write, or raise a ``TypeError``."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return [encode(item) for item in value]
    if type(value) is dict and all(type(key) is str and key != _TAG for key in value):
        return {key: encode(item) for key, item in value.items()}
    for name, known in _TYPES.items():
        if isinstance(value, known.classes):
            return {_TAG: name, "parts": [encode(part) for part in known.split(value)]}
    raise TypeError(f"a value of type {type(value).__name__}")


def decode(value: Any) -> Any:
    """Undo ``encode``."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if _TAG in value:
        return _TYPES[value[_TAG]].build(*decode(value["parts"]))
    return {key: decode(item) for key, item in value.items()}


def _split_array(array: np.ndarray) -> list[Any]:
    """Use NumPy's own ``.npy`` format, except for objects, which that would pickle."""
    if array.dtype == object:
        return [list(array.flat), array.shape]
    file = BytesIO()
    np.save(file, np.asarray(array), allow_pickle=False)
    return [file.getvalue(), array.shape]


def _build_array(content: bytes | list[Any], shape: tuple[int, ...]) -> np.ndarray:
    if isinstance(content, list):
        return np.fromiter(content, object).reshape(shape)
    return np.load(BytesIO(content), allow_pickle=False)


def _split_timestamp(stamp: pd.Timestamp) -> list[Any]:
    return [stamp.to_datetime64(), None if stamp.tz is None else str(stamp.tz)]


def _build_timestamp(utc: np.datetime64, zone: str | None) -> pd.Timestamp:
    return pd.Timestamp(utc) if zone is None else pd.Timestamp(utc, tz="UTC").tz_convert(zone)


def _dtype_of(column: pd.Series | pd.Index) -> Any:
    """Name a column's type; that of categories needs more than its name."""
    return column.dtype if isinstance(column.dtype, pd.CategoricalDtype) else str(column.dtype)


def _split_index(index: pd.Index) -> list[Any]:
    is_regular = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
    return [list(index), _dtype_of(index), index.name, index.freqstr if is_regular else None]


def _build_index(items: list[Any], dtype: Any, name: Any, freq: str | None) -> pd.Index:
    index = pd.Index(items, dtype=dtype, name=name, tupleize_cols=False)
    return index if freq is None else type(index)(index, freq=freq)


def _split_table(table: pd.DataFrame) -> list[Any]:
    columns = [[list(column), _dtype_of(column)] for _, column in table.items()]
    return [columns, table.columns, table.index, table.attrs]


def _build_table(columns: list[Any], names: pd.Index, index: pd.Index, attrs: Any) -> pd.DataFrame:
    # Columns are joined by position, since their names may repeat.
    series = [pd.Series(items, dtype=dtype) for items, dtype in columns]
    table = pd.DataFrame(dict(enumerate(series)), index=range(len(index)))
    table.columns, table.index, table.attrs = names, index, attrs
    return table


class _Type(NamedTuple):
    """How a value is split into simpler parts, and built from them again."""

    classes: Any
    split: Callable[[Any], Any]
    build: Callable[..., Any]


# The first match counts, so a subclass stands before its base.
_TYPES = {
    "masked array": _Type(
        np.ma.MaskedArray,
        lambda array: [array.data, array.mask],
        lambda data, mask: np.ma.MaskedArray(data, mask),
    ),
    "array": _Type(np.ndarray, _split_array, _build_array),
    "numpy scalar": _Type(np.generic, lambda value: [np.array(value)], lambda array: array[()]),
    "NA": _Type(type(pd.NA), lambda _: [], lambda: pd.NA),
    "NaT": _Type(type(pd.NaT), lambda _: [], lambda: pd.NaT),
    "Timestamp": _Type(pd.Timestamp, _split_timestamp, _build_timestamp),
    "Timedelta": _Type(pd.Timedelta, lambda span: [span.to_timedelta64()], pd.Timedelta),
    "Interval": _Type(pd.Interval, lambda span: [span.left, span.right, span.closed], pd.Interval),
    "Period": _Type(
        pd.Period,
        lambda period: [period.ordinal, period.freqstr],
        lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    ),
    "categories": _Type(
        pd.CategoricalDtype, lambda dtype: [dtype.categories, dtype.ordered], pd.CategoricalDtype
    ),
    "RangeIndex": _Type(
        pd.RangeIndex,
        lambda index: [index.start, index.stop, index.step, index.name],
        lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    ),
    "MultiIndex": _Type(
        pd.MultiIndex,
        lambda index: [index.get_level_values(level) for level in range(index.nlevels)],
        lambda *levels: pd.MultiIndex.from_arrays(levels),
    ),
    "Index": _Type(pd.Index, _split_index, _build_index),
    "DataFrame": _Type(pd.DataFrame, _split_table, _build_table),
    "datetime": _Type(datetime, lambda value: [value.isoformat()], datetime.fromisoformat),
    "date": _Type(date, lambda value: [value.isoformat()], date.fromisoformat),
    "time": _Type(time, lambda value: [value.isoformat()], time.fromisoformat),
    "timedelta": _Type(timedelta, lambda t: [t.days, t.seconds, t.microseconds], timedelta),
    "complex": _Type(complex, lambda number: [number.real, number.imag], complex),
    "Decimal": _Type(Decimal, lambda number: [str(number)], Decimal),
    "bytes": _Type(bytes, lambda content: [b64encode(content).decode()], b64decode),
    "path": _Type(PurePath, lambda path: [str(path)], Path),
    "tuple": _Type(tuple, list, lambda *items: items),
    "set": _Type((set, frozenset), list, lambda *items: set(items)),
    "dict": _Type(dict, lambda mapping: mapping.items(), lambda *pairs: dict(pairs)),
    # Subclasses of JSON's own types, such as enumerations, come back as the equal plain value.
    "list": _Type(list, list, lambda *items: list(items)),
    "str": _Type(str, lambda text: [str.__str__(text)], str),
    "int": _Type(int, lambda number: [int(number)], int),
    "float": _Type(float, lambda number: [float(number)], float),
}
