"""What a column of times says about the samples beside it: their rate, and where some were lost."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .cells import DAY_S
from .sheet import Floats, Reader

_ROWS_AT_ONCE = 1 << 16
_SLOWEST_HZ = 20
_LONGEST_JITTER_S = 1.0
_LONGEST_GAP_S = 7 * DAY_S  # a longer leap is a clock being set
_UNIX_TIMES = (1e9, 4e9)


@dataclass(frozen=True, eq=False)
class Timeline:
    """A time column, summed up."""

    rate_hz: float
    start_s: float
    gap_rows: NDArray[np.intp]
    """Each row that follows a gap."""
    gaps_s: Floats
    """The time lost before each of those rows."""
    steps_back: int
    """How often the clock was set back, or wrapped."""


def unit_of_times(first: float, step: float) -> float | None:
    """The seconds in one unit of a time column that does not say, from its size and its step."""
    units = (1, 1e-3, 1e-6, 1e-9)
    for unit in units:
        if _UNIX_TIMES[0] < first * unit < _UNIX_TIMES[1] and step * unit < _LONGEST_JITTER_S:
            return unit
    if step == 1:  # a counter, or milliseconds at 1 kHz
        return None
    return next((unit for unit in units if step * unit * _SLOWEST_HZ <= 1), None)


def past_midnight(steps_s: Floats) -> Floats:
    """Steps between times of day, where one that goes far back has crossed midnight."""
    return np.where((steps_s < -DAY_S / 2) & (steps_s > -DAY_S), steps_s + DAY_S, steps_s)


def read_timeline(read: Reader, length: int, unit_s: float | None) -> Timeline | None:
    """The timeline of a column whose unit is `unit_s` seconds, or unknown. None if it has none."""
    first_row, first_time = next(((r[0], t[0]) for r, t in _known_times(read, length)), (0, np.nan))
    unit_s = unit_s or _guess_unit(read, length, first_time)
    if unit_s is None:
        return None

    rows_counted, seconds_counted, steps_back = 0, 0.0, 0
    leaps: list[Floats] = [np.empty((0, 3))]
    for rows, times in _known_times(read, length):
        spans, steps_s = np.diff(rows), past_midnight(np.diff(times) * unit_s)
        is_leap = steps_s > _longest_usual_step_s(steps_s / spans) * spans
        is_reset = (steps_s < -_LONGEST_JITTER_S) | (steps_s > _LONGEST_GAP_S)
        is_usual = ~is_leap & ~is_reset
        rows_counted += int(spans[is_usual].sum())
        seconds_counted += float(steps_s[is_usual].sum())
        steps_back += int(is_reset.sum())
        leaps.append(np.column_stack([rows[1:], spans, steps_s])[is_leap & ~is_reset])
    if not seconds_counted > 0:
        return None

    # Clocks are off by parts in ten thousand, and the last digit of a time is rounded.
    exact_hz = rows_counted / seconds_counted
    rate_hz = round(exact_hz) if abs(round(exact_hz) / exact_hz - 1) < 1e-3 else round(exact_hz, 2)
    gap_rows, spans, steps_s = np.concatenate(leaps).T
    start_s = float(first_time * unit_s - first_row / exact_hz)
    return Timeline(
        rate_hz, start_s, gap_rows.astype(np.intp), steps_s - spans / exact_hz, steps_back
    )


def _known_times(read: Reader, length: int) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """Blocks of row numbers and their times, without blanks. Each starts on the last one's end."""
    rows, times = np.empty(0, np.intp), np.empty(0)
    for start in range(0, length, _ROWS_AT_ONCE):
        block = read(start, min(start + _ROWS_AT_ONCE, length))
        if len(known := np.flatnonzero(np.isfinite(block))):
            rows, times = np.append(rows[-1:], start + known), np.append(times[-1:], block[known])
            yield rows, times


def _guess_unit(read: Reader, length: int, first_time: float) -> float | None:
    for rows, times in _known_times(read, length):
        steps = np.diff(times) / np.diff(rows)
        if (steps > 0).any():
            # Where rows come in packets that share a time, only some of the steps move.
            return unit_of_times(first_time, np.median(steps[steps > 0]) * np.mean(steps > 0))
    return None


def _longest_usual_step_s(steps_s: Floats) -> float:
    """A sensor's own clock shows the loss of two samples. Times of arrival show only long gaps."""
    if not (steps_s > 0).any():
        return np.inf
    typical_s = float(np.median(steps_s[steps_s > 0]))
    is_even = (steps_s > 0).all() and np.mean(np.abs(steps_s / typical_s - 1) <= 0.51) >= 0.9
    return max(2.5 * typical_s, 0 if is_even else _LONGEST_JITTER_S)


@dataclass(frozen=True, eq=False)
class Gaps:
    """Where the runs of stored rows lie among the samples, once the lost ones are put back."""

    first_rows: NDArray[np.intp]
    first_samples: NDArray[np.intp]
    rows: int

    @classmethod
    def of(cls, gap_rows: NDArray[np.intp], lost: NDArray[np.intp], rows: int) -> "Gaps":
        """`lost` samples are missing before each of `gap_rows`, among so many `rows`."""
        first_rows = np.append(0, gap_rows)
        return cls(first_rows, first_rows + np.append(0, np.cumsum(lost)), rows)

    @property
    def length(self) -> int:
        """In samples, with the lost ones."""
        return self.rows + int(self.first_samples[-1] - self.first_rows[-1])

    def filling(self, read: Reader) -> Reader:
        """A reader of samples by their place in time, with NaN in the gaps."""
        return partial(self._read, read) if len(self.first_rows) > 1 else read

    def _read(self, read: Reader, start: int, stop: int) -> Floats:
        wanted = np.arange(start, min(stop, self.length))
        runs = np.searchsorted(self.first_samples, wanted, side="right") - 1
        rows = self.first_rows[runs] + wanted - self.first_samples[runs]
        is_stored = rows < np.append(self.first_rows[1:], self.rows)[runs]
        samples, stored = np.full(len(wanted), np.nan), rows[is_stored]
        if len(stored):
            samples[is_stored] = read(int(stored[0]), int(stored[-1]) + 1)[stored - stored[0]]
        return samples
