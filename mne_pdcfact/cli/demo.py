"""A simulated recording with known links."""

import mne
import numpy as np

from ..core.arrays import Array
from ..simulation import simulate_var

DEMO_RATE = 125.0
DEMO_LINKS = (
    ("CA1", "PFC"),
    ("CA1", "S1"),
    ("VPM", "S1"),
    ("S1", "S2"),
    ("PFC", "M1"),
    ("M1", "VPM"),
)
_DEMO_RHYTHMS = {"CA1": 7.5, "PFC": 3.0, "VPM": 12.0, "S1": 18.0, "S2": 26.0, "M1": 21.0}
_DEMO_SAMPLES = 145_000


def demo_recording() -> mne.io.BaseRaw:
    """Simulate six LFP sites with rhythms of their own, recorded at 1000 Hz."""
    samples = simulate_var(_demo_coefs(), _DEMO_SAMPLES, rng=0) * 2e-5
    info = mne.create_info(list(_DEMO_RHYTHMS), 1000.0, "seeg")
    return mne.io.RawArray(mne.filter.resample(samples, up=1000 / DEMO_RATE, npad="auto"), info)


def _demo_coefs() -> Array:
    """Give a VAR ``[lag, target, source]``: a resonance per site, and links at lags 3 and 4."""
    names = list(_DEMO_RHYTHMS)
    coefs = np.zeros((4, len(names), len(names)))
    for site, rhythm in enumerate(_DEMO_RHYTHMS.values()):
        radius = 0.95 if names[site] == "CA1" else 0.7  # theta is the one sharp rhythm
        pole = radius * np.exp(2j * np.pi * rhythm / DEMO_RATE)
        polynomial = np.poly([pole, pole.conjugate(), 0.3]).real  # the real pole adds slow power
        coefs[:3, site, site] = -polynomial[1:]
    for source, target in DEMO_LINKS:
        coefs[2:, names.index(target), names.index(source)] = 0.05, -0.03
    return coefs
