"""From the paths that a user gives to recordings."""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from .databases import RECORD_SETS
from .recording import Recording, RecordingError
from .wfdb_files import HEADER, open_wfdb

AnyPath = str | PathLike[str]

READERS: dict[str, Callable[[Path, float | None, str | None], Recording]] = {
    HEADER: open_wfdb,
}
"""By suffix. Each takes the path, and the rate and the unit if the user gave them."""

_HIGHEST_RATE_HZ = 1e6


def open_recording(
    path: AnyPath, *, rate_hz: float | None = None, unit: str | None = None
) -> Recording:
    """Open one recording. A WFDB record goes by its bare name, or by any of its files.

    `rate_hz` and `unit` say what the file does not, or correct what it does.
    """
    if rate_hz is not None and not 0 < rate_hz <= _HIGHEST_RATE_HZ:
        raise RecordingError(f"--rate must be above 0 and at most 1 MHz, not {rate_hz:g}.")
    file = _main_file(Path(path))
    return READERS[file.suffix.lower()](file, rate_hz, unit)


def find_recordings(
    paths: AnyPath | Iterable[AnyPath],
    records: str | Iterable[str] | None = None,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
) -> list[Recording]:
    """Open the recordings that `paths` name, or that they hold if they are folders.

    `records` keeps only some: their names, in a list or between commas, or `ds1` or `ds2`.
    """
    given = [Path(paths)] if isinstance(paths, str | PathLike) else [Path(p) for p in paths]
    files = {file.resolve(): file for path in given for file in _files_of(path)}.values()
    if records is None:
        return [open_recording(file, rate_hz=rate_hz, unit=unit) for file in files]

    names = records.split(",") if isinstance(records, str) else records
    words = [name.strip() for name in names if name.strip()]
    wanted = {record for word in words for record in RECORD_SETS.get(word.lower(), (word,))}
    if not wanted:
        raise RecordingError("--records names no record.")
    if absent := sorted(wanted - {file.stem for file in files}):
        raise RecordingError(
            f"{', '.join(map(str, given))} has no record {', '.join(absent)}. Check --records."
        )
    return [
        open_recording(file, rate_hz=rate_hz, unit=unit) for file in files if file.stem in wanted
    ]


def _files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [_main_file(path)]
    files = sorted(
        file
        for file in path.iterdir()
        if file.suffix.lower() in READERS and not file.name.startswith(".")
    )
    if not files:
        raise RecordingError(f"{path} holds no recordings (looked for {', '.join(READERS)}).")
    return files


def _main_file(path: Path) -> Path:
    if path.suffix.lower() in READERS and path.is_file():
        return path
    if path.is_dir():
        raise RecordingError(f"{path} is a folder. Name one recording in it.")
    if (header := path.with_name(path.name + HEADER)).is_file():
        return header
    if not path.exists():
        raise RecordingError(f"{path} does not exist. Check the path.")
    if (header := path.with_suffix(HEADER)).is_file():
        return header
    raise RecordingError(f"{path} is in no format that Vitalbit reads ({', '.join(READERS)}).")
