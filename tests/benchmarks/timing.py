"""Seconds, bytes, and the floor that no spectral method can beat."""

import time
import tracemalloc

import numpy as np
from scipy import fft

from mne_pdcfact.core.linalg import summed_outer_products
from mne_pdcfact.core.threads import thread_map, threads


def seconds(work, budget=4.0, most=15):
    """Give the median time of as many runs as fit in the budget, and at least one."""
    times = []
    while sum(times) < budget and len(times) < most:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def peak_megabytes(work):
    """Give the most that the work allocates at once, NumPy's arrays included."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def floor(segments, tapers):
    """Time the unpadded FFTs of (n, channels, times), and one matrix product per bin."""

    def products(chunk):
        coefficients = fft.rfft(chunk[:, None] * tapers[:, None])
        rows = coefficients.reshape(-1, *coefficients.shape[2:])
        return summed_outer_products(rows.T)

    size = max(segments.shape[1] // len(tapers), 2**18 // (segments[0].size * len(tapers)))
    chunks = [segments[first : first + size] for first in range(0, len(segments), size)]
    with threads():
        return seconds(lambda: sum(thread_map(products, chunks)), budget=1)
