"""Settle everything about a fit but its samples: how to fit, and what to return."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..notices import Caution, Notices, logger
from ..options import Options
from ..samples.nuisance import MEAN, Band
from ..samples.recording import Recording
from ..samples.signal import end_to_end
from ..screening.removal import plan_removal, untested_bands
from ..spectra.estimator import Estimator
from ..spectra.fit import FitSettings
from ..spectra.segments import plan_estimator
from .memory import check_memory
from .selection import Selection


def reported_lengths(recording: Recording) -> Array:
    """Give the spans' lengths at the reported rate; of two conditions, the smaller one's."""
    by_condition = [signal.lengths for signal in recording.conditions]
    first_of_a, first_of_b = by_condition[0][0], by_condition[-1][0]
    if recording.n_epochs and first_of_a != first_of_b:
        raise ValueError(
            f"tmin and tmax leave {first_of_a} samples of a's epochs and {first_of_b} of b's, "
            "whose times differ. Crop both to one length first."
        )
    lengths, rates = min(by_condition, key=sum), recording.rates
    # A whole epoch or recording is counted from its duration. Its frequencies are then the same
    # for every subject, whatever rate each is tested at.
    seconds = recording.time_range[1] - recording.time_range[0]
    is_whole = np.abs(lengths - seconds * rates.tested) < 1
    return np.where(is_whole, rates.reported_in(seconds), rates.to_reported(lengths))


def plan_fit(
    recording: Recording, lengths: Array, n_fits: int, options: Options, notices: Notices
) -> tuple[FitSettings, Selection]:
    """Plan ``n_fits`` fits, each to spans of these lengths at the reported rate."""
    signal, rates = recording.signal, recording.rates
    is_epoched = recording.n_epochs is not None
    reported = plan_estimator(
        end_to_end(lengths), signal.n_channels, rates.reported, is_epoched, options, notices
    )
    estimator = _tested_estimator(reported, recording, options)
    freqs = np.fft.rfftfreq(reported.n_fft, 1 / rates.reported)
    untested = _untested_bands(recording, estimator, freqs)
    selection = Selection.of(recording, options, reported, untested)

    n_values = n_fits * len(options.methods) * len(selection.sources) * selection.n_columns
    n_permutations = options.n_permutations if options.stats == "permutation" else 0
    n_samples = signal.samples.shape[1]
    check_memory(signal.n_channels, n_samples, estimator.n_fft, n_values, n_permutations)
    if not len(selection.tested_bins):
        reasons = "; ".join(f"{b.low:.4g} to {b.high:.4g} Hz: {b.reason}" for b in untested)
        what = f"No returned frequency can be tested ({reasons})."
        notices.warn(Caution(what, remedy="Change fmin and fmax, or use longer segments."))
    logger.info(
        f"Factoring {signal.n_channels} channels at {rates.tested:g} Hz: {estimator.mode}, "
        f"n_fft={estimator.n_fft}, {selection.is_tested.sum()} of {len(freqs)} bins tested"
    )
    # Subtracting a mean over epochs has cost one epoch for each kind of event.
    n_means = recording.n_epochs - len(signal.spans) if recording.n_epochs else 0
    settings = FitSettings(
        recording.scales,
        estimator,
        order=options.order and max(1, int(rates.to_tested(options.order))),
        repeats=recording.repeats,
        evoked_share=n_means / (recording.n_epochs or 1),
    )
    return settings, selection


def _tested_estimator(reported: Estimator, recording: Recording, options: Options) -> Estimator:
    estimator = reported.at_tested_rate(recording.rates)
    if estimator.n_fft < 8:
        raise ValueError(
            f"The signal fills only {recording.sfreq:g} Hz, at which n_fft={reported.n_fft} leaves "
            f"{estimator.n_fft} samples. Use longer segments."
        )
    nuisance = MEAN
    if options.prewhitens:
        # Rounding may make n_fft a little longer than an epoch, which is then padded.
        length = min(estimator.n_fft, int(recording.signal.lengths.max()))
        nuisance = plan_removal(recording, length, options.smooths)
    return replace(estimator, nuisance=nuisance, smoothing=options.smooths)


def _untested_bands(recording: Recording, estimator: Estimator, freqs: Array) -> tuple[Band, ...]:
    fitted, beyond = np.split(freqs, [estimator.n_fft // 2 + 1])
    kept_power = [estimator.kept_power(tone)[: len(fitted)] for tone in estimator.nuisance]
    bands = untested_bands(recording, estimator.nuisance, kept_power, fitted)
    if len(beyond):
        return (*bands, Band(float(beyond[0]), float(beyond[-1]), "upsampled"))
    return bands
