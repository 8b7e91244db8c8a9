"""Who leads whom, and by how many milliseconds, in words."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.methods import METHODS
from .coordinates import condition_names, links_by_row, significant_rows, window_times
from .phrases import MIXING, counted, describe_columns, describe_discarded, describe_times


def why_no_leads(con: Any) -> str:
    """Say why a result holds neither dominance nor delays; ``con`` may be its ``Contents``."""
    if not METHODS[con.method].directed:
        return "Partial coherence has no direction, so there is no dominance and no delay."
    if condition_names(con):
        return "A difference has no dominance and no delay. Analyse each side on its own for those."
    if "n_subjects" in con.settings:
        return (
            "This result lacks dominance and delays, since it or one of its subjects was saved by "
            "an earlier release. Compute them again."
        )
    return (
        "This result was saved by an earlier release, and lacks dominance and delays. Compute it "
        "again."
    )


def check_has_leads(con: Any, wanted: str) -> None:
    """Refuse what needs dominance or delays, if the result has none."""
    if con.get_links()["dominant"].isna().all():
        raise ValueError(f"{wanted} is not possible here. {why_no_leads(con)}")


def lead_sentences(con: Any, most: int | None = None) -> list[str]:
    """Give a sentence for each dominant link, from the largest peak, or say that there is none."""
    links = links_by_row(con)
    if links["dominant"].isna().all():
        return [why_no_leads(con)]
    leads = links.loc[significant_rows(con, dominant=True)]
    if not links["significant"].any():
        return ["No link is significant.", *_of_discarded_links(links)]
    if leads.empty and links["could_be_mixing"].any():
        return [f"No channel leads another beyond what {MIXING} could explain."]
    if leads.empty:
        return ["No link is significantly stronger than its opposite.", *_of_discarded_links(links)]

    times, windows = window_times(con), con.get_link_mask("raveled", dominant=True)
    sentences = []
    for link in leads.iloc[:most].itertuples():
        sentence = f"{link.source} leads {link.target} at {_frequency(con, link.peak_frequency)}"
        if times is not None:
            dominant_times = times[windows[link.Index]]
            sentence += f" and {describe_times(dominant_times[0], dominant_times[-1])} s"
        sentences.append(f"{sentence}{_by_how_much(link)}.")
    if len(leads) > len(sentences):
        sentences.append(f"The table has {counted(len(leads) - len(sentences), 'more such link')}.")
    return sentences + _of_discarded_links(links)


def _of_discarded_links(links: pd.DataFrame) -> list[str]:
    """Say so if most links were discarded, since a missing lead then means little."""
    is_most = links["discarded_as_mixing"].sum() > links["significant"].sum()
    return [describe_discarded(links)] if is_most else []


def opening_sentences(con: Any) -> list[str]:
    """Give the few that open the command's output and the report, where leads are expected."""
    is_expected = METHODS[con.method].directed and not condition_names(con)
    if is_expected and con.get_link_mask().any():
        return lead_sentences(con, most=5)
    return []


def milliseconds(seconds: float) -> str:
    """Write a delay in ms, whole from 10 ms on and with two digits below."""
    value = 1000 * seconds
    return f"{value:.0f}" if value >= 10 else f"{float(f'{value:.2g}'):g}"


def delay_label(link: Any, at_most: str = "<=") -> str:
    """Write the delay of a row of ``get_links`` in ms, as ``14``, or as ``<=2`` for one sample."""
    if np.isnan(link.delay):
        return "unknown"
    text = milliseconds(link.delay)
    return at_most + text if link.within_one_sample else text


def interval_label(link: Any, dash: str = " to ") -> str:
    """Write the interval of a row of ``get_links`` in ms, as ``12 to 16``."""
    if np.isnan(link.delay):
        return "unknown"
    return f"{milliseconds(link.delay_low)}{dash}{milliseconds(link.delay_high)}"


def _frequency(con: Any, peak: float) -> str:
    if con.settings["bands"] is None:
        return f"{peak:.3g} Hz"
    return describe_columns(con, np.flatnonzero(np.array(con.freqs) == peak)[:1])


def _by_how_much(link: Any) -> str:
    if np.isnan(link.delay):
        return ""
    if link.within_one_sample:
        return (
            f", by one sample or less ({interval_label(link)} ms), which is no evidence of "
            "conduction"
        )
    phrase = f", by {milliseconds(link.delay)} ms ({interval_label(link)})"
    return phrase if link.delay_low > 0 else f"{phrase}, which may be no delay at all"
