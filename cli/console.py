"""Results go to standard output; progress and messages go to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..train.progress import Progress


def say(message: str) -> None:
    """A line on standard error."""
    print(message, file=sys.stderr)


def print_json(value: Any) -> None:
    """One JSON document."""
    print(json.dumps(value, indent=2, allow_nan=False))


def print_fields(fields: dict[str, object]) -> None:
    """Names and values in two columns."""
    width = max(map(len, fields))
    for name, value in fields.items():
        print(f"{name:{width}}  {value}")


def print_files(paths: Iterable[Path]) -> None:
    """What was written."""
    print_fields({str(path): f"{path.stat().st_size:7,} bytes" for path in paths})


def print_grid(rows: Sequence[Sequence[object]]) -> None:
    """A table whose first column is aligned left, and the others right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *rest in cells:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())


def percent(share: float | None) -> str:
    """A fraction for people."""
    return "-" if share is None else f"{100 * share:.2f} %"


@contextmanager
def progress_bars() -> "Iterator[Progress]":
    """A bar for each piece of work under way, on a terminal; nothing elsewhere."""
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        *rich.progress.Progress.get_default_columns()[1:],
        console=console,
        transient=True,
        disable=not console.is_terminal,
    ) as bars:

        def track(steps: Sequence[Any], description: str) -> Iterable[Any]:
            bar = bars.add_task(description)
            yield from bars.track(steps, task_id=bar)
            bars.remove_task(bar)

        yield track
