"""Pictures of one recording and its labels."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...c_kernels import Decisions
from ...c_kernels._native import lib
from ...export import Table
from ...recordings import Recording
from ...runtime.results import name_decisions
from ...train.tasks import find_task
from .charts import WIDTH, draw

Floats = NDArray[np.float64]
Track = tuple[Floats, Sequence[str]]
"""Times, and the label at each."""


def pictures(
    table: Table, recording: Recording, decisions: Decisions
) -> Iterator[tuple[str, Figure]]:
    """The task's own pictures, then the labels over time, each with its heading."""
    labelled = name_decisions(table, recording, decisions)
    for chart in find_task(table.task).charts(labelled):
        yield f"{recording.name}: {chart.heading}", draw(chart, table.classes)
    tracks: dict[str, Track] = {"model": (decisions.time_s, labelled.labels)}
    with contextlib.suppress(ValueError):  # it need not have labels of its own
        task = find_task(table.task).with_classes(table.classes)
        truth = task.examples(recording, table.front_end)
        known = (truth.labels >= 0) & (truth.labels < len(table.classes))
        tracks["reference"] = truth.time_s[known], [table.classes[i] for i in truth.labels[known]]
    onsets_s = decisions.time_s[decisions.flags & lib.VB_FLAG_ONSET != 0]
    yield f"{recording.name}: over time", timeline(table.classes, tracks, onsets_s)


def timeline(classes: Sequence[str], tracks: Mapping[str, Track], onsets_s: Floats) -> Figure:
    """A hypnogram, or the like, for each track."""
    rows = list(
        dict.fromkeys([*classes, *(name for _, names in tracks.values() for name in names)])
    )
    end_s = max(times.max(initial=0) for times, _ in tracks.values())
    unit, seconds = ("hours", 3600) if end_s > 7200 else ("minutes", 60)
    figure = Figure((WIDTH, 0.5 + len(tracks) * (0.4 + 0.22 * len(rows))))
    panels = figure.subplots(len(tracks), sharex=True, squeeze=False)[:, 0]
    for axes, (title, (time_s, names)) in zip(panels, tracks.items(), strict=True):
        levels = np.array([rows.index(name) for name in names], int)
        edges = np.append(time_s, time_s[-1:] + np.diff(time_s[-2:]).sum()) / seconds
        starts = np.flatnonzero(np.diff(levels, prepend=-1))
        spans = np.column_stack([edges[starts], np.diff(edges[starts], append=edges[-1:])])
        for level in range(len(rows)):
            bars = spans[levels[starts] == level].tolist()
            axes.broken_barh(bars, (level - 0.35, 0.7), color=f"C{level}", linewidth=0.4)
        axes.set(yticks=range(len(rows)), yticklabels=rows, ylim=(len(rows) - 0.4, -0.8))
        axes.set_ylabel(title)
    if len(onsets_s):
        panels[0].plot(onsets_s / seconds, np.full(len(onsets_s), -0.6), "kv", label="alarm")
        figure.legend(loc="outside upper right", frameon=False)
    panels[-1].set_xlabel(unit)
    return figure
