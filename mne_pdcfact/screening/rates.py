"""The one decision on sampling rates: which to report, and at which to test.

Cutting the band where channels still interact puts reversed links into the signals, and a
band that holds nothing makes the spectrum singular. The original samples show both.
"""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..inputs.reading import Reader
from ..inputs.resampling import Resampler
from ..notices import Caution, Notices, listing
from ..options import Options
from ..samples.grouping import MOST_COMPONENTS
from ..samples.nuisance import Line
from ..samples.sampling_rates import SamplingRates
from .description import SpectrumDescription, best_filled_rate
from .interaction import Interaction

_COMMON_RATES = (25, 50, 100, 125, 160, 200, 250, 400, 500, 1000, 2000, 4000, 8000, 16000)
# A rate over the edge of a low-pass, at which MNE's transition band is still all there.
_FILTER_ROOM = 2.5


def choose_rates(
    readers: Sequence[Reader],
    rows: Array,
    spectrum: SpectrumDescription,
    options: Options,
    notices: Notices,
) -> tuple[SamplingRates, Array]:
    """Choose the rates, and give those of the channels ``rows`` that fill the tested band."""
    source = readers[0].source
    original = source.sfreq

    def reachable(rate: float | None) -> float:
        return Resampler.between(original, rate).rate(original, rate)

    asked = reachable(options.rate)
    reported = options.rate or original
    exact = (
        ""
        if asked == reported
        else f"it is the nearest rate to {reported:g} Hz that resampling can give exactly"
    )
    if not (options.prewhitens or options.chooses_rate):  # Amblard's procedure, to the letter
        return SamplingRates(original, reported, asked, original, exact), rows

    filled_rates = spectrum.filled_rates[rows]
    is_slow = filled_rates < best_filled_rate(np.minimum(filled_rates, asked))
    if is_slow.any():
        names = [source.names[row] for row in rows[is_slow]]
        notices.warn(_of_slow_channels(names, float(filled_rates[is_slow].min())))
    rows = rows[~is_slow]

    highest = float(filled_rates[~is_slow].min())
    limit = (
        "the recording's own rate"
        if highest == original
        else "the rate from which the data seems to be upsampled"
    )
    lowpass = spectrum.high
    usable = highest
    if _rate_for_lowpass(lowpass) < highest and lowpass < highest / _FILTER_ROOM:
        usable, limit = (
            _rate_for_lowpass(lowpass),
            f"enough for data that is low-passed at {lowpass:.3g} Hz",
        )
        if not options.chooses_rate and highest >= asked > 2 * _FILTER_ROOM * lowpass:
            notices.warn(_of_oversampling(lowpass, asked))
        highest = usable if options.chooses_rate else max(usable, min(highest, asked))

    if options.chooses_rate:
        lowest = _lowest_automatic_rate(options, readers[0], len(rows))
        candidates = [float(rate) for rate in _COMMON_RATES if lowest <= rate < highest]
    else:
        candidates = [asked * 2**step for step in range(16) if asked * 2**step < highest]
    tested = (
        _lowest_safe_rate(readers, rows, spectrum.lines, candidates, highest)
        if candidates
        else highest
    )
    if tested < highest:
        reason = f"the channels show no delayed interaction near {tested / 2:g} Hz or above"
    elif candidates:
        reason = f"it is {limit}, and the channels may interact above {candidates[-1] / 2:g} Hz"
    else:
        reason = exact if tested == asked and not options.chooses_rate else f"it is {limit}"

    if options.chooses_rate:
        reported = float(tested)
    elif tested < asked:
        notices.warn(_of_upsampling([source.names[row] for row in rows], tested, asked))
    return SamplingRates(original, reported, reachable(tested), float(usable), reason), rows


def _rate_for_lowpass(lowpass: float) -> float:
    """Give the lowest round rate that keeps all that a low-pass leaves."""
    if lowpass < _COMMON_RATES[0] / (2 * _FILTER_ROOM):
        return float(f"{1.1 * _FILTER_ROOM * lowpass:.2g}")
    return next((rate for rate in _COMMON_RATES if rate >= _FILTER_ROOM * lowpass), np.inf)


def _lowest_automatic_rate(options: Options, reader: Reader, n_channels: int) -> float:
    """Keep the usual bands, those that were asked for, and two of the shortest segments.

    There must be so many samples in each epoch or window, and in all the data for each channel.
    """
    source, n_needed = reader.source, 32
    highest_edge = options.bands[np.isfinite(options.bands)].max(initial=0)
    in_one = min(options.duration or np.inf, reader.seconds)
    in_all = np.diff(reader.spans).sum() / source.sfreq * source.n_epochs
    n_fitted = min(n_channels, MOST_COMPONENTS * len(source.nodes))
    # A generator does not tell how many epochs it has.
    for_channels = n_needed * n_fitted / in_all if source.preview is None else 0
    return float(max(100, 2 * highest_edge, n_needed / in_one, for_channels))


def _lowest_safe_rate(
    readers: Sequence[Reader],
    rows: Array,
    lines: Sequence[Line],
    candidates: list[float],
    highest: float,
) -> float:
    """Find the lowest rate at whose Nyquist frequency no interaction shows, or else the highest."""
    interactions = [Interaction.of(reader, rows, lines, highest / 2) for reader in readers]
    for rate in candidates:
        if not any(each.reaches(rate / 2) for each in interactions):
            return rate
    return highest


def _of_slow_channels(names: list[str], rate: float) -> Caution:
    return Caution(
        f"Channels {listing(names)} were recorded at a lower rate than the others, "
        f"{rate:g} Hz or little more.",
        "They are left out, with NaN links.",
        " to analyse them too, or leave them out of picks.",
        {"resample": rate},
    )


def _of_oversampling(lowpass: float, rate: float) -> Caution:
    return Caution(
        f"The data is oversampled: it is low-passed at {lowpass:.3g} Hz, but analysed at {rate:g} "
        "Hz. Frequencies without signal cost time, and can cause false links at other "
        "frequencies.",
        arguments={"resample": "auto"},
    )


def _of_upsampling(names: list[str], tested: float, asked: float) -> Caution:
    return Caution(
        f"The data is upsampled: among {listing(names)}, some or all have no signal above "
        f"{tested / 2:g} Hz.",
        f"It is tested at {tested:g} Hz, not {asked:g}, and higher frequencies are NaN.",
        arguments={"resample": "auto"},
    )
