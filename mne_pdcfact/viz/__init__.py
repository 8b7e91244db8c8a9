"""Figures and the report, from a result's public members. Only this folder imports Matplotlib."""

from .circle import draw_circle
from .curves import draw_spectra
from .figure_options import FigureOptions
from .lags import draw_delays
from .matrix import draw_matrix
from .sensors import draw_sensors
from .time_frequency import draw_over_time
from .view import View

__all__ = [
    "FigureOptions",
    "View",
    "draw_circle",
    "draw_delays",
    "draw_matrix",
    "draw_over_time",
    "draw_sensors",
    "draw_spectra",
]
