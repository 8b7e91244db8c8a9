"""One call from start to end: read, plan, fit, test, and write down the result."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from ..arguments import Verbose
from ..core.arrays import Array
from ..core.threads import threads
from ..inputs.adapters import open_source
from ..inputs.source import Given
from ..mixing.unmixing import mixing_diagnostics, undo_mixing
from ..notices import Notices, log_level
from ..options import Options
from ..results.containers import as_result
from ..results.contents import Contents
from ..samples.recording import Recording
from ..spectra.fit import explaining_singularity
from .cautions import warn_of_fit, warn_of_mixing, warn_of_noisy_effects
from .conditions import check_comparable, check_methods_for_difference, compare
from .evaluation import FitResults, evaluate_fit
from .pairs import evaluate_pairs
from .planning import plan_fit, reported_lengths
from .preparation import options_for_nodes, prepare
from .selection import Selection
from .window_fits import fit_windows
from .windows import baseline_seconds, place_windows


def analyse(datasets: Sequence[Any], given: Given, options: Options, verbose: Verbose) -> list[Any]:
    """Analyse one recording, or the difference between two, and give one result per measure."""
    notices = Notices()
    with log_level(verbose), threads(), explaining_singularity():
        sources = [open_source(data, given) for data in datasets]
        if len(sources) == 2:
            check_comparable(sources[0], sources[1], options)
        if options.conditions is not None:
            check_methods_for_difference(options, len(sources[0].nodes))
        options = options_for_nodes(options, sources[0])
        recording = prepare(sources, options, notices)

        results, selection, times = _fit_and_test(recording, options, notices)
        warn_of_fit(results, recording, options, notices)
        contents = _contents(results, recording, selection, times, options)
        warn_of_noisy_effects(contents, recording, options, notices)
        warn_of_mixing(contents, results, selection.mixing, recording, options, notices)
    for each in contents:
        each.diagnostics["warnings"] = list(notices.messages)
    return [as_result(each) for each in contents]


def _fit_and_test(
    recording: Recording, options: Options, notices: Notices
) -> tuple[FitResults, Selection, Array | None]:
    """Give the results, what they are of, and the windows' times."""
    windows = None if options.duration is None else place_windows(recording, options)
    lengths = reported_lengths(recording) if windows is None else windows.fullest
    n_fits = 1 if windows is None else len(windows.times)
    settings, selection = plan_fit(recording, lengths, n_fits, options, notices)
    settings, mixing = undo_mixing(recording, settings, options)
    selection = replace(selection, mixing=mixing)

    if windows is not None:
        results = fit_windows(recording.signal, windows, settings, selection, options, notices)
    elif len(recording.conditions) == 2:
        results = compare(recording, settings, selection, options, notices)
    else:
        fit = mixing.fit(recording.signal, settings)
        pairwise = evaluate_pairs(fit, selection, options, show_progress=True)
        results = evaluate_fit(fit, selection, options, pairwise, is_only_fit=True)
    return results, selection, None if windows is None else windows.times


def _contents(
    results: FitResults,
    recording: Recording,
    selection: Selection,
    times: Array | None,
    options: Options,
) -> list[Contents]:
    power = np.full((len(recording.names), *results.power.shape[1:]), np.nan)
    power[np.unique(recording.kept)] = results.power
    settings = _settings(recording, selection, options)
    if selection.mixing.removes_reference:
        settings["smoothing"] = "auto"
    diagnostics = _diagnostics(results, recording, selection)
    return [
        Contents(
            method=method.name,
            names=list(recording.names),
            indices=selection.indices,
            freqs=selection.columns(selection.freqs),
            times=times,
            arrays=arrays,
            power=power,
            settings=_as_if_reloaded(settings),
            diagnostics=_as_if_reloaded(
                diagnostics | mixing_diagnostics(selection.mixing, recording, method, options)
            ),
        )
        for method, arrays in zip(options.methods, results.by_method, strict=True)
    ]


def _settings(recording: Recording, selection: Selection, options: Options) -> dict[str, Any]:
    """List the call's arguments, with the defaults that it chose filled in."""
    estimator, bands = selection.reported_estimator, selection.bands
    settings = {
        "version": version("mne-pdcfact"),
        "sfreq": recording.rates.reported,
        "original_sfreq": recording.rates.original,
        "resample": options.resample,
        "tmin": options.tmin,
        "tmax": options.tmax,
        "reject_by_annotation": options.reject_by_annotation,
        "subtract_evoked": options.subtract_evoked and (recording.n_epochs or 0) > 1,
        "groups": recording.group_members,
        "unmix": options.unmix,
        "mode": estimator.mode,
        "n_fft": estimator.n_fft,
        "n_overlap": estimator.n_overlap,
        "window": estimator.window if estimator.mode == "welch" else None,
        "mt_bandwidth": options.mt_bandwidth,
        "prewhiten": options.prewhiten,
        "smoothing": "auto" if options.smooths else False,
        "bands": bands and [selection.freqs[band[[0, -1]]] for band in bands],
        "stats": options.stats,
        "time_reversal": options.drops_mixed_links,
        "alpha": options.alpha,
        "correction": options.correction,
        "rng": options.seed,
    }
    if options.conditions is None:
        settings["n_bootstraps"] = options.n_bootstraps if options.stats == "bootstrap" else None
    else:
        is_permuted = options.stats == "permutation"
        settings["conditions"] = list(options.conditions)
        settings["n_permutations"] = options.n_permutations if is_permuted else None
        if options.correction == "maxstat" and not is_permuted:
            settings["correction"] = "bonferroni"
    if options.duration is not None:
        settings |= {"duration": options.duration, "step": options.step}
        settings["tapered"] = estimator.epoch_nuisance is None
    if options.baseline is not None:
        settings["baseline"] = baseline_seconds(recording, options)
    return settings


def _diagnostics(results: FitResults, recording: Recording, selection: Selection) -> dict[str, Any]:
    """List how the fit went. Nodes are named by position, so that renaming them is safe."""
    diagnostics = asdict(results.summary)
    del diagnostics["n_lags"], diagnostics["aliased"]
    if recording.group_members is not None:
        diagnostics["n_components"] = np.bincount(recording.kept, minlength=len(recording.names))
    if results.reference is not None:
        diagnostics["reference_power"] = results.reference
    nodes = np.unique(recording.kept)
    correlation = results.correlations.values
    strongest_pair = np.unravel_index(np.argmax(correlation), correlation.shape)
    return diagnostics | {
        "halves_correlation": results.halves_correlation,
        "zero_lag_correlation": correlation.max(),
        "zero_lag_median": np.median(correlation[np.triu_indices(len(nodes), 1)]),
        "zero_lag_pair": nodes[list(strongest_pair)],
        "resolution": recording.sfreq / (2 * results.summary.n_lags),
        "tested_sfreq": recording.rates.tested,
        "tested_sfreq_reason": recording.rates.reason or None,
        "usable_sfreq": recording.rates.usable,
        "rank": len(recording.kept),
        "left_out": np.setdiff1d(np.arange(len(recording.names)), nodes),
        "n_epochs": recording.n_epochs,
        "seconds_used": recording.signal.lengths.sum() / recording.sfreq,
        "untested": [
            {"fmin": band.low, "fmax": band.high, "reason": band.reason}
            for band in selection.untested
        ],
    }


def _as_if_reloaded(entries: Mapping[str, Any]) -> dict[str, Any]:
    """Pass the entries through JSON, so that a result equals its saved copy."""
    return json.loads(json.dumps(entries, default=lambda numbers: numbers.tolist()))
