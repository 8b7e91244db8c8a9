"""What a result found and how far to trust it, in sentences."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.methods import METHODS
from ..results.coordinates import (
    column_edges,
    condition_names,
    finite_mean,
    has_bin_tests,
    level_of,
    link_ends,
    untested_columns,
    where_significant,
)
from ..results.tables import LinkTable
from ..screening.mixing import STRONG
from .measure import describe_test

_USUAL_BANDS = {
    "Delta": (1, 4),
    "Theta": (4, 8),
    "Alpha": (8, 13),
    "Beta": (13, 30),
    "Gamma": (30, 100),
}


def _links(count: int) -> str:
    return f"{count or 'no'} link{'s' * (count > 1)}"


def _name(con: Any, source: str, target: str) -> str:
    return f"{source} {'→' if METHODS[con.method].directed else '–'} {target}"


def of_the_graph(con: Any, table: LinkTable) -> Iterator[str]:
    """Say how many links there are, and which stand out."""
    count, sides = len(table.pairs), condition_names(con)
    if not table.n_tested:
        yield "No link could be tested."
        return
    verb = (
        "{} between {} and {},".format("differ" if count > 1 else "differs", *sides)
        if sides
        else f"{'are' if count > 1 else 'is'} significant"
    )
    test = describe_test(con, *level_of(con))
    yield f"Of {table.n_tested} tested, {_links(count)} {verb} {test}."
    if not count:
        return
    links = con.get_links().set_index(["source", "target"])["effect_size"]
    sizes = links[~links.index.duplicated()].loc[table.pairs]
    strongest = sizes.iloc[np.argsort(-sizes.abs().to_numpy())[:3]]
    named = ", ".join(f"{_name(con, *pair)} ({size:.2g})" for pair, size in strongest.items())
    label = "gPDC" if METHODS[con.method].is_statistic else METHODS[con.method].label
    yield f"The largest mean {'difference in ' * bool(sides)}{label}: {named}."
    if METHODS[con.method].directed and not sides:
        net = con.get_flow()["net"]
        yield f"{net.idxmax()} has the largest net outflow, and {net.idxmin()} net inflow."


def of_the_bands(con: Any) -> Iterator[str]:
    """Say which of the usual bands hold links."""
    shown, (low, high) = where_significant(con), column_edges(con).T
    if not (has_bin_tests(con) and shown.any()):
        return
    (sources, targets), sizes = link_ends(con), con.get_effect_size("raveled")
    once = METHODS[con.method].directed | (sources < targets)
    bands = {
        f"{a:.3g}–{b:.3g} Hz": np.arange(len(low)) == k
        for k, (a, b) in enumerate(zip(low, high, strict=True))
    }
    if con.settings["bands"] is None:
        bands = {
            f"{name} ({a}–{b} Hz)": (low >= a) & (low < b) for name, (a, b) in _USUAL_BANDS.items()
        }
    for name, columns in bands.items():
        if (columns := columns & ~untested_columns(con)).any():
            found = np.flatnonzero(shown[:, columns].reshape(len(shown), -1).any(axis=1) & once)
            text = f"{name}: {_links(len(found))}"
            if len(found):
                best = found[np.argmax(np.abs(finite_mean(sizes[found][:, columns])))]
                text += f", led by {_name(con, con.names[sources[best]], con.names[targets[best]])}"
            yield f"{text}."


def of_trust(con: Any) -> Iterator[str]:
    """Say whether the result repeats within the data, and what speaks of mixing."""
    diagnostics, links = con.diagnostics, con.get_links()
    if (halves := diagnostics.get("halves_correlation")) is not None:
        verdict = ("little", "in part", "well")[int(np.digitize(halves, (0.5, 0.8)))]
        yield (
            f"The two halves of the recording agree {verdict}: their gPDC correlates at about "
            f"{halves:.2f}."
        )
    else:
        yield "The two halves of the recording were not compared for this kind of result."
    if (largest := diagnostics.get("zero_lag_correlation")) is not None:
        sign = "a sign" if largest > STRONG else "no sign"
        yield (
            "There is {} of mixing by a reference or by leakage{}: the zero-lag correlation is at "
            "most {:.2f}, between {} and {}, and typically {:.2f}."
        ).format(
            sign,
            " left" * bool(con.settings["unmix"]),
            largest,
            *diagnostics["zero_lag_pair"],
            diagnostics["zero_lag_median"],
        )
    if links["significant"].any() and links["could_be_mixing"].notna().any():
        count = links["could_be_mixing"].sum() or "none"
        yield f"Mixing alone could explain {count} of the links; it can also misplace true ones."
    if warned := diagnostics.get("subjects_with_warnings"):
        yield f"These results drew warnings of their own: {', '.join(warned)}."
    if not diagnostics["warnings"]:
        yield "The analysis gave no warning."
