"""The part of a result that a figure shows."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..notices import listing
from ..results.links import significance, untested_columns
from ..results.record import Record
from ..results.statistics import StatisticsMixin
from .measure import Measure, describe_test
from .options import FigureOptions
from .picking import pick_bands, pick_nodes, pick_windows


@dataclass(frozen=True)
class View:
    """The links among the picked channels, as ``[link, column, window]``.

    ``sources`` and ``targets`` are positions in ``names``. Every column is kept, and
    ``bands`` lists those to show. A result without time has one window.
    """

    record: Record
    measure: Measure
    names: list[str]
    left_out: Array
    sources: Array
    targets: Array
    values: Array
    mask: Array
    interval: tuple[Array, ...] | None
    power: Array
    bands: list[Array]
    untested: Array
    times: Array | None
    threshold: float | None
    test: str

    @classmethod
    def of(cls, con: StatisticsMixin, options: FigureOptions) -> "View":
        """Select from a result; the tests remain those of the whole of it."""
        record, level = con._record, con._level(options.alpha, options.correction)
        nodes, links, (sources, targets) = _pick_links(con, options)
        windows = pick_windows(record, options.tmin, options.tmax)

        def cut(array: Array, rows: Array = links) -> Array:
            return np.atleast_3d(array)[rows, :, windows[0] : windows[-1] + 1]

        has_interval = record.estimates.standard_errors is not None and record.times is None
        # The p-value of a band average depends on more than the average.
        has_threshold = record.method == "rpdc" and record.settings["bands"] is None
        return cls(
            record=record,
            measure=Measure.of(record),
            names=[str(con.names[node]) for node in nodes],
            left_out=np.isin(nodes, record.diagnostics["left_out"]),
            sources=sources,
            targets=targets,
            values=cut(con.xarray.values),
            mask=cut(significance(con, *level)),
            interval=(
                tuple(map(cut, con.get_confidence_interval("raveled"))) if has_interval else None
            ),
            power=cut(record.power, nodes),
            bands=pick_bands(record, options.fmin, options.fmax),
            untested=untested_columns(record),
            times=None if record.times is None else record.times[windows],
            threshold=-np.log(con._cutoff(*level)) if has_threshold else None,
            test=describe_test(record, *level),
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
        """Whether a guard keeps a tested value that is clearly over the threshold from the mask."""
        if self.threshold is None:
            return False
        tested = self.tested(self.columns)
        return bool(((self.values > 1.001 * self.threshold) & ~self.mask)[:, tested].any())

    @property
    def left_out_note(self) -> str:
        """Name the channels that the fit left out, if any."""
        names = [name for name, gone in zip(self.names, self.left_out, strict=True) if gone]
        return f"Left out of the fit: {listing(names)}." if names else ""

    def tested(self, columns: Array) -> Array:
        """Drop the untested columns."""
        return columns[~self.untested[columns]]

    def link_name(self, link: int, gap: str = " ") -> str:
        """Name a link by its two ends."""
        sign = "→" if self.measure.directed else "–"
        return f"{self.names[self.sources[link]]} {sign}{gap}{self.names[self.targets[link]]}"


def _pick_links(con: StatisticsMixin, options: FigureOptions) -> tuple[Array, Array, Array]:
    """Give the picks that have a link, the rows of their links, and each link's two ends."""
    picked, ends = pick_nodes(options.picks, list(con.names)), np.array(con._nodes())
    links = np.sort(np.unique(ends, axis=1, return_index=True)[1])
    links = links[np.isin(ends[:, links], picked).all(axis=0) & np.not_equal(*ends[:, links])]
    if np.isin(ends[:, links], con._record.diagnostics["left_out"]).any(axis=0).all():
        raise ValueError(
            f"The result has no link between two of picks={options.picks!r}. Pick both ends of a "
            "link that was computed, between channels that were not left out."
        )
    nodes = picked[np.isin(picked, ends[:, links])]
    position = np.zeros(con.n_nodes, int)
    position[nodes] = np.arange(len(nodes))
    return nodes, links, position[ends[:, links]]
