"""Whole tasks, and recordings that strain the memory."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import mne
import numpy as np
from scipy.signal import lfilter
from systems import SFREQ, as_raw, cut_epochs, rhythmic
from timing import floor, seconds

from mne_pdcfact import compare_conditions, directed_connectivity

QUIET = {"sfreq": SFREQ, "verbose": "error"}


def tasks():
    data = rhythmic(6).simulate(145_000, 0)
    raw = as_raw(data).resample(1000, verbose="error")
    paper = partial(directed_connectivity, raw, resample=SFREQ, n_fft=256, verbose="error")
    yield {"Task": "6 channels of 1,160,000 samples, resampled", "Seconds": f"{seconds(paper):.2f}"}
    for layout, shaped in {"Welch": data, "multitaper": cut_epochs(data, 256)}.items():
        analyse = partial(directed_connectivity, shaped, n_fft=256, **QUIET)
        closed, simulated = seconds(analyse), seconds(partial(analyse, stats="bootstrap", rng=0))
        yield {"Task": f"6 × 566 blocks, {layout}, closed form", "Seconds": f"{closed:.3f}"}
        yield {
            "Task": "The same with 200 bootstrap replicates",
            "Seconds": f"{simulated:.1f} ({simulated / closed:.0f} times as long)",
        }
    a, b = np.split(rhythmic(8).simulate(256, 0, 200), 2)
    compare = partial(compare_conditions, a, b, rng=0, **QUIET)
    yield {"Task": "1000 permutations, 8 × 200 epochs", "Seconds": f"{seconds(compare):.1f}"}


def _write_part(fname, n_channels, sfreq, minutes, seed):
    """Save a chain of red channels, and open it again without loading it."""
    rng, n_times = np.random.default_rng(seed), int(minutes * 60 * sfreq)
    data = np.zeros((n_channels, n_times))
    for channel in range(n_channels):
        drive = rng.standard_normal(n_times) + 0.05 * np.roll(data[channel - 1], int(sfreq / 40))
        data[channel] = lfilter([1], [1, -(0.5 ** (SFREQ / sfreq))], drive) * (SFREQ / sfreq) ** 0.5
    as_raw(data, sfreq).save(fname, verbose="error")
    return mne.io.read_raw(fname, verbose="error")


def _write(fname, n_channels, sfreq, minutes):
    """Simulate an hour at a time, which fits in memory."""
    parts = [
        _write_part(fname.with_name(f"{seed}_raw.fif"), n_channels, sfreq, min(minutes, 60), seed)
        for seed in range(-(-minutes // 60))
    ]
    whole = mne.concatenate_raws(parts, verbose="error").set_annotations(None)
    whole.save(fname, verbose="error")


def _peak_megabytes():
    """Read Linux's high-water mark of this process's resident memory."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6


def _analyse(fname):
    raw = mne.io.read_raw(fname, verbose="error")
    start = time.perf_counter()
    directed_connectivity(raw, resample=SFREQ, verbose="error").get_mask()
    return time.perf_counter() - start, _peak_megabytes()


def _floor(n_channels, n_times):
    """Time Welch's half-overlapping segments, whatever they hold."""
    segments = np.broadcast_to(np.ones((n_channels, 250)), (n_times // 125, n_channels, 250))
    return floor(segments, np.ones((1, 250)))


def _alone(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def large_recordings():
    sizes = [(64, 1000, 6), (64, 1000, 60), (64, 1000, 600), (256, SFREQ, 20)]
    for n_channels, sfreq, minutes in sizes:
        with tempfile.TemporaryDirectory() as folder:
            fname = Path(folder) / "large_raw.fif"
            _alone(_write, fname, n_channels, sfreq, minutes)
            elapsed, peak = _alone(_analyse, fname)
        n_times = int(minutes * 60 * SFREQ)
        yield {
            "Raw on disk": f"{n_channels} channels, {sfreq:g} Hz, {minutes} min",
            "Seconds": f"{elapsed:.1f}",
            "Floor (s)": f"{_floor(n_channels, n_times):.2f}",
            "Peak of the process (MB)": f"{peak:.0f}",
            "Data at 125 Hz (MB)": f"{8 * n_channels * n_times / 1e6:.0f}",
        }
