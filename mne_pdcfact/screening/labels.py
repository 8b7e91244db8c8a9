"""What a source says of itself that does not fit an analysis of brain signals."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..inputs.source import Source
from ..notices import Caution, Notices, listing


def check_labels(sources: Sequence[Source], notices: Notices) -> Array:
    """Give the rows to read, judging by the sources' descriptions alone."""
    if any(source.rectified for source in sources):
        notices.warn(
            Caution(
                "The source estimate is never negative, so it seems to hold magnitudes. These "
                "double the frequencies and distort the links.",
                remedy="Compute signed time courses, with pick_ori='normal', or "
                "pick_ori='max-power' for a beamformer.",
            )
        )
    names, mislabelled = sources[0].names, sources[0].mislabelled
    rows = np.setdiff1d(np.arange(len(names)), mislabelled)
    enough_left = len(rows) > 1
    if mislabelled:
        notices.warn(
            Caution(
                f"By their names, channels {listing([names[row] for row in mislabelled])} hold no "
                "brain signal, although their type is that of a data channel.",
                "They are left out, with NaN links." if enough_left else "",
                "Correct their type with set_channel_types, or name the channels to use in picks.",
            )
        )
    return rows if enough_left else np.arange(len(names))
