"""Artefacts so large that a few samples decide the result."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Array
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
    spans, dominated, glitches = recording.signal.spans, {}, {}
    for row, samples in enumerate(_beyond_the_evoked(recording, options)):
        if (sample := _dominating_sample(samples)) is not None:
            dominated[row] = sample
        if (sample := _glitch(samples, spans)) is not None:
            glitches[row] = sample
    rows, sample = list(dominated), next(iter(dominated.values()), 0)
    what = "A few samples hold nearly all the variance of {}, as at {}."
    if not rows:
        # One huge step that channels share makes each seem to predict the others.
        shared = ([r for r in glitches if abs(glitches[r] - at) <= 2] for at in glitches.values())
        if not (rows := next((rows for rows in shared if len(rows) > 1), [])):
            return
        sample = glitches[rows[0]]
        what = "Channels {} jump together at {}, far more than anywhere else."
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


def _beyond_the_evoked(recording: Recording, options: Options) -> Iterator[Array]:
    """Yield each channel as it will be fitted, but with every epoch in its place."""
    evoked = options.subtract_evoked and (recording.n_epochs or 0) > 1
    kinds = kinds_of_event(recording.event_codes) if evoked else []
    for samples in recording.signal.samples:
        epochs = samples.reshape(len(recording.event_codes), -1).copy() if evoked else samples
        for members in kinds:
            rows = members if len(kinds) > 1 else slice(None)
            epochs[rows] -= epochs[rows].mean(axis=0)
        yield epochs.ravel()
        release(samples)


def _dominating_sample(samples: Array) -> int | None:
    # Steps of the golden ratio lock to no rhythm and to no epoch length.
    places = (np.arange(256) * (np.sqrt(5) - 1) / 2 % 1 * len(samples)).astype(int)
    probes = np.sort(samples[places])
    usual = (probes[-len(probes) // 20] - probes[len(probes) // 20]) / 2
    if np.sqrt(samples @ samples / len(samples)) > max(_DOMINANT * usual, 1e-10):
        return int(np.argmax(np.abs(samples)))
    return None


def _glitch(samples: Array, spans: Array) -> int | None:
    steps = np.diff(samples)
    steps[spans[:-1, 1] - 1] = 0
    peak = int(np.argmax(np.square(steps, out=steps)))
    huge = steps[peak] > steps.sum() * max(_GLITCH_SHARE, _GLITCH_HEIGHT / len(steps))
    return peak + 1 if huge else None
