"""The members that every result adds to its mne-connectivity container."""

from copy import deepcopy
from dataclasses import replace
from os import PathLike
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..arguments import check_choice, check_number
from ..core.arrays import Array
from ..core.corrections import CORRECTIONS, pvalue_cutoff
from .files import write_record
from .record import Record

if TYPE_CHECKING:
    import xarray

Output = Literal["compact", "dense", "raveled"]
_NO_EPOCHS = (
    "A result is one fit to all epochs, so it has none to append or combine. Analyse "
    "mne.concatenate_epochs of the data, or stack the get_data() of several results."
)


class StatisticsMixin:
    """P-values, masks, tables and files, on top of a connectivity container."""

    _record: Record
    if TYPE_CHECKING:
        names: list[str]
        n_nodes: int
        method: str
        xarray: xarray.DataArray

    def __repr__(self) -> str:
        record = self._record
        parts = [f"{self.method} of {self.n_nodes} nodes"]
        for axis, name, unit in ((record.freqs, "frequencies", "Hz"), (record.times, "times", "s")):
            if axis is not None:
                parts.append(f"{len(axis)} {name} ({axis[0]:.4g} to {axis[-1]:.4g} {unit})")
        if record.diagnostics["warnings"]:
            parts.append("warnings in diagnostics")
        return f"<{type(self).__name__} | {', '.join(parts)}>"

    @property
    def diagnostics(self) -> dict[str, Any]:
        """How the estimate went: convergence, rank, untested bands and warnings."""
        diagnostics = deepcopy(self._record.diagnostics)
        diagnostics["left_out"] = [self.names[node] for node in diagnostics["left_out"]]
        return diagnostics

    @property
    def settings(self) -> dict[str, Any]:
        """The settings of the call, with the defaults that it chose filled in."""
        return deepcopy(self._record.settings)

    def get_data(self, output: Output = "compact") -> Array:
        """Get the values, as a copy that may be changed freely.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            Dense is ``[source, target, ...]``, and raveled ``[link, ...]``. Compact is
            raveled if ``indices`` was given, and dense otherwise.

        Returns
        -------
        values : ndarray
            What was not computed is NaN.
        """
        return self._layout(self.xarray.values, output)

    def append(self, epoch_conn: object) -> NoReturn:
        """Refuse, since a result is one fit to all epochs, and has no axis of epochs.

        Parameters
        ----------
        epoch_conn : object
            Not used.
        """
        raise TypeError(_NO_EPOCHS)

    def combine(self, combine: object = "mean") -> NoReturn:
        """Refuse, since a result is one fit to all epochs, and has no axis of epochs.

        Parameters
        ----------
        combine : object
            Not used.
        """
        raise TypeError(_NO_EPOCHS)

    def get_power(self) -> Array:
        """Get each channel's power spectral density, as the fit sees it.

        Returns
        -------
        power : ndarray, shape (n_nodes, n_freqs[, n_times])
            The one-sided density, in the data's units squared per Hz.
        """
        return self._record.power.copy()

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
        """
        return self._layout(self._bin_pvalues(), output)

    def get_link_pvalues(self, output: Output = "compact") -> Array:
        """Get one uncorrected p-value per link, over all returned frequencies.

        This finds weak, broadband links that no single bin shows.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target]``.

        Returns
        -------
        pvalues : ndarray
            Shaped like ``get_data(output)`` without its frequency axis.
        """
        return self._layout(self._record.estimates.link_pvalues, output)

    def get_mask(
        self,
        output: Output = "compact",
        *,
        alpha: float | EllipsisType = ...,
        correction: str | EllipsisType | None = ...,
    ) -> Array:
        """Get the significance mask; other settings need no refit.

        Parameters
        ----------
        output : 'compact' | 'dense' | 'raveled'
            The layout, as in ``get_data``. Dense is ``[source, target, ...]``.
        alpha : float
            The level; by default that of the call.
        correction : 'bonferroni' | 'bonferroni-link' | 'fdr' | 'maxstat' | None
            The correction; by default that of the call. ``'maxstat'`` is for
            comparisons of conditions.

        Returns
        -------
        mask : ndarray of bool
            Shaped like ``get_data(output)``, and True where significant.
        """
        estimates = self._record.estimates
        alpha, correction = self._level(alpha, correction)
        if correction == "maxstat":
            assert estimates.maxstat_pvalues is not None
            mask = estimates.maxstat_pvalues <= alpha
        else:
            mask = self._bin_pvalues() <= self._cutoff(alpha, correction)
        return self._layout(mask if estimates.flips is None else mask & estimates.flips, output)

    def get_confidence_interval(
        self, output: Output = "compact", *, confidence_level: float = 0.95
    ) -> tuple[Array, Array]:
        """Get pointwise confidence intervals for PDC, gPDC or iPDC.

        They hold for links that are clearly present; use the p-values to tell
        whether a link is.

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
        """
        check_number("confidence_level", confidence_level, 0, 1)
        estimates = self._record.estimates
        if estimates.interval_centres is None or estimates.standard_errors is None:
            what = "a comparison" if estimates.maxstat_pvalues is not None else repr(self.method)
            raise ValueError(
                f"There is no confidence interval for {what}. Compute one of the effect sizes "
                "'pdc', 'gpdc' or 'ipdc' with directed_connectivity."
            )
        margin = ndtri((1 + confidence_level) / 2) * estimates.standard_errors
        lower = np.clip(estimates.interval_centres - margin, 0, estimates.values)
        upper = np.clip(estimates.interval_centres + margin, estimates.values, 1)
        return self._layout(lower, output), self._layout(upper, output)

    def to_data_frame(self) -> pd.DataFrame:
        """Tabulate the result, one row per entry of ``get_data("raveled")``.

        Returns
        -------
        table : pandas.DataFrame
            The columns are ``source``, ``target``, ``frequency``, ``time`` (for sliding
            windows), ``value``, ``pvalue`` and ``significant``. The last two are
            missing values for a method without a test per bin.
        """
        record, values = self._record, self.xarray.values
        link, column, *window = np.indices(values.shape).reshape(values.ndim, -1)
        sources, targets = (np.array(self.names, object)[nodes] for nodes in self._nodes())
        table = {
            "source": sources[link],
            "target": targets[link],
            "frequency": record.freqs[column],
        }
        if record.times is not None:
            table["time"] = record.times[window[0]]
        frame = pd.DataFrame(table | {"value": values.ravel()})
        if record.estimates.pvalues is None:
            return frame.assign(pvalue=np.nan, significant=pd.array([None] * len(frame), "boolean"))
        return frame.assign(
            pvalue=record.estimates.pvalues.ravel(), significant=self.get_mask("raveled").ravel()
        )

    def save(self, fname: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Save to a netCDF file, whole or not at all.

        :func:`~mne_pdcfact.read_directed_connectivity` reads everything back, and
        ``mne_connectivity.read_connectivity`` reads the values.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.nc``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        estimates = replace(self._record.estimates, values=self.xarray.values)
        record = replace(self._record, names=list(self.names), estimates=estimates)
        write_record(record, fname, overwrite)

    def _nodes(self) -> tuple[Array, Array]:
        """Give each raveled link's source and target."""
        if self._record.indices is None:
            return np.divmod(np.arange(self.n_nodes**2), self.n_nodes)
        return np.array(self._record.indices[0]), np.array(self._record.indices[1])

    def _layout(self, raveled: Array, output: Output) -> Array:
        check_choice("output", output, ("compact", "dense", "raveled"))
        if output == "raveled" or (output == "compact" and self._record.indices is not None):
            return raveled.copy()
        blank = False if raveled.dtype == bool else np.nan
        dense = np.full((self.n_nodes, self.n_nodes, *raveled.shape[1:]), blank)
        dense[self._nodes()] = raveled
        return dense

    def _bin_pvalues(self) -> Array:
        if self._record.estimates.pvalues is None:
            raise ValueError(
                f"{self.method!r} has no p-value per frequency, because its value at one "
                "frequency depends on the link's filter at all of them. Use get_link_pvalues for "
                "the whole link, or method='rpdc' to test the same direct link per frequency."
            )
        return self._record.estimates.pvalues

    def _level(
        self, alpha: float | EllipsisType = ..., correction: str | EllipsisType | None = ...
    ) -> tuple[float, str | None]:
        """Fill in the call's settings, and check the others."""
        settings = self._record.settings
        level = settings["alpha"] if isinstance(alpha, EllipsisType) else alpha
        rule = settings["correction"] if isinstance(correction, EllipsisType) else correction
        check_number("alpha", level, 0, 1)
        permuted = self._record.estimates.maxstat_pvalues is not None
        check_choice("correction", rule, ("maxstat",) * permuted + CORRECTIONS)
        return level, rule

    def _cutoff(self, alpha: float, correction: str | None, pvalues: Array | None = None) -> float:
        """Give the largest significant p-value, of the bins unless others are given."""
        n_links = int(np.count_nonzero(np.not_equal(*self._nodes())))
        pvalues = self._bin_pvalues() if pvalues is None else pvalues
        return pvalue_cutoff(pvalues, n_links, alpha, correction)
