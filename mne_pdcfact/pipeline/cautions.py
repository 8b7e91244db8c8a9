"""The warnings that only a finished fit can give."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.arrays import leading
from ..mixing.cautions import Doubts, mixing_cautions
from ..mixing.model import Mixing
from ..notices import Caution, Notices, listing
from ..options import Options
from ..results.contents import Contents
from ..results.decisions import Criterion
from ..samples.recording import Recording
from ..screening.rank import NEARLY_DEPENDENT
from .diagnostics import FitSummary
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


def warn_of_mixing(
    contents: Sequence[Contents],
    results: FitResults,
    mixing: Mixing,
    recording: Recording,
    options: Options,
    notices: Notices,
) -> None:
    """Warn of the electrodes, counting the links as the first directed result's table does."""
    judged = [each for each in contents if each.arrays.link_reversal_pvalues is not None]
    doubts = None
    if judged:
        criterion, n_nodes = Criterion.of(judged[0], ..., ...), len(recording.names)
        ends = np.array(judged[0].indices or np.divmod(np.arange(n_nodes**2), n_nodes))
        n_links = criterion.passes_link_test().reshape(ends.shape[1], -1).any(axis=1).sum()
        doubts = Doubts(int(n_links), ends[:, criterion.explained_by_mixing()])
    for caution in mixing_cautions(doubts, results.correlations, mixing, recording, options):
        notices.warn(caution)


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
