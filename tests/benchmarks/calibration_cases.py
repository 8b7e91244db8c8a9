"""The regimes in which the tests must hold their level."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import mne
import numpy as np
from study_systems import load
from systems import SFREQ, System, as_raw, baccala, chain, cut_epochs, rhythmic, white

MARGIN = 1000  # samples cut from both ends, where filters ring


@dataclass(frozen=True)
class Case:
    """``draw(rng)`` gives a Raw or Epochs, and extra arguments for the analysis."""

    name: str
    system: System
    mode: str
    epoched: bool
    n_segments: int
    n_fft: int = 256
    condition: str = "plain"
    source: Callable | None = None
    sfreq: float = SFREQ
    smoothing: str | bool = "auto"

    @property
    def layout(self):
        return f"{self.mode}, {'epochs' if self.epoched else 'continuous'}"

    def draw(self, rng):
        n_times = self.n_segments * self.n_fft
        options = {"mode": self.mode, "n_fft": self.n_fft, "smoothing": self.smoothing}
        if self.source is not None:
            raw = as_raw(self.source(rng, n_times), self.sfreq)
        else:
            shape = (self.system.n_channels, n_times + 3 * MARGIN)
            raw = as_raw(self.system.drive(innovations(self.condition, shape, rng)))
            if self.condition in ("1 Hz high-pass", "1-40 Hz band-pass"):
                raw.filter(1, 40 if "40" in self.condition else None, verbose="error")
            if self.condition == "narrow notches":
                raw.notch_filter([21, 42], notch_widths=1, verbose="error")
            if self.condition == "band-stop":
                raw.filter(34, 22, l_trans_bandwidth=2, h_trans_bandwidth=2, verbose="error")
            if self.condition == "resampled from 500 Hz":
                raw.resample(500, verbose="error")
                options["resample"] = SFREQ
            factor = round(raw.info["sfreq"] / SFREQ)
            first, last = MARGIN * factor, (MARGIN + n_times) * factor - 1
            raw.crop(raw.times[first], raw.times[last])
        if not self.epoched:
            return raw, options
        length = raw.n_times // self.n_segments
        return mne.EpochsArray(
            cut_epochs(raw.get_data(), length), raw.info, verbose="error"
        ), options


def innovations(condition, shape, rng):
    if condition == "heavy tails":
        return rng.standard_t(3, shape)
    noise = rng.standard_normal(shape)
    if condition == "shared heavy tails":
        return noise / np.sqrt(rng.chisquare(4, shape[1]) / 4)
    if condition == "waxing and waning":
        phases = 2 * np.pi * (np.arange(shape[1])[:, None] / (900, 2300) + rng.random(2))
        return noise * np.exp(0.6 * np.sin(phases).sum(axis=1))
    return noise


def power_law(exponent, rng, n_times):
    """Four independent channels whose power falls as this power of the frequency."""
    gains = np.maximum(np.fft.rfftfreq(2 * n_times), 1 / n_times) ** (-exponent / 2)
    return np.fft.irfft(np.fft.rfft(rng.standard_normal((4, 2 * n_times))) * gains)[:, :n_times]


LAYOUTS = [("welch", False), ("multitaper", True), ("welch", True), ("multitaper", False)]
CONDITIONS = [
    "heavy tails",
    "shared heavy tails",
    "waxing and waning",
    "1 Hz high-pass",
    "1-40 Hz band-pass",
    "narrow notches",
    "band-stop",
    "resampled from 500 Hz",
]


def simulated_cases():
    theta, alpha = rhythmic(6), rhythmic(6, peak=10, radius=0.99)
    for mode, epoched in LAYOUTS:
        base = Case("theta network", theta, mode, epoched, 100)
        yield replace(base, name="white noise", system=white(4))
        yield replace(base, name="Baccalá example 3", system=baccala())
        yield base
        yield replace(base, name="alpha network", system=alpha)
        if (mode, epoched) not in LAYOUTS[:2]:  # few users change the mode
            yield replace(base, name="1-40 Hz band-pass", condition="1-40 Hz band-pass")
            yield replace(base, name="waxing and waning", condition="waxing and waning")
            continue
        yield replace(base, name="3 channels", system=rhythmic(3))
        yield replace(base, name="24 channels", system=rhythmic(24), n_segments=60)
        yield replace(base, name="64 channels", system=rhythmic(64), n_segments=200, n_fft=64)
        yield replace(base, name="10 segments", system=rhythmic(4), n_segments=10)
        yield replace(base, name="2000 segments", system=rhythmic(3), n_segments=2000, n_fft=128)
        yield replace(base, name="0.5 s segments", n_segments=200, n_fft=64)
        yield replace(base, name="4 s segments", n_segments=40, n_fft=500)
        walks = replace(base, name="random walks", system=white(4), n_fft=128)
        yield replace(walks, source=partial(power_law, 2))
        yield replace(walks, name="1/f noise", source=partial(power_law, 1))
        for condition in CONDITIONS:
            yield replace(base, name=condition, condition=condition)
        waxing = replace(base, condition="waxing and waning")
        yield replace(waxing, name="waxing, 12 segments", n_segments=12)
        yield replace(waxing, name="waxing, 24 channels", system=rhythmic(24), n_segments=40)
        fixed = replace(base, smoothing=False)
        yield replace(fixed, name="smoothing=False")
        yield replace(fixed, name="smoothing=False, waxing", condition="waxing and waning")
        if epoched:
            band_passed = replace(base, condition="1-40 Hz band-pass", n_segments=200)
            yield replace(band_passed, name="band-pass, 1 s epochs", n_fft=128)
            yield replace(band_passed, name="band-pass, 0.5 s epochs", n_fft=64)


def method_cases():
    """Systems with links that are absent under every measure's null."""
    coefs = chain(4).coefs.copy()
    coefs[:, 3, 2] = 0
    for mode, epoched in LAYOUTS[:2]:
        yield Case("chain and bystander", System(coefs, np.eye(4)), mode, epoched, 100)
        yield Case("theta network", rhythmic(6, correlation=0), mode, epoched, 100)


def load_slowed(fname):
    """Give a recording's brain channels at the systems' rate, or near it, and that rate."""
    samples, sfreq = load(fname)
    if sfreq <= 200:
        return samples, sfreq
    return mne.filter.resample(samples, SFREQ, sfreq, npad="auto", verbose="error"), SFREQ
