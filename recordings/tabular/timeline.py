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
_SPREADSHEET_DAYS = (3e4, 8e4)  # since 1900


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
    if _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and step * DAY_S * _SLOWEST_HZ <= 1:
        return DAY_S
    if abs(step - 1) < 0.005:  # a counter, or milliseconds at 1 kHz
        return None
    return next((unit for unit in units if step * unit * _SLOWEST_HZ <= 1), None)


def past_midnight(steps_s: Floats) -> Floats:
    """Steps between times of day, where one that goes far back has crossed midnight."""
    return np.where((steps_s < -DAY_S / 2) & (steps_s > -DAY_S), steps_s + DAY_S, steps_s)


def read_timeline(read: Reader, length: int, unit_s: float | None) -> Timeline | None:
    """The timeline of a column whose unit is `unit_s` seconds, or unknown. None if it has none."""
    if (start := next(_known_times(read, length), None)) is None:
        return None
    rows, times, _ = start
    first_row, first_time = rows[0], times[0]
    unit_s = unit_s or unit_of_times(first_time, _usual_step(np.diff(times) / np.diff(rows)))
    if unit_s is None:
        return None

    rows_counted, seconds_counted, steps_back = 0, 0.0, 0
    leaps: list[Floats] = [np.empty((0, 3))]
    for rows, times, in_packets in _known_times(read, length):
        spans, steps_s = np.diff(rows), past_midnight(np.diff(times) * unit_s)
        is_leap = _leaps(steps_s, spans, in_packets)
        is_reset = (steps_s < -_LONGEST_JITTER_S) | (steps_s > _LONGEST_GAP_S)
        is_usual = ~is_leap & ~is_reset
        rows_counted += int(spans[is_usual].sum())
        seconds_counted += float(steps_s[is_usual].sum())
        steps_back += int(np.sum(is_reset & (rows[1:] < length - 1)))  # the last line may be cut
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


def _known_times(read: Reader, length: int) -> Iterator[tuple[NDArray[np.intp], Floats, bool]]:
    """Blocks of the rows at which the time changes, their times, and whether other rows share them.

    Each block starts on the last one's end.
    """
    rows, times, is_first = np.empty(0, np.intp), np.empty(0), True
    for start in range(0, length, _ROWS_AT_ONCE):
        block = read(start, min(start + _ROWS_AT_ONCE, length))
        known = np.flatnonzero(np.isfinite(block))
        rows, times = np.append(rows[-1:], start + known), np.append(times[-1:], block[known])
        is_new = np.diff(times, prepend=np.nan) != 0
        rows, times, in_packets = rows[is_new], times[is_new], not is_new.all()
        if len(rows) > 1:
            skipped = int(is_first and _starts_cut(rows, times, in_packets))
            yield rows[skipped:], times[skipped:], in_packets
            is_first = False


def _starts_cut(rows: NDArray[np.intp], times: Floats, in_packets: bool) -> bool:
    """Whether a log begins in the middle of a packet, or of the digits of its first time."""
    spans, steps = np.diff(rows), np.diff(times)
    if len(spans) < 3:
        return False
    return bool(spans[0] < spans[1] - 1 if in_packets else 0 < times[0] < steps[0] / 9 > steps[1])


def _usual_step(steps: Floats) -> float:
    """The mean without gaps, since rounded times make some steps longer than the median."""
    forward = steps[steps > 0]
    return float(forward[forward <= 2 * np.median(forward)].mean()) if len(forward) else np.inf


def _leaps(steps_s: Floats, spans: NDArray[np.intp], in_packets: bool) -> NDArray[np.bool_]:
    """A sensor's own clock shows the loss of two samples. Times of arrival show only long gaps."""
    each_s = steps_s / spans
    typical_s = np.median(each_s[each_s > 0]) if (each_s > 0).any() else np.inf
    is_even = (each_s > 0).all() and np.mean(np.abs(each_s / typical_s - 1) <= 0.51) >= 0.9
    if is_even and not in_packets:
        return np.asarray(each_s > 2.5 * typical_s)
    return np.asarray(steps_s - spans * typical_s > max(_LONGEST_JITTER_S, 1.5 * typical_s))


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
