"""Pictures of one recording and its labels."""

import contextlib
import struct
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...c_kernels import Decisions
from ...c_kernels._native import lib
from ...export import Table
from ...recordings import Recording
from ...recordings.sampling import TRIGGER
from ...runtime.results import label_names
from ...train.tasks import find_task

WIDTH = 10.0

Floats = NDArray[np.float64]
Track = tuple[Floats, Sequence[str]]
"""Times, and the label at each."""

_STRIP_S, _STRIPS = 8.0, 4
_AVERAGED_S = 600


def pictures(
    table: Table, recording: Recording, decisions: Decisions
) -> Iterator[tuple[str, Figure]]:
    """Those that suit the task, each with its heading."""
    labels = label_names(table, decisions)
    if table.task in {"beats", "rhythm"} and recording.beats_s is None:
        yield f"{recording.name}: ECG", _strips(table, recording, decisions.time_s, labels)
    if table.task == "assr":
        yield f"{recording.name}: averaged sweeps", _sweeps(table, recording, decisions, labels)
    tracks: dict[str, Track] = {"model": (decisions.time_s, labels)}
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


def _strips(table: Table, recording: Recording, time_s: Floats, labels: list[str]) -> Figure:
    """A few seconds around a typical decision of each label."""
    (lead,) = table.front_end.format.pick(recording)
    shown = [name for name, _ in Counter(labels).most_common(_STRIPS)]
    figure = Figure((WIDTH, 0.3 + 1.5 * len(shown)))
    for axes, name in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        own_s = time_s[np.array(labels) == name]
        start_s = max(own_s[len(own_s) // 2] - _STRIP_S / 2, 0)
        first, stop = (
            min(int(s * lead.rate_hz), lead.length) for s in (start_s, start_s + _STRIP_S)
        )
        axes.plot(np.arange(first, stop) / lead.rate_hz, lead.read(first, stop), "k", linewidth=0.7)
        axes.set(ylabel=f"{lead.name} ({lead.unit})", xlim=(start_s, start_s + _STRIP_S))
        for row in np.flatnonzero((time_s >= start_s) & (time_s < start_s + _STRIP_S)):
            colour = (
                f"C{table.classes.index(labels[row])}" if labels[row] in table.classes else "grey"
            )
            axes.axvline(time_s[row], color=colour, alpha=0.25, linewidth=4)
            place = axes.get_xaxis_transform()
            axes.text(
                time_s[row], 1, labels[row], color=colour, ha="center", va="bottom", transform=place
            )
    axes.set_xlabel("seconds")
    return figure


def _sweeps(table: Table, recording: Recording, decisions: Decisions, labels: list[str]) -> Figure:
    """The plain mean of the first channel's sweeps, by the label that they were given."""
    from scipy.signal import butter, sosfilt

    form = table.front_end.format
    frames = np.concatenate(list(form.blocks(recording.head(_AVERAGED_S))))
    period = 2**32 / struct.unpack_from("<I", table.front_end.settings)[0]
    starts = np.rint(np.arange(0, len(frames), period)).astype(int)
    if form.channels[-1].startswith(TRIGGER):
        starts = np.flatnonzero(frames[:, -1] > 0)
    offsets = np.arange(int(2 * period) + 1)
    starts = starts[starts + len(offsets) <= len(frames)]
    band = butter(3, [20, 100], "bandpass", fs=form.rate_hz, output="sos")
    microvolts = sosfilt(band, frames[:, 0] - np.median(frames[:, 0])) * form.scale_nanovolts / 1000
    nearest = np.searchsorted(decisions.time_s, starts / form.rate_hz, "right") - 1
    given = np.array(labels)[np.maximum(nearest, 0)]

    figure = Figure((WIDTH, 2.6))
    axes = figure.subplots()
    for name, count in Counter(given.tolist()).items():
        mean = [microvolts[starts[given == name] + offset].mean() for offset in offsets]
        axes.plot(offsets * 1000 / form.rate_hz, mean, label=f"{name}: {count:,} sweeps")
    axes.set(xlabel="ms", ylabel=f"{form.channels[0]} (uV)")
    figure.legend(loc="outside right upper", frameon=False)
    return figure
