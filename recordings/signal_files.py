"""Signals in text tables and `.npy` arrays, which often leave their rate and unit unsaid."""

import re
import tempfile
import threading
import weakref
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .recording import Channel, Recording, RecordingError, Spans, blaming
from .text_table import Column, TextTable

Floats = NDArray[np.float64]

_ROWS_AT_ONCE = 1 << 16
_MOST_COLUMNS = 1024
_TIME = r"(elapsed|phone|sensor)?(t|time|timestamps?|seconds|datetime)(m?s|sec)?"
_COUNTER = r"|samples?(index|number|no)?|index|n|row"
_MARKER = r"markers?\d*|events?"
_BLANKS = ["", "-", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null"]
_STATED_RATE = re.compile(r"(?:rate|frequency|fs)\D{0,12}(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_STATED_UNIT = re.compile(r"units?\W+([mu\u00b5\u03bcn]?V)\b", re.IGNORECASE)
_LONGEST_STEP_S = 1.0
_SLOWEST_HZ = 20


def read_signals(table: TextTable, rate_hz: float | None, unit: str | None) -> Recording:
    """A column a channel. A time column gives only the rate, so its jitter does no harm."""
    time, markers = (table.find(pattern)[:1] for pattern in (_TIME, _MARKER))
    others = {*table.find(_TIME), *table.find(_MARKER), *table.find(_COUNTER)}
    wanted = [i for i in _numeric_columns(table) if i not in others]
    if not 1 <= len(wanted) <= _MOST_COLUMNS:
        raise RecordingError(f"{table.path} has {len(wanted)} columns of samples. Check the file.")
    if not table.columns and len(wanted) > 1 and _counts_up(table):
        time, wanted = wanted[:1], wanted[1:]

    store = _Store(len(time + markers + wanted))
    for rows in _parse(table, time + markers + wanted, has_time=bool(time)):
        store.append(rows)
    # Above a single column, the last line of metadata cannot be told from a header.
    above = "\n".join([table.preamble, *(c.text for c in table.columns if table.width == 1)])
    stated_rate, stated_unit = (p.search(above) for p in (_STATED_RATE, _STATED_UNIT))
    rate_hz = rate_hz or (float(stated_rate[1].replace(",", ".")) if stated_rate else None)
    rate_hz = rate_hz or _rate_from_times(table, store, time)

    channels = []
    for place, index in enumerate(wanted, len(time + markers)):
        column = table.columns[index] if table.columns else Column(f"column {index + 1}", "")
        known = unit or column.unit or (stated_unit[1] if stated_unit else "")
        channels.append(
            Channel(column.name, known, rate_hz, store.length, partial(store.read, place))
        )
    spans = partial(_marker_spans, store, len(time), rate_hz) if markers else None
    return Recording(
        table.path.stem,
        tuple(channels),
        source=str(table.path),
        spans=spans,
        chosen=len(wanted) == 1,
    )


def open_array(path: Path, rate_hz: float | None, unit: str | None) -> Recording:
    """One dimension, or two of which the longer is time."""
    with blaming(path, "is not a readable array"):
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    if (
        array.ndim not in {1, 2}
        or array.dtype.kind not in "iuf"
        or min((*array.shape, 1)[:2]) > _MOST_COLUMNS
    ):
        raise RecordingError(
            f"{path} holds {array.dtype} in shape {array.shape}, not signals. Check it."
        )
    if rate_hz is None:
        raise RecordingError(f"{path} does not say its sample rate. Give it with --rate.")
    rows = np.atleast_2d(array.T if array.ndim == 2 and len(array) > array.shape[1] else array)

    def read(index: int, start: int, stop: int) -> Floats:
        return np.array(rows[index, start:stop], np.float64)

    channels = (
        Channel(f"column {i + 1}", unit or "", rate_hz, rows.shape[1], partial(read, i))
        for i in range(len(rows))
    )
    return Recording(path.stem, tuple(channels), source=str(path), chosen=len(rows) == 1)


class _Store:
    """Parsed rows, kept in a temporary file so that a long recording costs no memory."""

    def __init__(self, width: int) -> None:
        self.length, self._width, self._lock = 0, width, threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(1 << 22)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __getstate__(self) -> tuple[int, bytes]:
        """Its rows travel with it to a cluster's workers."""
        with self._lock:
            self._file.seek(0)
            return self._width, self._file.read()

    def __setstate__(self, state: tuple[int, bytes]) -> None:
        _Store.__init__(self, state[0])
        self.append(np.frombuffer(state[1]).reshape(-1, state[0]))

    def append(self, rows: Floats) -> None:
        self._file.write(np.ascontiguousarray(rows, np.float64).tobytes())
        self.length += len(rows)

    def read(self, column: int, start: int, stop: int) -> Floats:
        with self._lock:
            self._file.seek(8 * self._width * start)
            return np.frombuffer(self._file.read(8 * self._width * (stop - start)))[
                column :: self._width
            ]

    def blocks(self, column: int, overlap: int = 0) -> Iterator[tuple[int, Floats]]:
        for start in range(0, self.length, _ROWS_AT_ONCE):
            yield start, self.read(column, start, start + _ROWS_AT_ONCE + overlap)


def _numeric_columns(table: TextTable) -> list[int]:
    start = [cells for _, cells in islice(table.rows(), 200)]
    return [
        i
        for i in range(table.width)
        if sum(table.is_numeric(row[i]) for row in start) > 0.2 * len(start)
        or all(row[i] in _BLANKS[2:] for row in start)
    ]


def _counts_up(table: TextTable) -> bool:
    """Whether a nameless first column is a time or a counter."""
    firsts = [table.seconds(line, cells, 0) for line, cells in islice(table.rows(), 200)]
    return bool(np.all(np.diff(firsts) > 0))


def _parse(table: TextTable, columns: list[int], has_time: bool) -> Iterator[Floats]:
    """Pandas reads plain files fast. From where it gives up, cells are read one by one."""
    import pandas as pd

    done = 0
    try:
        with pd.read_csv(
            table.path,
            sep={" ": r"\s+", "": "\x1f"}.get(table.delimiter, table.delimiter),
            decimal=table.decimal,
            encoding=table.encoding,
            skiprows=table.first_line - 1,
            header=None,
            usecols=columns,
            dtype=np.float64,
            chunksize=_ROWS_AT_ONCE,
        ) as chunks:
            for chunk in chunks:
                if np.isnan(rows := chunk[columns].to_numpy()).any():
                    break  # an empty row is not a missing sample
                yield rows
                done += len(rows)
            else:
                return
    except ValueError:
        pass

    def value(line: int, cells: list[str], index: int) -> float:
        if cells[index] in _BLANKS:
            return np.nan
        is_time = has_time and index == columns[0]
        return (
            table.clock_or_number(line, cells[index])
            if is_time
            else table.number(line, cells[index])
        )

    rest = islice(table.rows(), done, None)
    while some := list(islice(rest, _ROWS_AT_ONCE)):
        yield np.array([[value(line, cells, i) for i in columns] for line, cells in some])


def _rate_from_times(table: TextTable, store: _Store, time: list[int]) -> float:
    unknown = RecordingError(f"{table.path} does not say its sample rate. Give it with --rate.")
    if not time:
        raise unknown
    ends = [
        (start + row, times[row])
        for start, times in store.blocks(0)
        for known in [np.flatnonzero(np.isfinite(times))]
        for row in (*known[:1], *known[-1:])
    ]
    if not ends or ends[0][0] == ends[-1][0]:
        raise unknown
    rows, span = np.subtract(ends[-1], ends[0])
    step = (span if span > 0 else span % 86_400) / rows
    unit = table.columns[time[0]].unit if table.columns else ""
    second = {"s": 1, "sec": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}.get(unit)
    if second is None and step == 1:  # a counter, or milliseconds at 1 kHz
        raise unknown
    second = second or next(
        (each for each in (1, 1e3, 1e6, 1e9) if each >= _SLOWEST_HZ * step), None
    )
    if second is None or not step > 0:
        raise unknown
    for start, times in store.blocks(0, overlap=1):
        for row in np.flatnonzero(np.diff(times) > max(_LONGEST_STEP_S * second, 5 * step))[:1]:
            raise RecordingError(
                f"{table.path}: its time jumps after sample {start + row + 1:,}. Split it there, "
                "or give --rate to read the samples as evenly spaced."
            )
    # Clocks are off by parts in ten thousand, and the last digit of a time is rounded.
    rate_hz = float(second / step)
    return round(rate_hz) if abs(round(rate_hz) / rate_hz - 1) < 1e-3 else round(rate_hz, 2)


def _marker_spans(store: _Store, column: int, rate_hz: float) -> Spans:
    """Each run of one marker other than 0. A single sample gives a span of no length."""
    values = np.nan_to_num(np.concatenate([block for _, block in store.blocks(column)]))
    starts = np.flatnonzero(np.diff(values, prepend=0))
    lengths = np.diff(starts, append=len(values))
    labels = np.array([f"{value:g}" for value in values[starts]], str)
    return Spans(starts / rate_hz, (starts + lengths * (lengths > 1)) / rate_hz, labels).only(
        labels != "0"
    )
