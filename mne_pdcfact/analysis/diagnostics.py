"""How a fit went, and the warnings that only the fit can give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.variance import effective_segments
from ..inputs.recording import Recording
from ..notices import Notices, listing
from .fit import Fit

_UNFINISHED_TAIL = 12.0
_NOTABLE_INFLATION = 1.2
_SEVERE_INFLATION = 8.0
# A share of the links. Fewer are taken for chance, unless we did the downsampling.
_STRAY_ECHOES = 0.005


@dataclass(frozen=True)
class FitSummary:
    """The figures of one fit that go into ``diagnostics``."""

    converged: bool
    residual: float
    wraparound: float
    n_iter: int
    effective_segments: float
    pilot_order: int
    shared_filter_order: int
    pilot_tail: float
    amplitude_inflation: float

    @classmethod
    def of(cls, fitted: Fit, converged: bool) -> "FitSummary":
        """Summarize a fit; ``converged`` covers the further factorizations of a method."""
        inflation = fitted.sampling.shared_amplitude
        return cls(
            bool(converged),
            fitted.factorization.residual,
            fitted.factorization.wraparound,
            fitted.factorization.n_iter,
            effective_segments(fitted.sampling.lag_variances),
            fitted.pilot.order,
            len(fitted.pilot.shared) - 1,
            fitted.pilot.tail,
            float(np.median(inflation[~np.eye(len(inflation), dtype=bool)])),
        )

    @classmethod
    def worst(cls, summaries: Sequence["FitSummary"]) -> "FitSummary":
        """Take the least favourable of each figure."""
        least = ("converged", "effective_segments")
        columns = {name: [vars(each)[name] for each in summaries] for name in vars(summaries[0])}
        return cls(**{n: min(v) if n in least else max(v) for n, v in columns.items()})


def warn_of_echoes(
    echoes: frozenset[tuple[int, int]], recording: Recording, notices: Notices
) -> None:
    """Name the links that downsampling may have made."""
    names = [recording.names[row] for row in recording.kept]
    stray = len(echoes) < _STRAY_ECHOES * len(names) * (len(names) - 1)
    if stray and recording.sfreq >= recording.original_sfreq:
        return
    if links := [f"{names[source]} -> {names[target]}" for source, target in sorted(echoes)]:
        notices.warn(
            f"Possibly reversed: {listing(links)}. Each peaks at Nyquist ({recording.sfreq / 2:g} "
            "Hz) opposite a stronger link, as happens when data is downsampled to a rate at which "
            "the channels still interact. Check whether it remains at a higher rate."
        )


def warn_of_fit(summary: FitSummary, span: int, stats: str, notices: Notices) -> None:
    """Warn where the tests may not hold their level; ``span`` is the longest stretch fitted."""
    if not summary.converged:
        notices.warn(
            f"The factorization did not converge (residual {summary.residual:.1e}, anti-causal "
            f"part {summary.wraparound:.1e}), so values may be off at single bins. Lower n_fft, "
            "use more data, or resample to a rate that the signal fills."
        )
    cramped = summary.pilot_order + summary.shared_filter_order > span / 3
    if cramped and summary.pilot_tail > _UNFINISHED_TAIL:
        notices.warn(
            f"Stretches of {span} samples are too short to resolve the sharpest features of this "
            "spectrum, such as a filter's edges, so false links may exceed the nominal rate. Use "
            "longer epochs or the Raw itself, or data that is filtered less."
        )
    if stats == "bootstrap" and summary.amplitude_inflation > _NOTABLE_INFLATION:
        notices.warn(
            "Amplitudes change together or epochs overlap, which inflates the variance "
            f"{summary.amplitude_inflation:.1f}-fold. The bootstrap cannot see that, and will "
            "report false links. Use stats='analytic'."
        )
    elif summary.amplitude_inflation > _SEVERE_INFLATION:
        notices.warn(
            "A few bursts or artefacts that the channels share dominate the estimate, and inflate "
            f"its variance {summary.amplitude_inflation:.0f}-fold. Links may be theirs. Cover "
            "them with BAD_ annotations, or drop those epochs."
        )
