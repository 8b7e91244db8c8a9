"""The command's table."""

from collections.abc import Sequence

from ..results.links import link_table
from ..results.statistics import StatisticsMixin

_HEADINGS = {
    "peak_hz": "peak (Hz)",
    "pvalue": "p-value",
    "significant_hz": "significant (Hz)",
    "significant_s": "significant (s)",
}


def plain(text: str) -> str:
    """Keep a user's text on one line, and out of the terminal's control."""
    return "".join(c if c.isprintable() else " " for c in text)


def format_links(con: StatisticsMixin, truth: Sequence[tuple[str, str]] | None = None) -> str:
    """Lay out the significant links, beside the true ones if they are known."""
    table, settings = link_table(con), con.settings
    lines = [
        f"{con.method}{' difference' * (settings['stats'] == 'permutation')} of {con.n_nodes} "
        f"channels: {con.diagnostics['seconds_used']:.0f} s at {settings['sfreq']:g} Hz, "
        f"{settings['mode']}, n_fft={settings['n_fft']}",
        f"{len(table)} of {con.n_nodes * (con.n_nodes - 1)} links significant "
        f"(alpha={settings['alpha']:g}, correction={settings['correction']})",
    ]
    arrow = " -- " if con.method == "pcoh" else " -> "
    pairs = list(zip(table.pop("source"), table.pop("target"), strict=True))
    table["pvalue"] = [f"{p:.1e}" if p > 1e-300 else "<1e-300" for p in table["pvalue"]]
    columns = {f"source{arrow}target": [plain(arrow.join(pair)) for pair in pairs]}
    for name, column in table.items():
        heading = _HEADINGS.get(str(name), con.method)
        columns[heading] = [v if isinstance(v, str) else f"{v:.4g}" for v in column]
    if truth is not None:
        columns["true link"] = ["yes" if pair in truth else "no" for pair in pairs]
    if pairs:
        cells = [[heading, *texts] for heading, texts in columns.items()]
        padded = [[text.ljust(max(map(len, texts))) for text in texts] for texts in cells]
        lines += ["", *("  ".join(row).rstrip() for row in zip(*padded, strict=True))]
    if truth is not None:
        lines += ["", "True links: " + ", ".join(" -> ".join(pair) for pair in truth)]
    return "\n".join(lines)
