"""Read samples from CSV, TSV and other text, as spreadsheets and recording programs export it."""

import codecs
import csv
import re
import warnings
from dataclasses import dataclass
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import TextIO

import pandas as pd

from ..inputs.dataframes import column_role
from ..inputs.timestamps import unit_in
from .file_facts import rate_attrs, warn_of_file

_N_LINES_SEEN = 500  # to find the layout: more than any header, and then some data
_N_CELLS_SEEN = 300  # of each line, for files with one line per channel
_SEPARATORS = ("\t", ";", ",", "|", " ")  # where two fit, the earlier one is right
# UTF-32's marks begin like UTF-16's, so they come first.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_NUMBER = re.compile(r"[-+−]?([.,]?\d([\d.,'’]|\s\d{3})*(e[-+−]?\d+)?|nan|inf)", re.IGNORECASE)
_DATE_OR_TIME = re.compile(r"\d+([-/.:])\d+\1\d+|\d+:\d\d")
_UNIT = re.compile(r"[(\[]?([munµμ]?[Vsv]|sec|-|unit|a\.?u\.?)?[)\]]?")
_STATED_RATE = re.compile(
    r"\b(sampl(e|ing)[ _]?(rate|freq|frequency)|sfreq|srate|fs)\b\W*(?P<before>k?hz)?\W*"
    r"(?P<rate>\d[\d.,]*?)[\s,;\"]*(?P<after>k?hz)?[\s,;\"]*$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Layout:
    """How a table is written. The lines before ``first_line``, counted from 0, hold no samples."""

    separator: str
    decimal: str
    first_line: int
    n_columns: int
    names: list[str] | None


def read_table(
    path: Path, decimal: str | None, encoding: str | None, sfreq: float | None
) -> pd.DataFrame:
    """Read one column, or else one line, per channel; times and row numbers are left in."""
    try:
        with path.open(encoding=encoding or _find_encoding(path)) as file:
            frame, lines_above = _parse(file, decimal, path)
    except UnicodeError as error:
        raise ValueError(
            f"'{path}' is not text in that encoding ({error}). See --encoding."
        ) from None
    except (ValueError, csv.Error) as error:
        reason = " ".join(str(error).split())
        raise ValueError(f"The command cannot read '{path}' as a table. {reason}") from None
    if encoding is None and _find_encoding(path) == "latin-1":
        _doubt_names(frame, path)
    frame.attrs = dict(rate_attrs(path, _stated_rate(lines_above), sfreq))
    return frame


def _find_encoding(path: Path) -> str:
    """Go by the byte-order mark; text that is not Unicode is in some code page."""
    with path.open("rb") as file:
        start = file.read(2**16)
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:  # as digits have in UTF-16
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "latin-1"
    return "utf-8"


def _doubt_names(frame: pd.DataFrame, path: Path) -> None:
    """Code pages agree on digits, and nearly all on µ, but not on other letters."""
    for name in map(str, frame.columns):
        if not name.replace("µ", "").isascii():
            text = f"The text is not Unicode, and a name is read as '{name}'."
            warn_of_file(path, f"{text} If that is wrong, name the encoding with --encoding.")
            return


def _parse(file: TextIO, decimal: str | None, path: Path) -> tuple[pd.DataFrame, list[str]]:
    """Give the table, and the lines above its samples."""
    lines = [line.rstrip("\n") for line in islice(file, _N_LINES_SEEN)]
    separator = _find_separator(lines)
    rows = [_cells(line, separator) for line in lines]
    width = max(map(len, rows))
    if len(lines) < _N_LINES_SEEN and width > max(len(lines), _N_CELLS_SEEN):
        # Each channel is a line, so what is called a line from here on is a column.
        file = StringIO()
        channels = [row for row in rows if len(row) > width / 2]
        if {len(row) for row in channels} != {width}:
            raise ValueError(f"Its lines, one per channel, are not all {width} samples long.")
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows(zip(*channels, strict=True))
        file.seek(0)
        above = [line for line, row in zip(lines, rows, strict=True) if len(row) <= width / 2]
        return _parse(file, decimal, path)[0], above

    layout = _find_layout(rows, separator, decimal, path)
    file.seek(0)
    for _ in range(layout.first_line):
        file.readline()
    return _read_samples(file, layout, path), lines[: layout.first_line]


def _cells(line: str, separator: str) -> list[str]:
    """Split a line, without the empty cells at its end."""
    if separator == " ":
        line = re.sub(r"[ \t]+", " ", line).strip()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells[:_N_CELLS_SEEN])


def _find_separator(lines: list[str]) -> str:
    """Choose the one that leaves the largest share of numbers in the last lines."""
    last_lines = [line[: 40 * _N_CELLS_SEEN] for line in lines if re.search(r"\d", line)][-20:]

    def share_of_numbers(separator: str) -> float:
        rows = [_cells(line, separator)[:_N_CELLS_SEEN] for line in last_lines]
        n_numbers = sum(count for count in map(_count_numbers, rows) if count > 1)
        return n_numbers / max(1, sum(map(len, rows)))

    # Tabs and semicolons are no part of a number or a date, so they need no majority.
    for separator in _SEPARATORS[:2]:
        if share_of_numbers(separator) > 0:
            return separator
    separator = max(_SEPARATORS, key=share_of_numbers)
    if share_of_numbers(separator) == 0:
        raise ValueError("It has no lines with two or more numbers.")
    return separator


def _find_layout(rows: list[list[str]], separator: str, decimal: str | None, path: Path) -> _Layout:
    """Find where the samples begin: at the first line that is much like the last ones."""
    filled = [row for row in rows if _count_numbers(row) > 1]
    usual = sorted(filled[-9:], key=_count_numbers)[len(filled[-9:]) // 2]
    n_numbers = _count_numbers(usual)
    first = next(
        index
        for index, row in enumerate(rows)
        if _count_numbers(row) > n_numbers / 2 and len(row) > len(usual) / 2
    )
    n_columns = max(map(len, rows[first:]))
    has_names = any(len(row) >= len(usual) for row in rows[:first][-2:])
    if _numbers_the_channels(rows[first], usual, has_names):
        first += 1
    names = _find_names(rows[:first], rows[first:], len(usual), separator, path)
    decimal = decimal or _find_decimal(rows[first:], separator)
    return _Layout(separator, decimal, first, len(names) if names else n_columns, names)


def _numbers_the_channels(row: list[str], usual: list[str], has_names: bool) -> bool:
    """Recognize a header such as ``time,17,3,8`` or ``0,1,2``."""
    numbers = [cell for cell in row if _NUMBER.fullmatch(cell)]
    if not all(cell.isdecimal() for cell in numbers) or len(set(numbers)) < len(numbers):
        return False
    has_text = any(cell[:1].isalpha() for cell in row) and _count_numbers(row) < _count_numbers(
        usual
    )
    counts_up = [int(cell) - int(numbers[0]) for cell in numbers] == list(range(len(numbers)))
    return has_text or (counts_up and not has_names)


def _find_names(
    above: list[list[str]], below: list[list[str]], n_usual: int, separator: str, path: Path
) -> list[str] | None:
    """Take the names from the last line above the samples that is not one of units."""
    above = [row for row in above if row]
    units: list[str] = []
    if len(above) > 1 and all(_UNIT.fullmatch(cell) for cell in above[-1]):
        units = above.pop()
    if not above:
        return None
    names = above[-1]
    if separator == " ":  # a unit in brackets belongs to the name before it
        names = re.findall(r"[^\s#%]\S*(?: [(\[]\S*)?", " ".join(names))
    names = [name.lstrip("#% ") if index == 0 else name for index, name in enumerate(names)]
    if len(names) == n_usual - 1 and len(names) > 1:
        # R writes not even an empty name for its row numbers.
        names = ["", *names] if _starts_with_row_numbers(below) else [*names, ""]
    n_columns = max(map(len, below))
    if len(names) < n_usual or (separator == " " and len(names) > n_columns):
        if separator == "," and len(names) > 1 and n_usual in (2 * len(names) - 1, 2 * len(names)):
            raise ValueError(
                f"It has {len(names)} names for {n_usual} columns, as if commas stood both within "
                "numbers and between them. Export it with semicolons or tabs."
            )
        if len(names) > 1 and not _stated_rate([" ".join(names)]):
            text = f"The line above the samples has {len(names)} entries for {n_usual} columns."
            warn_of_file(path, f"{text} It is taken as a title, and the channels are numbered.")
        return None
    for index, unit in enumerate(units[: len(names)]):
        if column_role(names[index]) == "time" and unit_in(unit) and not unit_in(names[index]):
            names[index] += f" {unit}"
    names += [""] * (n_columns - len(names))
    return [name or f"column {index + 1}" for index, name in enumerate(names)]


def _starts_with_row_numbers(rows: list[list[str]]) -> bool:
    first_cells = pd.Series([row[0].replace(",", ".") for row in rows if row])
    numbers = pd.to_numeric(first_cells, errors="coerce").dropna()
    return bool(numbers.is_monotonic_increasing and numbers.is_unique)


def _find_decimal(rows: list[list[str]], separator: str) -> str:
    """Find the decimal mark from a number in which it cannot stand between thousands."""
    numbers = [cell for row in rows for cell in row[:_N_CELLS_SEEN] if _NUMBER.fullmatch(cell)]
    votes = {".": 0, ",": 0}
    for number in numbers:
        marks = re.findall("[.,]", number)
        if marks and not re.fullmatch(_thousands(re.escape(marks[0])), number):
            votes[marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    # Only numbers such as 1,234 have a mark. If all have one, it only sets the channels' unit.
    with_comma = [number for number in numbers if "," in number]
    doubtful = with_comma or [number for number in numbers if "." in number and separator == ";"]
    if doubtful and len(doubtful) < len(numbers) - len(rows):  # but for a column of row numbers
        raise ValueError(
            f"The mark in {doubtful[0]} may be a decimal mark, or stand between thousands. Give "
            "the decimal mark, with --decimal point or --decimal comma."
        )
    return "," if with_comma else "."


def _thousands(marks: str) -> str:
    """Give the pattern of a whole number with one of these marks between its thousands."""
    return rf"[-+−]?[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+"


def _read_samples(file: TextIO, layout: _Layout, path: Path) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # mixed columns are parsed below
        warnings.simplefilter("ignore", pd.errors.ParserWarning)  # of empty cells at the lines' end
        table = pd.read_csv(
            file,
            sep=r"\s+" if layout.separator == " " else layout.separator,
            decimal=layout.decimal,
            names=range(layout.n_columns),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,  # so that the index counts lines
        )
    table.index += layout.first_line + 1
    table = table.dropna(how="all")
    names = layout.names or [f"column {index + 1}" for index in range(layout.n_columns)]
    kept = {}
    for position, name in enumerate(names):
        column = table[position]
        if column.isna().all():
            if not name.startswith("column "):
                warn_of_file(path, f"The column '{name}' is empty, and is left out.")
        elif column.dtype.kind in "iuf" or column_role(name) in ("epoch", "condition"):
            kept[position] = column
        else:
            parsed = _parse_column(column, name, layout, path)
            if parsed is not None:
                kept[position] = parsed
    frame = pd.DataFrame(kept).reset_index(drop=True)
    if len(frame) <= len(kept):
        raise ValueError(f"It has only {len(frame)} lines of samples, in {len(kept)} columns.")
    frame.columns = [names[position] for position in kept] if layout.names else range(len(kept))
    return frame


def _parse_column(column: pd.Series, name: str, layout: _Layout, path: Path) -> pd.Series | None:
    """Parse a column that pandas could not: None if it is no signal, an error if it is spoiled."""
    texts = column.dropna().map(lambda cell: _as_text(cell, layout.decimal))
    texts = texts[texts != ""]
    group_marks = r"\s'’" + ("," if layout.decimal == "." else ".")
    plain = texts.str.replace(
        f"^{_thousands(group_marks)}(?!\\d)",
        lambda match: re.sub(f"[{group_marks}]", "", match[0]),
        regex=True,
    )
    plain = plain.str.replace("−", "-").str.replace(layout.decimal, ".")
    numbers = pd.to_numeric(plain, errors="coerce")
    if numbers.notna().all():
        return numbers.reindex(column.index)
    if numbers.isna().all() and _DATE_OR_TIME.match(texts.iloc[0]):
        return plain.reindex(column.index) if column_role(name) == "time" else None
    looks_numeric = texts.str.match(r"\W*\d")
    if looks_numeric.mean() < 0.5:  # notes or labels
        if looks_numeric.any():
            warn_of_file(path, f"The column '{name}' is mostly text, and is left out.")
        return None
    line = numbers.isna().idxmax()
    raise ValueError(
        f"Line {line} has {texts[line]!r} in '{name}', which is not a number with the decimal "
        f"mark '{layout.decimal}'. Correct it, or delete that column."
    )


def _as_text(cell: object, decimal: str) -> str:
    """Give a cell as it was written; pandas has parsed those in the clean parts of a long file."""
    return cell.strip() if isinstance(cell, str) else str(cell).replace(".", decimal)


def _stated_rate(lines: list[str]) -> float | None:
    """Find a line such as ``Sampling rate: 1000 Hz`` above the table."""
    for line in lines:
        match = _STATED_RATE.search(line)
        if match is None:
            continue
        is_kilohertz = "k" in f"{match['before']}{match['after']}".lower()
        if re.fullmatch(_thousands(".,"), match["rate"]) and not is_kilohertz:
            return None  # 1,000 may be one or a thousand
        if re.fullmatch(r"\d+([.,]\d+)?", match["rate"]):
            return float(match["rate"].replace(",", ".")) * (1000 if is_kilohertz else 1) or None
    return None
