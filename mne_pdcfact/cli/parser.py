"""The command's flags."""

import argparse
import re
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from ..core.methods import METHODS

# An argument in a message of the library, such as resample='auto' or tmin=2.5.
_SETTING = (
    r"(?<![\w'/.-])(?P<name>[a-z_]+)="  # not within a word, a quotation or a path
    r"(?P<value>True|False|'[\w-]+'|-?\d[\w.+-]*(?<!\.))"  # without a sentence's full stop
)


class UsageError(Exception):
    """A mistake on the command line."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see --help)")


def _prewhiten(text: str) -> str | int | bool:
    if text.isdigit():
        return int(text)
    if text.lower() not in ("auto", "false", "off"):
        raise argparse.ArgumentTypeError(f"must be auto, off or an order, got {text!r}")
    return "auto" if text.lower() == "auto" else False


def _rate(text: str) -> str | float:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be auto or a rate in Hz, got {text!r}") from None


def _time_or_edge(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be seconds or none, got {text!r}") from None


def _smoothing(text: str) -> str | bool:
    if text.lower() not in ("auto", "false", "off"):
        raise argparse.ArgumentTypeError(f"must be auto or off, got {text!r}")
    return "auto" if text.lower() == "auto" else False


def _axes(text: str) -> list[str]:
    axes = text.lower().replace("trials", "epochs").replace("samples", "times").split(",")
    if sorted(axes) not in (["channels", "times"], ["channels", "epochs", "times"]):
        raise argparse.ArgumentTypeError(
            f"must be like times,channels or channels,times,epochs, got {text!r}"
        )
    return axes


def _decimal(text: str) -> str:
    marks = {"point": ".", ".": ".", "comma": ",", ",": ","}
    if text not in marks:
        raise argparse.ArgumentTypeError(f"must be point or comma, got {text!r}")
    return marks[text]


def _encoding(text: str) -> str:
    try:
        "a".encode(text)
    except LookupError:
        raise argparse.ArgumentTypeError(f"must be like utf-8 or cp1251, got {text!r}") from None
    return text


def _group(text: str) -> tuple[str, list[str]]:
    name, _, channels = text.partition("=")
    if not (name and channels):
        raise argparse.ArgumentTypeError(f"must be like frontal=F3,Fz,F4, got {text!r}")
    return name, channels.split(",")


def plain(text: str) -> str:
    """Keep a user's text on one line, and out of the terminal's control."""
    return "".join(c if c.isprintable() else " " for c in text)


def in_flags(message: str, typed: Sequence[str]) -> str:
    """Reword the ``name=value`` of a library's message as a flag, but not in what was typed."""
    spared = [re.escape(part) for word in typed for part in Path(word).parts if "=" in part]
    return re.sub("|".join([*spared, _SETTING]), _as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    flag = "--" + (match["name"] or "").replace("_", "-")
    if flag not in re.findall(r"--[\w-]+", build_parser().format_usage()):
        return match[0]
    value = match["value"].strip("'").replace("False", "off")
    return flag if value == "True" else f"{flag} {value}"


def build_parser() -> argparse.ArgumentParser:
    """Declare the flags; one that is not given is absent, so the library's default holds."""
    parser = _Parser(
        prog="mne-pdcfact",
        description="Print which channel drives which, at what frequency, where significant.",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "files",
        metavar="FILE",
        nargs="*",
        default=[],
        help="a recording or epochs that MNE reads, an NWB, MAT or .npy file, a table as text, or "
        "a Neuralynx folder; several runs; or one saved .nc result per subject",
    )
    add(
        "--demo",
        action="store_true",
        default=False,
        help="analyse a simulated LFP with known links",
    )
    add("--method", choices=list(METHODS), metavar="NAME", help=", ".join(METHODS))
    add("--version", action="version", version=f"%(prog)s {version('mne-pdcfact')}")

    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE.nc", type=Path, default=None, help="save the result")
    add(
        "--report", metavar="FILE.html", type=Path, default=None, help="write a report with figures"
    )
    add("--overwrite", action="store_true", default=False, help="replace those files")
    add("--verbose", action="store_true", default=False, help="show MNE's log")

    add = parser.add_argument_group("what a file does not say of itself").add_argument
    add("--sfreq", metavar="HZ", type=float, help="the sampling rate")
    add("--series", metavar="NAME", help="which ElectricalSeries of an NWB file")
    add("--variable", metavar="NAME", help="which of a MAT file; A,B,C for one vector per channel")
    add("--axes", metavar="A,B,C", type=_axes, help="an array's order, as channels,times,epochs")
    add("--decimal", metavar="point|comma", type=_decimal, help="the decimal mark of a text file")
    add("--encoding", metavar="NAME", type=_encoding, help="the code page of a text file")

    add = parser.add_argument_group("data").add_argument
    add(
        "--resample",
        metavar="HZ",
        type=_rate,
        help="a rate, or auto: the lowest that loses nothing",
    )
    add("--groups", metavar="NAME=A,B", type=_group, nargs="+", help="link groups of channels")
    add(
        "--unmix",
        choices=["auto", "reference", "leakage", "both"],
        help="auto corrects for the reference, volume conduction and sampling skew that it finds",
    )
    add(
        "--picks",
        metavar="CHANNEL",
        nargs="+",
        help="names, types or positions (default: good data)",
    )
    add("--tmin", metavar="S", type=float, help="the first time to use")
    add("--tmax", metavar="S", type=float, help="the last time to use")
    add("--keep-evoked", dest="subtract_evoked", action="store_false", help="keep the epochs' mean")
    add("--on-rank-deficient", choices=["drop", "raise"], help="for flat or dependent channels")

    add = parser.add_argument_group("spectra").add_argument
    add("--mode", choices=["welch", "multitaper"], help="default: multitaper for epochs only")
    add("--n-fft", metavar="N", type=int, help="the segment length, after resampling")
    add("--n-overlap", metavar="N", type=int, help="the overlap of segments")
    add("--window", metavar="NAME", help="Welch's window (default: hann)")
    add("--mt-bandwidth", metavar="HZ", type=float, help="the multitaper's bandwidth")
    add("--prewhiten", metavar="ORDER", type=_prewhiten, help="auto (default), off or an order")
    add(
        "--smoothing",
        metavar="auto|off",
        type=_smoothing,
        help="let the data choose the resolution",
    )
    add("--fmin", metavar="HZ", type=float, nargs="+", help="the lower edge of each band")
    add("--fmax", metavar="HZ", type=float, nargs="+", help="the upper edge of each band")
    add("--faverage", action="store_true", help="one value and one test per band")

    add = parser.add_argument_group("statistics").add_argument
    add("--alpha", type=float, help="the level (default: 0.05)")
    add("--correction", choices=["bonferroni", "bonferroni-link", "fdr", "maxstat", "none"])
    add("--stats", choices=["analytic", "bootstrap", "permutation"], help="how to test")
    add("--n-bootstraps", metavar="N", type=int, help="default: 200")
    add("--time-reversal", action="store_true", help="drop what mixing could explain")
    add("--dominant", action="store_true", help="show only links stronger than their opposites")
    add("--rng", "--seed", metavar="SEED", type=int, help="for the bootstrap and permutations")
    add("--n-jobs", metavar="N", type=int, help="parallel workers")

    add = parser.add_argument_group("over time, between conditions, or over subjects").add_argument
    add("--duration", metavar="S", type=float, help="the length of sliding windows")
    add("--step", metavar="S", type=float, help="their step (default: half their length)")
    add(
        "--baseline",
        metavar="S",
        type=_time_or_edge,
        nargs=2,
        help="test each window's change from this span; none is the data's edge",
    )
    add("--compare", metavar="FILE", nargs="+", default=[], help="test FILE minus these")
    add("--conditions", metavar="NAME", nargs=2, help="what to call the two sides")
    add("--paired", action="store_true", help="both sides hold the same subjects")
    add("--n-permutations", metavar="N", type=int, help="default: 1000")
    return parser
