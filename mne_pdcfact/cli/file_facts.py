"""Settle the rate and the axes of a file, between what it says and what the flags say."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr


def warn_of_file(path: Path, text: str) -> None:
    """Give a warning that names the file."""
    warnings.warn(f"In '{path}': {text}", RuntimeWarning, stacklevel=2)


def rate_attrs(path: Path, stated: float | None, sfreq: float | None) -> dict[str, float]:
    """Give a table's or DataArray's ``attrs`` for a rate that was only recognized by its name.

    That may be the rate of other data in the file, so the flag overrules it.
    """
    if stated is None:
        return {}
    if sfreq is None:
        return {"sfreq": stated}
    if not np.isclose(stated, sfreq, rtol=1e-6):
        warn_of_file(path, f"The file states {stated:.9g} Hz, but sfreq={sfreq:.9g} is used.")
    return {}


def with_axes(samples: np.ndarray, axes: list[str], label: str) -> xr.DataArray:
    """Name an array's axes, as the user gave them."""
    if len(axes) != samples.ndim:
        raise ValueError(f"--axes names {len(axes)} axes, but {label} has shape {samples.shape}.")
    return xr.DataArray(samples, dims=axes)


def ask_for_axes(samples: np.ndarray, label: str) -> ValueError:
    """Word the refusal to guess which axis is trials and which is channels."""
    return ValueError(
        f"{label} has shape {samples.shape}. Say what its axes are, as with --axes "
        "channels,times,epochs, which is EEGLAB's order."
    )
