"""Decisions as files."""

import csv
import io

import numpy as np

from ..c_kernels import Decisions
from ..c_kernels._native import lib
from ..export import Table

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
    names[decisions.flags & lib.VB_FLAG_UNSURE != 0] = "unsure"
    names[~decisions.scored] = "unscored"
    return list(names)


def flag_words(flags: int) -> str:
    """A decision's flags, between spaces."""
    return " ".join(word for bit, word in _FLAG_WORDS.items() if flags & bit)


def as_csv(table: Table, decisions: Decisions) -> str:
    """A row for each decision: `time_s`, `label`, `flags` and a score for each class."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time_s", "label", "flags", *(f"score_{name}" for name in table.classes)])
    columns = decisions.time_s, label_names(table, decisions), decisions.flags, decisions.scores
    for time_s, label, flags, scores in zip(*columns, strict=True):
        writer.writerow([f"{time_s:.3f}", label, flag_words(flags), *scores])
    return text.getvalue()
