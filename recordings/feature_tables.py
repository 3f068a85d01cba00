"""A user's own features: a text table with a row for each example, and perhaps its label."""

import warnings
from pathlib import Path

import numpy as np

from .formats.containers import CONTAINERS, open_contained
from .recording import Annotations, Channel, Origin, Recording, RecordingError, Spans
from .tabular.cells import is_numeric
from .tabular.text_table import TextTable

_LABEL = r"labels?|class|target|y|species|diagnosis|outcome"
_SUBJECT = r"subject(id)?|patient(id)?|group"
_IGNORED = r"|id|index|row"


def open_feature_table(path: Path) -> Recording:
    """A channel for each column of numbers, at one row a second.

    The label is the column named so, or else a last column of words. It becomes the spans, and a
    subject column the `subject` annotations.
    """
    if path.suffix.lower() in CONTAINERS:
        return open_contained(path, open_feature_table)
    table = TextTable.open(path)
    rows, last = list(table.rows()), table.width - 1
    label, subject = table.find(_LABEL)[-1:], table.find(_SUBJECT)[:1]
    if not label and sum(is_numeric(cells[last]) for _, cells in rows) < len(rows) / 2:
        label = [last]
    wanted = [i for i in range(table.width) if i not in label + subject + table.find(_IGNORED)]
    for index in [i for i in wanted if not any(is_numeric(cells[i]) for _, cells in rows)]:
        warnings.warn(
            f"{path}: column {index + 1} holds no numbers, and is left out.", stacklevel=2
        )
        wanted.remove(index)
    if not wanted:
        raise RecordingError(f"{path} has no column of features. Check the file.")

    values = np.array([[table.number(line, cells[i]) for i in wanted] for line, cells in rows])
    for row in np.flatnonzero(~np.isfinite(values).all(axis=1))[:1]:
        raise table.fault(
            rows[row][0], "a feature is NaN or infinite. Fill it in, or remove the row"
        )
    names = [table.columns[i].text if table.columns else f"x{n}" for n, i in enumerate(wanted)]
    time_s = np.arange(len(rows), dtype=np.float64)
    labels, subjects = (
        np.array([cells[i] for _, cells in rows for i in one], str) for one in (label, subject)
    )
    return Recording(
        path.stem,
        tuple(
            Channel.of(column, 1, name, "") for name, column in zip(names, values.T, strict=True)
        ),
        source=str(path),
        annotators={"subject": lambda: Annotations(time_s, subjects, subjects)} if subject else {},
        spans=(lambda: Spans(time_s, time_s + 1, labels)) if any(labels) else None,
        origin=Origin("table of features", is_table=True),
    )
