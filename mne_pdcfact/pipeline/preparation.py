"""From opened sources to a clean, standardized recording at the right rate."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.methods import METHODS
from ..inputs.channels import Indices, resolve_indices
from ..inputs.continuous import UnscannedFaultError
from ..inputs.excerpt import Excerpt
from ..inputs.reading import excerpt_of
from ..inputs.resampling import Resampler
from ..inputs.source import Source
from ..notices import Notices, listing, logger
from ..options import Options
from ..samples.centring import standardize, without_evoked
from ..samples.grouping import MOST_COMPONENTS, as_components
from ..samples.recording import Recording, join
from ..screening.artefacts import check_artefacts
from ..screening.labels import check_labels
from ..screening.notch_edges import check_notch_edges
from ..screening.overlap import check_overlap
from ..screening.rank import check_rank
from ..screening.rates import RateChoice, choose_rate
from ..screening.spectral_faults import check_spectrum
from ..spectra.options import FitOptions
from .memory import Job, check_memory
from .options import DataOptions, OutputOptions


@dataclass(frozen=True)
class Prepared:
    """A recording that is ready to be fitted, and what was asked of it.

    At the reported rate, its time range would be ``n_reported`` samples long. ``members``
    names the channels of each group.
    """

    recording: Recording
    rate: RateChoice
    n_reported: int
    indices: Indices | None
    members: list[list[str]] | None
    data: DataOptions
    fitting: FitOptions
    output: OutputOptions


def prepare(
    sources: Sequence[Source],
    data: DataOptions,
    fitting: FitOptions,
    output: OutputOptions,
    notices: Notices,
    duration: float = np.inf,
) -> Prepared:
    """Read one source, or the conditions of a comparison; ``duration`` bounds a fit."""
    indices = resolve_indices(output.indices, sources[0].nodes)
    fitting = _for_the_nodes(sources[0], data, fitting, output)
    intent = Options(**vars(data), **vars(fitting), fmin=output.fmin, fmax=output.fmax)
    excerpts = [
        excerpt_of(source, data.tmin, data.tmax, data.reject_by_annotation, notices)
        for source in sources
    ]
    _check_sizes(excerpts, data.rate, fitting.n_fft)
    rows = check_labels(sources, notices)
    rate, conditions = _read(excerpts, rows, data, intent, duration)
    for caution in rate.cautions:
        notices.warn(caution)
    if rate.tested != rate.reported or data.chooses_rate:
        logger.info(f"Testing at {rate.tested:g} Hz, since {rate.reason}")
    for recording in conditions:
        _refuse_too_short(recording, rate.reported)
    conditions = [check_notch_edges(each, notices) for each in standardize(conditions)]
    conditions = [check_overlap(each, notices) for each in conditions]
    for each in conditions:
        check_artefacts(each, intent, notices)
    if data.subtract_evoked:
        conditions = [without_evoked(r) if (r.n_epochs or 0) > 1 else r for r in conditions]
    recording = join(conditions)
    if sources[0].groups is not None:
        recording = as_components(recording, sources[0].groups)
    recording = check_rank(recording, intent, notices)
    recording = check_spectrum(recording, intent, notices)
    to_reported = Resampler.between(sources[0].sfreq, rate.reported)
    n_reported = to_reported.n_out(excerpts[0].stop - excerpts[0].start)
    groups = sources[0].groups
    members = groups and [[sources[0].names[row] for row in rows] for rows in groups.values()]
    return Prepared(recording, rate, n_reported, indices, members or None, data, fitting, output)


def _for_the_nodes(
    source: Source, data: DataOptions, fitting: FitOptions, output: OutputOptions
) -> FitOptions:
    """Refuse what does not go with groups or with unmixing, both of which need smoothing."""
    grouped = len(source.nodes) < len(source.names)
    if grouped and data.unmix:
        raise ValueError(
            "unmix needs a sparse network of single channels, and groups are blind to the mixing "
            "within them already. Use one of the two."
        )
    for method in output.methods:
        if grouped and not method.takes_groups:
            known = [name for name, each in METHODS.items() if each.takes_groups]
            raise ValueError(
                f"{method.name!r} is not defined between groups. Use one of {listing(known)}."
            )
        if method.by_pairs and data.removes_reference:
            raise ValueError(
                f"{method.name!r} fits two channels at a time, too few to tell a reference from a "
                "link. Use 'gc_conditional'."
            )
    if data.removes_reference and len(source.names) < 3:
        raise ValueError(
            "Two channels are too few to tell a reference from a link. Add channels, or use "
            "bipolar pairs of separate contacts."
        )
    if not (grouped or data.removes_reference):
        return fitting
    if fitting.order == 0 or (fitting.smoothing is not None and not fitting.smoothing):
        raise ValueError(
            f"{'groups' if grouped else f'unmix={data.unmix!r}'} works at the resolution that the "
            "data chooses. Leave out smoothing=False and prewhiten=False."
        )
    return replace(fitting, smoothing="auto")


def check_resampled(prepared: Prepared, stats: str) -> None:
    """Refuse replicates and permutations where only the closed form allows for the estimate."""
    grouped = len(prepared.recording.blocks) < len(prepared.recording.kept)
    if (stats != "analytic" and prepared.data.removes_reference) or (
        stats == "bootstrap" and grouped
    ):
        what = "groups" if grouped else f"unmix={prepared.data.unmix!r}"
        raise ValueError(f"stats={stats!r} does not go with {what}. Use stats='analytic'.")


def _check_sizes(excerpts: Sequence[Excerpt], rate: float | None, n_fft: int | None) -> None:
    """Refuse, before reading, what leaves no samples or cannot fit whatever is found."""
    source, seconds = excerpts[0].source, excerpts[0].seconds
    if rate is not None and rate * seconds < 1.5:
        raise ValueError(
            f"resample={rate:g} leaves under two samples of {seconds:g} s. Give "
            f"the new rate in Hz; the data has {source.sfreq:g}."
        )
    n_samples = sum(each.seconds * each.source.n_epochs for each in excerpts) * (
        rate or source.sfreq
    )
    size = min(len(source.names), MOST_COMPONENTS * len(source.nodes))
    n_samples *= len(source.names) / size
    check_memory(Job(size, int(n_samples), n_fft or 16))


def _read(
    excerpts: Sequence[Excerpt], rows: Array, data: DataOptions, intent: Options, duration: float
) -> tuple[RateChoice, list[Recording]]:
    """Read on trust, and start over with a scan if that meets NaN or padding, which is rare."""

    def read(excerpts: Sequence[Excerpt]) -> tuple[RateChoice, list[Recording]]:
        rate = _settle_rate(excerpts, rows, data, intent, duration)
        resampler = Resampler.between(excerpts[0].source.sfreq, rate.tested)
        return rate, [each.read(resampler, rate.tested).with_rows(rate.rows) for each in excerpts]

    with suppress(UnscannedFaultError):
        return read(excerpts)
    return read([replace(each, scans=True) for each in excerpts])


def _settle_rate(
    excerpts: Sequence[Excerpt], rows: Array, data: DataOptions, intent: Options, duration: float
) -> RateChoice:
    original = excerpts[0].source.sfreq

    def reachable(rate: float | None) -> float:
        return Resampler.between(original, rate).rate(original, rate)

    if data.chooses_rate:
        # The usual bands, those that were asked for, and enough samples in an epoch or window.
        edges = intent.bands[np.isfinite(intent.bands)]
        lowest = max(100, 2 * edges.max(initial=0), 32 / min(duration, excerpts[0].seconds))
        choice = choose_rate(excerpts, rows, None, lowest)
    elif intent.prewhitens:
        choice = choose_rate(excerpts, rows, reachable(data.rate), None)
    else:  # the paper's procedure, to the letter
        choice = RateChoice(reachable(data.rate), reachable(data.rate), "", rows)
    return replace(choice, reported=reachable(choice.reported), tested=reachable(choice.tested))


def _refuse_too_short(recording: Recording, reported: float) -> None:
    signal = recording.signal
    lengths = np.round(signal.lengths * min(1, reported / recording.sfreq)).astype(int)
    if lengths.max() < 8 or lengths.sum() < 8 * signal.n_channels:
        raise ValueError(
            f"Too little data for {signal.n_channels} channels: {lengths.sum()} samples at "
            f"{min(reported, recording.sfreq):g} Hz, at most {lengths.max()} in a row. Use more "
            "data, fewer channels or a higher rate. If this is an array, check that time is its "
            "last axis, and transpose it if not."
        )
