"""What one cell of a text table holds: a number, a time, or a mark for a missing sample."""

import re
from datetime import date
from functools import lru_cache

DAY_S = 86_400

MISSING_MARKS = ("!", "?", "-", "--", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null")
"""The usual ones, for a fast parser. `is_missing` knows more."""

_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_LEAD_OFF = re.compile(r"\W*(leads?[\W_]*off|off|lo[-+]?|no signal)\W*|!+", re.IGNORECASE)
_MISSING = re.compile(r"[?]|--?|-?nan|#?n/?a|null|none|[-+]?inf|ovf|#[a-z/0]+[!?]", re.IGNORECASE)
_DATE = r"\d{1,4}[-./]\w{1,3}[-./]\d{1,4}"
_CLOCK = re.compile(
    rf"\[?(?:(?P<date>{_DATE})[T _,]+|(?P<days>\d{{1,5}}) days?,? )?"
    r"(?:(?P<hours>\d{1,9}):)?(?P<minutes>\d{1,9}):(?P<seconds>\d\d)(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d:?\d\d)?"
    rf"(?: {_DATE}| [A-Z]{{3,4}})?\]?"
)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, in any of the world's spellings."""
    return _NUMBER.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    """Whether a cell is a time such as `1:05.25`, `10:00:01` or `2024-01-01T10:00:01+01:00`."""
    return _CLOCK.fullmatch(cell) is not None


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return is_number(cell) or is_clock(cell)


def is_lead_off(cell: str) -> bool:
    """Whether a cell says that an electrode was off, as the `!` of an AD8232 sketch does."""
    return _LEAD_OFF.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell stands for a sample that was not recorded."""
    return is_lead_off(cell) or _MISSING.fullmatch(cell) is not None


def parse_number(cell: str, decimal: str) -> float:
    """A number with this decimal mark, and perhaps grouped thousands. Raises ValueError."""
    grouping = "'\u00a0\u202f " + ("." if decimal == "," else ",")
    whole, mark, fraction = cell.replace("\u2212", "-").partition(decimal)
    if len(whole) > 4 and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+", whole):
        whole = re.sub(f"[{grouping}]", "", whole)
    return float(whole + "." * bool(mark) + fraction)


def parse_clock(cell: str) -> float | None:
    """Seconds from midnight; or from 1970, if the date is one that cannot be misread."""
    if (clock := _CLOCK.fullmatch(cell)) is None:
        return None
    written_date, days, hours, minutes, seconds, fraction, half, zone = clock.groups("0")
    if clock["date"] and not clock["hours"]:  # after a date, 10:30 is not minutes and seconds
        hours, minutes, seconds = minutes, seconds, "0"
    hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half == "PM")
    whole_s = 3600 * hour + 60 * int(minutes) + int(seconds)
    return _midnight_s(written_date, days, zone) + whole_s + float(f"0.{fraction}")


@lru_cache(maxsize=16)
def _midnight_s(written_date: str, days: str, zone: str) -> int:
    try:
        day = date.fromisoformat(re.sub("[./]", "-", written_date))
    except ValueError:  # 01/02/2024 is January or February, and the time of day is enough
        return int(days) * DAY_S
    ahead_s = int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[-2:])) if zone[1:] else 0
    # A spreadsheet writes a duration as a time on a day around 1900.
    return max((day - date(1970, 1, 1)).days, 0) * DAY_S - ahead_s
