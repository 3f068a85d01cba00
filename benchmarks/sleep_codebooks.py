"""The experiments of Tawakal et al. on slpdb: many prototypes against one, with plots.

    python benchmarks/sleep_codebooks.py $VITALBIT_DATA/slpdb out/sleep

Every figure is that of the exported table, on the paper's features, in five shuffled folds.
"""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vitalbit.recordings import Recording, find_recordings
from vitalbit.runtime import evaluate
from vitalbit.train import Recipe, Score, train

COUNTS = (3, 6, 12, 24, 48, 96, 192)
RATES = (0.001, 0.01, 0.03, 0.1)
MEASURES = ("accuracy", "kappa")
COLOURS = {"Wake": "tab:orange", "NREM": "tab:blue", "REM": "tab:green"}


def recipe(count: int, **parameters: Any) -> Recipe:
    """The paper's GLVQ with `count` prototypes in all."""
    return Recipe(
        classifier="glvq", features="paper", parameters={"n_prototypes": count, **parameters}
    )


def score(recordings: Sequence[Recording], count: int, **parameters: Any) -> Score:
    """One run of the paper's protocol."""
    return evaluate("sleep", recordings, recipe(count, **parameters), split="paper").score


def plot_curves(curves: dict[str, list[Score]], title: str, path: Path) -> None:
    """Accuracy and kappa against the count of prototypes, with a line for each entry."""
    figure = Figure((10, 4.5), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2), MEASURES, strict=True):
        for number, (name, scores) in enumerate(curves.items()):
            values = [getattr(each, measure) for each in scores]
            axes.plot(COUNTS, values, "o-" if number < 10 else "s--", label=name, markersize=3)
        axes.set(xscale="log", xlabel="prototypes", ylabel=measure)
        axes.set_xticks(COUNTS, map(str, COUNTS))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", fontsize="small")
    figure.suptitle(title)
    figure.savefig(path)


def plot_codebooks(recordings: Sequence[Recording], path: Path) -> None:
    """Prototypes over training epochs, in two of the features."""
    figure = Figure((10, 4.5), layout="constrained")
    for axes, count in zip(figure.subplots(1, 2, sharex=True, sharey=True), (3, 48), strict=True):
        model = train("sleep", recordings, recipe(count))
        columns = [model.front_end.feature_names.index(name) for name in ("avnn", "rmssd")]
        prototypes = model.estimator.prototypes_ * model.scaler.scale_ + model.scaler.center_
        codebooks = np.split(prototypes, np.cumsum(model.estimator.prototype_counts_)[:-1])
        epochs = np.array_split(model.calibration, len(model.classes))
        for name, rows, codebook in zip(model.classes, epochs, codebooks, strict=True):
            for points, style in (
                (rows, {"s": 8, "alpha": 0.4, "linewidths": 0}),
                (
                    codebook,
                    {"s": 70, "marker": "X", "edgecolors": "black", "label": name, "zorder": 3},
                ),
            ):
                avnn, log_rmssd = points[:, columns].T
                axes.scatter(avnn, 2 ** (log_rmssd / 256), color=COLOURS[name], **style)
        axes.set(title=f"{count} prototypes", xlabel="AVNN (ms)", ylabel="RMSSD (ms)", yscale="log")
    axes.legend()
    figure.suptitle("Prototypes (crosses) over 200 epochs of each stage")
    figure.savefig(path)


def main(data: Path, output: Path) -> None:
    """Print the tables and draw the plots."""
    output.mkdir(parents=True, exist_ok=True)
    recordings = find_recordings(data)
    pooled = {
        f"rate {rate}": [score(recordings, count, learning_rate=rate) for count in COUNTS]
        for rate in RATES
    }
    with warnings.catch_warnings(action="ignore"):  # some records have no REM
        apart = {each.name: [score([each], count) for count in COUNTS] for each in recordings}

    print("| accuracy, kappa |", *(f"{count} |" for count in COUNTS))
    print("|---" * (len(COUNTS) + 1) + "|")
    together = [sum(column[1:], column[0]) for column in zip(*apart.values(), strict=True)]
    for name, scores in {**pooled, "a model for each record": together}.items():
        print(f"| {name} |", *(f"{each.accuracy:.0%}, {each.kappa:.2f} |" for each in scores))
    plot_curves(pooled, "All records pooled", output / "pooled.png")
    plot_curves(apart, "Each record alone", output / "records.png")
    plot_codebooks(recordings, output / "codebooks.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
