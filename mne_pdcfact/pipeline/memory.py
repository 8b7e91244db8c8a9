"""Refuse a job that cannot fit, before anything is allocated."""

import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from ..samples.storage import spills

_CGROUPS, _OWN_CGROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_OVERRIDE = "MNE_PDCFACT_MEMORY_GB"


def available_memory() -> int:
    """Give the bytes that this process may still take, within any cap on it."""
    if text := os.environ.get(_OVERRIDE):
        try:
            return int(min(float(text), 1e9) * 1e9)
        except ValueError:
            raise ValueError(f"{_OVERRIDE} must be a number of GB, or inf, got {text!r}.") from None
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available, *(cap - used.rss for cap in _cgroup_limits())]
    if hasattr(process, "rlimit"):
        taken = {psutil.RLIMIT_AS: used.vms, psutil.RLIMIT_DATA: getattr(used, "data", used.vms)}
        room += [cap - size for kind, size in taken.items() if (cap := process.rlimit(kind)[0]) > 0]
    return max(0, min(room))


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of this process's control groups and of their parents, as SLURM sets."""
    lines = _OWN_CGROUP.read_text().splitlines() if _OWN_CGROUP.is_file() else []
    files = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
    for _, controllers, group in (line.split(":", 2) for line in lines):
        for mount, name in (files[c] for c in controllers.split(",") if c in files):
            own = Path(group.lstrip("/"))
            for path in (_CGROUPS / mount / folder / name for folder in (own, *own.parents)):
                if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
                    yield int(text)


def check_memory(
    n_channels: int, n_samples: int, n_fft: int, n_values: int = 0, n_permutations: int = 0
) -> None:
    """Raise if a job with ``n_values`` results does not fit, with the remedy for its main part."""
    fewer = "Pick fewer channels or regions (mne.extract_label_time_course)"
    samples = 8 * n_channels * n_samples
    n_copies = 0 if spills(samples) else 1
    if n_permutations:  # these keep three copies of up to seven tapers' complex coefficients
        n_copies = 3 * 7 * 2
    parts = {
        # About twelve arrays of complex matrices on the padded grid are alive at once.
        f"{fewer}, or lower n_fft.": 12 * 16 * n_channels**2 * (n_fft + 1),
        f"{fewer}, resample to a lower rate, or narrow tmin and tmax.": n_copies * samples,
        # Up to eight arrays of doubles, and each permutation's draw in single precision.
        "Ask for fewer links, frequencies, windows or permutations.": n_values
        * (8 * 8 + 5 * n_permutations),
    }
    needed, available = sum(parts.values()), available_memory()
    if needed > available:
        raise MemoryLimitError(
            f"{n_channels} channels of {n_samples} samples at n_fft={n_fft} would "
            f"need about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is "
            f"available. {max(parts, key=lambda remedy: parts[remedy])} "
            f"To override this, set the environment variable {_OVERRIDE}."
        )


class MemoryLimitError(MemoryError, ValueError):
    """The arguments ask for more memory than there is."""
