"""The command's table."""

from collections.abc import Sequence

from ..results.links import count_links, link_table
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
    table, settings, n_links = link_table(con), con.settings, count_links(con)
    directed = con.method != "pcoh"
    if not directed:
        sources, targets = (table[end].map(con.names.index) for end in ("source", "target"))
        table, n_links = table[sources < targets].copy(), n_links // 2
    lines = [
        f"{con.method}{' difference' * (settings['stats'] == 'permutation')} of {con.n_nodes} "
        f"channels: {con.diagnostics['seconds_used']:.4g} s at {settings['sfreq']:g} Hz, "
        f"{settings['mode']}, n_fft={settings['n_fft']}",
        f"{len(table)} of {n_links} links significant "
        f"(alpha={settings['alpha']:g}, correction={settings['correction']})",
    ]
    arrow = " -> " if directed else " -- "
    pairs = list(zip(table.pop("source"), table.pop("target"), strict=True))
    table["pvalue"] = [f"{p:.1e}" if p > 1e-300 else "<1e-300" for p in table["pvalue"]]
    columns = {f"source{arrow}target": [plain(arrow.join(pair)) for pair in pairs]}
    for name, column in table.items():
        heading = _HEADINGS.get(str(name), con.method)
        columns[heading] = [v if isinstance(v, str) else f"{v:.4g}" for v in column]
    if truth is not None:
        known = {*truth, *(pair[::-1] for pair in truth if not directed)}
        columns["true link"] = ["yes" if pair in known else "no" for pair in pairs]
    if pairs:
        cells = [[heading, *texts] for heading, texts in columns.items()]
        padded = [[text.ljust(max(map(len, texts))) for text in texts] for texts in cells]
        lines += ["", *("  ".join(row).rstrip() for row in zip(*padded, strict=True))]
    if truth is not None:
        lines += ["", "True links: " + ", ".join(" -> ".join(pair) for pair in truth)]
    return "\n".join(lines)
