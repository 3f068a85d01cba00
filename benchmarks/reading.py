"""How long a long CSV takes from file to samples, and in how much memory, beside an earlier commit.

    python benchmarks/reading.py [COMMIT]

The ECG is simulated, at 250 Hz. Each reading is a process of its own, and the least processor time
of three counts.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from vitalbit.recordings import simulate_ecg

RELEASE = "9e4b403"
RATE_HZ = 250
LAYOUTS: dict[str, tuple[str, Callable[[int, float], str]]] = {
    "time and mV": ("time (s),ECG (mV)", lambda n, mv: f"{n / RATE_HZ:.3f},{mv:.3f}"),
    "one column": ("Sample rate: 250 Hz\nECG (mV)", lambda n, mv: f"{mv:.3f}"),
    "times of day": (
        "time,ECG (mV)",
        lambda n, mv: f"{n // 900_000:02}:{n // 15_000 % 60:02}:{n % 15_000 / 250:06.3f},{mv:.3f}",
    ),
}
READER = """
import resource, sys, time
import pandas
from vitalbit.recordings import SampleFormat, open_recording
start = time.process_time()
frames = sum(map(len, SampleFormat(250, 2000).blocks(open_recording(sys.argv[1]))))
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(time.process_time() - start, megabytes, frames)
"""


def write_csv(path: Path, layout: str, hours: int) -> None:
    """The same minute again and again."""
    header, row = LAYOUTS[layout]
    minute = np.resize(simulate_ecg(0, seconds=60).channels[0].read(0, 21_600), 60 * RATE_HZ)
    with path.open("w") as file:
        print(header, file=file)
        for start in range(0, hours * 3600 * RATE_HZ, len(minute)):
            file.writelines(f"{row(n, mv)}\n" for n, mv in enumerate(minute.tolist(), start))


def read(path: Path, source: Path, hours: int) -> tuple[float, float]:
    """Seconds and peak megabytes, with the package that `source` holds, or else today's."""
    command = [sys.executable, "-c", READER, str(path)]
    runs = [subprocess.check_output(command, cwd=source, text=True).split() for _ in range(3)]
    assert {int(frames) for *_, frames in runs} == {hours * 3600 * RATE_HZ}
    return min((float(seconds), float(megabytes)) for seconds, megabytes, _ in runs)


def main(commit: str) -> None:
    """Print a row for each layout and length."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (package := folder / "then" / "vitalbit").mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", commit, "recordings"])
        subprocess.run(["tar", "-xC", package], input=archive, check=True)
        print(f"{'':20}{commit:>18}{'today':>18}{'ratio':>8}")
        for layout in LAYOUTS:
            for hours in (1,) if layout == "times of day" else (1, 10):  # the release takes minutes
                write_csv(folder / "ecg.csv", layout, hours)
                then, now = (
                    read(folder / "ecg.csv", each, hours) for each in (package.parent, folder)
                )
                cells = "".join(f"{s:8.2f} s {mb:4.0f} MB" for s, mb in (then, now))
                print(f"{layout:14}{hours:4} h{cells}{now[0] / then[0]:8.2f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else RELEASE)
