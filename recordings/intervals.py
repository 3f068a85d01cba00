"""Beat times in place of a signal: RR intervals from a text file, and the words that carry them."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .recording import Recording, RecordingError
from .text_table import TextTable

_RR_COLUMN = r"(rri?|ibi|nn|rtor)(intervals?)?(ms|s)?|(inter)?(beat)?intervals?"
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
_PLAUSIBLE_RR_S = (0.2, 3.0)
_LONGEST_GAP_S = 7 * 24 * 3600
_LONGEST_WORD_MS = 32_767
_WORDS_A_BLOCK = 1 << 16


def holds_intervals(table: TextTable, rate_hz: float | None) -> bool:
    """Whether a column is named as RR intervals, or there is one bare list and no sample rate."""
    named_as_signal = table.find(r".*e[cek]g.*") or re.search(
        "hz|hertz", table.preamble, re.IGNORECASE
    )
    is_bare = rate_hz is None and not named_as_signal and _is_one_list(table)
    return is_bare or bool(table.find(_RR_COLUMN))


def read_intervals(table: TextTable, unit: str | None) -> Recording:
    """A recording whose first beat is at time 0. Without a unit, the values' size decides it."""
    named = table.find(_RR_COLUMN)[:1]
    cells = [
        (line, cell)
        for line, row in table.rows()
        for cell in ([row[named[0]]] if named else row)
        if cell
    ]
    values = np.array([table.number(line, cell) for line, cell in cells])
    unit = unit or (table.columns[(named or [0])[0]].unit if table.columns else "")
    seconds = (
        _SECONDS.get(unit.casefold()) if unit else (1e-3 if np.nanmedian(values) > 20 else 1.0)
    )
    low_s, high_s = _PLAUSIBLE_RR_S
    if seconds is None or not low_s <= np.nanmedian(values) * seconds <= high_s:
        raise RecordingError(
            f"{table.path} does not look like RR intervals: its median is "
            f"{np.nanmedian(values):g} {unit}".rstrip()
            + ". Give --unit s or ms, or for a signal its --rate."
        )
    for (line, cell), rr_s in zip(cells, values * seconds, strict=True):
        if not 0 < rr_s <= _LONGEST_GAP_S:
            raise table.fault(line, f"an interval of {cell} is impossible. Correct or remove it")
    beats_s = np.append(0, np.cumsum(values * seconds))
    return Recording(table.path.stem, (), source=str(table.path), beats_s=beats_s)


def interval_blocks(beats_s: NDArray[np.float64]) -> Iterator[NDArray[np.int16]]:
    """Beat times as the words of `VB_SOURCE_INTERVALS`.

    Times are rounded to the millisecond, rather than intervals, so that nothing drifts.
    """
    waits, rests = np.divmod(
        np.diff(np.rint(beats_s * 1000).astype(int), prepend=0), _LONGEST_WORD_MS
    )
    words = np.full(len(rests) + waits.sum(), -_LONGEST_WORD_MS, np.int16)
    words[np.cumsum(waits + 1) - 1] = rests
    yield from np.split(words[:, None], range(_WORDS_A_BLOCK, len(words), _WORDS_A_BLOCK))


def _is_one_list(table: TextTable) -> bool:
    """One column, or one row."""
    return table.width == 1 or (not table.columns and len(list(islice(table.rows(), 2))) == 1)
