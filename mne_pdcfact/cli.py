"""The ``mne-pdcfact`` command."""

import html
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mne

from .command.parser import UsageError, build_parser
from .command.printing import format_links, plain
from .command.recordings import DEMO_LINKS, DEMO_RATE, demo_recording, read_recording
from .comparison import compare_conditions
from .connectivity import directed_connectivity
from .notices import showing_progress
from .results.files import atomic_path, check_destination
from .sliding import directed_connectivity_time


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            flags = vars(build_parser().parse_args(argv))
            level = "info" if flags.pop("verbose") else "warning"
            with mne.use_log_level(level), showing_progress(sys.stderr.isatty()):
                _run(flags)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (UsageError, ValueError, TypeError, OSError, MemoryError) as error:
        _complain("error", str(error).replace("overwrite=True", "--overwrite"))
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        _complain("error", "interrupted")
        return 130
    return 0


def _complain(kind: str, message: object) -> None:
    print(f"mne-pdcfact: {kind}: {plain(str(message))}", file=sys.stderr)


def _run(flags: dict[str, Any]) -> None:
    file, demo, other = flags.pop("file"), flags.pop("demo"), flags.pop("compare")
    out, report, overwrite = flags.pop("out"), flags.pop("report"), flags.pop("overwrite")
    if demo == (file is not None):
        raise UsageError("give either FILE or --demo (see --help)")
    analyse = _choose_analysis(flags, comparing=other is not None)
    _check_outputs(out, report, [file, other], overwrite)
    if demo:
        flags.setdefault("resample", DEMO_RATE)
    data = [demo_recording() if demo else read_recording(file)]
    if other is not None:
        data.append(read_recording(other))
    con = analyse(*data, **flags)
    if out is not None:
        con.save(out, overwrite=overwrite)
    if report is not None:
        _write_report(con, Path(file or "demo").name, report, overwrite)
    print(format_links(con, DEMO_LINKS if demo else None), flush=True)


def _choose_analysis(flags: dict[str, Any], comparing: bool) -> Callable[..., Any]:
    """Pick the entry point, and turn the flags into its arguments."""
    analyse: Callable[..., Any] = directed_connectivity
    if comparing:
        analyse = compare_conditions
    elif "duration" in flags:
        analyse = directed_connectivity_time
        flags.setdefault("step", flags["duration"] / 2)
    for name in flags.keys() - inspect.signature(analyse).parameters.keys():
        needs = {"step": "needs --duration", "n_permutations": "needs --compare"}
        fault = "does not go with --compare" if comparing else needs[name]
        raise UsageError(f"--{name.replace('_', '-')} {fault}")
    if flags.get("correction") == "none":
        flags["correction"] = None
    return analyse


def _check_outputs(
    out: Path | None, report: Path | None, inputs: list[str | None], overwrite: bool
) -> None:
    """Refuse before the work, not after it."""
    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"--report must end in .html, got '{report}'")
    taken = [Path(name).expanduser().resolve() for name in inputs if name is not None]
    for path in filter(None, (out, report)):
        if path.expanduser().resolve() in taken:
            raise UsageError(f"'{path}' is named twice, and would be overwritten")
        taken.append(check_destination(path, overwrite).resolve())


def _write_report(con: Any, title: str, fname: Path, overwrite: bool) -> None:
    import matplotlib

    matplotlib.use("agg")
    report = mne.Report(title=f"Directed connectivity of {html.escape(title)}")
    con.add_to_report(report)
    with atomic_path(fname, overwrite) as path:
        report.save(path, open_browser=False)
