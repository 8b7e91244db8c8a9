"""Select what is to be read of a source."""

from ..notices import Notices
from .continuous import ContinuousExcerpt
from .epoched import EpochedExcerpt
from .excerpt import Excerpt
from .source import Source
from .spans import time_range


def excerpt_of(
    source: Source, tmin: float | None, tmax: float | None, reject: bool, notices: Notices
) -> Excerpt:
    """Select a time range, without reading it."""
    kind = EpochedExcerpt if source.read is None else ContinuousExcerpt
    return kind(source, *time_range(source, tmin, tmax, notices), reject, notices)
