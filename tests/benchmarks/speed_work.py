"""Run one task with whichever mne_pdcfact is first on the path; print its seconds and megabytes.

python tests/benchmarks/speed_work.py TASK [FILE]
"""

import sys
import time
from functools import partial
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import mne
import numpy as np
from systems import SFREQ, as_raw, rhythmic

from mne_pdcfact import compare_conditions, directed_connectivity, directed_connectivity_time


def prepare(task, fname=None):
    if task.startswith("epochs"):
        n_channels = int(task.removeprefix("epochs_"))
        epochs = rhythmic(n_channels).simulate(256, 0, {6: 566, 32: 200, 64: 100}[n_channels])
        return partial(directed_connectivity, epochs, sfreq=SFREQ)
    if task == "multitaper":
        return partial(prepare("epochs_32"), mt_bandwidth=4)
    if task == "welch":
        return partial(directed_connectivity, as_raw(rhythmic(32).simulate(50_000, 0)), n_fft=256)
    if task == "pairs":
        epochs, windows = rhythmic(12).simulate(400, 0, 50), {"duration": 0.02, "step": 0.02}
        return partial(directed_connectivity_time, epochs, "gc_pairwise", sfreq=2000, **windows)
    if task == "permutations":
        a, b = np.split(rhythmic(8).simulate(256, 0, 200), 2)
        return partial(compare_conditions, a, b, sfreq=SFREQ, rng=0)
    if task == "file":
        return partial(directed_connectivity, mne.io.read_raw(fname), resample=SFREQ)
    raw = as_raw(rhythmic(6).simulate(145_000, 0))
    if task == "bootstrap":
        return partial(directed_connectivity, raw, stats="bootstrap", rng=0)
    return partial(directed_connectivity, raw.resample(1000), resample=SFREQ)


def peak_megabytes():
    """Read Linux's high-water mark of this process's resident memory."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6


if __name__ == "__main__":
    mne.set_log_level("error")
    work = prepare(*sys.argv[1:])
    directed_connectivity(rhythmic(2).simulate(1000, 0), sfreq=SFREQ)  # xarray imports on first use
    times = []
    while sum(times) < 2:  # short tasks are repeated
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    print(np.median(times), peak_megabytes())
