"""The warnings that only a finished fit can give."""

from ..inputs.recording import Recording
from ..inputs.survey import Band
from ..notices import Notices, listing
from .diagnostics import FitSummary
from .outcome import Outcome
from .study import Study

# The pilot's unexplained χ² from which false links were seen to grow, by the kind of filter.
_TAIL_BEHIND_HIGH_PASS, _TAIL_BEHIND_NOTCH, _TAIL_OTHERWISE = 4.0, 12.0, 80.0
_GENTLE_HIGH_PASS = 2.5  # Hz
_LONG_SHARED_FILTER, _SAMPLES_FOR_DETAIL = 8, 2000
_NOTABLE_INFLATION, _SEVERE_INFLATION = 1.2, 8.0
_SEGMENTS_FOR_INFLATION = 1.9  # per channel; the default n_fft keeps 2


def warn_of_fit(outcome: Outcome, study: Study, span: int, stats: str, notices: Notices) -> None:
    """Warn where the tests may not hold their level; ``span`` is the longest stretch fitted."""
    summary = outcome.summary
    if not summary.converged:
        notices.warn(
            f"The factorization did not converge (residual {summary.residual:.1e}, anti-causal "
            f"part {summary.wraparound:.1e}), so values may be off at single bins. Lower n_fft, "
            "use more data, or resample to a rate that the signal fills."
        )
    _warn_of_detail(summary, study.untested, span, notices)
    _warn_of_amplitude(summary, study.problem.signal.n_channels, stats, notices)
    _warn_of_echoes(outcome.echoes, study.recording, notices)


def _warn_of_detail(
    summary: FitSummary, untested: tuple[Band, ...], span: int, notices: Notices
) -> None:
    most_tail = (
        _TAIL_BEHIND_NOTCH if any(b.reason == "notch" for b in untested) else _TAIL_OTHERWISE
    )
    if any(b.reason == "stop band" and b.low == 0 and b.high > _GENTLE_HIGH_PASS for b in untested):
        most_tail = _TAIL_BEHIND_HIGH_PASS
    cramped = summary.pilot_order + summary.shared_filter_order > span / 3
    detailed = summary.shared_filter_order >= _LONG_SHARED_FILTER
    if cramped and summary.pilot_tail > most_tail:
        notices.warn(
            f"Stretches of {span} samples are too short to resolve the sharpest features of this "
            "spectrum, such as a filter's edges, so false links may exceed the nominal rate. Use "
            "longer epochs or the Raw itself, or data that is filtered less."
        )
    elif detailed and summary.pilot_samples < _SAMPLES_FOR_DETAIL:
        notices.warn(
            f"{summary.pilot_samples} usable samples are few for a spectrum with features as sharp "
            "as a filter's edges. Tests of bands and whole links may be false twice as often as "
            "they should. Use more data, data that is filtered less, or a lower alpha."
        )


def _warn_of_amplitude(summary: FitSummary, n_channels: int, stats: str, notices: Notices) -> None:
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
    elif (
        summary.amplitude_inflation > _NOTABLE_INFLATION
        and summary.effective_segments < _SEGMENTS_FOR_INFLATION * n_channels
    ):
        notices.warn(
            f"{summary.effective_segments:.0f} effective segments are few for {n_channels} "
            "channels whose amplitudes change together. Tests of whole links may be false twice "
            "as often as they should. Use a smaller n_fft, more data or fewer channels."
        )


def _warn_of_echoes(
    echoes: frozenset[tuple[int, int]], recording: Recording, notices: Notices
) -> None:
    """Name the links that downsampling may have made."""
    names = [recording.names[row] for row in recording.kept]
    if links := [f"{names[source]} -> {names[target]}" for source, target in sorted(echoes)]:
        notices.warn(
            f"Links shoot up at Nyquist ({recording.sfreq / 2:g} Hz): {listing(links)}. "
            "Downsampling to a rate at which the channels still interact makes such links, often "
            "reversed. P-values and masks discount what it can explain; values do not. Use a "
            "higher rate to test the frequencies near Nyquist."
        )
