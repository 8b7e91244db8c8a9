"""From the flags to an analysis, its table and its files."""

import inspect
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import mne
import numpy as np
from joblib import parallel_config

from ..comparison import compare_conditions
from ..connectivity import directed_connectivity
from ..group import group_connectivity
from ..inputs.adapters import open_source
from ..inputs.runs import Runs
from ..inputs.source import Given
from ..notices import log_level, showing_progress
from ..results.destinations import atomic_path, check_destination
from ..sliding import directed_connectivity_time
from .demo import DEMO_LINKS, DEMO_RATE, demo_recording
from .formats import FileOptions, read_recording
from .parser import UsageError
from .printing import format_links

_NEEDS = {
    "step": "needs --duration",
    "baseline": "needs --duration",
    "n_permutations": "needs --compare",
    "conditions": "needs --compare",
    "paired": "needs subjects' .nc files",
}


def run(flags: dict[str, Any], verbose: bool) -> None:
    """Analyse, write what was asked for, and print the graph."""
    files, demo, others = flags.pop("files"), flags.pop("demo"), flags.pop("compare")
    out, report, overwrite = flags.pop("out"), flags.pop("report"), flags.pop("overwrite")
    if not files and len(others) == 2 and not demo:  # FILE came after --compare and its file
        files = [others.pop()]
    if demo == bool(files):
        raise UsageError("give either FILE or --demo (see --help)")
    dominant = flags.pop("dominant", False)
    if dominant and (others or "baseline" in flags or flags.get("method") == "pcoh"):
        raise UsageError("--dominant does not go with --compare, --baseline or --method pcoh")
    file_options = _take_file_options(flags)
    analyse = _choose_analysis(flags, files, others)
    _check_outputs(out, report, overwrite)
    with ExitStack() as stack:
        stack.enter_context(log_level("info" if verbose else "warning"))
        stack.enter_context(showing_progress(sys.stderr.isatty()))
        # Ctrl-C reaches the workers too. They leave it to us, and we end them.
        ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)
        stack.enter_context(
            parallel_config("loky", initializer=signal.signal, initargs=ignore_ctrl_c)
        )
        if analyse is group_connectivity:
            data, info = [files, others or None], None
        else:
            data = [read_recording(fname, file_options, stack) for fname in files + others]
            if demo:
                flags.setdefault("resample", DEMO_RATE)
                data.insert(0, demo_recording())
            info = data[0].info if isinstance(data[0], mne.io.BaseRaw | mne.BaseEpochs) else None
            _by_position(flags, data[0])
            if len(files) > 1:
                data = [Runs(data)]
        con = analyse(*data, **flags)
        if out is not None:
            con.save(out, overwrite=overwrite)
        if report is not None:
            _write_report(con, info, _title(files), report, overwrite, dominant)
    table = format_links(con, DEMO_LINKS if demo else None, dominant)
    encoding = sys.stdout.encoding or "utf-8"
    print(table.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _take_file_options(flags: dict[str, Any]) -> FileOptions:
    """Take out the flags that concern only the reading of files."""
    own_flags = ("series", "variable", "axes", "decimal", "encoding")
    grouped = [name for _, members in flags.get("groups", ()) for name in members]
    return FileOptions(
        sfreq=flags.get("sfreq"),
        channels=flags.get("picks", grouped),
        **{name: flags.pop(name, None) for name in own_flags},
    )


def _choose_analysis(
    flags: dict[str, Any], files: list[str], others: list[str]
) -> Callable[..., Any]:
    """Pick the entry point, and turn the flags into its arguments."""
    analyse: Callable[..., Any] = directed_connectivity
    clash = ""
    if any(Path(each).suffix.lower() == ".nc" for each in files):
        if len(files) == 1:
            raise UsageError(
                f"'{files[0]}' is a saved result. Give one per subject for a test over subjects, "
                "or open it in Python with mne_pdcfact.read_directed_connectivity"
            )
        analyse, clash = group_connectivity, "does not go with subjects' .nc files"
    elif others:
        if max(len(files), len(others)) > 1:
            raise UsageError("--compare takes one recording on each side, or subjects' .nc files")
        analyse, clash = compare_conditions, "does not go with --compare"
    elif "duration" in flags:
        analyse = directed_connectivity_time
        flags.setdefault("step", flags["duration"] / 2)
    misplaced = sorted(flags.keys() - inspect.signature(analyse).parameters.keys())
    if misplaced:
        flag = misplaced[0].replace("_", "-")
        raise UsageError(f"--{flag} {clash or _NEEDS[misplaced[0]]}")
    _as_arguments(flags)
    return analyse


def _as_arguments(flags: dict[str, Any]) -> None:
    """Turn the values that the command line spells differently into the library's."""
    if flags.get("correction") == "none":
        flags["correction"] = None
    if "groups" in flags:
        groups = dict(flags["groups"])
        if len(groups) < len(flags["groups"]):
            raise UsageError("--groups names a group twice")
        flags["groups"] = groups
    for edge in ("fmin", "fmax"):
        if len(flags.get(edge, ())) == 1:
            flags[edge] = flags[edge][0]


def _by_position(flags: dict[str, Any], data: Any) -> None:
    """Read numbers as positions, unless channels have them as names."""
    if "picks" not in flags and "groups" not in flags:
        return
    names = open_source(data, Given(flags.get("sfreq"), picks="all")).all_names

    def converted(texts: list[str]) -> list[Any]:
        if all(text.isdecimal() and text not in names for text in texts):
            return [int(text) for text in texts]
        return texts

    if "picks" in flags:
        flags["picks"] = converted(flags["picks"])
    if "groups" in flags:
        flags["groups"] = {name: converted(texts) for name, texts in flags["groups"].items()}


def _check_outputs(out: Path | None, report: Path | None, overwrite: bool) -> None:
    """Refuse before the work, not after it."""
    # The endings also keep --overwrite away from a recording's files.
    for flag, path, endings in (("out", out, [".nc"]), ("report", report, [".html", ".htm"])):
        if path is not None:
            if path.suffix.lower() not in endings:
                raise UsageError(f"--{flag} must end in {endings[0]}, got '{path}'")
            check_destination(path, overwrite)


def _title(files: list[str]) -> str:
    names = [Path(fname).name for fname in files]
    if len(names) > 3:
        names[3:] = ["..."]
    return ", ".join(names) or "demo"


def _has_scalp_positions(info: mne.Info) -> bool:
    if "dbs" in info or "seeg" in info:  # a map of the scalp would misplace these
        return False
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    return bool(np.nan_to_num(positions).any())


def _write_report(
    con: Any, info: mne.Info | None, title: str, fname: Path, overwrite: bool, dominant: bool
) -> None:
    import matplotlib

    matplotlib.use("agg")
    report = mne.Report(title=f"Directed connectivity of {title}")
    placed = info is not None and _has_scalp_positions(info)
    try:
        con.add_to_report(report, info=info if placed else None, dominant=dominant)
    except ValueError as error:
        if not placed:
            raise
        con.add_to_report(report, dominant=dominant)
        warnings.warn(
            f"The report has no figure of the sensors. {error}", RuntimeWarning, stacklevel=1
        )
    with atomic_path(fname, overwrite) as path:
        report.save(path, open_browser=False)
