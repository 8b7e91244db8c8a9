"""The warnings that only a finished fit can give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import leading
from ..notices import Caution, Notices, listing
from ..options import Options
from ..results.contents import Contents
from ..results.decisions import Criterion
from ..samples.recording import Recording
from ..screening.mixing import (
    FEWEST_CHANNELS,
    STRONG,
    LinkCounts,
    Sign,
    Unmixing,
    warning_of_mixing,
    warning_of_unmixing,
)
from ..screening.rank import NEARLY_DEPENDENT
from .diagnostics import FitSummary, MixingSigns
from .evaluation import FitResults

# Variance inflation at which a 5% test errs in 8% of cases, unless it allows for it; and
# at which the loudest eighth of the data carries all the weight.
_NOTABLE_INFLATION, _SEVERE_INFLATION = 1.2, 8.0
# Noise that swamps a fit spreads a source's PDC² evenly over the targets. This share of that draws
# a warning. Ordinary scalp EEG reaches 0.45, and a hidden dependence between channels 0.7 or more.
_MOSTLY_NOISE = 0.6


def warn_of_fit(
    results: FitResults, recording: Recording, options: Options, notices: Notices
) -> None:
    """Warn where the tests may not hold their level."""
    for caution in _cautions(results.summary, recording, options):
        notices.warn(caution)


def warn_of_noisy_effects(
    contents: Sequence[Contents], recording: Recording, options: Options, notices: Notices
) -> None:
    """Warn where PDC is large without being significant, for a quarter of the sources or more."""
    of_pdc = [each for each in contents if each.method in ("rpdc", "gpdc", "pdc")]
    if not of_pdc or options.conditions is not None or recording.group_members is not None:
        return
    result, arrays = of_pdc[0], of_pdc[0].arrays
    is_explained = any(NEARLY_DEPENDENT in message for message in notices.messages)
    if arrays.pvalues is None or arrays.values_b is not None or is_explained:
        return
    sizes = arrays.values if arrays.effect_sizes is None else arrays.effect_sizes
    n_links, n_nodes = len(sizes), len(result.names)
    # Each octave counts alike, since the fault is worst where the power is: at low frequencies.
    per_octave = 1 / np.maximum(result.freqs, 1e-9)
    weights = np.isfinite(arrays.pvalues) * leading(per_octave, sizes.ndim - 1)
    noise = np.where(arrays.pvalues > 0.05, sizes**2, 0)
    sources = np.arange(n_links) // n_nodes if result.indices is None else result.indices[0]
    totals = np.bincount(sources, weights.reshape(n_links, -1).sum(axis=1), n_nodes)
    sums = np.bincount(sources, (weights * noise).reshape(n_links, -1).sum(axis=1), n_nodes)
    mean_squares = sums / np.where(totals > 0, totals, 1)
    noisy = np.flatnonzero(mean_squares * len(recording.kept) > _MOSTLY_NOISE)
    if not len(noisy) or len(noisy) < np.count_nonzero(totals) / 4:
        return
    notices.warn(
        Caution(
            f"The effect sizes from {listing([result.names[node] for node in noisy])} are mostly "
            f"noise: values of about {np.sqrt(mean_squares[noisy].mean()):.2f} are not "
            "significant even without correction, and true links may be hidden.",
            "The tests still hold.",
            "Do not interpret those values. Use more data or fewer channels, and check for "
            "channels that nearly predict each other, as bridged or re-referenced ones do.",
        )
    )


def warn_of_electrodes(
    contents: Sequence[Contents],
    signs: MixingSigns,
    unmixing: Unmixing,
    recording: Recording,
    options: Options,
    notices: Notices,
) -> None:
    """Give at most one warning: of what was unmixed, or of the links that mixing may have made."""
    names = recording.names_of(np.arange(len(recording.kept)))
    caution = warning_of_unmixing(unmixing, names)
    if caution is None and options.unmix != "auto":
        caution = _of_mixed_links(contents, signs, unmixing, recording, options)
    if caution is not None:
        notices.warn(caution)


def _of_mixed_links(
    contents: Sequence[Contents],
    signs: MixingSigns,
    unmixing: Unmixing,
    recording: Recording,
    options: Options,
) -> Caution | None:
    graded = [each for each in contents if each.arrays.link_reversal_pvalues is not None]
    if not graded:
        return None
    # The links as the result's table would count them, before any are dropped.
    before = replace(graded[0], settings=graded[0].settings | {"time_reversal": False})
    criterion = Criterion.of(before, ..., ...)
    graph = criterion.link_mask().reshape(len(before.arrays.values), -1)
    passes = criterion.passes_time_reversal().reshape(graph.shape)
    is_significant = graph.any(axis=1)
    is_doubtful = is_significant & ~(graph & passes).any(axis=1)
    counts = LinkCounts(int(is_significant.sum()), int(is_doubtful.sum()))

    if recording.skew is not None:
        span = np.ptp(recording.skew) * recording.original_sfreq
        return warning_of_mixing(counts, Sign.of_skew(span), options.alpha, options.time_reversal)
    can_unmix = recording.group_members is None and len(recording.kept) >= FEWEST_CHANNELS
    if options.time_reversal and not can_unmix:  # "auto" would do no more
        return None
    n_nodes = len(recording.names)
    sources, targets = before.indices or np.divmod(np.arange(n_nodes**2), n_nodes)
    ends = np.array([sources, targets])[:, is_doubtful]
    if np.isin(np.unique(recording.kept)[signs.is_mixed], ends).any():
        sign = Sign.of_correlation(np.abs(signs.correlation).max())
    elif unmixing.largest_leak > STRONG:  # undoing it has left no correlation to see
        sign = Sign.of_leakage(unmixing.largest_leak)
    else:
        return None
    return warning_of_mixing(counts, sign, options.alpha, options.time_reversal)


def _cautions(summary: FitSummary, recording: Recording, options: Options) -> Iterator[Caution]:
    if not summary.converged:
        yield Caution(
            "The spectral factorization did not converge (remaining error "
            f"{summary.residual:.1e}, size at negative lags {summary.wraparound:.1e}).",
            "Nothing in that fit is tested."
            if summary.failed
            else "Values may be inaccurate at single frequencies.",
            "Use the default settings, longer or less filtered data, or fewer channels.",
        )
    inflation = summary.amplitude_inflation
    if options.stats == "bootstrap" and inflation > _NOTABLE_INFLATION:
        yield Caution(
            "The channels have bursts in common, or the epochs overlap, which inflates the "
            f"variance {inflation:.1f}-fold. The bootstrap cannot allow for that, and will report "
            "false links.",
            arguments={"stats": "analytic"},
        )
    elif inflation > _SEVERE_INFLATION:
        yield Caution(
            "A few bursts or artefacts that the channels share dominate the estimate, and "
            f"inflate its variance {inflation:.0f}-fold. Significant links may be due to these "
            "events.",
            remedy="Cover them with BAD_ annotations, or drop those epochs.",
        )
    # With groups, several rows have one name.
    aliased = dict.fromkeys(tuple(recording.names_of(rows)) for rows in sorted(summary.aliased))
    links = [f"{source} -> {target}" for source, target in aliased if source != target]
    if links:
        yield _of_aliasing(links, recording, options)


def _of_aliasing(links: list[str], recording: Recording, options: Options) -> Caution:
    literal = not options.prewhitens
    what = (
        f"The data looks as if it was downsampled to {recording.sfreq:g} Hz while its channels "
        f"still interacted at {recording.sfreq / 2:g} Hz. That creates false links in the "
        f"opposite direction, such as {listing(links, most=4)}."
    )
    if literal and recording.sfreq < recording.original_sfreq:
        return Caution(what, arguments={"resample": "auto"})
    return Caution(
        what,
        ""
        if literal
        else "The tests allow for it, and may miss a weak link with a very short delay between "
        "those channels.",
        "If you have the recording at a higher rate, pass that, and let resample lower it.",
    )
