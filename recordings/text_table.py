"""Tables of text, as devices, spreadsheets and people write them.

The layout is worked out from the start of the file: the encoding, the delimiter, the decimal mark,
and where titles and metadata end and the header and the data begin.
"""

import codecs
import csv
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Self

from .recording import RecordingError

SUFFIXES = (".csv", ".tsv", ".txt")

_SNIFFED_BYTES = 1 << 18
_SNIFFED_LINES = 400
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NAME_AND_UNIT = re.compile(
    r"(.*?)(?:[\s_]*[\[(]([^\])]*)[\])]|[\s_/]+([mun]?s|sec|[mu\u03bcn]?v))?"
)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #DIV/0!
_UNIT = re.compile(r"[\[(]?(m?s|sec(onds)?|[mu\u03bcn]?v|hh:mm:ss.*|-|)[\])]?")

Row = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""


@dataclass(frozen=True)
class Column:
    """A header cell, such as `RR interval [ms]`."""

    name: str
    """As written, without the unit."""
    unit: str
    text: str = ""
    """The whole cell."""

    @property
    def key(self) -> str:
        """The name in lower case, with only its letters and digits."""
        return re.sub(r"[\W_]", "", self.name.casefold())


@dataclass(frozen=True)
class TextTable:
    """A file's layout. Its rows are read when they are asked for."""

    path: Path
    encoding: str
    delimiter: str
    """Empty if there is one column."""
    decimal: str
    first_line: int
    width: int
    columns: tuple[Column, ...]
    """Empty if there is no header."""
    preamble: str
    """The text above the header."""

    @classmethod
    def open(cls, path: Path) -> Self:
        """Work out a file's layout."""
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
        encoding = _encoding(start)
        if encoding == "cp1252" and re.search(rb"[\x80-\xff]{2}", start):
            warnings.warn(
                f"{path} is not UTF-8, so it is read as Windows-1252. If its names come out "
                "wrong, save it as UTF-8.",
                stacklevel=2,
            )
        lines = re.split(r"\r\n|\r|\n", start.decode(encoding, errors="replace"))
        lines = lines[: min(len(lines) - (len(start) == _SNIFFED_BYTES), _SNIFFED_LINES)]
        if "\0" in "".join(lines).rstrip("\0"):
            raise RecordingError(f"{path} is not a text file. Export it as CSV.")
        delimiter = _delimiter(lines)
        rows = list(_split(lines, delimiter, comments=True))
        first, width = _find_data(rows)
        if first is None:
            raise RecordingError(f"{path} holds no rows of numbers. Check the file.")

        above = [cells for _, cells in rows[:first]]
        units = [""] * width
        if len(above) > 1 and all(_UNIT.fullmatch(cell.casefold()) for cell in above[-1]):
            units = [cell.strip("[]()") for cell in above.pop()] + units
        header = above.pop() if above and len(above[-1]) >= width - 1 else []
        if len(header) == width - 1:  # a spreadsheet drops a last, unnamed cell
            header.append("")
        cells = [cell for _, row in rows[first:] for cell in row if _NUMBER.fullmatch(cell)]
        return cls(
            path=path,
            encoding=encoding,
            delimiter=delimiter,
            decimal=_decimal_mark(cells, delimiter),
            first_line=rows[first][0],
            width=max(width, len(header)),
            columns=tuple(map(_column, header, units + [""] * len(header))),
            preamble="\n".join(" ".join(cells) for cells in above),
        )

    def rows(self) -> Iterator[Row]:
        """The rows of data, each at least `width` cells long, without blanks or comments."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            for number, cells in _split(file, self.delimiter, skip=self.first_line - 1):
                yield number, cells + [""] * (self.width - len(cells))

    def find(self, pattern: str) -> list[int]:
        """The columns whose `key` matches a regular expression."""
        return [i for i, column in enumerate(self.columns) if re.fullmatch(pattern, column.key)]

    def number(self, line: int, cell: str) -> float:
        """A cell's value."""
        grouping = "'\u00a0\u202f " + ("." if self.decimal == "," else ",")
        whole, mark, fraction = cell.replace("\u2212", "-").partition(self.decimal)
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+", whole):
            whole = re.sub(f"[{grouping}]", "", whole)
        try:
            return float(whole + "." * bool(mark) + fraction)
        except ValueError:
            raise self.fault(line, f"{cell!r} is not a number. Correct or remove it") from None

    def seconds(self, line: int, cells: list[str], index: int) -> float:
        """A time, in seconds, in the column's milliseconds, or as `h:mm:ss.fff`."""
        in_ms = bool(self.columns) and self.columns[index].unit in {"ms", "msec"}
        return self.clock_or_number(line, cells[index]) / (1000 if in_ms else 1)

    def clock_or_number(self, line: int, cell: str) -> float:
        """A cell's value, with a time of day in seconds."""
        if clock := _CLOCK.search(cell):
            hours, minutes, seconds = clock.groups("0")
            return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
        return self.number(line, cell)

    @staticmethod
    def is_numeric(cell: str) -> bool:
        """Whether a cell looks like a number or a time."""
        return bool(_NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell))

    def fault(self, line: int, what: str) -> RecordingError:
        """The error for one line."""
        return RecordingError(f"{self.path}, line {line}: {what}.")


def read_text(path: Path) -> str:
    """A small text file, in whatever encoding it has."""
    data = path.read_bytes()
    return data.decode(_encoding(data), errors="replace")


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _split(
    lines: Iterable[str], delimiter: str, *, skip: int = 0, comments: bool = False
) -> Iterator[Row]:
    """Rows without their trailing empty cells. A comment is kept, without its mark, if asked."""
    for number, line in enumerate(islice(lines, skip, None), skip + 1):
        line = line.strip("\r\n\0\x1a\ufeff")
        if _COMMENT.match(line):
            line = line.lstrip("# ") if comments and not re.match(r"[#\s]*[-\d]", line) else ""
        if delimiter == " ":
            line = line.strip()
        if delimiter and '"' in line:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(None if delimiter == " " else delimiter) if delimiter else [line]
        cells = [unicodedata.normalize("NFKC", cell).strip().strip("\"'").strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _delimiter(lines: list[str]) -> str:
    """The first that splits the data, which is taken to be the later half of the lines."""
    written = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    data = written[len(written) // 2 :]
    for delimiter in _DELIMITERS:
        unquoted = (re.sub(r'"[^"]*"', "", line.strip(" ")) for line in data)
        if sum(delimiter in line for line in unquoted) <= len(data) / 2:
            continue
        if delimiter == "," and _is_one_column_with_decimal_commas(written):
            break
        if delimiter != " " or not all(re.fullmatch(r"\s*\d{1,2} \d{3}\s*", line) for line in data):
            return delimiter
    return ""


def _is_one_column_with_decimal_commas(lines: list[str]) -> bool:
    """Whether `0,81` is one number. It is two under a header of two, or if the first counts up."""
    first = next((i for i, line in enumerate(lines) if re.match(r"\s*[-+]?\d", line)), len(lines))
    numbers = [re.fullmatch(r"\s*([-+]?\d+)(,\d+(e[-+]?\d+)?)?\s*", line) for line in lines[first:]]
    if not numbers or not all(numbers) or (first > 0 and lines[first - 1].count(",") == 1):
        return False
    wholes = [int(number[1]) for number in numbers if number]
    return first > 0 or len(wholes) < 3 or any(b <= a for a, b in pairwise(wholes))


def _find_data(rows: list[Row]) -> tuple[int | None, int]:
    """The index of the first row that looks like the later ones, and their width."""
    later = [cells for _, cells in rows[len(rows) // 2 :]]
    numeric = Counter(
        i for cells in later for i, cell in enumerate(cells) if TextTable.is_numeric(cell)
    )
    needed = [i for i, count in numeric.items() if count > 0.9 * len(later)] or list(numeric)[:1]
    width = Counter(map(len, later)).most_common(1)[0][0] if later else 0

    def numbers(cells: list[str]) -> int:
        return sum(i < len(cells) and TextTable.is_numeric(cells[i]) for i in needed)

    whole = (
        i
        for i, (_, c) in enumerate(rows)
        if numbers(c) == len(needed) > 0 and len(c) >= min(width, 2)
    )
    first = next(whole, None)
    # Rows just above it that hold some numbers are data too, with a gap or a fault in them.
    while first and numbers(rows[first - 1][1]):
        first -= 1
    return first, width


def _decimal_mark(numbers: list[str], delimiter: str) -> str:
    """The mark that is used where it cannot be grouping thousands, as in 0,81 or 12.5."""
    by_last_mark: dict[str, list[str]] = {",": [], ".": [], "": []}
    for number in numbers:
        by_last_mark[re.sub(r"[^.,]", "", number)[-1:]].append(number)
    for mark in ",.":
        if not all(
            re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+", n) for n in by_last_mark[mark]
        ):
            return mark

    # Every mark might group. 1.024 among 998 and 987 is a thousand; otherwise go by the dialect.
    commas, points, bare = by_last_mark.values()
    among_hundreds = bool(bare) and all(len(number) == 3 for number in bare)
    if among_hundreds and bool(commas) != bool(points):
        return "." if commas else ","
    return "," if commas and delimiter == ";" else "."


def _column(cell: str, unit_below: str) -> Column:
    match = _NAME_AND_UNIT.fullmatch(cell.casefold())
    assert match is not None
    return Column(
        cell[: match.end(1)], (match[2] or match[3] or unit_below).strip().casefold(), cell
    )
