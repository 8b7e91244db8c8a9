"""Undo leakage in the samples, and plan to take a reference out of each fit."""

from dataclasses import replace

import numpy as np

from ..options import Options
from ..samples.recording import Recording
from ..samples.storage import release
from ..spectra.cleaning import estimate_leakage
from ..spectra.fit import FitSettings, fit_filter


def undo_mixing(
    recording: Recording, settings: FitSettings, options: Options
) -> tuple[Recording, FitSettings]:
    """Estimate the leakage once, from all the data: the electrodes stay where they are."""
    pattern = 1 / recording.scales if options.removes_reference else None
    if options.removes_leakage:
        leakage = estimate_leakage(fit_filter(recording.signal, settings).smooth, pattern)
        unmixing, samples = np.linalg.inv(leakage), recording.signal.samples
        for part in np.array_split(samples, -(-samples.size // 2**20), axis=1):
            part[:] = unmixing @ part
            release(samples)
        pattern = None if pattern is None else unmixing @ pattern
        in_units = leakage * np.outer(recording.scales, 1 / recording.scales)
        recording = replace(recording, leakage=in_units)
    return recording, replace(settings, unmixed=bool(options.unmix), reference=pattern)
