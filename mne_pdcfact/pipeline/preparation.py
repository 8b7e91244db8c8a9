"""From opened sources to a checked, standardized recording at the tested rate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.methods import METHODS
from ..inputs.channels import resolve_indices
from ..inputs.reading import Reader, select_range
from ..inputs.source import Source
from ..mixing.alignment import with_skew_found
from ..mixing.average import with_average_restored
from ..notices import Notices, listing, logger
from ..options import Options
from ..samples.centring import evoked_responses, standardize, without_evoked
from ..samples.grouping import MOST_COMPONENTS, as_components
from ..samples.recording import Recording, join
from ..samples.signal import between_gaps
from ..screening.artefacts import check_artefacts
from ..screening.description import describe_spectrum
from ..screening.labels import check_labels
from ..screening.overlap import check_overlap
from ..screening.rank import check_rank
from ..screening.rates import choose_rates
from ..screening.spectral_faults import with_spectral_faults
from ..screening.spike_counts import without_sparse_units
from ..spectra.evoked_variation import remove_evoked_variation
from .memory import check_memory


def prepare(sources: Sequence[Source], options: Options, notices: Notices) -> Recording:
    """Read one source, or the two conditions of a comparison, which then lie end to end."""
    readers = []
    for source in sources:
        for caution in source.cautions:
            notices.warn(caution)
        readers.append(
            select_range(source, options.tmin, options.tmax, options.reject_by_annotation, notices)
        )
    _check_sizes(readers, options)
    rows = check_labels(sources, notices)
    spectrum = describe_spectrum(readers, rows, options.subtract_evoked)
    rates, rows = choose_rates(readers, rows, spectrum, options, notices)
    if rates.tested != rates.reported or options.chooses_rate:
        logger.info(f"Testing at {rates.tested:g} Hz, since {rates.reason}")
    conditions = [reader.read(rates).with_rows(rows) for reader in readers]
    for condition in conditions:
        _refuse_too_short(condition)
    conditions = without_sparse_units(conditions, options, notices)

    conditions = [_checked(each, options, notices) for each in standardize(conditions)]
    recording = _joined_without_evoked(conditions, options, notices)
    if options.stats != "permutation":  # which exchanges whole epochs
        recording = recording.split_at_blanks(options.subtract_evoked)
    groups = sources[0].groups
    is_unmixed = options.unmix in ("auto", "reference", "both") and options.can_remove_reference
    if is_unmixed and all(len(rows) <= MOST_COMPONENTS for rows in (groups or {}).values()):
        recording = with_average_restored(recording, needs_full_rank=groups is not None)
    if groups is None:  # before any shift, which would hide that channels are dependent
        recording = check_rank(recording, options, notices)
    recording = with_spectral_faults(recording, spectrum, options, notices)
    # A fast travelling wave looks like skew, so the default leaves the nodes where they are.
    recording = with_skew_found(recording, groups, aligns_nodes=options.unmix == "auto")
    if groups is None:
        return recording
    return check_rank(as_components(recording, groups), options, notices)


def _checked(condition: Recording, options: Options, notices: Notices) -> Recording:
    """Run the checks that need the evoked response."""
    condition = check_overlap(condition, notices)
    check_artefacts(condition, options, notices)
    return condition


def _joined_without_evoked(
    conditions: list[Recording], options: Options, notices: Notices
) -> Recording:
    """Subtract each condition's evoked response, and lay the conditions end to end."""
    if not options.subtract_evoked or min(each.n_epochs or 0 for each in conditions) < 2:
        return join(conditions)
    if options.duration is None or options.conditions is None:
        return join([without_evoked(each) for each in conditions])
    # What is left of a varying response would pass for a change over time.
    evoked = np.concatenate([evoked_responses(each) for each in conditions])
    recording = join([without_evoked(each) for each in conditions])
    remove_evoked_variation(recording, evoked, notices)
    return recording


def options_for_nodes(options: Options, source: Source) -> Options:
    """Turn ``indices`` into positions, and refuse what does not go with groups or unmixing."""
    options = replace(options, indices=resolve_indices(options.indices, source.nodes))
    is_grouped = len(source.nodes) < len(source.names)
    for method in options.methods:
        if is_grouped and not method.takes_groups:
            known = [name for name, each in METHODS.items() if each.takes_groups]
            raise ValueError(
                f"{method.name!r} is not defined between groups. Use one of {listing(known)}."
            )
        if method.by_pairs and options.removes_reference:
            raise ValueError(
                f"{method.name!r} fits two channels at a time, which is too few to tell a shared "
                "reference from a link. Use 'gc_conditional'."
            )
    if options.removes_reference and len(source.names) < 3:
        raise ValueError(
            "Two channels are too few to tell a reference from a link. Add channels, or use "
            "bipolar pairs of separate contacts."
        )
    if not (is_grouped or options.removes_reference):
        return options

    # Both need the covariance between entries, which only a smooth fit has, in closed form.
    what = f"unmix={options.unmix!r}" if options.removes_reference else "groups"
    if not options.may_smooth:
        raise ValueError(
            f"{what} needs the automatic choice of the frequency resolution. Leave out "
            "smoothing=False and prewhiten=False."
        )
    if options.stats == "bootstrap" or (
        options.stats == "permutation" and options.removes_reference
    ):
        raise ValueError(f"stats={options.stats!r} does not go with {what}. Use stats='analytic'.")
    return replace(options, smoothing="auto")


def _check_sizes(readers: Sequence[Reader], options: Options) -> None:
    """Refuse, before reading, what leaves no samples or cannot fit in memory."""
    source, seconds = readers[0].source, readers[0].seconds
    rate = options.rate or source.sfreq
    if options.rate is not None and rate * seconds < 1.5:
        raise ValueError(
            f"resample={rate:g} leaves under two samples of {seconds:g} s. Give "
            f"the new rate in Hz; the data has {source.sfreq:g}."
        )
    n_samples = 0.0
    for reader in readers:  # without the gaps, since a pause in a recording may last for days
        gaps = reader.source.gaps(reader.reject_by_annotation)
        length = sum(stop - start for start, stop in between_gaps(reader.start, reader.stop, gaps))
        n_samples += rate * length / reader.source.sfreq * reader.source.n_epochs
    # Groups are fitted as a few components, but all their channels are read.
    n_fitted = min(len(source.names), MOST_COMPONENTS * len(source.nodes))
    check_memory(n_fitted, int(n_samples * len(source.names) / n_fitted), options.n_fft or 16)


def _refuse_too_short(recording: Recording) -> None:
    signal, rates = recording.signal, recording.rates
    lengths = rates.to_reported(signal.lengths) if rates.reported < rates.tested else signal.lengths
    if lengths.max() < 8 or lengths.sum() < 8 * signal.n_channels:
        raise ValueError(
            f"Too little data for {signal.n_channels} channels: {lengths.sum()} samples at "
            f"{min(rates.reported, rates.tested):g} Hz, at most {lengths.max()} in a row. Use more "
            "data, fewer channels or a higher rate. If this is an array, check that time is its "
            "last axis, and transpose it if not."
        )
