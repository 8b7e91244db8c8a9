"""The phrases that tables, captions, the report and the methods paragraph share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array, true_runs
from ..core.methods import METHODS
from .coordinates import bin_width, column_bins, column_edges

MIXING = "volume conduction, a shared reference or sampling skew"


def counted(count: int, noun: str) -> str:
    """Spell out a number of things, as in ``no link``, ``1 link`` or ``2 links``."""
    if count == 0:
        return f"no {noun}"
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def joined(items: Sequence[str]) -> str:
    """List items as in a sentence: ``a, b and c``."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def link_name(con: Any, source: str, target: str) -> str:
    """Name a link by its two ends."""
    sign = "→" if METHODS[con.method].directed else "–"
    return f"{source} {sign} {target}"


def effect_name(con: Any) -> str:
    """Name the measure that ``get_effect_size`` gives."""
    method = METHODS[con.method]
    return "gPDC" if method.is_statistic else method.label


def describe_range(low: float, high: float, digits: int = 3) -> str:
    """Spell out a range, as in ``8–12.5``; a dash next to a minus sign would be unclear."""
    first = np.format_float_positional(low, digits, fractional=False, trim="-")
    last = np.format_float_positional(high, digits, fractional=False, trim="-")
    text = f"{first} to {last}" if low < 0 else f"{first}–{last}"
    if first == last:
        text = first
    return text.replace("-", "−")


def describe_times(first: float, last: float) -> str:
    """Spell out a range of seconds, to the millisecond."""
    # Adding 0 turns -0.0 into 0.0.
    return describe_range(round(first, 3) + 0, round(last, 3) + 0, digits=8)


def describe_columns(con: Any, columns: Array) -> str:
    """Spell out the frequencies that some columns cover, as in ``4–8 and 13–30 Hz``."""
    if con.settings["bands"] is None:
        is_covered = np.bincount(column_bins(con)[columns, 0]) > 0
        first_and_last_bins = true_runs(is_covered) - (0, 1)
        ranges = first_and_last_bins * bin_width(con)
    else:
        ranges = column_edges(con)[columns]
    return joined([describe_range(low, high) for low, high in ranges]) + " Hz"


def describe_discarded(links: pd.DataFrame) -> str:
    """Count the rows of ``get_links`` that were discarded, among those that pass their test."""
    n_discarded = int(links["discarded_as_mixing"].sum())
    n_passing = n_discarded + int(links["significant"].sum())
    verb, pronoun = ("were", "them") if n_discarded > 1 else ("was", "it")
    opening = f"Of {counted(n_passing, 'otherwise significant link')}, {n_discarded or 'none'}"
    if not n_discarded:
        return f"{opening} was discarded as {MIXING}."
    return f"{opening} {verb} discarded, since {MIXING} could explain {pronoun}."


def describe_correction(con: Any, correction: str | None) -> str:
    """Name a correction for multiple tests, and the tests that it covers."""
    over_time = "duration" in con.settings
    tests = "links and windows" if over_time else "links"
    return {
        "bonferroni": f"Bonferroni-corrected over all {tests}",
        "bonferroni-link": "Bonferroni-corrected within each link only",
        "fdr": f"with the false discovery rate controlled over all {tests}",
        "maxstat": f"corrected over all {tests} by the maximum statistic",
        None: "uncorrected for multiple tests",
    }[correction]


def describe_test(con: Any, alpha: float, correction: str | None) -> str:
    """Complete the phrase "significant ..."."""
    settings = con.settings
    phrase = f"at α = {alpha:g}, {describe_correction(con, correction)}"
    if correction == "maxstat":
        # A few subjects have fewer relabellings than were asked for, and all are then used.
        at_most = "up to " if "n_subjects" in settings else ""
        phrase += f" ({at_most}{settings['n_permutations']} permutations)"
    if settings.get("time_reversal"):
        phrase += ", and not explained by volume conduction"
    return phrase
