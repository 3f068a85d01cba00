"""Lines such as `ECG:512,BPM:70`, which plotters take from a serial port, rewritten as a table."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from .cells import is_lead_off

_LONGEST_LINE = 1000
_ARRIVAL = re.compile(r"(\d\d:\d\d:\d\d\.\d+) -> ")  # the Arduino's serial monitor adds it
_ARRIVAL_NAME = "arrival time"
_PAIR = re.compile(r">?([^\W\d]\w*) ?[:=] *(-?\d+(?:\.\d+)?|nan)(?:[,;\s]+|$)")
_LINE = re.compile(f"(?:{_PAIR.pattern})+")


def find_names(lines: list[str]) -> tuple[int, list[str]]:
    """The index of the first line of such data, and its names; no names for other files."""
    later = [_values(line) for line in lines[len(lines) // 2 :] if line.strip()]
    written = [name for values in later for name in values]
    # Metadata has the same form, but gives each name once.
    if sum(map(bool, later)) <= len(later) / 2 or len(written) < 3 * len(set(written)):
        return 0, []
    names = list(dict.fromkeys(written))
    first = next(i for i, line in enumerate(lines) if _values(line).keys() & names)
    while first and is_lead_off(lines[first - 1]):
        first -= 1
    return first, names


def tabulate(path: Path, encoding: str, first: int, names: list[str], folder: Path) -> Path:
    """Write the lines from index `first` into a file in `folder`, with a column for each name."""
    table = folder / "table.txt"
    with path.open(encoding=encoding, errors="replace") as file, table.open("w") as rows:
        for row in _rows(islice(file, first, None), names):
            rows.write("\t".join(row.get(name, "") for name in names) + "\n")
    return table


def _rows(lines: Iterable[str], names: list[str]) -> Iterator[dict[str, str]]:
    """Each value may have a line of its own, so a row ends where a name comes again."""
    row: dict[str, str] = {}
    for line in lines:
        is_off = is_lead_off(_ARRIVAL.sub("", line).strip())
        values = dict.fromkeys(names, "nan") if is_off else _values(line)
        if (values.keys() & row.keys() & set(names)) - {_ARRIVAL_NAME}:
            yield row
            row = {}
        row |= values
    yield row


def _values(line: str) -> dict[str, str]:
    arrival = _ARRIVAL.match(line)
    text = line[arrival.end() if arrival else 0 :].strip()
    if len(text) > _LONGEST_LINE or not _LINE.fullmatch(text):
        return {}
    return ({_ARRIVAL_NAME: arrival[1]} if arrival else {}) | dict(_PAIR.findall(text))
