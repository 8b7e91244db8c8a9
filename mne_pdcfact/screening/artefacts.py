"""Artefacts so large that a few samples decide the result."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Array, golden_sequence
from ..notices import Caution, Notices, listing
from ..options import Options
from ..samples.centring import kinds_of_event
from ..samples.recording import Recording
from ..samples.storage import release

# The RMS over the 95th percentile; Gaussian data has 0.6.
_DOMINANT = 5.0
# One step, as a share of all of a channel's steps, and in multiples of their mean square.
_GLITCH_SHARE, _GLITCH_HEIGHT = 0.05, 100


def check_artefacts(recording: Recording, options: Options, notices: Notices) -> None:
    """Find what dominates a channel, or else a glitch in several."""
    spans = recording.signal.spans
    dominated: dict[int, int] = {}  # the worst sample of each such row
    glitches: dict[int, int] = {}
    for row, samples in _beyond_the_evoked(recording, options):
        if _is_dominated(samples):
            dominated[row] = int(np.argmax(np.abs(samples)))
        glitch = _glitch(samples, spans)
        if glitch is not None:
            glitches[row] = glitch

    if dominated:
        what = "A few samples hold nearly all the variance of {}, as at {}."
        _warn(recording, what, dominated, notices)
        return
    # One huge step that channels share makes each seem to predict the others.
    for sample in glitches.values():
        together = {row: other for row, other in glitches.items() if abs(other - sample) <= 2}
        if len(together) > 1:
            what = "Channels {} jump together at {}, far more than anywhere else."
            _warn(recording, what, together, notices)
            return


def _warn(recording: Recording, what: str, worst: dict[int, int], notices: Notices) -> None:
    """Fill in ``what`` with the rows of ``worst``, and with the time of the first one's sample."""
    spans, rows = recording.signal.spans, list(worst)
    sample = worst[rows[0]]
    span = np.searchsorted(spans[:, 1], sample, side="right")
    if span == len(spans) or sample < spans[span, 0]:  # already trimmed away
        return
    time = recording.onsets[span] + (sample - spans[span, 0]) / recording.sfreq
    epoch = recording.n_epochs and recording.epoch_numbers[span]
    remedy = "Drop those epochs" if recording.n_epochs else "Cover them with BAD_ annotations"
    notices.warn(
        Caution(
            what.format(listing(recording.names_of(rows)), recording.place(time, epoch)),
            "Such artefacts hide links, and make false ones.",
            f"{remedy}, or leave those channels out.",
        )
    )


def _beyond_the_evoked(recording: Recording, options: Options) -> Iterator[tuple[int, Array]]:
    """Yield each row but spike trains as it will be fitted, with every epoch in its place."""
    evoked = options.subtract_evoked and (recording.n_epochs or 0) > 1
    kinds = kinds_of_event(recording.event_codes) if evoked else []
    for row in recording.field_rows:
        samples = recording.signal.samples[row]
        epochs = samples.reshape(len(recording.event_codes), -1).copy() if evoked else samples
        for members in kinds:
            rows = members if len(kinds) > 1 else slice(None)
            epochs[rows] -= epochs[rows].mean(axis=0)
        yield row, epochs.ravel()
        release(samples)


def _is_dominated(samples: Array) -> bool:
    probes = np.sort(samples[(golden_sequence(256) * len(samples)).astype(int)])
    in_each_tail = len(probes) // 20
    usual = (probes[-1 - in_each_tail] - probes[in_each_tail]) / 2
    rms = np.sqrt(samples @ samples / len(samples))
    return bool(rms > max(_DOMINANT * usual, 1e-10))


def _glitch(samples: Array, spans: Array) -> int | None:
    """Give the sample after the largest step, if that step is huge."""
    steps = np.diff(samples)
    steps[spans[:-1, 1] - 1] = 0  # from one span to the next
    steps **= 2
    peak = int(np.argmax(steps))
    is_huge = steps[peak] > max(_GLITCH_SHARE * steps.sum(), _GLITCH_HEIGHT * steps.mean())
    return peak + 1 if is_huge else None
