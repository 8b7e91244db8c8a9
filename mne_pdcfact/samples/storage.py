"""Room for samples: memory, or beyond a bound a temporary file that only looks like it."""

import ctypes
import mmap
import os
import shutil
import sys
import tempfile

import numpy as np

from ..core.arrays import Array

# Above an hour of 64 channels at 125 Hz, and small enough to keep a whole run near 1 GB.
MOST_BYTES_IN_MEMORY = 2**28


def spills(n_bytes: int) -> bool:
    """Tell whether samples of this size go to a temporary file."""
    return (
        n_bytes > MOST_BYTES_IN_MEMORY
        and 2 * n_bytes < shutil.disk_usage(tempfile.gettempdir()).free
    )


def allocate(n_channels: int, n_times: int) -> Array:
    """Give an array to fill; its file, if any, has no name and goes with it."""
    n_bytes = 8 * n_channels * int(n_times)
    if not spills(n_bytes):
        return np.empty((n_channels, n_times))
    with tempfile.TemporaryFile() as file:
        file.truncate(n_bytes)
        if hasattr(os, "posix_fallocate"):  # a full disk is then an error now, and no crash later
            os.posix_fallocate(file.fileno(), 0, n_bytes)
        return np.ndarray((n_channels, n_times), buffer=mmap.mmap(file.fileno(), n_bytes))


def release(samples: Array) -> None:
    """Hand the pages that were just used back to their file, if there is one."""
    owner: object = samples
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)


def return_freed_memory() -> None:
    """Hand back what threads have freed. glibc keeps it for them, often some hundred megabytes."""
    if sys.platform == "linux":
        trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
        if trim is not None:
            trim(0)
