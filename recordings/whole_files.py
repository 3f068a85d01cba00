"""Files are written whole or not at all, and a command never writes over what it has read."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

# For each open `protecting_inputs`, the device and inode of every file that has been read.
_protected: list[set[tuple[int, int]]] = []


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """While this is open, `write_whole` refuses the files that were given to `note_input`."""
    _protected.append(set())
    try:
        yield
    finally:
        _protected.pop()


def note_input(*paths: str | PathLike[str]) -> None:
    """Every reader says here which files it reads, or will read on demand."""
    for inputs in _protected:
        inputs.update(filter(None, map(_identity, paths)))


def check_outputs(paths: Iterable[Path | None]) -> None:
    """Refuse, before the long work, outputs that would replace an input or one another."""
    seen = set()
    for path in filter(None, paths):
        if any(_identity(path) in inputs for inputs in _protected):
            raise FileExistsError(
                f"writing {path} would overwrite an input of this command. Choose another place."
            )
        if (place := os.path.realpath(path)) in seen:
            raise FileExistsError(f"two outputs would be written to {path}. Rename one.")
        seen.add(place)


def write_whole(files: Mapping[Path, bytes]) -> None:
    """Write every file beside its target first, and only then move them all into place."""
    files = {path: data for path, data in files.items() if not _is_input_holding(path, data)}
    check_outputs(files)
    drafts = {path: path.with_name(f".{path.name}.{secrets.token_hex(4)}.part") for path in files}
    try:
        for path, draft in drafts.items():
            if path.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(files[path])
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}. Choose another place.") from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _identity(path: str | PathLike[str]) -> tuple[int, int] | None:
    """The same for every name and link of one file."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _is_input_holding(path: Path, data: bytes) -> bool:
    """Exporting a table into its own folder gives the same table, which can stay as it is."""
    is_input = any(_identity(path) in inputs for inputs in _protected)
    return is_input and path.stat().st_size == len(data) and path.read_bytes() == data
