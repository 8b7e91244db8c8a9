"""Refuse a job that cannot fit, before anything is allocated."""

from dataclasses import dataclass
from pathlib import Path

import psutil

# Stacks of matrices on the padded grid that are alive at once, allowing for one refinement.
_STACKS = 12
_BYTES_PER_VALUE = 64
_BYTES_PER_POOLED_SAMPLE = 3 * 7 * 16  # three copies of seven tapers' coefficients
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Give the bytes that this process may still take, within any cap on it."""
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    if hasattr(process, "rlimit"):
        caps = (process.rlimit(kind)[0] for kind in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA))
        room += [cap - used.vms for cap in caps if cap > 0]
    for path in map(Path, _CGROUP_LIMITS):
        if path.is_file() and (text := path.read_text().strip()).isdigit():
            room.append(int(text) - used.rss)
    return max(0, min(room))


@dataclass(frozen=True)
class Job:
    """The sizes that decide the memory; ``n_values`` counts all returned values."""

    n_channels: int
    n_samples: int
    n_fft: int
    n_values: int
    n_permutations: int


def check_memory(job: Job) -> None:
    """Raise if the job does not fit, with the remedy for its largest part."""
    fewer = "Pick fewer channels or regions (mne.extract_label_time_course)"
    parts = {
        f"{fewer}, or lower n_fft.": _STACKS * 16 * job.n_channels**2 * (job.n_fft + 1),
        f"{fewer}, resample to a lower rate, or narrow tmin and tmax.": job.n_channels
        * job.n_samples
        * (_BYTES_PER_POOLED_SAMPLE if job.n_permutations else 8),
        "Ask for fewer links, frequencies, windows or permutations.": job.n_values
        * (_BYTES_PER_VALUE + 5 * job.n_permutations),
    }
    needed, available = sum(parts.values()), available_memory()
    if needed > available:
        raise MemoryLimitError(
            f"{job.n_channels} channels of {job.n_samples} samples at n_fft={job.n_fft} would "
            f"need about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is "
            f"available. {max(parts, key=lambda remedy: parts[remedy])}"
        )


class MemoryLimitError(MemoryError, ValueError):
    """The arguments ask for more memory than there is."""
