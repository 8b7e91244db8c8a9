"""The file format: mne-connectivity's netCDF file, and one more group in it."""

import json
import os
import secrets
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any
from zlib import crc32

import h5netcdf
import numpy as np
import xarray as xr
from mne_connectivity import SpectralConnectivity, SpectroTemporalConnectivity

from .estimates import Estimates
from .record import Record

FORMAT_VERSION = 1
_GROUP = "mne_pdcfact"
_DESCRIBED = ("method", "names", "indices", "settings", "diagnostics")


def container_arguments(record: Record) -> dict[str, Any]:
    """Give the arguments that make an mne-connectivity container of the values."""
    arguments = {
        "data": record.estimates.values,
        "freqs": record.freqs,
        "n_nodes": len(record.names),
        "names": list(record.names),
        "indices": "all" if record.indices is None else record.indices,
        "method": record.method,
        "spec_method": record.settings["mode"],
        "n_epochs_used": record.diagnostics["n_epochs"],
    }
    if record.settings["bands"] is not None:
        arguments["freqs_used"] = record.settings["bands"]
    return arguments if record.times is None else arguments | {"times": record.times}


def check_destination(fname: str | PathLike[str], overwrite: bool) -> Path:
    """Refuse a file that cannot, or may not, be written."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"'{path}' is a folder. Give a file name.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"'{path}' exists. Choose another name, or use overwrite=True.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder '{path.parent}' does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"The folder '{path.parent}' cannot be written to. Choose another.")
    return path


@contextmanager
def atomic_path(fname: str | PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yield a path beside ``fname``, which takes its place only if the block succeeds."""
    path = check_destination(fname, overwrite).resolve()
    partial = path.with_name(f".{secrets.token_hex(8)}{path.suffix}")
    try:
        yield partial
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_record(record: Record, fname: str | PathLike[str], overwrite: bool) -> None:
    """Write a result atomically."""
    time = () if record.times is None else ("time",)
    axes = {"link_pvalues": ("link", *time)}
    variables: dict[str, Any] = {
        name: (axes.get(name, ("link", "frequency", *time)), array)
        for name, array in record.estimates.arrays().items()
        if name != "values"
    }
    variables["power"] = (("node", "frequency", *time), record.power)
    description = json.dumps({name: getattr(record, name) for name in _DESCRIBED})
    attributes = {
        "format_version": FORMAT_VERSION,
        "description": description,
        "checksums": json.dumps(_checksums(record, description)),
    }
    group = xr.Dataset(variables, attrs=attributes)
    stock = SpectralConnectivity if record.times is None else SpectroTemporalConnectivity
    with atomic_path(fname, overwrite) as path, warnings.catch_warnings():
        # mne-connectivity always asks for netCDF extensions, and is always warned of it.
        warnings.filterwarnings("ignore", message=".*invalid netcdf.*")
        stock(**container_arguments(record)).save(path)
        group.to_netcdf(path, mode="a", group=_GROUP, engine="h5netcdf")


def read_record(fname: str | PathLike[str]) -> Record:
    """Read a result whole, and close its file."""
    path = Path(fname).expanduser()
    path.open("rb").close()  # a missing or forbidden file is not a damaged one
    with _explaining_damage(path), h5netcdf.File(path, "r") as file:
        version = int(file[_GROUP].attrs["format_version"]) if _GROUP in file.groups else None
    _check_version(path, version)
    with _explaining_damage(path):
        return _load(path)


def _load(path: Path) -> Record:
    """Read what this release knows; later ones may add entries within a format version."""
    values = xr.load_dataarray(path, engine="h5netcdf")
    group = xr.load_dataset(path, group=_GROUP, engine="h5netcdf")
    description = json.loads(group.attrs["description"])
    arrays = {
        field.name: group[field.name].values for field in fields(Estimates) if field.name in group
    }
    if description["indices"] is not None:
        description["indices"] = tuple(description["indices"])
    record = Record(
        freqs=np.array(values.coords["freqs"]),
        times=np.array(values.coords["times"]) if "times" in values.coords else None,
        power=group["power"].values,
        estimates=Estimates(values=values.values, **arrays),
        **{name: description[name] for name in _DESCRIBED},
    )
    saved = json.loads(group.attrs.get("checksums", "{}"))
    for name, checksum in _checksums(record, group.attrs["description"]).items():
        if saved.get(name, checksum) != checksum:
            raise ValueError(f"'{name}' has changed since it was saved")
    return record


def _checksums(record: Record, description: str) -> dict[str, int]:
    """Give the CRC-32 of each array as little-endian doubles; HDF5 does not check its data."""
    arrays = record.estimates.arrays() | {"power": record.power, "freqs": record.freqs}
    if record.times is not None:
        arrays["times"] = record.times
    sums = {name: crc32(np.ascontiguousarray(array, "<f8").data) for name, array in arrays.items()}
    return sums | {"description": crc32(description.encode())}


@contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"'{path}' is not a netCDF file, or is damaged ({error}). Copy or compute it again."
        ) from error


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
