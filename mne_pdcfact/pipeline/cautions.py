"""The warnings that only a finished fit can give."""

from collections.abc import Iterator

import numpy as np

from ..notices import Caution, Notices, listing
from ..options import Options
from ..samples.recording import Recording
from ..screening.mixing import STRONG, doubt_unmixing, explain_mixing
from .diagnostics import FitSummary, MixingSigns
from .evaluation import FitResults

# Variance inflation at which a 5% test errs in 8% of cases, unless it allows for it; and
# at which the loudest eighth of the data carries all the weight.
_NOTABLE_INFLATION, _SEVERE_INFLATION = 1.2, 8.0


def warn_of_fit(
    results: FitResults, recording: Recording, options: Options, notices: Notices
) -> None:
    """Warn where the tests may not hold their level."""
    for caution in _cautions(results.summary, recording, options):
        notices.warn(caution)
    of_mixing = _of_mixing(results.mixing, recording, options)
    if of_mixing is not None:
        notices.warn(of_mixing)


def _of_mixing(signs: MixingSigns, recording: Recording, options: Options) -> Caution | None:
    part = "condition" if options.conditions else "window" if options.duration else ""
    names = [recording.names[node] for node in np.unique(recording.kept)]
    if options.unmix:
        leakage = recording.leakage
        alike = (
            None if leakage is None else leakage * np.outer(1 / recording.scales, recording.scales)
        )
        if doubt := doubt_unmixing(alike, signs.share_found, len(names)):
            return doubt
    # Chance alone puts one link at stake in a run of twenty. Where channels share over a third
    # of what is new in them, all links are: mixing copies a true one to the neighbours.
    largest = np.abs(signs.correlation).max()
    at_stake = signs.share_found * len(names) * (len(names) - 1) if largest > 0.6 else 0
    if options.time_reversal or max(signs.n_doubtful, at_stake) < 1.5 or largest < STRONG:
        return None
    unmixed, grouped = bool(options.unmix), bool(recording.group_members)
    return explain_mixing(signs.correlation, names, signs.n_doubtful, unmixed, grouped, part)


def _cautions(summary: FitSummary, recording: Recording, options: Options) -> Iterator[Caution]:
    if not summary.converged:
        yield Caution(
            f"The factorization did not converge (residual {summary.residual:.1e}, anti-causal "
            f"part {summary.wraparound:.1e}).",
            "Nothing in that fit is tested."
            if summary.failed
            else "Values may be off at single bins.",
            "Use the default settings, longer or less filtered data, or fewer channels.",
        )
    inflation = summary.amplitude_inflation
    if options.stats == "bootstrap" and inflation > _NOTABLE_INFLATION:
        yield Caution(
            "Amplitudes change together or epochs overlap, which inflates the variance "
            f"{inflation:.1f}-fold. The bootstrap cannot see that, and will report false links.",
            arguments={"stats": "analytic"},
        )
    elif inflation > _SEVERE_INFLATION:
        yield Caution(
            "A few bursts or artefacts that the channels share dominate the estimate, and inflate "
            f"its variance {inflation:.0f}-fold. Links may be theirs.",
            remedy="Cover them with BAD_ annotations, or drop those epochs.",
        )
    if summary.echoes:
        yield _of_echoes(summary, recording, options)


def _of_echoes(summary: FitSummary, recording: Recording, options: Options) -> Caution:
    literal = not options.prewhitens
    links = [" -> ".join(recording.names_of(link)) for link in sorted(summary.echoes)]
    what = (
        f"The data looks as if it was downsampled to {recording.sfreq:g} Hz while its channels "
        f"still interacted at {recording.sfreq / 2:g} Hz. That makes reversed links, such as "
        f"{listing(links, most=4)}."
    )
    if literal and recording.sfreq < recording.original_sfreq:
        return Caution(what, arguments={"resample": "auto"})
    return Caution(
        what,
        "" if literal else "Their tests allow for it, and may miss a true link there.",
        "If you have the recording at a higher rate, pass that, and let resample lower it.",
    )
