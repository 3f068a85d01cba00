"""Measures Vitalbit beside its peers, and rewrites the tables of docs/performance.md.

    python benchmarks/peers/run.py DATA

It needs arm-none-eabi-gcc and g++, PyPI, MIT-BIH in DATA/mitdb, and excerpts of CHB-MIT with
their labels.csv in DATA/chbmit-23ch.
"""

import re
import sys
from pathlib import Path

import filters
import host
import microcontroller

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"


def main(data: Path) -> None:
    """Each table follows a comment that names its function."""

    def measure(marked: re.Match[str]) -> str:
        module = {"filters": filters, "host": host, "microcontroller": microcontroller}[marked[2]]
        head, *rows = getattr(module, marked[3])(data)
        table = "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])
        print(marked[3], table, sep="\n", flush=True)
        return marked[1] + table

    PAGE.write_text(re.sub(r"(<!-- (\w+)\.(\w+) -->\n\n)(?:\|.*\n)*", measure, PAGE.read_text()))


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "mitdb").is_dir():
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
