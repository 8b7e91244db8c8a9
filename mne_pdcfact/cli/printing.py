"""The command's table."""

from collections.abc import Sequence
from typing import Any

from ..core.methods import METHODS
from ..results.coordinates import condition_names
from ..results.leads import opening_sentences
from ..results.sensitivity import describe_sensitivity
from ..results.tables import LinkTable
from .parser import plain


def format_links(
    con: Any, truth: Sequence[tuple[str, str]] | None = None, dominant: bool = False
) -> str:
    """Lay out the graph, or its dominant links, beside the true links if they are known."""
    table, settings, diagnostics = LinkTable.of(con, dominant), con.settings, con.diagnostics
    directed, pairs = METHODS[con.method].directed, table.pairs
    lines = [
        f"{con.method}{' difference' * bool(condition_names(con))} of {con.n_nodes} "
        f"{'groups' if settings.get('groups') else 'channels'}: {diagnostics['seconds_used']:.4g} "
        f"s at {settings['sfreq']:g} Hz, {settings['mode']}, n_fft={settings['n_fft']}"
    ]
    if "n_subjects" in settings:
        lines[0] += f", {' and '.join(map(str, settings['n_subjects']))} subjects"
    elif diagnostics["tested_sfreq"] != settings["sfreq"] or settings["resample"] == "auto":
        rate, reason = diagnostics["tested_sfreq"], diagnostics["tested_sfreq_reason"]
        lines.append(f"Tested at {rate:g} Hz, since {reason}.")
    lines += map(plain, opening_sentences(con))
    kind = "significant and dominant" if dominant else "significant"
    lines.append(
        f"{len(pairs)} of {table.n_tested} links {kind} "
        f"(alpha={settings['alpha']:g}, correction={settings['correction']})"
        if table.n_tested
        else "No link could be tested."
    )
    if pairs:
        lines.append(plain(f"The column {con.method} is the value at the peak. {table.legend}"))
    elif table.n_tested and not con.get_link_mask().any():
        lines.append(describe_sensitivity(con, settings["alpha"], settings["correction"]))
    arrow = " -> " if directed else " -- "
    columns = {f"source{arrow}target": [plain(arrow.join(pair)) for pair in pairs]} | table.columns
    if truth is not None:
        known = {*truth, *(pair[::-1] for pair in truth if not directed)}
        columns["true link"] = ["yes" if pair in known else "no" for pair in pairs]
    columns |= table.lead_columns
    if pairs:
        cells = [[heading, *texts] for heading, texts in columns.items()]
        padded = [[text.ljust(max(map(len, texts))) for text in texts] for texts in cells]
        lines += ["", *("  ".join(row).rstrip() for row in zip(*padded, strict=True))]
    if truth is not None:
        lines += ["", "True links: " + ", ".join(" -> ".join(pair) for pair in truth)]
    return "\n".join(lines)
