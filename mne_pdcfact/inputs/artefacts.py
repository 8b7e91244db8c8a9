"""Artefacts so large that they are all there is to see in a channel."""

import numpy as np

from ..notices import Notices, listing
from .reading import Reading

_N_PROBES = 256
# The RMS over the 90th percentile of the magnitude; Gaussian data has 0.6.
_DOMINANT = 5.0
_LARGEST_RMS = 2.0  # of one of two conditions that are standardized together


def warn_of_artefacts(reading: Reading, names: list[str], notices: Notices) -> None:
    """Warn of standardized channels in which a few samples hold nearly all of the variance."""
    samples, spans = reading.signal.samples, reading.signal.spans
    # Steps of the golden ratio lock to no rhythm and to no epoch length.
    places = (np.arange(_N_PROBES) * (np.sqrt(5) - 1) / 2 % 1 * samples.shape[1]).astype(int)
    probes = np.sort(samples[:, places], axis=1)
    usual = (probes[:, -_N_PROBES // 20] - probes[:, _N_PROBES // 20]) / 2
    rows = [
        row
        for row in np.flatnonzero(_DOMINANT * usual < _LARGEST_RMS)  # spares most a full pass
        if np.sqrt(np.mean(samples[row] ** 2)) > max(_DOMINANT * usual[row], 1e-10)
    ]
    if not rows:
        return
    peak = np.argmax(np.abs(samples[rows[0]]))
    span = np.searchsorted(spans[:, 1], peak, side="right")
    if span == len(spans) or peak < spans[span, 0]:  # already trimmed away
        return
    time = reading.onsets[span] + (peak - spans[span, 0]) / reading.sfreq
    where, remedy = "", "Cover them with BAD_ annotations"
    if reading.epoch_indices is not None:
        where, remedy = " of an epoch", "Drop those epochs"
    notices.warn(
        f"A few samples hold nearly all the variance of {listing([names[row] for row in rows])}, "
        f"as at {time:.3f} s{where}. Such artefacts hide links, and make false ones. {remedy}, "
        "or leave those channels out."
    )
