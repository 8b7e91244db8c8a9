"""The members that every result adds to its mne-connectivity container."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
import pandas as pd

from ..arguments import check_choice, check_flag, check_number
from ..core.arrays import Array
from ..core.methods import METHODS
from .contents import Contents
from .coordinates import Alpha, Correction, condition_names, link_ends
from .decisions import Criterion, bin_pvalues, confidence_interval
from .files import container_arguments, write_contents
from .frames import bin_frame, flow_frame, flow_frame_by_time, link_frame
from .leads import lead_sentences
from .methods_text import describe_methods

if TYPE_CHECKING:
    import xarray
    from mne import Info, Report

Output = Literal["compact", "dense", "raveled"]
_NO_EPOCHS = (
    "A result is one fit to all epochs, so it has none to append or combine. Analyse "
    "mne.concatenate_epochs of the data, or stack the get_data() of several results."
)


class BaseResult:
    """The statistics, tables and files of a result, on top of an mne-connectivity container.

    The container holds the values and the names, which users may change. ``_contents`` holds
    everything else.
    """

    if TYPE_CHECKING:
        names: list[str]
        n_nodes: int
        method: str
        xarray: xarray.DataArray
        attrs: dict[str, Any]
        metadata: pd.DataFrame

    def __init__(self, contents: Contents) -> None:
        super().__init__(**container_arguments(contents))
        self._contents = contents
        # Any attribute beyond these is the user's, and is saved as such.
        self._container_attrs = frozenset(self.attrs)
        self.attrs.update(contents.attrs)

    def __repr__(self) -> str:
        freqs, times = self._contents.freqs, self._contents.times
        parts = [
            f"{self.method} of {self.n_nodes} nodes",
            f"{len(freqs)} frequencies ({freqs[0]:.4g} to {freqs[-1]:.4g} Hz)",
        ]
        if times is not None:
            parts.append(f"{len(times)} times ({times[0]:.4g} to {times[-1]:.4g} s)")
        if self._contents.diagnostics["warnings"]:
            parts.append("warnings in diagnostics")
        return f"<{type(self).__name__} | {', '.join(parts)}>"

    @property
    def diagnostics(self) -> dict[str, Any]:
        """How the estimate went: convergence, rank, untested bands and warnings."""
        diagnostics = deepcopy(self._contents.diagnostics)
        diagnostics["left_out"] = [self.names[node] for node in diagnostics["left_out"]]
        if "zero_lag_pair" in diagnostics:
            diagnostics["zero_lag_pair"] = [self.names[n] for n in diagnostics["zero_lag_pair"]]
        return diagnostics

    @property
    def settings(self) -> dict[str, Any]:
        """The settings of the call, with the defaults that it chose filled in."""
        return deepcopy(self._contents.settings)

    def get_data(self, output: Output = "compact", **options: Any) -> Array:
        """Get the values, as a copy that may be changed freely.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            Dense is ``[source, target, ...]``, and raveled ``[link, ...]``. Compact is
            raveled if ``indices`` was given, and dense otherwise.
        **options
            Further arguments of mne-connectivity's own ``get_data``.

        Returns
        -------
        values : ndarray
            What was not computed is NaN.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.get_data("dense").shape
        (2, 2, 101)
        """
        if options:
            return np.array(super().get_data(output, **options))  # type: ignore[misc]
        return self._layout(self.xarray.values, output)

    def get_effect_size(self, output: Output = "compact") -> Array:
        """Get the strength of each link at each frequency.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target, ...]``.

        Returns
        -------
        sizes : ndarray
            One value per link and frequency. rPDC is a test statistic that grows with the amount
            of data, so for it these are the gPDC of the same fit. (A file of format 1 lacks gPDC,
            and gives the iPDC that its rPDC roughly implies.) For any other measure, they are the
            values of ``get_data``.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> print(con.get_effect_size("dense")[0, 1].mean().round(1))
        0.3
        """
        sizes = self._contents.arrays.effect_sizes
        if not METHODS[self.method].is_statistic:
            return self.get_data(output)
        if sizes is None:
            segments = self._contents.diagnostics["effective_segments"]
            sizes = np.sqrt(np.minimum(self.get_data("raveled") / (2 * segments), 1))
        return self._layout(sizes, output)

    def get_power(self) -> Array:
        """Get each channel's power spectral density, according to the fitted model.

        Returns
        -------
        power : ndarray, shape (n_nodes, n_freqs[, n_times])
            The one-sided density, in the data's units squared per Hz.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.get_power().shape
        (2, 101)
        """
        return self._contents.power.copy()

    def get_conditions(self, output: Output = "compact") -> dict[str, Array]:
        """Get the values of the two conditions whose difference this is.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target, ...]``.

        Returns
        -------
        values : dict of ndarray
            The values of each condition under its name; for a change from baseline, under
            ``"window"`` and ``"baseline"``. It is empty if the result is not a difference, or was
            read from a file of format 1.

        Examples
        --------
        >>> from mne_pdcfact import compare_conditions, simulate_var
        >>> a, b = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, n_epochs=2, rng=0)
        >>> con = compare_conditions(a, b, stats="analytic", sfreq=100, verbose=False)
        >>> list(con.get_conditions())
        ['a', 'b']
        """
        arrays, names = self._contents.arrays, condition_names(self) or ()
        sides = zip(names, (arrays.values_a, arrays.values_b), strict=False)
        return {name: self._layout(side, output) for name, side in sides if side is not None}

    def get_pvalues(self, output: Output = "compact") -> Array:
        """Get the uncorrected p-values.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target, ...]``.

        Returns
        -------
        pvalues : ndarray
            Shaped like ``get_data(output)``. Self-links, channels left out and the
            bins in ``diagnostics["untested"]`` are NaN.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> bool(con.get_pvalues("dense")[0, 1, 20] < 1e-6)  # 0 to 1, at 10 Hz
        True
        """
        return self._layout(bin_pvalues(self._contents), output)

    def get_link_pvalues(self, output: Output = "compact") -> Array:
        """Get one uncorrected p-value per link, over all returned frequencies.

        The graph, :meth:`get_link_mask`, follows from these.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target]``.

        Returns
        -------
        pvalues : ndarray
            Shaped like ``get_data(output)`` without its frequency axis.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> (con.get_link_pvalues("dense") < 1e-6).tolist()
        [[False, True], [False, False]]
        """
        return self._layout(self._contents.arrays.link_pvalues, output)

    def get_mask(
        self,
        output: Output = "compact",
        *,
        alpha: Alpha = ...,
        correction: Correction = ...,
    ) -> Array:
        """Get the frequencies at which each link is significant.

        A weak, broadband link can be significant (:meth:`get_link_mask`) although none of its
        single frequencies is.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target, ...]``.
        alpha : float
            The significance level; by default that of the call.
        correction : 'bonferroni' | 'bonferroni-link' | 'fdr' | 'maxstat' | None
            The correction; by default that of the call. ``'maxstat'`` is for
            permutation tests.

        Returns
        -------
        mask : ndarray of bool
            Shaped like ``get_data(output)``, and True where significant.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.get_mask("dense").any(axis=2).tolist()
        [[False, True], [False, False]]
        """
        return self._layout(Criterion.of(self._contents, alpha, correction).bin_mask(), output)

    def get_link_mask(
        self,
        output: Output = "compact",
        *,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
    ) -> Array:
        """Get the significant links, which together are called the graph.

        The figures, the report and the command show these links.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target]``.
        alpha : float
            The significance level; by default that of the call.
        correction : 'bonferroni' | 'bonferroni-link' | 'fdr' | 'maxstat' | None
            The correction over links and windows; by default that of the call.
            ``'bonferroni-link'`` counts only a link's own windows.
        dominant : bool
            Whether to keep only the links that are significantly stronger than their opposites,
            at the same level and with the same correction. See :ref:`delays`.

        Returns
        -------
        mask : ndarray of bool
            Shaped like ``get_link_pvalues(output)``.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.get_link_mask("dense").tolist()
        [[False, True], [False, False]]
        """
        check_flag("dominant", dominant)
        criterion = Criterion.of(self._contents, alpha, correction)
        mask = criterion.dominant_mask() if dominant else criterion.link_mask()
        return self._layout(mask, output)

    def get_confidence_interval(
        self, output: Output = "compact", *, confidence_level: float = 0.95
    ) -> tuple[Array, Array]:
        """Get pointwise confidence intervals for PDC, gPDC or iPDC.

        Each interval is for one frequency, without a correction for multiple tests. They are
        accurate for links that are clearly present, so use the p-values to decide whether a link
        is there at all. For a difference between conditions or from a baseline, the interval is
        that of the signed difference.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target, ...]``.
        confidence_level : float
            The nominal coverage.

        Returns
        -------
        lower, upper : ndarray
            Each shaped like ``get_data(output)``.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, "gpdc", sfreq=100, verbose=False)
        >>> lower, upper = con.get_confidence_interval("dense")
        >>> bool(0.3 < lower[0, 1, 20] < upper[0, 1, 20] < 0.6)
        True
        """
        check_number("confidence_level", confidence_level, 0, 1)
        lower, upper = confidence_interval(self._contents, confidence_level)
        return self._layout(lower, output), self._layout(upper, output)

    def get_links(self, *, alpha: Alpha = ..., correction: Correction = ...) -> pd.DataFrame:
        """Tabulate the links between different nodes, one per row.

        Parameters
        ----------
        alpha, correction
            What counts as significant, as in :meth:`get_link_mask`.

        Returns
        -------
        links : pandas.DataFrame
            The columns are:

            ``source``, ``target``
                The names of the link's two ends.
            ``effect_size``
                The **mean** of :meth:`get_effect_size` over all tested frequencies, and over all
                windows. It is small for a link that is confined to a narrow band.
            ``peak_effect_size``
                The effect size at the link's **peak**. For a difference, it is positive if the
                link is stronger in the first condition, or stronger than in the baseline.
            ``peak_frequency``, and over time ``peak_time``
                Where the result's value is furthest from zero, in Hz and seconds. If the link has
                significant bins or windows, the peak is sought among those.
            ``pvalue``
                The link's p-value, uncorrected. Over time, it is the smallest of any window.
            ``significant``
                Whether the link is in the graph, after the correction for multiple tests.
            ``could_be_mixing``
                True for a significant link that volume conduction, a shared reference or sampling
                skew could explain. It is missing where that was not tested.
            ``discarded_as_mixing``
                True for a link that would be significant, had ``unmix="auto"`` or
                ``time_reversal=True`` not discarded it.
            ``first_time``, ``last_time``
                Only over time: the centres of the first and the last window in which the link is
                significant, in seconds. NaN if there is none.
            ``delay``, ``delay_low``, ``delay_high``
                A significant link's delay and its 95% interval, in seconds; otherwise NaN. Over
                time, they are those of the best window. They are estimated only where ``pvalue``
                is below 0.05 or the ``alpha`` of the analysis.
            ``within_one_sample``
                Whether the delay is one sample or less at the tested rate, which is no evidence
                of conduction.
            ``dominant``, ``dominance_pvalue``
                Whether the link is significant and also significantly stronger than its
                opposite, in any window; and the uncorrected, two-sided p-value of that comparison.

            :ref:`delays` explains the last six. They are missing for differences, for partial
            coherence and for files of earlier releases.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.get_links()["significant"].tolist()
        [True, False]
        """
        return link_frame(self, Criterion.of(self._contents, alpha, correction))

    def describe_leads(self) -> str:
        """Say who leads whom, at which frequency, and by how many milliseconds.

        The sentences put the dominant links of :meth:`get_links` into words, from the strongest.
        The numbers in brackets are the 95% interval of the delay.

        Returns
        -------
        text : str
            One sentence per line.

        Examples
        --------
        >>> import numpy as np
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> coefs = np.zeros((7, 2, 2))
        >>> coefs[6, 1, 0] = 0.4
        >>> con = directed_connectivity(simulate_var(coefs, 5000, rng=0), sfreq=500, verbose=False)
        >>> print(con.describe_leads())  # doctest: +ELLIPSIS
        0 leads 1 at ... Hz, by 14 ms (13 to 15).
        """
        return "\n".join(lead_sentences(self))

    def get_flow(
        self,
        *,
        alpha: Alpha = ...,
        correction: Correction = ...,
        dominant: bool = False,
        by_time: bool = False,
    ) -> pd.DataFrame:
        """Sum each node's significant links.

        Parameters
        ----------
        alpha, correction, dominant
            Which links count, as in :meth:`get_link_mask`.
        by_time : bool
            For a result over time: whether to sum the links of each window separately. A link
            then counts in the windows in which it is significant, with its effect size there.

        Returns
        -------
        flow : pandas.DataFrame
            One row per node, indexed by its name, or with ``by_time=True`` one row per node and
            window, indexed by ``node`` and ``time``. ``outflow`` and ``inflow`` add up the links'
            effect sizes, each a mean over the tested frequencies, and ``net`` is outflow minus
            inflow. For a difference, these are sums of differences. A node that was left out and
            a window that was not tested have NaN.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.get_flow()["net"].idxmax()
        '0'
        """
        check_flag("by_time", by_time)
        graph = self.get_link_mask("raveled", alpha=alpha, correction=correction, dominant=dominant)
        return flow_frame_by_time(self, graph) if by_time else flow_frame(self, graph)

    def to_data_frame(self) -> pd.DataFrame:
        """Tabulate the result, one row per entry of ``get_data("raveled")``.

        Returns
        -------
        table : pandas.DataFrame
            The columns are ``source``, ``target``, ``frequency``, ``time`` (for sliding
            windows), ``value``, ``pvalue`` and ``significant``. The last two are
            missing values for a method without a test per bin.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.to_data_frame().shape
        (404, 6)
        """
        return bin_frame(self, self._contents.arrays.pvalues)

    def describe(self) -> str:
        """Write a methods paragraph for a paper, with its references.

        It gives the data, the estimate, the frequencies that were and were not tested, the tests,
        and what was done about volume conduction. For a difference or a group of subjects, it
        says what the values mean, and for a difference which links changed, and when. If no link
        is significant, it says how strong a link the data could have shown.

        Returns
        -------
        text : str
            The paragraph, an empty line, and one reference per line.

        Examples
        --------
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> con.describe()[:52]
        'We estimated renormalized partial directed coherence'
        """
        return describe_methods(self)

    def add_to_report(
        self,
        report: "Report",
        title: str | None = None,
        *,
        info: "Info | None" = None,
        tags: str | Sequence[str] = ("connectivity",),
        replace: bool = False,
        dominant: bool = False,
    ) -> None:
        """Add what was found and how far to trust it, the figures and the methods to a report.

        If a figure cannot be drawn, the report is left as it was.

        Parameters
        ----------
        report : mne.Report
            The report, which is changed in place.
        title : str | None
            The title of the section; by default it names the measure. Give each result
            of one measure its own, or they share a section.
        info : mne.Info | None
            The positions of the channels, to add the figure of :meth:`plot_sensors`.
        tags : str | tuple of str
            The tags by which the report filters its content.
        replace : bool
            Whether to replace what an earlier call added under the same title.
        dominant : bool
            Whether the table and the figures of the graph show only the dominant links.

        Examples
        --------
        >>> import mne
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> report = mne.Report(verbose=False)
        >>> con.add_to_report(report)
        """
        from ..viz.report import add_section

        add_section(self, report, title, info, tags, replace, dominant)

    def save(self, fname: str | PathLike[str], *, overwrite: bool = False, **options: Any) -> None:
        """Save to a netCDF file, whole or not at all.

        :func:`~mne_pdcfact.read_directed_connectivity` reads everything back, and
        ``mne_connectivity.read_connectivity`` reads the values.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.nc``.
        overwrite : bool
            Whether to replace a file that exists.
        **options
            Further arguments of mne-connectivity's own ``save``.

        Examples
        --------
        >>> import tempfile
        >>> from mne_pdcfact import directed_connectivity, simulate_var
        >>> data = simulate_var([[[0.5, 0], [0.3, 0.5]]], 2000, rng=0)
        >>> con = directed_connectivity(data, sfreq=100, verbose=False)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     con.save(f"{folder}/links.nc")
        """
        arrays = replace(self._contents.arrays, values=self.xarray.values)
        attrs = {
            name: value for name, value in self.attrs.items() if name not in self._container_attrs
        }
        contents = replace(
            self._contents,
            names=list(self.names),
            arrays=arrays,
            attrs=attrs,
            metadata=self.metadata,
        )
        write_contents(contents, fname, overwrite, **options)

    def append(self, epoch_conn: object, **options: Any) -> NoReturn:
        """Refuse, since a result is one fit to all epochs, and has no axis of epochs.

        Parameters
        ----------
        epoch_conn, **options
            Not used.
        """
        raise TypeError(_NO_EPOCHS)

    def combine(self, combine: object = "mean", **options: Any) -> NoReturn:
        """Refuse, since a result is one fit to all epochs, and has no axis of epochs.

        Parameters
        ----------
        combine, **options
            Not used.
        """
        raise TypeError(_NO_EPOCHS)

    def _layout(self, raveled: Array, output: Output) -> Array:
        """Copy ``[link, ...]`` into the layout that was asked for."""
        check_choice("output", output, ("compact", "dense", "raveled"))
        if output == "raveled" or (output == "compact" and self._contents.indices is not None):
            return raveled.copy()
        blank = False if raveled.dtype == bool else np.nan
        dense = np.full((self.n_nodes, self.n_nodes, *raveled.shape[1:]), blank)
        dense[link_ends(self)] = raveled
        return dense
