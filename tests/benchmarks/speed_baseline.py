"""Whole tasks beside release 0.2, each in a process of its own and with its own defaults."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from systems import SFREQ, as_raw
from timing import seconds

BASELINE, CLONE = "c32378e", Path(__file__).parents[2]
TASKS = {
    "6 channels × 566 epochs": "epochs_6",
    "32 channels × 200 epochs": "epochs_32",
    "64 channels × 100 epochs": "epochs_64",
    "6 channels, 19 min, 1000 to 125 Hz": "resampled",
    "32 channels, 7 min, n_fft=256": "welch",
    "32 channels × 200 epochs, mt_bandwidth=4": "multitaper",
    "6 channels, 19 min, 200 bootstrap replicates": "bootstrap",
    "1000 permutations, 8 channels × 200 epochs": "permutations",
    "gc_pairwise, 12 channels, 50 epochs, ten 20 ms windows": "pairs",
}


def _python(package, *arguments):
    environment = os.environ | {"PYTHONPATH": str(package)}
    return subprocess.check_output([sys.executable, *arguments], cwd=package, env=environment)


def _write(fname, n_channels, sfreq, minutes, smooth):
    """Save a chain of red channels, whose links are broadband unless they are ``smooth``."""
    rng, n_times = np.random.default_rng(0), int(minutes * 60 * sfreq)
    data, taps = np.zeros((n_channels, n_times)), np.hanning(80) / 40 if smooth else [1]
    for channel in range(n_channels):
        drive = 0.05 * np.roll(lfilter(taps, 1, data[channel - 1]), int(sfreq / 40))
        drive += rng.standard_normal(n_times)
        data[channel] = lfilter([1], [1, -(0.5 ** (SFREQ / sfreq))], drive) * (SFREQ / sfreq) ** 0.5
    as_raw(data, sfreq).save(fname, overwrite=True, verbose="error")


def _row(name, ours, theirs):
    return {
        "Task": name,
        "Now (s)": f"{ours[0]:.2f}",
        "Release (s)": f"{theirs[0]:.2f}",
        "Times faster": f"{theirs[0] / ours[0]:.2f}",
        "Now (MB)": f"{ours[1]:.0f}" if ours[1:] else "",
        "Release (MB)": f"{theirs[1]:.0f}" if theirs[1:] else "",
    }


def against_the_release(n_turns):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", BASELINE, "mne_pdcfact"], cwd=CLONE)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(folder, filter="data")
        script, fname = Path(__file__).with_name("speed_work.py"), Path(folder) / "large_raw.fif"

        def both(*task):
            """Take turns, so that a busy spell of the machine falls on both."""
            runs = [
                [_python(package, script, *task).split() for package in (CLONE, folder)]
                for _ in range(n_turns)
            ]
            return np.median(np.array(runs, float), axis=0).tolist()

        def timed(package, *arguments):
            return [seconds(lambda: _python(package, *arguments))]

        yield _row("--help", *(timed(p, "-m", "mne_pdcfact", "--help") for p in (CLONE, folder)))
        for name, task in TASKS.items():
            yield _row(name, *both(task))
        for n_channels, sfreq, minutes, smooth in [
            (160, SFREQ, 20, False),
            (64, 1000, 60, True),
            (64, 1000, 60, False),
        ]:
            _write(fname, n_channels, sfreq, minutes, smooth)
            name = f"{n_channels} channels, {minutes} min at {sfreq:g} Hz"
            if sfreq > SFREQ:
                name += ", slow links" if smooth else ", broadband links"
            yield _row(name, *both("file", fname))
