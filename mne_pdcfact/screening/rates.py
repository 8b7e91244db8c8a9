"""The one decision on sampling rates: which to report, and at which to test.

Cutting the band where channels still interact puts reversed links into the signals, and a
band that holds nothing makes the spectrum singular. The original samples show both.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..inputs.excerpt import Excerpt
from ..inputs.resampling import Resampler
from ..notices import Caution, listing
from .bandwidth import Bandwidth
from .interaction import Interaction

_COMMON_RATES = (25, 50, 100, 125, 160, 200, 250, 400, 500, 1000, 2000, 4000, 8000, 16000)
# A rate over the edge of a low-pass, at which MNE's transition band is still all there.
_FILTER_ROOM = 2.5
_GLIMPSE = 20  # stretches of 15 windows: more windows than the 256 channels that are looked at


@dataclass(frozen=True)
class RateChoice:
    """The rate whose frequencies are reported, and the one that is tested, with the reason.

    Only the channels ``rows`` have signal enough for it.
    """

    reported: float
    tested: float
    reason: str
    rows: Array
    cautions: tuple[Caution, ...] = ()


def choose_rate(
    excerpts: Sequence[Excerpt], rows: Array, resample: float | None, lowest_auto: float | None
) -> RateChoice:
    """Decide for ``resample``, or if ``lowest_auto`` is given, find the lowest rate from it on."""
    source = excerpts[0].source
    original = source.sfreq
    asked = original if resample is None else resample
    bandwidth = Bandwidth.of(excerpts, rows)
    filled = _best_filled_rate(np.minimum(bandwidth.filled_rates, asked))
    slow = bandwidth.filled_rates < filled
    cautions = _of_slow_channels([source.names[row] for row in rows[slow]], bandwidth, slow)
    rows, highest = rows[~slow], float(bandwidth.filled_rates[~slow].min())
    limit = "the recording's own" if highest == original else "all that the signal fills"
    lowpass = bandwidth.lowpass(~slow)
    enough = next((r for r in _COMMON_RATES if r >= _FILTER_ROOM * lowpass), np.inf)
    if lowpass < _COMMON_RATES[0] / (2 * _FILTER_ROOM):
        enough = float(f"{1.1 * _FILTER_ROOM * lowpass:.2g}")
    if enough < highest and lowpass < 0.4 * highest:
        if lowest_auto is None and highest >= asked > 2 * _FILTER_ROOM * lowpass:
            cautions.append(_of_oversampling(lowpass, asked))
        floor = min(highest, asked if lowest_auto is None else 0)
        highest, limit = max(enough, floor), f"all that the low-pass at {lowpass:.3g} Hz leaves"
    if lowest_auto is None:
        rates = [asked * 2**step for step in range(16) if asked * 2**step < highest]
    else:
        rates = [rate for rate in _COMMON_RATES if lowest_auto <= rate < highest]
    tested, reason = highest, "" if highest == asked and lowest_auto is None else f"it is {limit}"
    if rates:
        tested = _lowest_quiet_rate(excerpts, rows, rates, highest)
        reason = f"the channels show no delayed interaction near {tested / 2:g} Hz or above"
        if tested == highest:
            reason = f"it is {limit}, and the channels may interact above {rates[-1] / 2:g} Hz"
    if lowest_auto is None and tested < asked:
        cautions.append(_of_upsampling([source.names[row] for row in rows], tested, asked))
    return RateChoice(asked if lowest_auto is None else tested, tested, reason, rows, (*cautions,))


def _lowest_quiet_rate(
    excerpts: Sequence[Excerpt], rows: Array, rates: list[float], highest: float
) -> float:
    """Find the lowest rate at whose edge no interaction shows, or else the highest.

    A glimpse of a long recording either settles that, or tells at which rate to read it meanwhile.
    """

    def lowest(found: list[Interaction]) -> float:
        return next((r for r in rates if not any(each.reaches(r / 2) for each in found)), highest)

    likely = None
    if len(excerpts) == 1 and excerpts[0].is_long:
        glimpse = Interaction.of(excerpts[0], rows, highest / 2, most=_GLIMPSE)
        if glimpse.deviates is not None:
            if (rate := lowest([glimpse.halved()])) == highest:
                return highest
            likely = Resampler.between(excerpts[0].source.sfreq, rate)
    return lowest([Interaction.of(each, rows, highest / 2, meanwhile=likely) for each in excerpts])


def _best_filled_rate(rates: Array) -> float:
    """Choose the rate that keeps the most links times bandwidth."""
    counts = (rates[:, None] <= rates).sum(axis=1)
    return float(rates[np.argmax(counts * (counts - 1) * rates)])


def _of_slow_channels(names: list[str], bandwidth: Bandwidth, slow: Array) -> list[Caution]:
    if not names:
        return []
    rate = float(bandwidth.filled_rates[slow].min())
    return [
        Caution(
            f"Channels {listing(names)} were recorded at a lower rate than the others, "
            f"{rate:g} Hz or little more.",
            "They are left out, with NaN links.",
            " to analyse them too, or leave them out of picks.",
            {"resample": rate},
        )
    ]


def _of_oversampling(lowpass: float, rate: float) -> Caution:
    return Caution(
        f"The data is oversampled: it is low-passed at {lowpass:.3g} Hz, but analysed at {rate:g} "
        "Hz. Frequencies without signal cost time, and can cause false links at the others.",
        arguments={"resample": "auto"},
    )


def _of_upsampling(names: list[str], tested: float, asked: float) -> Caution:
    return Caution(
        f"The data is upsampled: among {listing(names)}, some or all hold nothing above "
        f"{tested / 2:g} Hz.",
        f"It is tested at {tested:g} Hz, not {asked:g}, and higher frequencies are NaN.",
        arguments={"resample": "auto"},
    )
