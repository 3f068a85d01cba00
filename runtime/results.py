"""Decisions as files."""

import csv
import io
import re
import tempfile
from pathlib import Path

import numpy as np

from ..c_kernels import Decisions
from ..c_kernels._native import lib
from ..export import Table
from ..recordings import Recording
from ..train.model import UNSCORED, UNSURE

_BEAT_SYMBOLS = {"N": "N", "S": "S", "V": "V", "PVC": "V", "VF": "!", "BII": "N"}
_NOTE = '"'
_SEIZURE_WINDOW_S = 2.0
_FLAG_WORDS = {
    lib.VB_FLAG_NOISY: "noisy",
    lib.VB_FLAG_NO_BEAT: "no-beat",
    lib.VB_FLAG_EVENT: "event",
    lib.VB_FLAG_ONSET: "onset",
    lib.VB_FLAG_RESPONSE: "response",
}


def label_names(table: Table, decisions: Decisions) -> list[str]:
    """Each decision's class, or `unscored`, or `unsure`."""
    names = np.array(table.classes, object)[decisions.labels]
    names[decisions.flags & lib.VB_FLAG_UNSURE != 0] = UNSURE
    names[~decisions.scored] = UNSCORED
    return list(names)


def flag_words(flags: int) -> str:
    """A decision's flags, between spaces."""
    return " ".join(word for bit, word in _FLAG_WORDS.items() if flags & bit)


def as_csv(table: Table, decisions: Decisions, recording: Recording) -> bytes:
    """A row for each decision: `time_s`, `label`, `flags` and a score for each class."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time_s", "label", "flags", *(f"score_{name}" for name in table.classes)])
    columns = decisions.time_s, label_names(table, decisions), decisions.flags, decisions.scores
    for time_s, label, flags, scores in zip(*columns, strict=True):
        writer.writerow([f"{time_s:.3f}", _inert(label), flag_words(flags), *scores])
    return text.getvalue().encode()


def as_wfdb(table: Table, decisions: Decisions, recording: Recording) -> bytes:
    """An annotation file at the recording's rate: beats, or else notes, with their labels."""
    import wfdb

    if not len(decisions):
        return bytes(2)
    rate_hz = min((channel.rate_hz for channel in recording.channels), default=1000)
    if recording.beats_s is None and not table.front_end.encoding:
        rate_hz = table.front_end.format.pick(recording)[0].rate_hz
    labels = label_names(table, decisions)
    is_beat = (decisions.flags & lib.VB_FLAG_NO_BEAT == 0) & (table.task in {"beats", "rhythm"})
    symbols = np.where(is_beat, [_BEAT_SYMBOLS.get(label, "Q") for label in labels], _NOTE)
    # Readers take a note at sample 0 for the file's own header, and drop it.
    samples = np.maximum(np.rint(decisions.time_s * rate_hz).astype(np.int64), ~is_beat)
    notes = [re.sub(r"[^ -~]", "?", label)[:255] for label in labels]
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "run", "vb", samples, list(symbols), aux_note=notes, fs=rate_hz, write_dir=folder
        )
        return Path(folder, "run.vb").read_bytes()


def as_events(table: Table, decisions: Decisions, recording: Recording) -> bytes:
    """SzCORE's `events.tsv`: each seizure, or else one row of background."""
    if table.task != "seizure":
        raise ValueError(
            f"--format events is for seizure models, not {table.task}. Use csv or wfdb."
        )
    edges = np.flatnonzero(np.diff(decisions.flags & lib.VB_FLAG_EVENT, prepend=0, append=0))
    times_s = np.append(decisions.time_s, decisions.time_s[-1:] + _SEIZURE_WINDOW_S)
    events = [(start, end, "sz") for start, end in times_s[edges].reshape(-1, 2)]
    lines = ["onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration"]
    for start, end, kind in events or [(0, recording.duration_s, "bckg")]:
        lines.append(
            f"{start:.2f}\t{end - start:.2f}\t{kind}\tn/a\tn/a\tn/a\t{recording.duration_s:.2f}"
        )
    return "\n".join([*lines, ""]).encode()


FORMATS = {"csv": (".csv", as_csv), "wfdb": (".vb", as_wfdb), "events": ("_events.tsv", as_events)}
"""The ending of each one's files, and what makes their contents."""


def _inert(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    is_formula = re.match(r"\s*[-+=@]|[\t\r]", name) and not re.fullmatch(r"[-+]?[\d.]+", name)
    return f"'{name}" if is_formula else name
