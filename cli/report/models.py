"""Pictures of a table: what it has learnt, and what it costs."""

import contextlib
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit

from ...export import Table
from ...export.families.prototypes import Prototypes
from ...export.families.rules import Rules
from ...firmware_sim import BOARDS
from ...recordings import Recording
from ...runtime import profile
from .signals import WIDTH

_PROFILED_SAMPLES = 16_000
_MOST_CURVES = 12
_Q12 = 4096


def pictures(table: Table, recording: Recording) -> Iterator[tuple[str, Figure]]:
    """Each with its heading."""
    classifier = table.stages[1]
    if isinstance(classifier, Prototypes):
        yield "Prototypes, in the plane where they spread most", _prototypes(table, classifier)
    if isinstance(classifier, Rules):
        yield "Membership curves", _memberships(table, classifier)
    yield "Memory and load on simulated boards", _costs(table, recording)


def _prototypes(table: Table, classifier: Prototypes) -> Figure:
    centred = np.pad(classifier.prototypes - classifier.prototypes.mean(axis=0), [(0, 0), (0, 1)])
    points = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
    figure = Figure((6, 3.4))
    axes = figure.subplots()
    groups = np.split(points, np.cumsum(classifier.counts)[:-1])
    marks = [axes.scatter(*group.T) for group in groups]
    axes.set(xticks=[], yticks=[])
    figure.legend(marks, table.classes, loc="outside right upper", frameon=False)
    return figure


def _memberships(table: Table, classifier: Rules) -> Figure:
    """For the features with the most conditions."""
    words, conditions = table.vocabulary, classifier.conditions
    inputs = np.argsort(-np.bincount(conditions["input"]), kind="stable")[:_MOST_CURVES]
    rows = -(-len(inputs) // 4)
    figure = Figure((WIDTH, 1.7 * rows))
    for place, index in enumerate(inputs, 1):
        own = conditions[conditions["input"] == index]
        slopes = np.ldexp(own["slope"] / _Q12, -own["shift"].astype(int))
        reach = np.minimum(6 / np.maximum(np.abs(slopes), 1e-9), table.stages[0].limit)
        scaled = np.linspace((own["center"] - reach).min(), (own["center"] + reach).max(), 200)
        axes = figure.add_subplot(rows, 4, place)
        truths = expit((scaled[:, None] - own["center"]) * slopes)
        axes.plot(words.offsets[index] + words.steps[index] * scaled, truths)
        unit = f" ({words.units[index]})" * bool(words.units[index])
        axes.set(xlabel=words.features[index] + unit, yticks=[0, 1])
    return figure


def _costs(table: Table, recording: Recording) -> Figure:
    form = table.front_end.format
    seconds = max(_PROFILED_SAMPLES / form.rate_hz / len(form.channels), 35)
    figure = Figure((WIDTH, 1.5))
    for axes, board in zip(figure.subplots(1, len(BOARDS)), BOARDS.values(), strict=True):
        ram, load = table.kernel.workspace_bytes, None
        with contextlib.suppress(ValueError):  # it does not fit, or the start holds no decision
            cost = profile(table, recording.head(seconds), board.name)
            ram, load = cost.ram_bytes, cost.cpu_load
        shares = {
            f"table: {len(table.data):,} B": len(table.data) / board.table_bytes,
            f"RAM: {ram:,} B": ram / board.ram_bytes,
        } | ({} if load is None else {"CPU, estimated": load})
        axes.barh(list(shares), 100, color="0.92")
        bars = axes.barh(list(shares), [min(100 * share, 100) for share in shares.values()])
        axes.bar_label(bars, [f"{share:.1%}" for share in shares.values()], padding=3)
        axes.set(title=board.name, xticks=[], ylim=(2.6, -0.6))
        axes.spines[:].set_visible(False)
    return figure
