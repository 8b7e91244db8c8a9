"""Settle everything about a fit but its samples."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.methods import Method
from ..inputs.bands import band_bins
from ..notices import Caution, Notices, logger
from ..samples.nuisance import MEAN, Band
from ..samples.signal import end_to_end
from ..screening.removal import plan_removal, untested_bands
from ..spectra.estimator import Estimator
from ..spectra.fit import FitSettings
from ..spectra.segments import plan_estimator
from .memory import Job, check_memory
from .preparation import Prepared
from .selection import Selection


@dataclass(frozen=True)
class Plan:
    """How to fit at the tested rate ``sfreq``, and what to return; it holds no samples.

    ``reported`` is the estimator at the reported rate, whose bins are ``freqs``.
    """

    fit: FitSettings
    sfreq: float
    reported: Estimator
    freqs: Array
    selection: Selection
    untested: tuple[Band, ...]
    methods: list[Method]
    loadings: Array | None

    @property
    def pairwise(self) -> Method | None:
        """The measure that needs a fit to each pair; two nodes are their own pair."""
        return next(
            (m for m in self.methods if m.by_pairs and len(self.selection.blocks) > 2), None
        )


def plan_fit(
    prepared: Prepared, lengths: Array, notices: Notices, n_fits: int = 1, n_permutations: int = 0
) -> Plan:
    """Plan ``n_fits`` fits to stretches of these lengths, at the reported rate."""
    recording, options, output = prepared.recording, prepared.fitting, prepared.output
    size, rate = recording.signal.n_channels, prepared.rate.reported
    epoched = recording.n_epochs is not None
    reported = plan_estimator(end_to_end(lengths), size, rate, epoched, options, notices)
    freqs = np.fft.rfftfreq(reported.n_fft, 1 / rate)
    bands = band_bins(output.bands, freqs)
    estimator = _at_the_tested_rate(reported, prepared)
    untested = _untested(prepared, estimator, freqs)
    tested = ~np.any([(freqs >= band.low) & (freqs <= band.high) for band in untested], axis=0)
    selection = Selection.of(prepared.indices, recording, bands, output.faverage, tested)
    n_values = n_fits * len(output.methods) * len(selection.sources) * selection.n_columns
    check_memory(
        Job(size, recording.signal.samples.shape[1], estimator.n_fft, n_values, n_permutations)
    )
    if not len(selection.tested_of(selection.bins)):
        reasons = "; ".join(f"{b.low:.4g} to {b.high:.4g} Hz: {b.reason}" for b in untested)
        what = f"No returned frequency can be tested ({reasons})."
        notices.warn(Caution(what, remedy="Change fmin and fmax, or use longer segments."))
    logger.info(
        f"Factoring {size} channels at {recording.sfreq:g} Hz: {estimator.mode}, "
        f"n_fft={estimator.n_fft}, {tested.sum()} of {len(freqs)} bins tested"
    )
    order = options.order and max(1, round(options.order * recording.sfreq / rate))
    share = 1 - sum(recording.n_spans) / recording.n_epochs if recording.n_epochs else 0.0
    settings = FitSettings(recording.scales, estimator, order, None, recording.repeats, share)
    return Plan(
        settings,
        recording.sfreq,
        reported,
        freqs,
        selection,
        untested,
        output.methods,
        recording.loadings,
    )


def reported_lengths(prepared: Prepared, lengths: Array) -> Array:
    """Give the lengths that stretches of the recording would have at the reported rate."""
    first, end = prepared.recording.time_range
    if prepared.recording.n_epochs is not None:
        return np.full(len(lengths), prepared.n_reported)
    scaled = np.round(lengths * prepared.rate.reported / prepared.recording.sfreq).astype(int)
    return np.where(
        lengths == round((end - first) * prepared.recording.sfreq), prepared.n_reported, scaled
    )


def _at_the_tested_rate(reported: Estimator, prepared: Prepared) -> Estimator:
    recording, options = prepared.recording, prepared.fitting
    estimator = reported.at_rate(recording.sfreq / prepared.rate.reported)
    if estimator.n_fft < 8:
        raise ValueError(
            f"The signal fills only {recording.sfreq:g} Hz, at which n_fft={reported.n_fft} leaves "
            f"{estimator.n_fft} samples. Use longer segments."
        )
    nuisance = (
        MEAN if options.order == 0 else plan_removal(recording, estimator.n_fft, options.smooths)
    )
    return replace(estimator, nuisance=nuisance, smoothing=options.smooths)


def _untested(prepared: Prepared, estimator: Estimator, freqs: Array) -> tuple[Band, ...]:
    fitted = freqs[: estimator.n_fft // 2 + 1]
    kept_power = [estimator.kept_power(tone)[: len(fitted)] for tone in estimator.nuisance]
    bands = untested_bands(prepared.recording, estimator.nuisance, kept_power, fitted)
    empty = freqs[len(fitted) :]
    return (*bands, Band(float(empty[0]), float(empty[-1]), "upsampled")) if len(empty) else bands
