"""A folder's `labels.csv`: `file, subject, start_s, end_s, label`, and optionally `recording`."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .recording import Recording, RecordingError, Spans
from .text_table import TextTable

NAME = "labels.csv"

_COLUMNS = {
    "file": r"file(name)?|path",
    "start_s": r"start(time)?s?|onset",
    "end_s": r"(end|stop)(time)?s?",
    "label": r"label|class|stage",
    "subject": r"subject(id)?|patient(id)?",
    "recording": r"recording|session",
}
_OPTIONAL = ("subject", "recording")


@dataclass
class FileLabels:
    """What the table says about one file."""

    subject: str
    session: str
    rows: list[tuple[float, float, str]] = field(default_factory=list)

    def attach(self, recording: Recording) -> Recording:
        """The recording with this subject, session and spans."""
        spans = Spans(*map(np.array, zip(*sorted(self.rows), strict=True)))
        subject, session = self.subject or recording.subject, self.session or recording.session
        return replace(recording, subject=subject, session=session, spans=lambda: spans)


def read_labels(folder: Path) -> dict[Path, FileLabels]:
    """The labels of each file that the folder's table names; none if it has no table."""
    path = next((file for file in folder.iterdir() if file.name.lower() == NAME), None)
    if path is None:
        return {}
    table = TextTable.open(path)
    places = {
        name: found[0] for name, pattern in _COLUMNS.items() if (found := table.find(pattern))
    }
    if absent := [name for name in _COLUMNS if name not in places and name not in _OPTIONAL]:
        raise RecordingError(f"{path} has no column {', '.join(absent)}. Add it to the header row.")

    files: dict[Path, FileLabels] = {}
    for line, cells in table.rows():
        row = {name: cells[place] for name, place in places.items()}
        if empty := [name for name in row if not row[name] and name not in _OPTIONAL]:
            raise table.fault(line, f"{empty[0]} is empty. Fill it in, or remove the row")
        start_s, end_s = (table.seconds(line, cells, places[name]) for name in ("start_s", "end_s"))
        if not 0 <= start_s <= end_s < np.inf:
            raise table.fault(line, f"{start_s:g} to {end_s:g} s is no span of time. Correct it")
        fresh = FileLabels(row.get("subject", ""), row.get("recording", ""))
        known = files.setdefault(folder / row["file"].replace("\\", "/"), fresh)
        if fresh.subject not in {"", known.subject}:
            raise table.fault(line, f"{row['file']} had the subject {known.subject!r}. Give it one")
        known.rows.append((start_s, end_s, row["label"]))
    return files
