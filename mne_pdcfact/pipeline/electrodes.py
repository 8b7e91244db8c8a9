"""Carry out ``unmix``: undo leakage in the samples, and plan to take a reference out of each fit.

Both are settled once, from all the data, since the electrodes stay where they are between windows
and conditions.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

from ..core.arrays import Array
from ..core.sparsity import Choice, MixedModel
from ..core.transforms import regrid
from ..inference.corrections import pvalue_cutoff
from ..notices import progress_bar
from ..options import Options
from ..results.link_arrays import LinkArrays
from ..samples.recording import Recording
from ..samples.storage import release
from ..screening.mixing import FEWEST_CHANNELS, Unmixing
from ..spectra.fit import FitSettings, SmoothFit, fit_filter
from ..spectra.reference_removal import chance_size
from .diagnostics import MixingSigns
from .selection import Selection

# Mixing shows in the first lags. Later ones add sampling error and time.
_ENOUGH_LAGS = 24


def undo_mixing(
    recording: Recording, settings: FitSettings, selection: Selection, options: Options
) -> tuple[FitSettings, Unmixing]:
    """Unmix the recording's samples in place. Give the settings for its fits, and what was done."""
    pattern: Array = 1 / recording.scales  # in the data's units, all channels see it alike
    if options.unmix == "auto":
        choice, unmixing = _choose(recording, settings, selection, options)
    else:
        choice, unmixing = Choice(reference=options.removes_reference), Unmixing()
    if options.removes_leakage:
        mixed = _mixed_model(fit_filter(recording.signal, settings).smooth, pattern)
        with _progress() as report:
            choice = mixed.with_leakage(choice.reference, report)

    if choice.leakage is not None:
        leakage, _, converged = choice.leakage
        _multiply_in_place(np.linalg.inv(leakage), recording.signal.samples)
        pattern = np.linalg.solve(leakage, pattern)
        unmixing = replace(unmixing, leakage=leakage, converged=converged)
        settings = replace(settings, unmixed=True)
    if choice.reference:
        unmixing = replace(unmixing, reference=True)
        estimator = replace(settings.estimator, smoothing=True)
        settings = replace(settings, estimator=estimator, unmixed=True, reference=pattern)
    return settings, unmixing


def _choose(
    recording: Recording, settings: FitSettings, selection: Selection, options: Options
) -> tuple[Choice, Unmixing]:
    """Let the data choose, where the call allows for a choice."""
    if selection.grouped:
        return Choice(), Unmixing(skipped="the nodes are groups of channels")
    fit = fit_filter(recording.signal, settings).smooth
    if not MixingSigns.of(fit, selection).is_mixed.any():
        return Choice(), Unmixing()
    if recording.signal.n_channels < FEWEST_CHANNELS:
        return Choice(), Unmixing(skipped="there are too few channels")
    with _progress() as report:
        choice = _mixed_model(fit, 1 / recording.scales).choose(_allows_reference(options), report)
    if choice.is_too_dense:
        return choice, Unmixing(skipped="the network is not sparse enough")
    is_unmixed = choice.reference or choice.leakage is not None
    return choice, Unmixing(mixed_noise_cov=fit.model.noise_cov if is_unmixed else None)


def _allows_reference(options: Options) -> bool:
    """Tell whether the call's tests can allow for a reference that was taken out."""
    may_smooth = options.prewhitens and (options.smoothing is None or bool(options.smoothing))
    has_pairs = any(method.by_pairs for method in options.methods)
    return may_smooth and options.stats != "bootstrap" and not has_pairs


def _mixed_model(fit: SmoothFit, pattern: Array) -> MixedModel:
    """Give the fit's model with no more lags and frequencies than it takes to see mixing."""
    n_lags = min(fit.factor.n_lags, max(_ENOUGH_LAGS, fit.var.order), fit.n_fft // 2)
    fit = fit.with_lags(n_lags)
    n_grid = 2 * fft.next_fast_len(2 * n_lags, real=True)
    model = replace(
        fit.model, whitening=regrid(fit.model.whitening, fit.n_fft, n_grid), n_fft=n_grid
    )
    return MixedModel(model, pattern, chance_size(fit), n_lags)


@contextmanager
def _progress() -> Iterator[Callable[[float], None]]:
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


def electrode_diagnostics(
    unmixing: Unmixing, recording: Recording, options: Options
) -> dict[str, Any]:
    """List what was found and taken out, for a result's ``diagnostics``."""
    diagnostics: dict[str, Any] = {}
    if recording.skew is not None:
        diagnostics["sampling_skew"] = recording.skew
    if unmixing.leakage is not None:
        diagnostics["leakage"] = unmixing.leakage * np.outer(recording.scales, 1 / recording.scales)
    if options.unmix:
        was_removed = {
            "skew": recording.skew is not None and recording.aligned is None,
            "reference": unmixing.reference,
            "leakage": unmixing.leakage is not None,
        }
        diagnostics["unmixed"] = [name for name, removed in was_removed.items() if removed]
    if unmixing.skipped:
        diagnostics["unmix_skipped"] = unmixing.skipped
    return diagnostics


def graded_as_aligned(arrays: LinkArrays, aligned: LinkArrays, options: Options) -> LinkArrays:
    """Call a link beyond mixing, or dominant, only if it is so once the channels are aligned."""
    if aligned.link_reversal_pvalues is None:
        return arrays
    pvalues = aligned.link_pvalues
    n_links = int(np.isfinite(pvalues).reshape(len(pvalues), -1).any(axis=1).sum())
    correction = "bonferroni" if options.correction == "maxstat" else options.correction
    corrected = pvalues * options.alpha / pvalue_cutoff(pvalues, n_links, options.alpha, correction)
    grades = np.maximum(aligned.link_reversal_pvalues, np.minimum(corrected, 1))
    dominance = arrays.link_dominance_pvalues
    if dominance is not None and aligned.link_dominance_pvalues is not None:
        dominance = np.maximum(dominance, aligned.link_dominance_pvalues)
    return replace(arrays, link_reversal_pvalues=grades, link_dominance_pvalues=dominance)
