"""The rows of a long text table as numbers, in linear time and flat memory.

Pandas parses each chunk of the file. A chunk that it cannot take is read cell by cell instead.
"""

import io
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import numpy as np

from . import cells as cell_types
from .dialect import COMMA_AND_SPACE, COMMENT, LONGEST_CELL_LINES, split_cells, split_rows
from .sheet import Floats, Preview
from .text_table import TextTable

_CHUNK_CHARACTERS = 1 << 20
_SEPARATORS = {" ": r"\s+", "": "\x1f", COMMA_AND_SPACE: "\t"}
_WORDS = re.compile(r"\W*[^\W\d]{2}")
_KEY = re.compile(r"(?!NaT)[^\W\d]{2}")
_EMPTY_QUOTES = re.compile('^""$', re.MULTILINE)
_SUMMARY = re.compile(r"^\W*(total|sum|mean|average|gesamt)", re.IGNORECASE | re.MULTILINE)
_LAST_LINES_CHARACTERS = 1000
_COMMENT_LINE = re.compile(f"^{COMMENT.pattern}", re.MULTILINE)


class RowParser:
    """Reads some columns of a table. A row that holds no sample and marks none is left out."""

    def __init__(
        self,
        table: TextTable,
        samples: Sequence[int],
        others: Sequence[int],
        clocks: Collection[int],
        first: Preview,
    ) -> None:
        """A cell of `samples` must be a number; one of `others` is NaN if it is not.

        `clocks` are the columns that are written as times of day. The `first` column shows
        whether a row that starts with words is a footer.
        """
        is_timed = first.values[-1] > first.values[0] and not first.words and 0 not in samples
        self._footer = _KEY if is_timed else _SUMMARY if first.is_numeric else None
        self._table, self._samples, self._others = table, list(samples), list(others)
        self._clocks = set(clocks) & set(others)
        self._width = max([*samples, *others]) + 1
        self._remarks, self._first_remark = 0, ""

    def blocks(self) -> Iterator[Floats]:
        """Consecutive blocks of rows: the sample columns first, then the others."""
        for first_line, text in self._chunks():
            rows = self._parse_quickly(text)
            yield self._parse_slowly(first_line, text) if rows is None else rows
        if self._remarks:
            warnings.warn(
                f"{self._table.path}: {self._remarks:,} of its rows hold words in place of "
                f"samples, and are left out. The first is {self._first_remark}.",
                stacklevel=1,
            )

    def _chunks(self) -> Iterator[tuple[int, str]]:
        """Whole rows of text, each chunk with the number of its first line."""
        table, number = self._table, self._table.first_line
        with table.path.open(encoding=table.encoding, errors="replace") as file:
            for _ in range(number - 1):
                file.readline()
            while text := file.read(_CHUNK_CHARACTERS):
                text += file.readline()
                for _ in range(LONGEST_CELL_LINES):
                    if text.count('"') % 2 == 0:
                        break
                    text += file.readline()
                # Pandas writes the NaN of a single column as an empty pair of quotes.
                yield number, _EMPTY_QUOTES.sub("nan", text) if '""' in text else text
                number += text.count("\n")

    def _parse_quickly(self, text: str) -> Floats | None:
        import pandas as pd

        table, wanted = self._table, self._samples + self._others
        if "\0" in text or (any(map(text.__contains__, "#%/")) and _COMMENT_LINE.search(text)):
            return None
        if self._footer and _SUMMARY.search(text, len(text) - _LAST_LINES_CHARACTERS):
            return None
        is_spaced = table.delimiter == COMMA_AND_SPACE
        try:
            frame = pd.read_csv(
                io.BytesIO((text.replace(COMMA_AND_SPACE, "\t") if is_spaced else text).encode()),
                sep=_SEPARATORS.get(table.delimiter, table.delimiter),
                decimal=table.decimal,
                names=range(self._width),
                usecols=wanted,
                index_col=False,
                dtype={i: object if i in self._clocks else np.float64 for i in wanted},
                na_values=cell_types.MISSING_MARKS,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except ValueError:
            return None
        # A quoted line break, or a stray quote, puts the rows out of step with the lines.
        if len(frame) != text.count("\n") + (not text.endswith("\n")):
            return None
        for index in self._clocks:
            frame[index] = [self._other(str(cell).strip("' ")) for cell in frame[index].tolist()]
        rows: Floats = frame[wanted].to_numpy(np.float64)

        without_samples = np.isnan(rows[:, : len(self._samples)]).all(axis=1)
        if not without_samples.any():
            return rows
        lines, kept = text.split("\n"), np.ones(len(rows), bool)
        for row in np.flatnonzero(without_samples):
            kept[row] = self._marks_a_missing_sample(split_cells(lines[row], table.delimiter))
        return np.asarray(rows[kept])

    def _parse_slowly(self, first_line: int, text: str) -> Floats:
        rows = []
        lines = text.split("\n")
        for line, cells in split_rows(lines, self._table.delimiter, first_number=first_line):
            padded = cells + [""] * (self._width - len(cells))
            own = [padded[index].strip(",;") for index in self._samples]
            if (
                self._footer
                and self._footer.match(cells[0])
                and not cell_types.is_missing(cells[0])
            ):
                own = cells[:1]
            if not any(map(cell_types.is_number, own)):
                remarks = [c for c in own if _WORDS.match(c) and not cell_types.is_missing(c)]
                if remarks:
                    self._remarks += 1
                    self._first_remark = self._first_remark or f"line {line}: {remarks[0][:40]!r}"
                is_blank = all(not cell or cell_types.is_missing(cell) for cell in own)
                if remarks or (is_blank and not self._marks_a_missing_sample(cells)):
                    continue
            others = (self._other(padded[index]) for index in self._others)
            rows.append([*(self._sample(line, cell) for cell in own), *others])
        return np.array(rows, np.float64).reshape(-1, len(self._samples + self._others))

    def _marks_a_missing_sample(self, cells: list[str]) -> bool:
        """For a row without samples: it does, unless it is empty or tells of an event in words."""
        own = [cell for index, cell in enumerate(cells) if index in self._samples]
        if any(map(cell_types.is_missing, own)) or any(map(cell_types.is_lead_off, cells)):
            return True
        return any(map(cell_types.is_numeric, cells)) and not any(map(_WORDS.match, cells))

    def _sample(self, line: int, cell: str) -> float:
        try:
            return cell_types.parse_number(cell, self._table.decimal)
        except ValueError:
            is_absent = not cell or cell_types.is_missing(cell)
            return np.nan if is_absent else self._table.number(line, cell)

    def _other(self, cell: str) -> float:
        return lenient_value(cell, self._table.decimal)


def lenient_value(cell: str, decimal: str) -> float:
    """A time of day in seconds, or a number, or else NaN."""
    if ":" in cell and (clock_s := cell_types.parse_clock(cell)) is not None:
        return clock_s
    with suppress(ValueError):
        return cell_types.parse_number(cell, decimal)
    return np.nan
