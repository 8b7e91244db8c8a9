"""The two result classes, with their figures.

Matplotlib is slow to load, so each figure imports ``viz`` when it is called.
"""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from mne_connectivity import SpectralConnectivity, SpectroTemporalConnectivity

from ..keywords import Combine, Edges, Limits
from .base import BaseResult
from .contents import Contents
from .coordinates import Alpha, Correction
from .files import read_contents
from .leads import check_has_leads

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne import Info


class DirectedConnectivity(BaseResult, SpectralConnectivity):
    """Directed connectivity over frequency, with its statistics.

    A ``mne_connectivity.SpectralConnectivity`` whose dense arrays are
    ``[source, target, frequency]``. :func:`directed_connectivity`,
    :func:`compare_conditions` and :func:`read_directed_connectivity` return it; it is
    not meant to be constructed directly.
    """

    def plot(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        max_links: int | None = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        caption: bool | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot each link over frequency, with sources in rows and targets in columns.

        A significant link has an orange frame, and its significant frequencies are shaded orange.
        Frequencies that were not tested are grey. PDC, gPDC and iPDC are drawn with their 95%
        any confidence intervals, and a difference with its two conditions. rPDC is on a log scale,
        with its threshold dashed. The diagonal shows each channel's power relative to its peak.

        A single band or frequency is drawn instead as one row per link.

        Parameters
        ----------
        picks : list of str | list of int | slice | None
            The channels to show, in this order; by default all that have a link.
        fmin, fmax : float | tuple of float | None
            The band or bands to show, in Hz. Of band averages, those wholly inside.
        alpha : float
            The level; by default that of the call.
        correction : 'bonferroni' | 'bonferroni-link' | 'fdr' | 'maxstat' | None
            The correction; by default that of the call. It counts every test in the
            result, however few are shown.
        max_links : int | None
            Show this many links instead of the grid: the significant ones first, by
            their peak. By default, the grid up to 8 channels and 20 links beyond.
        vlim : tuple of (float | None)
            The lower and upper limit of the values; by default they fit the tested ones.
        title : str | None
            A title above the panels.
        caption : bool | None
            Whether to explain the marks below the panels; by default unless ``axes`` is given.
        axes : array-like of matplotlib.axes.Axes | None
            One per panel, row by row; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> fig = con.plot(fmax=30, show=False)
        """
        from ..viz import FigureOptions, View, draw_spectra

        view = View.of(self, picks, fmin, fmax, alpha, correction)
        options = FigureOptions(vlim, title, caption, axes, show, max_links=max_links)
        return draw_spectra(view, options)

    def plot_matrix(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
        combine: Combine = "auto",
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        caption: bool | None = None,
        colorbar: Any = True,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot sources (rows) by targets (columns), one matrix per band.

        A dot marks each significant link, and the others are pale. If ``fmin`` and ``fmax`` select
        only some of the result's frequencies, a link must also be significant at one of those.

        Parameters
        ----------
        picks : list of str | list of int | slice | None
            The channels to show, as in :meth:`plot`.
        fmin, fmax : float | tuple of float | None
            The band in Hz, or one per panel. By default all frequencies, or one panel
            for each band of a result with ``faverage=True``.
        alpha, correction
            What counts as significant, as in :meth:`plot`.
        dominant : bool
            Whether to mark only the links that are significantly stronger than their opposites.
        combine : 'auto' | 'mean' | 'peak'
            How a band's tested frequencies become one value. The peak is the value
            furthest from zero, among the significant ones if there are any. ``'auto'``
            is the peak for rPDC and for differences, and otherwise the mean.
        cmap : str | matplotlib.colors.Colormap | None
            The colours; by default sequential, or diverging for differences.
        vlim : tuple of (float | None)
            The lower and upper limit of the colours, which all panels share.
        title : str | None
            A title above the panels.
        caption : bool | None
            Whether to explain the marks below the panels; by default unless ``axes`` is given.
        colorbar : bool | matplotlib.axes.Axes
            Whether to add the colour bar, or where. With one ``vlim``, figures can share it.
        axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
            One per band; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> fig = con.plot_matrix(fmax=30, show=False)
        """
        from ..viz import FigureOptions, View, draw_matrix

        view = View.of(self, picks, fmin, fmax, alpha, correction, dominant=dominant)
        options = FigureOptions(vlim, title, caption, axes, show, cmap, colorbar, combine)
        return draw_matrix(view, options)

    def plot_circle(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
        combine: Combine = "auto",
        max_links: int | None = 60,
        delays: bool = False,
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        caption: bool | None = None,
        colorbar: Any = True,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the significant links as arrows from source to target, on a circle.

        The two directions of a pair are separate arrows, dashed where volume conduction or a
        shared reference could explain them. Partial coherence has no direction, and is drawn as
        lines.

        Parameters
        ----------
        picks, fmin, fmax, alpha, correction, dominant, combine
            What is shown, as in :meth:`plot_matrix`. ``picks`` runs clockwise from the top,
            so the same picks put the nodes of several figures in the same places.
        max_links : int | None
            The most arrows in a panel, which keeps the strongest; None draws them all.
        delays : bool
            Whether to label each arrow with its delay from :meth:`get_links`, in ms.
        cmap, vlim, title, caption, colorbar, axes, show
            How it is shown, as in :meth:`plot_matrix`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> fig = con.plot_circle(fmax=30, show=False)
        """
        from ..viz import FigureOptions, View, draw_circle

        view = View.of(self, picks, fmin, fmax, alpha, correction, dominant=dominant)
        options = FigureOptions(
            vlim, title, caption, axes, show, cmap, colorbar, combine, max_links
        )
        return draw_circle(view, options, delays)

    def plot_sensors(
        self,
        info: "Info",
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
        combine: Combine = "auto",
        max_links: int | None = 40,
        sphere: Any = None,
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        caption: bool | None = None,
        colorbar: Any = True,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the significant links as arrows between sensors, over their net outflow.

        A patch around each sensor shows its net outflow: the effect sizes of its significant
        outgoing links minus those of its incoming ones. All links among the picked channels
        count, also those that ``max_links`` hides. Partial coherence has no direction, so all of
        a sensor's links are added. Nothing is interpolated between the sensors.

        Parameters
        ----------
        info : mne.Info
            The positions of the picked channels, which must be of one type. Planar
            gradiometers share their positions, and cannot be drawn. A group of channels
            stands at their centre.
        picks, fmin, fmax, alpha, correction, dominant, combine, max_links
            What is shown, as in :meth:`plot_circle`.
        sphere : float | array-like | str | None
            The head's outline, as in :func:`mne.viz.plot_topomap`.
        cmap, vlim
            The colours of the net outflow, and their limits.
        title, caption, colorbar, axes, show
            As in :meth:`plot_matrix`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> import mne
        >>> info = mne.create_info(["Oz", "Cz", "T7"], 100, "eeg").set_montage("biosemi32")
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.rename_nodes({"0": "Oz", "1": "T7"})
        >>> fig = con.plot_sensors(info, show=False)
        """
        from ..viz import FigureOptions, View, draw_sensors

        view = View.of(self, picks, fmin, fmax, alpha, correction, dominant=dominant)
        options = FigureOptions(
            vlim, title, caption, axes, show, cmap, colorbar, combine, max_links
        )
        return draw_sensors(view, options, info, sphere)

    def plot_delays(
        self,
        *,
        picks: Any = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
        max_links: int | None = 9,
        title: str | None = None,
        caption: bool | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot each significant link's coefficients over lag, with their band of error.

        The delay is their estimated onset, where they may still be inside it. See :ref:`delays`.

        Parameters
        ----------
        picks, alpha, correction, dominant
            Which links are shown, as in :meth:`plot_matrix`.
        max_links : int | None
            The most links, which keeps the strongest; None draws them all.
        title, caption, show
            As in :meth:`plot_matrix`.
        axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
            One per link; by default a new figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> fig = con.plot_delays(show=False)
        """
        from ..viz import FigureOptions, View, draw_delays

        check_has_leads(self, "plot_delays")
        arrays = self._contents.arrays
        if arrays.lag_coefficients is None or arrays.link_first_lags is None:
            raise ValueError(
                "A result over subjects has delays, but no coefficients of its own. Plot those of "
                "single subjects."
            )
        samples = arrays.link_first_lags[:, None] + np.arange(arrays.lag_coefficients.shape[1])
        lags = samples / self.diagnostics["tested_sfreq"]
        view = View.of(self, picks, None, None, alpha, correction, dominant=dominant)
        options = FigureOptions((None, None), title, caption, axes, show, max_links=max_links)
        return draw_delays(view, options, lags, arrays.lag_coefficients)


class DirectedConnectivityTime(BaseResult, SpectroTemporalConnectivity):
    """Directed connectivity over frequency and time, with its statistics.

    A ``mne_connectivity.SpectroTemporalConnectivity`` whose dense arrays are
    ``[source, target, frequency, time]``. :func:`directed_connectivity_time`,
    :func:`compare_conditions` with a ``duration``, and :func:`read_directed_connectivity` return
    it; it is not meant to be constructed directly.
    """

    def plot(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        tmin: float | None = None,
        tmax: float | None = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        max_links: int | None = None,
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        caption: bool | None = None,
        colorbar: Any = True,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot each link over time and frequency, with sources in rows and targets in columns.

        A significant link has an orange frame, and an orange bar over its significant windows.
        Its significant frequencies are outlined, and the rest is pale. Frequencies that were not
        tested are grey, and windows without an estimate are hatched. The diagonal shows each
        channel's power. In epochs, a dotted line marks the stimulus at time 0, and a dark bar
        marks the baseline, if there is one.

        A single band or frequency is drawn instead as a curve over time, with its 95% confidence
        interval for PDC, gPDC and iPDC, and with its significant windows shaded.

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
        title, caption, colorbar, axes, show
            As in :meth:`DirectedConnectivity.plot_matrix`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity_time, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 4000, rng=0)
        >>> con = directed_connectivity_time(data, duration=20, step=20, sfreq=100, verbose=False)
        >>> fig = con.plot(fmax=30, show=False)
        """
        from ..viz import FigureOptions, View, draw_over_time

        view = View.of(self, picks, fmin, fmax, alpha, correction, tmin, tmax)
        options = FigureOptions(
            vlim, title, caption, axes, show, cmap, colorbar, max_links=max_links
        )
        return draw_over_time(view, options)

    def plot_matrix(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        tmin: float | None = None,
        tmax: float | None = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
        combine: Combine = "auto",
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        caption: bool | None = None,
        colorbar: Any = True,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot sources (rows) by targets (columns) over a range of time, one matrix per band.

        A dot marks each link of the graph in any window, and the others are pale.

        Parameters
        ----------
        picks, fmin, fmax
            The channels and bands, as in :meth:`DirectedConnectivity.plot_matrix`.
        tmin, tmax : float | None
            The first and last window centre to include, in seconds.
        alpha, correction, dominant, combine, cmap, vlim, title, caption, colorbar, axes, show
            As in :meth:`DirectedConnectivity.plot_matrix`; ``combine`` also spans the windows.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity_time, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 4000, rng=0)
        >>> con = directed_connectivity_time(data, duration=20, step=20, sfreq=100, verbose=False)
        >>> fig = con.plot_matrix(fmax=30, show=False)
        """
        from ..viz import FigureOptions, View, draw_matrix

        view = View.of(self, picks, fmin, fmax, alpha, correction, tmin, tmax, dominant=dominant)
        options = FigureOptions(vlim, title, caption, axes, show, cmap, colorbar, combine)
        return draw_matrix(view, options)

    def plot_circle(
        self,
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        tmin: float | None = None,
        tmax: float | None = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
        combine: Combine = "auto",
        max_links: int | None = 60,
        delays: bool = False,
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        caption: bool | None = None,
        colorbar: Any = True,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the links that are significant in a range of time as arrows on a circle.

        Parameters
        ----------
        picks, fmin, fmax, tmin, tmax, alpha, correction, dominant, combine
            What is shown, as in :meth:`plot_matrix`.
        max_links, delays, cmap, vlim, title, caption, colorbar, axes, show
            As in :meth:`DirectedConnectivity.plot_circle`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity_time, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 4000, rng=0)
        >>> con = directed_connectivity_time(data, duration=20, step=20, sfreq=100, verbose=False)
        >>> fig = con.plot_circle(fmax=30, show=False)
        """
        from ..viz import FigureOptions, View, draw_circle

        view = View.of(self, picks, fmin, fmax, alpha, correction, tmin, tmax, dominant=dominant)
        options = FigureOptions(
            vlim, title, caption, axes, show, cmap, colorbar, combine, max_links
        )
        return draw_circle(view, options, delays)

    def plot_sensors(
        self,
        info: "Info",
        *,
        picks: Any = None,
        fmin: Edges = None,
        fmax: Edges = None,
        tmin: float | None = None,
        tmax: float | None = None,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
        combine: Combine = "auto",
        max_links: int | None = 40,
        sphere: Any = None,
        cmap: Any = None,
        vlim: Limits = (None, None),
        title: str | None = None,
        caption: bool | None = None,
        colorbar: Any = True,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the links that are significant in a range of time over the sensors' net outflow.

        Parameters
        ----------
        info : mne.Info
            The positions of the picked channels, which must be of one type.
        picks, fmin, fmax, tmin, tmax, alpha, correction, dominant, combine
            What is shown, as in :meth:`plot_matrix`.
        max_links, sphere, cmap, vlim, title, caption, colorbar, axes, show
            As in :meth:`DirectedConnectivity.plot_sensors`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> import mne
        >>> info = mne.create_info(["Oz", "Cz", "T7"], 100, "eeg").set_montage("biosemi32")
        >>> from mne_pdcfact import directed_connectivity_time, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 4000, rng=0)
        >>> con = directed_connectivity_time(data, duration=20, step=20, sfreq=100, verbose=False)
        >>> con.rename_nodes({"0": "Oz", "1": "T7"})
        >>> fig = con.plot_sensors(info, show=False)
        """
        from ..viz import FigureOptions, View, draw_sensors

        view = View.of(self, picks, fmin, fmax, alpha, correction, tmin, tmax, dominant=dominant)
        options = FigureOptions(
            vlim, title, caption, axes, show, cmap, colorbar, combine, max_links
        )
        return draw_sensors(view, options, info, sphere)


def read_directed_connectivity(
    fname: str | PathLike[str],
) -> DirectedConnectivity | DirectedConnectivityTime:
    """Read a saved result, with its statistics.

    Parameters
    ----------
    fname : path-like
        A file written by a result's ``save``.

    Returns
    -------
    con : DirectedConnectivity | DirectedConnectivityTime
        The result, as it was saved.

    Examples
    --------
    >>> import tempfile
    >>> from mne_pdcfact import read_directed_connectivity
    >>> from mne_pdcfact import directed_connectivity, simulate_var
    >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
    >>> con = directed_connectivity(data, sfreq=100, verbose=False)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     con.save(f"{folder}/links.nc")
    ...     print(read_directed_connectivity(f"{folder}/links.nc").method)
    rpdc
    """
    return as_result(read_contents(fname))


def as_result(contents: Contents) -> DirectedConnectivity | DirectedConnectivityTime:
    """Choose the class by whether there is an axis of time."""
    kind = DirectedConnectivity if contents.times is None else DirectedConnectivityTime
    return kind(contents)
