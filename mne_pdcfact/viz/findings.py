"""The report's summary: what a result found and how far to trust it, in sentences."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.methods import METHODS
from ..mixing.correlations import STRONG
from ..results.changes import describe_changes
from ..results.coordinates import (
    bin_width,
    column_edges,
    condition_names,
    finite_mean,
    has_bin_tests,
    level_of,
    link_ends,
    significant_rows,
    untested_columns,
    where_significant,
)
from ..results.phrases import (
    counted,
    describe_columns,
    describe_discarded,
    describe_test,
    effect_name,
    joined,
    link_name,
)
from ..results.sensitivity import describe_sensitivity
from ..results.tables import LinkTable

_USUAL_BANDS = {
    "Delta": (1, 4),
    "Theta": (4, 8),
    "Alpha": (8, 13),
    "Beta": (13, 30),
    "Gamma": (30, 100),
}


def of_the_graph(con: Any, table: LinkTable) -> Iterator[str]:
    """Say how many links there are and which stand out, or what an empty graph rules out."""
    n_found, sides = len(table.pairs), condition_names(con)
    if table.n_tested:
        verb = "are significant" if n_found > 1 else "is significant"
        if sides:
            verb = "differ significantly" if n_found > 1 else "differs significantly"
        frequencies = describe_columns(con, np.flatnonzero(~untested_columns(con)))
        yield (
            f"Of {counted(table.n_tested, 'link')} tested over {frequencies}, "
            f"{counted(n_found, 'link')} {verb} {describe_test(con, *level_of(con))}."
        )
    if not n_found and con.get_links()["discarded_as_mixing"].any():
        return  # the data sufficed to find links, and the paragraph on trust says where they went
    if not n_found:
        yield describe_sensitivity(con, *level_of(con))
    elif sides:
        yield from describe_changes(con)
    else:
        yield from _strongest(con, table)


def _strongest(con: Any, table: LinkTable) -> Iterator[str]:
    links = con.get_links().drop_duplicates(["source", "target"])
    found = links.set_index(["source", "target"]).loc[table.pairs].reset_index()
    effect = effect_name(con)
    named = [
        f"{link_name(con, link.source, link.target)} (peak {effect} {link.peak_effect_size:.2g} at "
        f"{link.peak_frequency:.3g} Hz, mean {link.effect_size:.2g})"
        for link in found.nlargest(3, "peak_effect_size").itertuples()
    ]
    yield f"The strongest {'is' if len(named) == 1 else 'are'} {joined(named)}."
    if METHODS[con.method].directed:
        net = con.get_flow()["net"]
        yield (
            f"Summing the links' mean {effect}, {net.idxmax()} has the largest net outflow, and "
            f"{net.idxmin()} the largest net inflow."
        )


def of_the_bands(con: Any) -> Iterator[str]:
    """Count the links that have significant frequencies in each band, as far as it was tested."""
    significant_bins = np.atleast_3d(where_significant(con))
    if not (has_bin_tests(con) and significant_bins.any()):
        return
    rows, sizes = significant_rows(con), con.get_effect_size("raveled")
    sources, targets = link_ends(con)
    thing = "difference" if condition_names(con) else "link"
    yield f"A {thing} counts in each band in which it has a significant frequency."
    for name, columns in _tested_bands(con):
        if not len(columns):
            yield f"{name}: not tested."
            continue
        found = rows[significant_bins[rows][:, columns].any(axis=(1, 2))]
        text = f"{name}: {counted(len(found), thing)}"
        if len(found):
            best = found[np.argmax(np.abs(finite_mean(sizes[found][:, columns])))]
            best_name = link_name(con, con.names[sources[best]], con.names[targets[best]])
            text += f", {best_name}" if len(found) == 1 else f", the largest being {best_name}"
        yield f"{text}."


def _tested_bands(con: Any) -> Iterator[tuple[str, Array]]:
    """Name the result's own bands, or else the usual ones, each with its tested columns."""
    tested = np.flatnonzero(~untested_columns(con))
    edges = column_edges(con)
    if con.settings["bands"] is not None:
        for column in range(len(edges)):
            yield describe_columns(con, np.array([column])), tested[tested == column]
        return
    freqs, step = edges[tested, 0], bin_width(con)
    for name, (low, high) in _USUAL_BANDS.items():
        # A bin on the edge alone, as with fmax=30 for gamma, says nothing of the band.
        if not ((freqs > low + 1e-6) & (freqs < high - 1e-6)).any():
            yield f"{name} ({low}–{high} Hz)", tested[:0]
            continue
        columns = tested[(freqs >= low) & (freqs <= high)]
        if len(columns) >= np.floor((high - low) / step + 1e-9):
            yield f"{name} ({low}–{high} Hz)", columns
        else:
            yield f"{name} (tested only at {describe_columns(con, columns)})", columns


def of_trust(con: Any) -> Iterator[str]:
    """Say whether the result repeats within the data, and what speaks of volume conduction."""
    diagnostics, links = con.diagnostics, con.get_links()
    halves = diagnostics.get("halves_correlation")
    if halves is None:
        yield "The two halves of the recording were not compared for this kind of result."
    else:
        verdict = ("little", "in part", "well")[int(np.digitize(halves, (0.5, 0.8)))]
        yield (
            f"The two halves of the recording agree {verdict}: their gPDC correlates at about "
            f"{halves:.2f}."
        )

    largest = diagnostics.get("zero_lag_correlation")
    if largest is not None:
        was_unmixed = diagnostics.get("unmixed", con.settings.get("unmix"))
        opening = "After unmixing, there is" if was_unmixed else "There is"
        sign = "a sign" if largest > STRONG else "no sign"
        first, second = diagnostics["zero_lag_pair"]
        yield (
            f"{opening} {sign} of volume conduction or a shared reference: the residuals' zero-lag "
            f"correlation is at most {largest:.2f} (between {first} and {second}), with a median "
            f"of {diagnostics['zero_lag_median']:.2f}."
        )
    if links["discarded_as_mixing"].any():
        yield describe_discarded(links)
    elif links["significant"].any() and links["could_be_mixing"].notna().any():
        n_doubtful = links["could_be_mixing"].sum() or "none"
        yield f"By the test against mixing, these could explain {n_doubtful} of the links."
    if condition_names(con):
        yield "A change in volume conduction would also give a difference."

    warned = diagnostics.get("subjects_with_warnings")
    if warned:
        yield f"These subjects' results had warnings of their own: {', '.join(warned)}."
    if not diagnostics["warnings"]:
        yield "The analysis gave no warning."
