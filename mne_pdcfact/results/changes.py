"""Which links of a difference became stronger or weaker, where in frequency, and when."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array, mean_of_finite, true_runs
from .coordinates import (
    blank_untested,
    condition_names,
    link_ends,
    significant_rows,
    where_significant,
    window_times,
)
from .phrases import counted, describe_times, joined, link_name

# More would not be a sentence any longer.
_MOST_NAMED_LINKS = 10


@dataclass(frozen=True)
class Change:
    """The part of a link's significant difference that has one sign.

    ``direction`` is ``"stronger"`` or ``"weaker"``, of the first condition against the second.
    ``windows`` flags when; a result without time has one window.
    """

    direction: str
    windows: Array


def find_changes(con: Any) -> dict[int, list[Change]]:
    """Split each significant link by the sign of its difference, for each raveled row.

    In a window with significant bins, those give the signs. In one without, the link differs as
    a whole, and the mean over its frequencies gives the sign.
    """
    differences = np.atleast_3d(blank_untested(con, con.get_effect_size("raveled")))
    significant_bins = np.atleast_3d(where_significant(con))
    graph = con.get_link_mask("raveled").reshape(len(differences), -1)
    as_a_whole = graph & ~significant_bins.any(axis=1)
    means = mean_of_finite(differences, axis=1)

    changes: dict[int, list[Change]] = {row: [] for row in significant_rows(con).tolist()}
    for direction, sign in (("stronger", 1), ("weaker", -1)):
        in_bins = (significant_bins & (sign * differences > 0)).any(axis=1)
        windows = in_bins | (as_a_whole & (sign * means > 0))
        for row, found in changes.items():
            if windows[row].any():
                found.append(Change(direction, windows[row]))
    return changes


def describe_changes(con: Any) -> list[str]:
    """Write one sentence for each link that differs, from the largest difference."""
    sides, times = condition_names(con), window_times(con)
    assert sides is not None
    against = "in {} than in {}".format(*sides)
    if con.settings.get("baseline"):
        against = "than in the baseline"
    sources, targets = link_ends(con)
    changes = find_changes(con)

    sentences = []
    for row in list(changes)[:_MOST_NAMED_LINKS]:
        name = link_name(con, con.names[sources[row]], con.names[targets[row]])
        sentences.append(f"The link {name} {_how_it_changed(changes[row], against, times)}.")
    if len(changes) > _MOST_NAMED_LINKS:
        rest = counted(len(changes) - _MOST_NAMED_LINKS, "more link")
        sentences.append(f"There were smaller significant differences in {rest}.")
    return sentences


def _how_it_changed(changes: list[Change], against: str, times: Array | None) -> str:
    if not changes:
        return "differed in its coupling, but not in strength"
    first = changes[0]
    text = f"was {first.direction} {against}"
    if times is None:
        return text if len(changes) == 1 else f"{text} at some frequencies, and weaker at others"
    text += f" in the windows at {_describe_windows(times, first.windows)}"
    if len(changes) > 1:
        text += f", and weaker at {_describe_windows(times, changes[1].windows)}"
    return text


def _describe_windows(times: Array, flags: Array) -> str:
    spans = [describe_times(times[start], times[stop - 1]) for start, stop in true_runs(flags)]
    return f"{joined(spans)} s"
