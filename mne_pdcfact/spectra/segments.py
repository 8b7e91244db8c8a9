"""Choose the segments that the data can support."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..core.arrays import Array
from ..notices import Caution, Notices
from ..options import Options
from ..samples.signal import cut, usual_length
from .estimator import Estimator, effective_segments, lag_variances

_DEFAULT_SECONDS = 2.0  # for bins of half a hertz
_SHORTEST_DEFAULT = 16  # fewer samples leave no room for a VAR and the means
# Effective segments per channel: to work at all, to need no warning, and to keep the default.
_LEAST, _WITHOUT_WARNING, _COMFORTABLE = 1.25, 1.5, 2.0
_MOST_UNUSED = 0.3  # of the data, in spans too short for a default segment
_FEWEST_SEGMENTS = 3.0  # with fewer, an inverse spectrum has no finite variance


def default_n_fft(sfreq: float, longest: int, epoched: bool) -> int:
    """Give the epoch, or an even length near 2 s that transforms quickly."""
    near = 2 * fft.next_fast_len(max(round(_DEFAULT_SECONDS * sfreq / 2), 16), real=True)
    return int(longest if epoched else min(near, longest))


def count_segments(estimator: Estimator, spans: Array) -> float:
    """Count the effective segments that fit in the spans."""
    if not len(spans) or np.diff(spans).max() < estimator.length:
        return 0.0
    segments = cut(spans, estimator.length, estimator.hop)
    return effective_segments(lag_variances(estimator.tapers(segments.length), segments))


def segments_needed(n_channels: int) -> float:
    """Give the fewest effective segments with which the tests hold."""
    return max(_LEAST * n_channels, _FEWEST_SEGMENTS)


def plan_estimator(
    spans: Array,
    n_channels: int,
    sfreq: float,
    epoched: bool,
    options: Options,
    notices: Notices,
) -> Estimator:
    """Settle the estimator, shrinking a default ``n_fft`` until there are enough segments."""
    lengths = np.diff(spans).ravel()
    longest = int(lengths.max())
    n_fft = options.n_fft or default_n_fft(sfreq, longest, epoched and len(spans) > 1)
    if n_fft > longest:
        raise ValueError(
            f"n_fft={n_fft} exceeds the longest unbroken stretch of data, {longest} samples at "
            f"{sfreq:g} Hz. n_fft counts samples after resampling: lower it, or leave it out."
        )
    estimator = _estimator(int(n_fft), sfreq, epoched, options)

    if options.n_fft is None:
        estimator = _shortened(estimator, spans, n_channels, sfreq, epoched, options)
    if options.smooths and options.n_overlap is None and estimator.mode == "welch":
        # Squared Hann windows then add up to a constant, so that every sample counts in full.
        estimator = replace(estimator, n_overlap=2 * estimator.n_fft // 3)
    _check_amount(estimator, spans, n_channels, sfreq, notices)
    unused = _unused_share(lengths, estimator)
    if unused > 0.5:
        what = (
            f"{unused:.0%} of the data lies in stretches shorter than n_fft="
            f"{estimator.n_fft}, and is not used."
        )
        notices.warn(Caution(what, remedy="Lower n_fft."))
    if options.order is not None:
        most = min(longest // 2, lengths.sum() // (4 * n_channels))
        if options.order > most:
            raise ValueError(
                f"prewhiten={options.order} is too long for {lengths.sum()} samples of "
                f"{n_channels} channels, at most {longest} in a row. Use at most {most}, or 'auto'."
            )
    return estimator


def _unused_share(lengths: Array, estimator: Estimator) -> float:
    """Give the share of the data that lies in spans too short for a segment."""
    return float(lengths[lengths < estimator.n_fft].sum() / lengths.sum())


def _shortened(
    estimator: Estimator,
    spans: Array,
    n_channels: int,
    sfreq: float,
    epoched: bool,
    options: Options,
) -> Estimator:
    """Halve the segments until there are enough of them, and they fit in most of the data."""
    lengths = np.diff(spans).ravel()
    wanted = max(_COMFORTABLE * n_channels, 8)
    shortest = max(_SHORTEST_DEFAULT, (options.n_overlap or 0) + 1)
    # At a fixed bandwidth, shorter segments have fewer tapers, and gain nothing.
    halving_helps = options.mt_bandwidth is None
    while estimator.n_fft // 4 * 2 >= shortest:
        are_enough = not halving_helps or count_segments(estimator, spans) >= wanted
        if are_enough and _unused_share(lengths, estimator) < _MOST_UNUSED:
            break
        estimator = _estimator(estimator.n_fft // 4 * 2, sfreq, epoched, options)
    if halving_helps and count_segments(estimator, spans) < segments_needed(n_channels):
        estimator = _estimator(min(shortest, estimator.n_fft), sfreq, epoched, options)
    # Halving stops early, and may leave a length that only a few spans reach.
    if _unused_share(lengths, estimator) >= _MOST_UNUSED and usual_length(lengths) >= 8:
        estimator = _estimator(usual_length(lengths), sfreq, epoched, options)
    return estimator


def _estimator(n_fft: int, sfreq: float, epoched: bool, options: Options) -> Estimator:
    mode = options.mode or ("multitaper" if epoched else "welch")
    n_overlap = options.n_overlap
    if n_overlap is None:
        n_overlap = n_fft // 2 if mode == "welch" else 0
    if n_overlap >= n_fft:
        raise ValueError(f"n_overlap must be less than n_fft={n_fft}, got {n_overlap}.")
    estimator = Estimator(mode, n_fft, int(n_overlap), options.window)
    if mode == "multitaper" and options.window != "hann":
        raise ValueError(f"window={options.window!r} needs mode='welch'; the mode is 'multitaper'.")
    if options.mt_bandwidth is None:
        return estimator
    if mode == "welch":
        raise ValueError(
            f"mt_bandwidth={options.mt_bandwidth} needs mode='multitaper'; the mode is 'welch'."
        )
    if not sfreq / n_fft <= options.mt_bandwidth < sfreq / 2:
        raise ValueError(
            f"mt_bandwidth must be from {sfreq / n_fft:.4g} Hz (one bin at n_fft={n_fft}) to "
            f"below {sfreq / 2:g} Hz, got {options.mt_bandwidth}."
        )
    return replace(estimator, bandwidth=options.mt_bandwidth / sfreq)


def _check_amount(
    estimator: Estimator, spans: Array, n_channels: int, sfreq: float, notices: Notices
) -> None:
    count, needed = count_segments(estimator, spans), segments_needed(n_channels)
    finding = (
        f"{np.diff(spans).sum() / sfreq:.3g} s give {count:.1f} effective segments at "
        f"n_fft={estimator.n_fft}, and {n_channels} channels need at least {needed:.1f}."
    )
    wider = ", a wider mt_bandwidth" if estimator.mode == "multitaper" else ""
    remedy = f"Use more data, fewer channels{wider} or a smaller n_fft."
    if count < needed:
        raise ValueError(f"Too little data: {finding} {remedy}")
    if count < max(_WITHOUT_WARNING * n_channels, 5):
        notices.warn(
            Caution(
                f"Barely enough data: {finding}",
                "Links may be missed, and effect sizes will be too large.",
                remedy,
            )
        )
