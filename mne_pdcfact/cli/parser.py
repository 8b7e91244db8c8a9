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
        description="Test which channel leads which, at what frequency and by how many "
        "milliseconds, with partial directed coherence (PDC).",
        epilog="For real data we recommend: mne-pdcfact FILE --resample auto --unmix auto",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "files",
        metavar="FILE",
        nargs="*",
        default=[],
        help="a recording or epochs that MNE reads, an NWB, MAT, CSV or .npy file, or a "
        "Neuralynx folder. Several recordings are runs of one session; several saved "
        ".nc results are one subject each",
    )
    add(
        "--demo",
        action="store_true",
        default=False,
        help="analyse a simulated LFP with known links",
    )
    add(
        "--method",
        choices=list(METHODS),
        metavar="NAME",
        help=f"the measure: {', '.join(METHODS)} (default: rpdc, but gpdc for a difference)",
    )
    add("--version", action="version", version=f"%(prog)s {version('mne-pdcfact')}")

    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE.nc", type=Path, default=None, help="save the result")
    add(
        "--report",
        metavar="FILE.html",
        type=Path,
        default=None,
        help="write a report with figures and a methods paragraph",
    )
    add(
        "--overwrite",
        action="store_true",
        default=False,
        help="replace the files of --out and --report if they exist",
    )
    add("--verbose", action="store_true", default=False, help="show MNE's log")

    add = parser.add_argument_group("reading a file that does not state these itself").add_argument
    add("--sfreq", metavar="HZ", type=float, help="the sampling rate")
    add("--series", metavar="NAME", help="the ElectricalSeries to read from an NWB file")
    add(
        "--variable",
        metavar="NAME",
        help="the variable to read from a MAT file; A,B,C if each channel is a variable",
    )
    add(
        "--axes",
        metavar="A,B,C",
        type=_axes,
        help="the order of an array's axes, such as channels,times,epochs",
    )
    add("--decimal", metavar="point|comma", type=_decimal, help="the decimal mark of a text file")
    add(
        "--encoding",
        metavar="NAME",
        type=_encoding,
        help="the encoding of a text file, such as cp1251",
    )

    add = parser.add_argument_group("data").add_argument
    add(
        "--resample",
        metavar="HZ",
        type=_rate,
        help="the sampling rate to analyse at, or auto for the lowest rate that distorts no link",
    )
    add(
        "--groups",
        metavar="NAME=A,B",
        type=_group,
        nargs="+",
        help="test links between groups of channels, such as CA1=0,1,2 PFC=3,4,5",
    )
    add(
        "--unmix",
        choices=["auto", "reference", "leakage", "both"],
        help="auto corrects for a shared reference, volume conduction and sampling skew "
        "where the data shows them, and discards the links that they could explain; the "
        "other choices always remove what they name",
    )
    add(
        "--picks",
        metavar="CHANNEL",
        nargs="+",
        help="the channels of the model, by name, type or position (default: all good data "
        "channels)",
    )
    add("--tmin", metavar="S", type=float, help="the first time to use, in seconds")
    add("--tmax", metavar="S", type=float, help="the last time to use, in seconds")
    add(
        "--keep-evoked",
        dest="subtract_evoked",
        action="store_false",
        help="do not subtract the evoked response from the epochs",
    )
    add(
        "--on-rank-deficient",
        choices=["drop", "raise"],
        help="leave out flat or linearly dependent channels (default), or stop with an error",
    )

    add = parser.add_argument_group("spectra").add_argument
    add(
        "--mode",
        choices=["welch", "multitaper"],
        help="the spectral estimator (default: welch for continuous data, multitaper for epochs)",
    )
    add(
        "--n-fft",
        metavar="N",
        type=int,
        help="the length of a segment, in samples after resampling",
    )
    add("--n-overlap", metavar="N", type=int, help="the overlap of segments, in samples")
    add("--window", metavar="NAME", help="Welch's window (default: hann)")
    add("--mt-bandwidth", metavar="HZ", type=float, help="the full bandwidth of the multitapers")
    add(
        "--prewhiten",
        metavar="ORDER",
        type=_prewhiten,
        help="the model order of the autoregressive model that flattens the spectrum: auto "
        "(default), off or a number",
    )
    add(
        "--smoothing",
        metavar="auto|off",
        type=_smoothing,
        help="whether the data chooses the frequency resolution (default: auto, unless "
        "--n-fft, --mt-bandwidth or --prewhiten is given)",
    )
    add("--fmin", metavar="HZ", type=float, nargs="+", help="the lower edge of each band")
    add("--fmax", metavar="HZ", type=float, nargs="+", help="the upper edge of each band")
    add("--faverage", action="store_true", help="one value and one test per band")

    add = parser.add_argument_group("statistics").add_argument
    add("--alpha", type=float, help="the significance level (default: 0.05)")
    add(
        "--correction",
        choices=["bonferroni", "bonferroni-link", "fdr", "maxstat", "none"],
        help="the correction for multiple tests (default: bonferroni; maxstat for permutations)",
    )
    add(
        "--stats",
        choices=["analytic", "bootstrap", "permutation"],
        help="the kind of test (default: analytic, but permutation with --compare)",
    )
    add(
        "--n-bootstraps",
        metavar="N",
        type=int,
        help="the number of bootstrap replicates (default: 200)",
    )
    add(
        "--time-reversal",
        action="store_true",
        help="discard the links that volume conduction or a shared reference could explain",
    )
    add(
        "--dominant",
        action="store_true",
        help="show only links that are significantly stronger than the opposite direction",
    )
    add(
        "--rng",
        "--seed",
        metavar="SEED",
        type=int,
        help="the random seed of the bootstrap and the permutations",
    )
    add("--n-jobs", metavar="N", type=int, help="the number of parallel workers")

    add = parser.add_argument_group("over time, between conditions, or over subjects").add_argument
    add("--duration", metavar="S", type=float, help="the length of sliding windows, in seconds")
    add(
        "--step",
        metavar="S",
        type=float,
        help="the time from one window to the next (default: half their length)",
    )
    add(
        "--baseline",
        metavar="S",
        type=_time_or_edge,
        nargs=2,
        help="test each window's change from the time between these two; none stands for the "
        "start or end of the data",
    )
    add(
        "--compare",
        metavar="FILE",
        nargs="+",
        default=[],
        help="the second condition, or the second list of subjects; the difference is FILE minus "
        "these",
    )
    add("--conditions", metavar="NAME", nargs=2, help="the names of the two conditions")
    add(
        "--paired", action="store_true", help="both lists hold the same subjects, in the same order"
    )
    add(
        "--n-permutations", metavar="N", type=int, help="the number of permutations (default: 1000)"
    )
    return parser
