"""From the paths that a user gives to recordings."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from os import PathLike
from pathlib import Path

from . import edf_files, label_files, text_table
from .databases import expand_records
from .feature_tables import open_feature_table
from .intervals import holds_intervals, read_intervals
from .label_files import FileLabels, read_labels
from .recording import Recording, RecordingError, without_failures
from .signal_files import open_array, read_signals
from .wfdb_files import BEAT_FILES, HEADER, open_wfdb, open_wfdb_file

AnyPath = str | PathLike[str]

_HIGHEST_RATE_HZ = 1e6
_PROSE = re.compile(r"readme|licen[cs]e|notes|changes|sha256sums", re.IGNORECASE)


def _open_text(path: Path, rate_hz: float | None, unit: str | None) -> Recording:
    table = text_table.TextTable.open(path)
    if holds_intervals(table, rate_hz):
        return read_intervals(table, unit)
    return read_signals(table, rate_hz, unit)


READERS: dict[str, Callable[[Path, float | None, str | None], Recording]] = {
    HEADER: open_wfdb,
    **dict.fromkeys(edf_files.SUFFIXES, edf_files.open_edf),
    **dict.fromkeys([*text_table.SUFFIXES, ".rr"], _open_text),
    ".npy": open_array,
}
"""By suffix. Each takes the path, and the rate and the unit if the user gave them."""


def open_recording(
    path: AnyPath, *, rate_hz: float | None = None, unit: str | None = None, tables: bool = False
) -> Recording:
    """Open one recording. A WFDB record goes by its bare name, or by any of its files.

    Naming an annotation file selects its beats. `rate_hz` and `unit` say what the file does not,
    or correct what it does.
    """
    return find_recordings(_main_file(Path(path)), rate_hz=rate_hz, unit=unit, tables=tables)[0]


def find_recordings(
    paths: AnyPath | Iterable[AnyPath],
    records: str | Iterable[str] | None = None,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    tables: bool = False,
) -> list[Recording]:
    """Open the recordings that `paths` name, or that they hold if they are folders.

    `records` keeps only some: their names, in a list or between commas, or `ds1` or `ds2`.
    With `tables`, the files hold features, a row for each example. A file in a folder that
    cannot be opened is left out, with a warning.
    """
    if rate_hz is not None and not 0 < rate_hz <= _HIGHEST_RATE_HZ:
        raise RecordingError(f"--rate must be above 0 and at most 1 MHz, not {rate_hz:g}.")
    given = [Path(paths)] if isinstance(paths, str | PathLike) else [Path(p) for p in paths]

    @cache
    def labels_in(folder: Path) -> dict[Path, tuple[Path, FileLabels]]:
        return {_identity(file): (file, labels) for file, labels in read_labels(folder).items()}

    found: dict[Path, tuple[Path, FileLabels | None]] = {}
    for path in given:
        labelled = labels_in(path if path.is_dir() else _main_file(path).parent)
        for file in _files_of(path, [listed for listed, _ in labelled.values()]):
            identity = _identity(file)
            if identity in found and found[identity][0].resolve() != file.resolve():
                file = _main_file(identity)  # several files of one WFDB record
            found[identity] = file, labelled[identity][1] if identity in labelled else None

    wanted = _wanted(records, {file.stem for file, _ in found.values()}, given)
    named = {_main_file(path) for path in given if not path.is_dir()}
    results: list[Recording | RecordingError] = []
    for file, labels in found.values():
        if file.stem in wanted:
            reader = READERS.get(file.suffix.lower(), open_wfdb_file)
            try:
                recording = open_feature_table(file) if tables else reader(file, rate_hz, unit)
                results.append(recording if labels is None else labels.attach(recording))
            except RecordingError as error:
                if file in named:
                    raise
                results.append(error)
    return without_failures(results)


def _wanted(records: str | Iterable[str] | None, there: set[str], given: list[Path]) -> set[str]:
    if records is None:
        return there
    wanted = expand_records(records)
    if absent := sorted(wanted - there):
        raise RecordingError(
            f"{', '.join(map(str, given))} has no record {', '.join(absent)}. Check --records."
        )
    return wanted


def _files_of(path: Path, listed: list[Path]) -> list[Path]:
    """A folder's recordings: those in its labels.csv, or else those of the first kind it holds."""
    if not path.is_dir():
        return [] if path.name.lower() == label_files.NAME else [_main_file(path)]
    if listed:
        return [_main_file(file) for file in listed]
    # Databases such as CHB-MIT and BIDS keep each subject in a folder of its own.
    for pattern in ("*", "*/*", "*/*/*", "*/*/*/*"):
        visible = sorted(file for file in path.glob(pattern) if not file.name.startswith("."))
        for suffixes in ([HEADER], edf_files.SUFFIXES):
            files = [file for file in visible if file.suffix.lower() in suffixes]
            if files := [file for file in files if not edf_files.is_hypnogram(file)]:
                return files
    visible = sorted(file for file in path.iterdir() if not file.name.startswith("."))
    readable = [f for f in visible if f.suffix.lower() in READERS and not _PROSE.match(f.name)]
    if readable:
        return readable
    raise RecordingError(f"{path} holds no recordings (looked for {', '.join(READERS)}).")


def _main_file(path: Path) -> Path:
    if path.is_file() and path.suffix.lower() in READERS:
        return path
    if (header := path.parent / (path.name + HEADER)).is_file():
        return header
    if path.is_dir():
        raise RecordingError(f"{path} is a folder. Name one recording in it.")
    if not path.exists():
        for suffix in READERS:
            if (completed := path.parent / (path.name + suffix)).is_file():
                return completed
        raise RecordingError(f"{path} does not exist. Check the path.")
    if path.suffix in BEAT_FILES or path.with_suffix(HEADER).is_file():
        return path
    raise RecordingError(f"{path} is in no format that Vitalbit reads ({', '.join(READERS)}).")


def _identity(path: Path) -> Path:
    """The same for every name of one recording."""
    try:
        file = _main_file(path)
    except RecordingError:
        return path.resolve()
    is_part = file.suffix.lower() not in READERS and file.with_suffix(HEADER).is_file()
    return (file.with_suffix(HEADER) if is_part else file).resolve()
