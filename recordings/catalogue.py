"""From the paths that a user gives to recordings."""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from .databases import RECORD_SETS
from .intervals import holds_intervals, read_intervals
from .recording import Recording, RecordingError
from .text_table import SUFFIXES as TEXT_SUFFIXES
from .text_table import TextTable
from .wfdb_files import BEAT_FILES, HEADER, open_wfdb, open_wfdb_file

AnyPath = str | PathLike[str]


def _open_text(path: Path, rate_hz: float | None, unit: str | None) -> Recording:
    table = TextTable.open(path)
    if not holds_intervals(table, rate_hz):
        raise RecordingError(f"{path} has no column of RR intervals. Head that column RR.")
    return read_intervals(table, unit)


READERS: dict[str, Callable[[Path, float | None, str | None], Recording]] = {
    HEADER: open_wfdb,
    **dict.fromkeys([*TEXT_SUFFIXES, ".rr"], _open_text),
}
"""By suffix. Each takes the path, and the rate and the unit if the user gave them."""

_HIGHEST_RATE_HZ = 1e6


def open_recording(
    path: AnyPath, *, rate_hz: float | None = None, unit: str | None = None
) -> Recording:
    """Open one recording. A WFDB record goes by its bare name, or by any of its files.

    Naming an annotation file selects its beats. `rate_hz` and `unit` say what the file does not,
    or correct what it does.
    """
    if rate_hz is not None and not 0 < rate_hz <= _HIGHEST_RATE_HZ:
        raise RecordingError(f"--rate must be above 0 and at most 1 MHz, not {rate_hz:g}.")
    file = _main_file(Path(path))
    return READERS.get(file.suffix.lower(), open_wfdb_file)(file, rate_hz, unit)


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
    files = _one_a_record([file for path in given for file in _files_of(path)])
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
    """A folder's recordings. Text files beside WFDB records are taken for their documentation."""
    if not path.is_dir():
        return [_main_file(path)]
    visible = sorted(file for file in path.iterdir() if not file.name.startswith("."))
    for suffixes in ([HEADER], READERS):
        if files := [file for file in visible if file.suffix.lower() in suffixes]:
            return files
    raise RecordingError(f"{path} holds no recordings (looked for {', '.join(READERS)}).")


def _main_file(path: Path) -> Path:
    if path.is_file() and path.suffix.lower() in READERS:
        return path
    if path.is_dir():
        raise RecordingError(f"{path} is a folder. Name one recording in it.")
    if (header := path.with_name(path.name + HEADER)).is_file():
        return header
    if not path.exists():
        raise RecordingError(f"{path} does not exist. Check the path.")
    if path.suffix in BEAT_FILES or path.with_suffix(HEADER).is_file():
        return path
    raise RecordingError(f"{path} is in no format that Vitalbit reads ({', '.join(READERS)}).")


def _one_a_record(files: list[Path]) -> list[Path]:
    """Without repeats, and with a WFDB record only once if several of its files are named."""
    chosen: dict[Path, Path] = {}
    for file in files:
        is_wfdb = file.suffix.lower() not in READERS or file.suffix == HEADER
        key = (file.with_suffix(HEADER) if is_wfdb else file).resolve()
        if chosen.setdefault(key, file).resolve() != file.resolve() and key.is_file():
            chosen[key] = file.with_suffix(HEADER)
    return list(chosen.values())
