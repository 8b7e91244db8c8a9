"""Settle everything about a fit but its samples: how to fit, and what to return."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..notices import Caution, Notices, logger
from ..options import Options
from ..samples.nuisance import MEAN, NO_NUISANCE, Band, Nuisance, project_out_of_epochs
from ..samples.recording import Recording
from ..samples.signal import end_to_end
from ..screening.removal import plan_removal, untested_bands
from ..spectra.estimator import Estimator
from ..spectra.fit import FitSettings
from ..spectra.segments import plan_estimator
from .memory import check_memory
from .selection import Selection

_FEWEST_POINTS = 64  # of a short window's grid, which then holds a VAR of order 31


def reported_lengths(recording: Recording) -> Array:
    """Give the spans' lengths at the reported rate; of two conditions, the smaller one's."""
    by_condition = [signal.lengths for signal in recording.conditions]
    first_of_a, first_of_b = np.diff(recording.epoch_spans[[0, -1]]).ravel()
    if recording.n_epochs and first_of_a != first_of_b:
        raise ValueError(
            f"Between tmin and tmax there are {first_of_a} samples of a's epochs and {first_of_b} "
            "of b's, because their times differ. Crop both to the same length first."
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
    """Plan ``n_fits`` fits, each to spans of these lengths at the reported rate.

    For short windows this also removes drift and mains from the recording, in place.
    """
    signal, rates = recording.signal, recording.rates
    is_epoched = recording.n_epochs is not None
    reported = plan_estimator(
        end_to_end(lengths), signal.n_channels, rates.reported, is_epoched, options, notices
    )
    # Subtracting a mean over epochs has cost one epoch for each kind of event.
    n_means = recording.n_epochs - len(recording.epoch_spans) if recording.n_epochs else 0
    estimator = replace(
        reported.at_tested_rate(rates),
        smoothing=options.smooths,
        repeats=recording.repeats,
        evoked_share=n_means / (recording.n_epochs or 1),
    )
    if _is_short_window(estimator, recording, options):
        # A short window's own mean and trend are most of its slow signal. So those of the whole
        # epoch go instead, and the window is padded to hold lags that are longer than itself.
        n_times = int(np.diff(recording.epoch_spans[0])[0])
        removed = plan_removal(recording, n_times)
        project_out_of_epochs(signal.samples, len(recording.epoch_spans), removed)
        padding = -(-_FEWEST_POINTS // estimator.n_fft)
        estimator = replace(
            estimator,
            n_fft=padding * estimator.n_fft,
            n_per_segment=estimator.n_fft,
            nuisance=NO_NUISANCE,
            epoch_nuisance=(removed, n_times),
        )
        reported = replace(reported, epoch_nuisance=estimator.epoch_nuisance)
    else:
        removed, padding = _nuisance_of_segments(estimator, reported, recording, options), 1
        estimator = replace(estimator, nuisance=removed)
    freqs = np.fft.rfftfreq(padding * reported.n_fft, 1 / rates.reported)
    untested = _untested_bands(recording, estimator, removed, freqs)
    selection = Selection.of(recording, options, reported, padding, untested)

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
    settings = FitSettings(
        recording.scales,
        estimator,
        order=options.order and max(1, int(rates.to_tested(options.order))),
    )
    return settings, selection


def _is_short_window(estimator: Estimator, recording: Recording, options: Options) -> bool:
    """Tell whether the default estimate is made in windows of at most half an epoch.

    Under 16 samples, a window has nothing to spare for a mean of its own, whatever the epoch.
    """
    is_default = estimator.smoothing and estimator.mode == "multitaper"
    is_default &= estimator.bandwidth is None and estimator.n_overlap == 0
    if options.duration is None or recording.n_epochs is None or not is_default:
        return False
    n_in_window = options.duration * recording.sfreq
    return bool(2 * n_in_window <= np.diff(recording.epoch_spans[0])[0] or n_in_window < 16)


def _nuisance_of_segments(
    estimator: Estimator, reported: Estimator, recording: Recording, options: Options
) -> Nuisance:
    if estimator.n_fft < 8:
        raise ValueError(
            f"n_fft={reported.n_fft} leaves {estimator.n_fft} samples at the tested "
            f"{recording.sfreq:g} Hz, and these settings need 8. Use longer segments."
        )
    if not options.prewhitens:
        return MEAN
    # Rounding may make n_fft a little longer than an epoch, which is then padded.
    length = min(estimator.n_fft, int(recording.signal.lengths.max()))
    return plan_removal(recording, length)


def _untested_bands(
    recording: Recording, estimator: Estimator, removed: Nuisance, freqs: Array
) -> tuple[Band, ...]:
    fitted, beyond = np.split(freqs, [estimator.n_fft // 2 + 1])
    kept_power = [np.ones(len(fitted))] * len(removed)  # a whole epoch's dents are narrow
    if estimator.nuisance:
        kept_power = [estimator.kept_power(tone)[: len(fitted)] for tone in removed]
    bands = untested_bands(recording, removed, kept_power, fitted)
    if len(beyond):
        return (*bands, Band(float(beyond[0]), float(beyond[-1]), "upsampled"))
    return bands
