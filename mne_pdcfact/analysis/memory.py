"""Refuse a job that cannot fit, before anything is allocated."""

from pathlib import Path

import psutil

# Stacks of matrices on the padded grid that are alive at once, allowing for one refinement.
_STACKS = 12
_BYTES_PER_RESULT = 40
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


def check_memory(n_channels: int, n_samples: int, n_fft: int, n_results: int = 1) -> None:
    """Raise if the signal, the factorization and ``n_results`` spectra of links do not fit."""
    matrices = n_channels**2 * (int(n_fft) + 1)
    needed = 8 * n_channels * n_samples + matrices * (
        16 * _STACKS + _BYTES_PER_RESULT * n_results // 2
    )
    available = available_memory()
    if needed > available:
        raise MemoryLimitError(
            f"{n_channels} channels of {n_samples} samples at n_fft={n_fft} would need about "
            f"{needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is available. The "
            "need grows with n_fft and the square of the channel count: pick fewer channels or "
            "regions (mne.extract_label_time_course), lower n_fft, or resample"
            + (", or ask for fewer windows, permutations or methods." if n_results > 1 else ".")
        )


class MemoryLimitError(MemoryError, ValueError):
    """The arguments ask for more memory than there is."""
