"""The way from a result's plotting methods to the figures, which alone import Matplotlib."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from ..results.statistics import StatisticsMixin
from .options import FigureOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Combine = Literal["auto", "mean", "peak"]
Edges = float | Sequence[float] | None
Limits = tuple[float | None, float | None]
Kind = Literal["spectra", "time_frequency", "matrix", "circle", "sensors"]


def draw(kind: Kind, con: StatisticsMixin, arguments: Mapping[str, Any]) -> "Figure":
    """Check the arguments, select from the result, and draw."""
    from .circle import draw_circle
    from .matrix import draw_matrix
    from .sensors import draw_sensors
    from .spectra import draw_spectra
    from .time_frequency import draw_time_frequency
    from .view import View

    options = FigureOptions.of(arguments)
    view = View.of(con, options)
    if kind == "sensors":
        return draw_sensors(view, arguments["info"], options)
    figures = {
        "spectra": draw_spectra,
        "time_frequency": draw_time_frequency,
        "matrix": draw_matrix,
        "circle": draw_circle,
    }
    return figures[kind](view, options)
