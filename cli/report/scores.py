"""Pictures of an evaluation."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ...runtime import Evaluation
from ...train import Score
from ...train.tasks import find_task
from .charts import WIDTH
from .signals import Track, timeline

_MOST_BARS = 60


def pictures(result: Evaluation, most_timelines: int) -> Iterator[tuple[str, Figure]]:
    """The confusion matrix, accuracy by recording and any timelines, each with its heading."""
    classes = result.score.classes
    yield "Confusion matrix", _confusion(result.score)
    yield "Accuracy for each recording, lowest first", _by_recording(result)
    if find_task(result.task).has_timelines:
        for outcome in result.tested[:most_timelines]:
            truth = outcome.examples.only(outcome.examples.labels >= 0)
            tracks: dict[str, Track] = {
                "model": (outcome.examples.time_s, [classes[i] for i in outcome.labels]),
                "reference": (truth.time_s, [classes[i] for i in truth.labels]),
            }
            yield f"{truth.recording}: over time", timeline(classes, tracks, np.empty(0))


def _confusion(score: Score) -> Figure:
    """Shaded by the share of each true class."""
    counts, ticks = score.counts[:-1, :-1], range(len(score.classes))
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    side = min(1.6 + 0.6 * len(counts), WIDTH)
    figure = Figure((side, side))
    axes = figure.subplots()
    axes.pcolormesh(ticks, ticks, shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, f"{count:,}", ha="center", va="center", color=colour)
    axes.set(xticks=ticks, xticklabels=score.classes, yticks=ticks, yticklabels=score.classes)
    axes.set(xlabel="given", ylabel="true", ylim=(len(counts) - 0.5, -0.5))
    return figure


def _by_recording(result: Evaluation) -> Figure:
    known = ((score.accuracy, name) for name, score in result.recordings.items())
    worst = sorted((share, name) for share, name in known if share is not None)[:_MOST_BARS]
    figure = Figure((min(2 + 0.4 * len(worst), WIDTH), 2.8))
    axes = figure.subplots()
    axes.bar([name for _, name in worst], [100 * share for share, _ in worst])
    axes.set(ylabel="%", ylim=(0, 100))
    axes.tick_params("x", rotation=90)
    return figure
