"""How a text table is punctuated: its delimiter, decimal mark, quotes and comments."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from statistics import mean

from .metadata import is_metadata

Row = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""

COMMA_AND_SPACE = ", "
"""The delimiter of numbers whose decimal mark is a comma too."""
COMMENT = re.compile(r"[ \t]*(#(?!N/A|[A-Z/0]+[!?])|%|//)")  # but not a spreadsheet's #DIV/0!
LONGEST_CELL_LINES = 100

_DELIMITERS = ("\t", ";", ",", "|", " ")
_CLOSED_QUOTES = re.compile(r'(?:^|(?<=[\t;,| ]))"(?:[^"]|"")*"(?!")')
_OPEN_QUOTE = re.compile(r'(?:^|[\t;,|] *)"')


def split_rows(
    lines: Iterable[str], delimiter: str, *, first_number: int = 1, comments: bool = False
) -> Iterator[Row]:
    """Rows without their trailing empty cells. A comment is kept, without its mark, if asked."""
    for number, line in join_quoted(lines, first_number):
        if COMMENT.match(line):
            is_wanted = comments and not re.fullmatch(r"[-+#%/\d\s.,;:e]*", line)
            line = line.lstrip("#%/ \t") if is_wanted else ""
        if cells := split_cells(line, delimiter):
            yield number, cells


def split_cells(line: str, delimiter: str) -> list[str]:
    """One row's cells, trimmed, without the empty ones at its end."""
    line = line.strip() if delimiter == " " else line
    if not delimiter:
        cells = [line]
    elif '"' in line and delimiter != COMMA_AND_SPACE and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [unicodedata.normalize("NFKC", cell).strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def join_quoted(lines: Iterable[str], first_number: int = 1) -> Iterator[tuple[int, str]]:
    """Numbered lines, where one that ends inside a quoted cell takes in those that follow."""
    waiting: Iterator[tuple[int, str]] = (
        (number, line.strip("\r\n\0\x1a\ufeff")) for number, line in enumerate(lines, first_number)
    )
    while (entry := next(waiting, None)) is not None:
        number, text = entry
        following: list[tuple[int, str]] = []
        while ends_in_quote(text) and not COMMENT.match(text):
            if len(following) == LONGEST_CELL_LINES or (more := next(waiting, None)) is None:
                # The quote never closes, so it is only a character.
                waiting, text = chain(following, waiting), entry[1]
                break
            following.append(more)
            text += "\n" + more[1]
        yield number, text


def ends_in_quote(text: str) -> bool:
    """Whether a quoted cell is still open at the end of some text."""
    return text.count('"') % 2 == 1 and _OPEN_QUOTE.search(_CLOSED_QUOTES.sub("", text)) is not None


def find_delimiter(lines: list[str]) -> str:
    """The first that splits the data, which is taken to be the later half of the lines."""
    written = [text for _, text in join_quoted(lines) if text.strip() and not COMMENT.match(text)]
    later = written[len(written) // 2 :]
    # In a short file the later half may reach up into the metadata.
    data = [line for line in later if not is_metadata(line)] or later
    unquoted = [re.sub(r'"[^"]*"', "", line.strip(" ")) for line in data]
    for delimiter in _DELIMITERS:
        if sum(delimiter in line for line in unquoted) <= len(data) / 2:
            continue
        if delimiter == "," and all(map(_has_commas_of_both_kinds, unquoted)):
            return COMMA_AND_SPACE
        if delimiter == "," and _has_decimal_commas(written):
            continue
        if delimiter != " " or not all(re.fullmatch(r"\s*\d{1,2} \d{3}\s*", line) for line in data):
            return delimiter
    return ""


def _has_commas_of_both_kinds(line: str) -> bool:
    """As in `3, 12,5, 0,25`: one without a space after it always stands between digits."""
    return bool(re.search(r"\d,\d+, |, -?\d+,\d", line)) and not re.search(r"\D,\S", line)


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether `0,81` is one number rather than two."""
    number = r"([-+\u2212]?\d{1,30})(?:,(\d+)(?:[eE][-+]?\d+)?)?"
    first = next((i for i, line in enumerate(lines) if re.match(rf"\s*{number}", line)), len(lines))
    data = [line.strip() for line in lines[first:] if re.search(r"\d", line)]
    if data and all(re.fullmatch(r"-?\d+,\d+( +-?\d+,\d+)+", line) for line in data):
        return True
    matches = [match for line in data if (match := re.fullmatch(number, line))]
    if len(matches) <= 0.9 * len(data):
        return False
    wholes = [int(match[1].replace("\u2212", "-")) for match in matches]
    fractions = [match[2] for match in matches if match[2]]
    above = lines[first - 1] if first else ""
    if above.count(",") == 1 and not is_metadata(above):
        return any(re.match(r"0\d", digits) for digits in fractions)
    if _counts_on(wholes):
        return False  # a time or a counter, then a value
    if min(map(abs, wholes)) < 10 or any(re.match(r"0\d", digits) for digits in fractions):
        return True
    # The last digits of a large number are noise, whereas a second channel moves smoothly.
    steps = [abs(float(f"0.{a}") - float(f"0.{b}")) for a, b in pairwise(fractions)]
    return len(steps) < 20 or mean(steps) > 0.05 or set(fractions) == {"0"}


def _counts_on(wholes: list[int]) -> bool:
    """Whether numbers rise as a counter that may wrap does, or the milliseconds of packets."""
    steps = [b - a for a, b in pairwise(wholes)]
    moves = [step for step in steps if step]
    if len(moves) < len(steps):
        return len(moves) > 10 and min(moves) > 1
    return len(steps) > 1 and sum(step > 0 for step in steps) > 0.9 * len(steps)


def find_decimal_mark(numbers: list[str], delimiter: str) -> str:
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
    is_quoted = delimiter in {",", "\t", "|"}
    return "," if commas and not is_quoted else "."
