"""The figures of a result over frequency and time."""

from types import EllipsisType
from typing import TYPE_CHECKING, Any

from ..viz.drawing import Combine, Edges, Limits, draw
from .statistics import StatisticsMixin

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne import Info


class TimeFiguresMixin(StatisticsMixin):
    """The plotting methods of ``DirectedConnectivityTime``."""

    def plot(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        tmin: float | None = None,
        tmax: float | None = None,
        alpha: float | EllipsisType = ...,
        correction: str | EllipsisType | None = ...,
        max_links: int | None = None,
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot each link over time and frequency, with sources in rows and targets in columns.

        Significant cells are outlined, untested frequencies are grey, and windows without
        an estimate are hatched. The diagonal holds each channel's power.

        Parameters
        ----------
        picks, fmin, fmax
            The channels and bands, as in :meth:`DirectedConnectivity.plot`.
        tmin, tmax : float | None
            The first and last window centre to include, in seconds.
        alpha, correction, max_links
            What is marked and how many links, as in :meth:`DirectedConnectivity.plot`.
        cmap, vlim
            The colours of the links, and their limits.
        title, axes, show
            As in :meth:`DirectedConnectivity.plot`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return draw("time_frequency", self, locals())

    def plot_matrix(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        tmin: float | None = None,
        tmax: float | None = None,
        alpha: float | EllipsisType = ...,
        correction: str | EllipsisType | None = ...,
        combine: Combine = "auto",
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot sources (rows) by targets (columns) over a range of time, one matrix per band.

        A dot marks each link that is significant somewhere in the band, in any window.

        Parameters
        ----------
        picks, fmin, fmax
            The channels and bands, as in :meth:`DirectedConnectivity.plot_matrix`.
        tmin, tmax : float | None
            The first and last window centre to include, in seconds.
        alpha, correction, combine, cmap, vlim, title, axes, show
            As in :meth:`DirectedConnectivity.plot_matrix`; ``combine`` also spans the windows.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return draw("matrix", self, locals())

    def plot_circle(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        tmin: float | None = None,
        tmax: float | None = None,
        alpha: float | EllipsisType = ...,
        correction: str | EllipsisType | None = ...,
        combine: Combine = "auto",
        max_links: int | None = 60,
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the links that are significant in a range of time as arrows on a circle.

        Parameters
        ----------
        picks, fmin, fmax, tmin, tmax, alpha, correction, combine
            What is shown, as in :meth:`plot_matrix`.
        max_links, cmap, vlim, title, axes, show
            As in :meth:`DirectedConnectivity.plot_circle`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return draw("circle", self, locals())

    def plot_sensors(
        self,
        info: "Info",
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        tmin: float | None = None,
        tmax: float | None = None,
        alpha: float | EllipsisType = ...,
        correction: str | EllipsisType | None = ...,
        combine: Combine = "auto",
        max_links: int | None = 40,
        sphere: Any = None,
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the links that are significant in a range of time over the sensors' net outflow.

        Parameters
        ----------
        info : mne.Info
            The positions of the picked channels, which must be of one type.
        picks, fmin, fmax, tmin, tmax, alpha, correction, combine
            What is shown, as in :meth:`plot_matrix`.
        max_links, sphere, cmap, vlim, title, axes, show
            As in :meth:`DirectedConnectivity.plot_sensors`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return draw("sensors", self, locals())
