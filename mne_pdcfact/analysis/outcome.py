"""Run one fit to its end, and write down the result."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from ..arguments import Rng
from ..core.arrays import Array
from ..notices import Notices
from ..results.estimates import Estimates
from ..results.record import Record
from .diagnostics import FitSummary
from .evaluation import Evaluation
from .fit import Problem, explaining_singularity, fit
from .methods import Method
from .options import InferenceOptions
from .selection import Selection
from .study import Study

_VERSION = version("mne-pdcfact")


@dataclass(frozen=True)
class Outcome:
    """Each method's estimates, the power ``[channel, column]``, and how the fit went.

    ``echoes`` has the ``(source, target)`` rows of likely artefacts of downsampling.
    """

    estimates: list[Estimates]
    power: Array
    summary: FitSummary
    echoes: frozenset[tuple[int, int]]


@dataclass(frozen=True)
class Task:
    """What to compute from a fit, which is one of ``n_fits``.

    ``echoes`` has the artefacts of downsampling that are known beforehand.
    """

    methods: Sequence[Method]
    selection: Selection
    options: InferenceOptions
    sfreq: float
    downsampled: bool
    n_fits: int = 1
    echoes: frozenset[tuple[int, int]] = frozenset()

    @classmethod
    def of(cls, study: Study, methods: Sequence[Method], options: InferenceOptions) -> "Task":
        """Take from a study what its workers need, which is not the data."""
        recording = study.recording
        return cls(methods, study.selection, options, recording.sfreq, recording.downsampled)

    @explaining_singularity()
    def run(self, problem: Problem, show_progress: bool) -> Outcome:
        """Fit the problem, and evaluate the methods."""
        fitted = fit(problem)
        evaluation = Evaluation(fitted, self.selection, self.options, show_progress)
        echoes = self.echoes | evaluation.echoes(self.n_fits, self.downsampled)
        estimates = evaluation.estimates(self.methods, echoing=bool(echoes))
        power = self.selection.columns(fitted.density(self.sfreq)).T
        return Outcome(estimates, power, FitSummary.of(fitted, evaluation.converged), echoes)

    @explaining_singularity()
    def for_parts(self, whole: Problem, n_fits: int) -> "Task":
        """Prepare for fits to parts of the data, in each of which an echo may go unnoticed."""
        evaluation = Evaluation(fit(whole), self.selection, self.options, False)
        return replace(self, n_fits=n_fits, echoes=evaluation.echoes(1, self.downsampled))


def recorded_seed(rng: Rng) -> int | None:
    """Give the seed for a result's ``settings``; a generator has none to record."""
    return int(rng) if isinstance(rng, int | np.integer) else None


def inference_settings(options: InferenceOptions) -> dict[str, Any]:
    """Describe the tests for a result's ``settings``."""
    return {
        "stats": options.stats,
        "n_bootstraps": options.n_bootstraps if options.stats == "bootstrap" else None,
        "alpha": options.alpha,
        "correction": options.correction,
        "time_reversal": options.time_reversal,
        "rng": recorded_seed(options.rng),
    }


def make_records(
    study: Study,
    methods: Sequence[Method],
    outcome: Outcome,
    settings: Mapping[str, Any],
    notices: Notices,
    times: Array | None = None,
) -> list[Record]:
    """Describe each method's result; ``settings`` are the entry point's own."""
    recording, selection = study.recording, study.selection
    power = np.full((len(recording.names), *outcome.power.shape[1:]), np.nan)
    power[recording.kept] = outcome.power
    diagnostics = asdict(outcome.summary) | {
        "rank": len(recording.kept),
        "left_out": np.setdiff1d(np.arange(len(recording.names)), recording.kept).tolist(),
        "n_epochs": recording.n_epochs,
        "seconds_used": recording.signal.lengths.sum() / recording.sfreq,
        "untested": [{"fmin": b.low, "fmax": b.high, "reason": b.reason} for b in study.untested],
        "warnings": list(notices.messages),
    }
    del diagnostics["pilot_tail"], diagnostics["pilot_samples"]  # they only decide warnings
    return [
        Record(
            method=method.name,
            names=list(recording.names),
            indices=study.request.indices,
            freqs=selection.columns(study.freqs),
            times=times,
            estimates=estimates,
            power=power,
            settings=_plain(_shared_settings(study) | dict(settings)),
            diagnostics=_plain(diagnostics),
        )
        for method, estimates in zip(methods, outcome.estimates, strict=True)
    ]


def _shared_settings(study: Study) -> dict[str, Any]:
    estimator, read, bands = study.problem.estimator, study.request.read, study.selection.bands
    return {
        "version": _VERSION,
        "sfreq": study.recording.sfreq,
        "original_sfreq": study.recording.original_sfreq,
        "tmin": read.tmin,
        "tmax": read.tmax,
        "reject_by_annotation": read.reject_by_annotation,
        "subtract_evoked": read.subtract_evoked and (study.recording.n_epochs or 0) > 1,
        "mode": estimator.mode,
        "n_fft": estimator.n_fft,
        "n_overlap": estimator.n_overlap,
        "window": estimator.window if estimator.mode == "welch" else None,
        "mt_bandwidth": study.request.fit.mt_bandwidth,
        "prewhiten": study.request.fit.prewhiten,
        "bands": None if bands is None else [study.freqs[band[[0, -1]]].tolist() for band in bands],
    }


def _plain(entries: Mapping[str, Any]) -> dict[str, Any]:
    """Make the values what a reload would give."""
    return json.loads(json.dumps(entries, default=lambda number: number.item()))
