"""One number per link and band."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..results.coordinates import finite_mean, has_bin_tests, peak_places, values_at
from ..results.phrases import describe_columns, describe_times
from .view import View


@dataclass(frozen=True)
class Summary:
    """Each link's value over a band, and whether it belongs to that band's graph."""

    values: Array
    significant: Array
    label: str
    extent: str

    def ranked(self, links: Array) -> Array:
        """Order links from the strongest, with the significant ones first."""
        return links[np.lexsort((-np.abs(self.values[links]), ~self.significant[links]))]


def summarize(view: View, band: Array, combine: str) -> Summary:
    """Reduce the tested columns of a band, and the windows, to their mean or peak."""
    measure, columns = view.measure, view.tested(band)
    values, mask = view.values[:, columns], view.mask[:, columns]
    if combine == "auto":
        # A mean would hide a narrow peak of the test statistic, and let differences cancel.
        combine = "peak" if measure.logarithmic or measure.signed else "mean"
    if combine == "peak" and len(columns):
        reduced = values_at(values, peak_places(values, mask, view.graph))
    else:
        reduced = finite_mean(values)

    label = f"{combine.capitalize()} {measure.label}"
    if values[0].size == 1:
        is_band_average = view.con.settings["bands"] is not None
        label = f"Mean {measure.label}" if is_band_average else measure.heading
    extent = describe_columns(view.con, band)
    if view.times is not None:
        extent += f", {describe_times(view.times[0], view.times[-1])} s"
    if not len(columns):
        extent += " (not tested)"
    significant = view.graph.any(axis=1) if view.is_whole(band) else mask.any(axis=(1, 2))
    return Summary(reduced, np.asarray(significant), label, extent)


def summarize_bands(view: View, combine: str) -> list[Summary]:
    """Summarize each band of the view."""
    return [summarize(view, band, combine) for band in view.bands]


def shared_label(summaries: list[Summary]) -> str:
    """Label a scale that the bands share; a band of one bin is its own mean and peak."""
    return max((summary.label for summary in summaries), key=len)


def describe_significance(view: View) -> str:
    """Say what makes a link significant over a band."""
    places = []
    if has_bin_tests(view.con) and not all(view.is_whole(band) for band in view.bands):
        places.append("band")
    if view.times is not None:
        places.append("time range")
    if not places:
        return f"significant {view.test}"
    return f"significant somewhere in the {' and '.join(places)} {view.test}"
