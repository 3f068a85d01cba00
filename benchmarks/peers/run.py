"""Measures Vitalbit beside its peers, and rewrites the tables of docs/performance.md.

    python benchmarks/peers/run.py DATA [MODULE ...]

With modules named, such as beside_emlearn, only their tables are measured.

It needs arm-none-eabi-gcc and g++, PyPI, MIT-BIH in DATA/mitdb, and excerpts of CHB-MIT with
their labels.csv in DATA/chbmit-23ch.
"""

import re
import sys
from pathlib import Path

import beside_emlearn
import filters
import host
import microcontroller

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
MODULES = {each.__name__: each for each in (beside_emlearn, filters, host, microcontroller)}


def main(data: Path, chosen: list[str]) -> None:
    """Each table follows a comment that names its function."""

    def measure(marked: re.Match[str]) -> str:
        if chosen and marked[2] not in chosen:
            return marked[0]
        head, *rows = getattr(MODULES[marked[2]], marked[3])(data)
        table = "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])
        print(marked[3], table, sep="\n", flush=True)
        return marked[1] + table

    PAGE.write_text(re.sub(r"(<!-- (\w+)\.(\w+) -->\n\n)(?:\|.*\n)*", measure, PAGE.read_text()))


if __name__ == "__main__":
    if (
        len(sys.argv) < 2
        or not Path(sys.argv[1], "mitdb").is_dir()
        or sys.argv[2:] - MODULES.keys()
    ):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
