"""Carry out ``unmix``: undo leakage in the samples, and plan to take a reference out of each fit.

Both are settled once, from all the data, since the electrodes stay where they are between windows
and conditions. The measures that were asked for have no say in it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.methods import Method
from ..notices import progress_bar
from ..options import Options
from ..samples.recording import Recording
from ..samples.storage import release
from ..spectra.fit import FitSettings, SmoothFit, fit_filter
from .average import FEWEST_CHANNELS, stand_in_removal
from .choice import Choice, MixedModel
from .corrected_fit import SharedSignal
from .correlations import Correlations
from .leakage import Report
from .model import Mixing
from .sparsity import Sparsity, on_ample_grid, unmixed

# Mixing shows in the first lags. Later ones add sampling error and time.
_ENOUGH_LAGS = 24


def undo_mixing(
    recording: Recording, settings: FitSettings, options: Options
) -> tuple[FitSettings, Mixing]:
    """Unmix the recording's samples in place. Give the settings for its fits, and what is known."""
    mixing = _of_skew(recording)
    if not options.unmix:
        return settings, mixing
    to_channels = _to_channels(recording, options)
    if to_channels is None:
        return settings, replace(mixing, skipped="the groups have fewer components than channels")
    fit = fit_filter(recording.signal, settings).smooth
    choice, skipped = _choose(fit, to_channels, recording, options)
    mixing = replace(mixing, leakage=choice.leakage, converged=choice.converged, skipped=skipped)
    if choice.leakage is not None or choice.reference is not None:
        mixing = replace(mixing, noise_cov=fit.model.noise_cov)

    to_recorded = to_channels if choice.leakage is None else choice.leakage @ to_channels
    if choice.leakage is not None:
        _multiply_in_place(np.linalg.solve(to_recorded, to_channels), recording.signal.samples)
    if recording.average_pattern is not None:
        removal = stand_in_removal(recording.average_pattern)
        mixing = replace(
            mixing, stand_in_removal=np.linalg.solve(to_recorded, removal @ to_recorded)
        )
    if choice.reference is not None:
        shared = SharedSignal(choice.reference.pattern, choice.reference.is_average, to_channels)
        mixing = replace(mixing, reference=shared, removes_reference=options.can_remove_reference)
    if mixing.removes_reference:
        settings = replace(settings, estimator=replace(settings.estimator, smoothing=True))
    return settings, mixing


def _of_skew(recording: Recording) -> Mixing:
    if recording.skew is None:
        return Mixing()
    left = None if recording.skew_left is None else recording.skew_left[recording.kept]
    return Mixing(skew_span=float(np.ptp(recording.skew) * recording.sfreq), skew_left=left)


def _to_channels(recording: Recording, options: Options) -> Array | None:
    """Give the matrix that makes the channels of the rows, if the rows hold them whole.

    Mixing is fitted between channels even for groups, which leave too few links absent.
    """
    if recording.group_members is None:
        return np.eye(len(recording.kept))
    if recording.group_channels is None and options.unmix != "auto":
        raise ValueError(
            f"unmix={options.unmix!r} needs every channel, but the groups have been reduced to "
            f"{len(recording.kept)} components. Use unmix='auto', or smaller groups."
        )
    return recording.group_channels


def _choose(
    fit: SmoothFit, to_channels: Array, recording: Recording, options: Options
) -> tuple[Choice, str | None]:
    """Give what to take out; and if ``"auto"`` found mixing that it cannot fit, the reason."""
    mixed = _mixed_model(fit, to_channels, recording.average_pattern)
    if options.unmix == "reference":
        return mixed.with_reference(), None
    if options.unmix != "auto":
        with _progress() as report:
            return mixed.with_leakage(options.removes_reference, report), None

    if mixed.average is None and not Correlations.of(fit, recording.blocks).is_mixed.any():
        return Choice(), None
    if recording.signal.n_channels < FEWEST_CHANNELS:
        return Choice(), "there are too few channels"
    with _progress() as report:
        choice = mixed.choose(report)
    return choice, "the network is not sparse enough" if choice.is_too_dense else None


def _mixed_model(fit: SmoothFit, to_channels: Array, average: Array | None) -> MixedModel:
    """Give the fit's model with no more lags and frequencies than it takes to see mixing."""
    fit = fit.with_lags(min(fit.factor.n_lags, max(_ENOUGH_LAGS, fit.prewhitener.order)))
    sparsity = Sparsity.of(fit)
    channels = unmixed(on_ample_grid(fit.model, sparsity.n_lags), np.linalg.inv(to_channels))
    return MixedModel(channels, sparsity, average)


@contextmanager
def _progress() -> Iterator[Report]:
    """Give a function that moves a bar on to a share of the work, once that takes long."""
    with progress_bar("Unmixing", 100, delay=2) as bar:

        def report(done: float) -> None:
            bar.update(max(0, int(100 * done) - bar.n))

        yield report
        report(1)


def _multiply_in_place(matrix: Array, samples: Array) -> None:
    for part in np.array_split(samples, -(-samples.size // 2**20), axis=1):
        part[:] = matrix @ part
        release(samples)


def mixing_diagnostics(
    mixing: Mixing, recording: Recording, method: Method, options: Options
) -> dict[str, Any]:
    """List what was found and taken out, for a result's ``diagnostics``."""
    diagnostics: dict[str, Any] = {}
    if recording.skew is not None:
        diagnostics["sampling_skew"] = recording.skew
    if mixing.leakage is not None and recording.group_members is None:
        diagnostics["leakage"] = mixing.leakage * np.outer(recording.scales, 1 / recording.scales)
    if options.unmix:
        is_by_pairs = method.by_pairs and len(recording.blocks) > 2
        was_removed = {
            "skew": recording.skew is not None and mixing.skew_left is None,
            "reference": mixing.removes_reference and not is_by_pairs,
            "leakage": mixing.leakage is not None,
        }
        diagnostics["unmixed"] = [name for name, removed in was_removed.items() if removed]
        if mixing.reference is not None and not was_removed["reference"]:
            diagnostics["reference_left_in"] = True
    if mixing.skipped:
        diagnostics["unmix_skipped"] = mixing.skipped
    return diagnostics
