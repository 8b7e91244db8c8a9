"""From the arguments of an entry point to a problem that is ready to be fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..inputs.nuisance import MEAN
from ..inputs.reading import ReadOptions
from ..inputs.recording import Recording, load_recording
from ..inputs.sources import Source
from ..inputs.spectral_faults import SpectralFaults, find_spectral_faults
from ..inputs.survey import Band
from ..notices import Notices, logger
from ..spectra.estimator import Estimator, white_gain
from .fit import Problem
from .memory import Job, check_memory
from .options import FitOptions, collect
from .plan import default_n_fft, plan_estimator
from .selection import Indices, Selection, resolve_bands, resolve_indices, select

# A bin that keeps less of its power once drift or mains is removed is not tested.
_LEAST_GAIN = 0.75


@dataclass(frozen=True)
class Request:
    """The data and the arguments that all entry points share."""

    sources: Sequence[Source]
    read: ReadOptions
    fit: FitOptions
    indices: Indices | None
    fmin: Any
    fmax: Any
    faverage: bool

    @classmethod
    def of(cls, sources: Sequence[Source], arguments: Mapping[str, Any]) -> "Request":
        """Check the arguments of an entry point."""
        return cls(
            sources,
            collect(ReadOptions, arguments),
            collect(FitOptions, arguments),
            resolve_indices(arguments["indices"], sources[0].names),
            arguments["fmin"],
            arguments["fmax"],
            arguments["faverage"],
        )

    @property
    def seconds(self) -> float:
        """The length of the recording, or of an epoch, from ``tmin`` to ``tmax``."""
        source, tmin, tmax = self.sources[0], self.read.tmin, self.read.tmax
        first, end = source.first_time, source.first_time + source.n_times / source.sfreq
        start = first if tmin is None else max(first, tmin)
        return max(0, (end if tmax is None else min(end, tmax)) - start)

    def load(
        self, n_results: int, notices: Notices, duration: float = np.inf, n_permutations: int = 0
    ) -> Recording:
        """Read the data, if the job fits in memory; ``duration`` bounds a segment."""
        first, size = self.sources[0], len(self.sources[0].names)
        sfreq = self.read.resample or first.sfreq
        longest = int(min(self.seconds, duration) * sfreq)
        n_fft = self.fit.n_fft or default_n_fft(sfreq, longest, first.n_epochs > 1)
        n_samples = int(self.seconds * sfreq) * sum(source.n_epochs for source in self.sources)
        n_columns = n_fft // 2 + 1
        if self.faverage:
            n_columns = max(np.size(self.fmin), np.size(self.fmax))
        elif isinstance(self.fmax, Real) and 0 < float(self.fmax) < sfreq / 2:
            n_columns = int(float(self.fmax) / sfreq * n_fft) + 1
        n_links = size**2 if self.indices is None else len(self.indices[0])
        check_memory(
            Job(size, n_samples, int(n_fft), n_results * n_links * n_columns, n_permutations)
        )
        return load_recording(
            self.sources, self.read, self.fit.on_rank_deficient == "raise", notices
        )


@dataclass(frozen=True)
class Study:
    """A recording with everything settled: ready to be fitted, whole or in parts."""

    request: Request
    recording: Recording
    problem: Problem
    selection: Selection
    untested: tuple[Band, ...]

    @property
    def freqs(self) -> Array:
        """Every bin from 0 Hz to Nyquist."""
        return np.fft.rfftfreq(self.problem.estimator.n_fft, 1 / self.recording.sfreq)


def plan_study(request: Request, recording: Recording, spans: Array, notices: Notices) -> Study:
    """Settle the estimator for fits to ``spans``, the nuisance, and the bins to test."""
    signal, sfreq, options = recording.signal, recording.sfreq, request.fit
    epoched = recording.n_epochs is not None
    estimator = plan_estimator(spans, signal.n_channels, sfreq, epoched, options, notices)
    freqs = np.fft.rfftfreq(estimator.n_fft, 1 / sfreq)
    bands = resolve_bands(request.fmin, request.fmax, freqs)
    faults = find_spectral_faults(recording, estimator.n_fft, options.order != 0, notices)
    estimator = replace(estimator, nuisance=faults.nuisance)
    untested = _untested_bands(faults, estimator, freqs)
    tested = ~np.any([(freqs >= band.low) & (freqs <= band.high) for band in untested], axis=0)
    selection = select(
        request.indices, len(recording.names), recording.kept, bands, request.faverage, tested
    )
    if not tested[selection.bins].any():
        reasons = "; ".join(f"{b.low:.4g} to {b.high:.4g} Hz: {b.reason}" for b in untested)
        notices.warn(f"No returned frequency can be tested ({reasons}). Change fmin and fmax.")
    logger.info(
        f"Factoring {signal.n_channels} channels at {sfreq:g} Hz: {estimator.mode}, "
        f"n_fft={estimator.n_fft}, {tested.sum()} of {len(freqs)} bins tested"
    )
    share = 1 - sum(recording.n_spans) / recording.n_epochs if recording.n_epochs else 0.0
    problem = Problem(
        signal, recording.scales, estimator, options.order, recording.overlap_inflation, share
    )
    return Study(request, recording, problem, selection, untested)


def _untested_bands(faults: SpectralFaults, estimator: Estimator, freqs: Array) -> tuple[Band, ...]:
    """Widen the faults to the bins that they reach."""
    step, tapers = freqs[1], estimator.tapers(estimator.n_fft)
    bands = [Band(0.0, 0.0, "mean removed")]
    for band in faults.untested:
        if band.reason != "stop band":
            band = Band(band.low - step / 2, band.high + step / 2, band.reason)
        elif band.low == 0 and band.high > step / 4:
            # The first bin's main lobe lies in the stop band of any high-pass that is this wide.
            band = replace(band, high=max(band.high, step))
        bands.append(band)
    full = white_gain(tapers, MEAN, estimator.n_fft)
    for tone in faults.nuisance:
        gain = white_gain(tapers, (*MEAN, tone), estimator.n_fft)
        dented = freqs[(gain < _LEAST_GAIN * full) & (freqs > 0)]
        if len(dented):
            bands.append(Band(dented[0], dented[-1], "mains" if tone.frequency else "drift"))
    return _merge(bands, freqs)


def _merge(bands: list[Band], freqs: Array) -> tuple[Band, ...]:
    """Snap bands to the bins that they hold, and join those that touch for one reason."""
    merged: list[Band] = []
    for band in sorted(bands, key=lambda band: (band.reason, band.low)):
        inside = freqs[(freqs >= band.low) & (freqs <= band.high + 1e-10 * freqs[1])]
        if not len(inside):
            continue
        low, high = float(inside[0]), float(inside[-1])
        if merged and merged[-1].reason == band.reason and low <= merged[-1].high:
            earlier = merged.pop()
            low, high = earlier.low, max(high, earlier.high)
        merged.append(Band(low, high, band.reason))
    return tuple(sorted(merged, key=lambda band: band.low))
