"""The warnings that only a finished fit can give."""

from collections.abc import Iterator

import numpy as np

from ..notices import Caution, Notices, listing
from ..screening.mixing import STRONG, doubt_unmixing, explain_mixing
from .diagnostics import FitSummary, MixingSigns
from .estimation import FitResults
from .options import InferenceOptions
from .preparation import Prepared

# Variance inflation at which a 5% test errs in 8% of cases, unless it allows for it; and
# at which the loudest eighth of the data carries all the weight.
_NOTABLE_INFLATION, _SEVERE_INFLATION = 1.2, 8.0


def warn_of_fit(
    results: FitResults,
    prepared: Prepared,
    options: InferenceOptions,
    notices: Notices,
    part: str = "",
) -> None:
    """Warn where the tests may not hold their level; ``part`` is what each of several fits was."""
    for caution in _cautions(results.summary, prepared, bool(options.n_replicates)):
        notices.warn(caution)
    if mixed := _of_mixing(results.mixing, prepared, options.time_reversal, part):
        notices.warn(mixed)


def _of_mixing(signs: MixingSigns, prepared: Prepared, guarded: bool, part: str) -> Caution | None:
    recording = prepared.recording
    names = [recording.names[node] for node in np.unique(recording.kept)]
    if prepared.data.unmix:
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
    if guarded or max(signs.n_doubtful, at_stake) < 1.5 or largest < STRONG:
        return None
    unmixed, grouped = bool(prepared.data.unmix), bool(prepared.members)
    return explain_mixing(signs.correlation, names, signs.n_doubtful, unmixed, grouped, part)


def _cautions(summary: FitSummary, prepared: Prepared, bootstrapped: bool) -> Iterator[Caution]:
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
    if bootstrapped and inflation > _NOTABLE_INFLATION:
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
        yield _of_echoes(summary, prepared)


def _of_echoes(summary: FitSummary, prepared: Prepared) -> Caution:
    recording, literal = prepared.recording, prepared.fitting.order == 0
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
