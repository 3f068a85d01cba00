"""Decisions as files."""

import csv
import io

from ..c_kernels import Decisions
from ..c_kernels._native import lib
from ..export import Table


def as_csv(table: Table, decisions: Decisions) -> str:
    """A row for each decision: `time_s`, `label`, `noisy` and a score for each class."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time_s", "label", "noisy", *(f"score_{name}" for name in table.classes)])
    for time_s, label, flags, scores in zip(
        decisions.time_s, decisions.labels, decisions.flags, decisions.scores.tolist(), strict=True
    ):
        noisy = int(bool(flags & lib.VB_FLAG_NOISY))
        writer.writerow([f"{time_s:.3f}", table.classes[label], noisy, *scores])
    return text.getvalue()
