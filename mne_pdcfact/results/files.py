"""The file format: mne-connectivity's netCDF file, and one more group in it."""

import json
import re
import warnings
from dataclasses import fields, replace
from io import StringIO
from os import PathLike
from pathlib import Path
from typing import Any
from zlib import crc32

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr
from mne_connectivity import SpectralConnectivity, SpectroTemporalConnectivity

from . import tagged_json
from .contents import Contents
from .damage import explaining_damage, holds_any, refuse_wiped_heap
from .destinations import atomic_path
from .link_arrays import LinkArrays

FORMAT_VERSION = 3
_GROUP = "mne_pdcfact"
_LINK_ORDER = "[source, target]: the first node drives the second"
_DESCRIBED = ("method", "names", "indices", "settings", "diagnostics")
# Attributes that netCDF readers act on, and arguments of mne-connectivity's containers.
_RESERVED_NAMES = re.compile(
    "add_offset|bounds|calendar|coordinates|dtype|missing_value|scale_factor|units|"
    "components|data|data_structure|event_id.*|freqs|metadata|names|self|times"
)


def container_arguments(contents: Contents) -> dict[str, Any]:
    """Give the arguments that make an mne-connectivity container of the values."""
    arguments = {
        "data": contents.arrays.values,
        "freqs": contents.freqs,
        "n_nodes": len(contents.names),
        "names": list(contents.names),
        "indices": "all" if contents.indices is None else contents.indices,
        "method": contents.method,
        "spec_method": contents.settings["mode"],
        "n_epochs_used": contents.diagnostics["n_epochs"],
        "link_order": _LINK_ORDER,
        "metadata": contents.metadata,
    }
    if contents.settings["bands"] is not None:
        arguments["freqs_used"] = contents.settings["bands"]
    if contents.times is not None:
        arguments["times"] = contents.times
    return arguments


def write_contents(
    contents: Contents, fname: str | PathLike[str], overwrite: bool, **options: Any
) -> None:
    """Write a result whole or not at all; the options are for mne-connectivity's own ``save``."""
    group = _own_group(contents)
    with atomic_path(fname, overwrite) as path, warnings.catch_warnings():
        # mne-connectivity always asks for netCDF extensions, and is always warned of it.
        warnings.filterwarnings("ignore", message=".*invalid netcdf.*")
        _plain_container(contents).save(path, **options)
        group.to_netcdf(path, mode="a", group=_GROUP, engine="h5netcdf")


def _own_group(contents: Contents) -> xr.Dataset:
    """Gather all that mne-connectivity's part of the file lacks, or holds only roughly."""
    time = () if contents.times is None else ("time",)
    variables = {
        name: ((*_dimensions(name), *time), array)
        for name, array in contents.arrays.present().items()
        if name != "values"
    }
    variables["power"] = (("node", "frequency", *time), contents.power)
    described = {name: getattr(contents, name) for name in _DESCRIBED}
    described["attrs"] = [
        _encoded(f"attrs[{name!r}]", [name, value]) for name, value in contents.attrs.items()
    ]
    described["metadata"] = _encoded_metadata(contents.metadata)
    description = json.dumps(described)
    attributes = {
        "format_version": FORMAT_VERSION,
        "link_order": _LINK_ORDER,
        "description": description,
        "checksums": json.dumps(_checksums(contents, description)),
    }
    return xr.Dataset(variables, attrs=attributes)


def _dimensions(name: str) -> tuple[str, ...]:
    """Name the axes of an array of ``LinkArrays``, but for time, by the start of its name."""
    if name.startswith("link_"):
        return ("link",)
    if name.startswith("lag_"):
        return ("link", "lag")
    return ("link", "frequency")


def _encoded(label: str, value: Any) -> Any:
    """Encode a value of the user's, and refuse one that would not come back."""
    try:
        encoded = tagged_json.encode(value)
        decoded = tagged_json.decode(encoded)
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(decoded, value, check_exact=True)
    except (TypeError, ValueError, LookupError, RecursionError, AssertionError) as error:
        reason = " ".join(str(error).split())
        raise TypeError(
            f"{label} cannot be saved unchanged ({reason}). Use text, numbers, dates, or arrays, "
            "lists and dicts of them."
        ) from None
    return encoded


def _encoded_metadata(table: pd.DataFrame | None) -> Any:
    if table is None:
        return None
    try:
        return _encoded("metadata", table)
    except TypeError:
        for name, column in table.items():  # name the column at fault, if it is one
            _encoded(f"metadata[{name!r}]", column.to_frame().reset_index(drop=True))
        raise


def _plain_container(contents: Contents) -> SpectralConnectivity | SpectroTemporalConnectivity:
    """Make mne-connectivity's container, with as much of the user's own as its file can hold."""
    kind = SpectralConnectivity if contents.times is None else SpectroTemporalConnectivity
    metadata = None if contents.metadata is None else _plain_table(contents.metadata)
    container = kind(**container_arguments(replace(contents, metadata=metadata)))
    for name, value in contents.attrs.items():
        if _is_plain_name(name) and _is_plain_value(value):
            container.attrs[name] = value
    return container


def _plain_table(table: pd.DataFrame) -> pd.DataFrame:
    """Keep numbers, turn all else into text, and give each column a name of its own."""
    columns = {}
    for name, column in table.reset_index(drop=True).items():
        is_number = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
        columns[_printable(name)] = column if is_number else [_printable(item) for item in column]
    # MNE writes the index as a column of one of these names.
    return pd.DataFrame(columns).drop(columns="level_0", errors="ignore")


def _printable(value: Any) -> str:
    return str(value).encode(errors="replace").decode()


def _is_plain_name(name: Any) -> bool:
    # HDF5 and netCDF keep names in capitals, or with a leading underscore, for themselves.
    if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
        return False
    return not name.isupper() and not _RESERVED_NAMES.fullmatch(name)


def _is_plain_value(value: Any) -> bool:
    if type(value) is int:
        return abs(value) < 2**63
    return type(value) is float or (type(value) is str and value.isprintable())


def read_contents(fname: str | PathLike[str]) -> Contents:
    """Read a result whole, and close its file."""
    path = Path(fname).expanduser()
    path.open("rb").close()  # a missing or forbidden file is not a damaged one
    with explaining_damage(path):
        refuse_wiped_heap(path)
        is_ours = holds_any(path, (_GROUP.encode(), b"format_version", b"link_pvalues"))
        with h5netcdf.File(path, "r") as file:
            version = int(file[_GROUP].attrs["format_version"]) if is_ours else None
    _check_version(path, version)
    with explaining_damage(path):
        return _load(path)


def _load(path: Path) -> Contents:
    """Read what this release knows; later ones may add entries within a format version."""
    # In version 2, a user's attribute such as scale_factor could pass for an encoding.
    values = xr.load_dataarray(path, engine="h5netcdf", decode_cf=False)
    group = xr.load_dataset(path, group=_GROUP, engine="h5netcdf")
    description = json.loads(group.attrs["description"])
    if group.attrs["format_version"] >= 3:
        attrs = dict(tagged_json.decode(description["attrs"]))
        metadata = tagged_json.decode(description["metadata"])
    else:
        attrs, metadata = _older_attrs_and_metadata(group.attrs["description"])
    if description["indices"] is not None:
        description["indices"] = tuple(description["indices"])
    known = [field.name for field in fields(LinkArrays) if field.name in group]
    contents = Contents(
        freqs=np.array(values.coords["freqs"]),
        times=np.array(values.coords["times"]) if "times" in values.coords else None,
        power=group["power"].values,
        arrays=LinkArrays(values=values.values, **{name: group[name].values for name in known}),
        attrs=attrs,
        metadata=metadata,
        **{name: description[name] for name in _DESCRIBED},
    )
    saved = json.loads(group.attrs.get("checksums", "{}"))
    for name, checksum in _checksums(contents, group.attrs["description"]).items():
        if saved.get(name, checksum) != checksum:
            raise ValueError(f"'{name}' has changed since it was saved")
    return contents


def _older_attrs_and_metadata(text: str) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """Read them from the description of versions 1 and 2."""

    def as_array(entry: dict[str, Any]) -> Any:
        return np.array(entry["__array__"], entry["dtype"]) if "__array__" in entry else entry

    description = json.loads(text, object_hook=as_array)
    attrs, table = description.get("attrs", {}), description.get("metadata")
    if table is None:
        return attrs, None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="The inplace keyword")  # pandas warns itself
            return attrs, pd.read_json(StringIO(table), orient="table")
    except (NotImplementedError, TypeError, ValueError):
        # pandas writes durations and intervals that it cannot read. They stay as it wrote them.
        written = json.loads(table)
        return attrs, pd.DataFrame(written["data"]).set_index(written["schema"]["primaryKey"])


def _checksums(contents: Contents, description: str) -> dict[str, int]:
    """Give the CRC-32 of each array as little-endian doubles; HDF5 does not check its data."""
    arrays = contents.arrays.present() | {"power": contents.power, "freqs": contents.freqs}
    if contents.times is not None:
        arrays["times"] = contents.times
    sums = {name: crc32(np.ascontiguousarray(array, "<f8").data) for name, array in arrays.items()}
    return sums | {"description": crc32(description.encode())}


def _check_version(path: Path, version: int | None) -> None:
    if version is None:
        raise ValueError(
            f"'{path}' was not saved by mne-pdcfact. If mne-connectivity saved it, use "
            "mne_connectivity.read_connectivity."
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"'{path}' has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade mne-pdcfact."
        )
