"""The part of a result that a figure shows."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..inference.corrections import pvalue_cutoff
from ..keywords import Edges
from ..notices import listing
from ..results.coordinates import (
    Alpha,
    Correction,
    count_links,
    level_of,
    link_ends,
    links_by_row,
    untested_columns,
    where_significant,
    window_times,
)
from ..results.phrases import describe_test
from ..results.sensitivity import describe_sensitivity
from .measure import Measure
from .picking import pick_bands, pick_nodes, pick_windows


@dataclass(frozen=True)
class View:
    """The links among the picked channels, as ``[link, column, window]``.

    ``sources`` and ``targets`` are positions in ``names``. Every column is kept, and
    ``bands`` lists those to show. A result without time has one window. ``graph`` is
    ``[link, window]``, ``mask`` says where its links show, and ``doubtful`` flags those that
    mixing could explain. ``discarded`` flags the links that are not in it for that reason.
    ``table`` has their rows of ``get_links``. ``test`` completes the phrase
    "significant ...", and ``notes`` end every caption.
    """

    con: Any
    measure: Measure
    names: list[str]
    left_out: Array
    sources: Array
    targets: Array
    values: Array
    effects: Array
    conditions: dict[str, Array]
    graph: Array
    doubtful: Array
    discarded: Array
    table: pd.DataFrame
    mask: Array
    interval: tuple[Array, ...] | None
    power: Array
    bands: list[Array]
    untested: Array
    times: Array | None
    threshold: float | None
    test: str
    notes: list[str]

    @classmethod
    def of(
        cls,
        con: Any,
        picks: Any,
        fmin: Edges,
        fmax: Edges,
        alpha: Alpha,
        correction: Correction,
        tmin: float | None = None,
        tmax: float | None = None,
        dominant: bool = False,
    ) -> "View":
        """Select from a result; the tests remain those of the whole of it."""
        alpha, correction = level_of(con, alpha, correction)
        graph = con.get_link_mask("raveled", alpha=alpha, correction=correction, dominant=dominant)
        left_out = np.isin(con.names, con.diagnostics["left_out"])
        nodes, links, (sources, targets) = _pick_links(con, picks, left_out)
        windows, times = pick_windows(con, tmin, tmax), window_times(con)

        def cut(array: Array, rows: Array = links) -> Array:
            return np.atleast_3d(array)[rows, :, windows[0] : windows[-1] + 1]

        table = links_by_row(con, alpha, correction).loc[links]
        measure, threshold = Measure.of(con), None
        # The p-value of a band average depends on more than the average.
        if measure.logarithmic and con.settings["bands"] is None:
            cutoff = pvalue_cutoff(con.get_pvalues("raveled"), count_links(con), alpha, correction)
            threshold = -np.log(cutoff)
        interval = None
        with suppress(ValueError):  # most measures have none
            interval = tuple(map(cut, con.get_confidence_interval("raveled")))
        names = [str(con.names[node]) for node in nodes]
        notes = []
        if left_out[nodes].any():
            gone = np.array(names)[left_out[nodes]].tolist()
            notes.append(f"Left out of the fit: {listing(gone)}.")
        if dominant:
            notes.append("Only links that are significantly stronger than their opposites count.")
        elif not graph.any() and not table["discarded_as_mixing"].any():
            notes.append(describe_sensitivity(con, alpha, correction))
        return cls(
            con=con,
            measure=measure,
            names=names,
            left_out=left_out[nodes],
            sources=sources,
            targets=targets,
            values=cut(con.get_data("raveled")),
            effects=cut(con.get_effect_size("raveled")),
            conditions={name: cut(side) for name, side in con.get_conditions("raveled").items()},
            graph=cut(graph[:, None])[:, 0],
            doubtful=table["could_be_mixing"].to_numpy(bool, na_value=False),
            discarded=table["discarded_as_mixing"].to_numpy(bool),
            table=table,
            mask=cut(where_significant(con, alpha, correction) & graph[:, None]),
            interval=interval,
            power=cut(_even_power(con), nodes),
            bands=pick_bands(con, fmin, fmax),
            untested=untested_columns(con),
            times=None if times is None else times[windows],
            threshold=threshold,
            test=describe_test(con, alpha, correction),
            notes=notes,
        )

    @property
    def columns(self) -> Array:
        """The columns of all the bands."""
        return np.unique(np.concatenate(self.bands))

    @property
    def distinct(self) -> Array:
        """The links with a value; without a direction, one per pair."""
        links = np.flatnonzero(~self.left_out[self.sources] & ~self.left_out[self.targets])
        if self.measure.directed:
            return links
        pairs = np.sort([self.sources[links], self.targets[links]], axis=0)
        return links[np.unique(pairs, axis=1, return_index=True)[1]]

    @property
    def overruled(self) -> bool:
        """Whether a tested value is clearly over the threshold, in a link outside the graph."""
        if self.threshold is None:
            return False
        tested = self.tested(self.columns)
        is_over = self.values > 1.001 * self.threshold
        return bool((is_over & ~self.mask)[:, tested].any())

    @cached_property
    def relative_power(self) -> Array:
        """The power in dB, relative to each channel's peak among the tested columns on show."""
        decibels = 10 * np.log10(np.where(self.power > 0, self.power, np.nan))
        tested = decibels[:, self.tested(self.columns)]
        peaks = np.fmax.reduce(tested, axis=(1, 2), initial=np.nan, keepdims=True)
        return decibels - peaks

    def tested(self, columns: Array) -> Array:
        """Drop the untested columns."""
        return columns[~self.untested[columns]]

    def is_whole(self, columns: Array) -> bool:
        """Tell whether some columns hold all the frequencies over which the links were tested."""
        return len(self.tested(columns)) == np.count_nonzero(~self.untested)

    def link_name(self, link: int, names: list[str] | None = None, gap: str = " ") -> str:
        """Name a link by its two ends, or by the same ends in other ``names``."""
        names = names or self.names
        sign = "→" if self.measure.directed else "–"
        return f"{names[self.sources[link]]} {sign}{gap}{names[self.targets[link]]}"


def _even_power(con: Any) -> Array:
    """Undo the halving of a one-sided density at 0 Hz and Nyquist, which looks like a drop."""
    power = con.get_power()
    if con.settings["bands"] is None:
        nyquist = con.diagnostics.get("tested_sfreq", con.settings["sfreq"]) / 2
        power[:, np.isclose(con.freqs, 0) | np.isclose(con.freqs, nyquist)] *= 2
    return power


def _pick_links(con: Any, picks: Any, left_out: Array) -> tuple[Array, Array, Array]:
    """Give the picks (by default all nodes with a link), their links' rows, and those ends."""
    picked, ends = pick_nodes(picks, list(con.names)), np.array(link_ends(con))
    _, first_rows = np.unique(ends, axis=1, return_index=True)  # indices may repeat a link
    links = np.sort(first_rows)
    is_picked = np.isin(ends[:, links], picked).all(axis=0)
    links = links[is_picked & (ends[0, links] != ends[1, links])]
    if left_out[ends[:, links]].any(axis=0).all():
        raise ValueError(
            f"The result has no link between two of picks={picks!r}. Pick both ends of a "
            "link that was computed, between channels that were not left out."
        )
    nodes = picked[np.isin(picked, ends[:, links])] if picks is None else picked
    position = np.zeros(con.n_nodes, int)
    position[nodes] = np.arange(len(nodes))
    return nodes, links, position[ends[:, links]]
