"""How well a model does. Every figure is that of the exported table, run by the C kernel."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..export import Table, quantise
from ..recordings import Recording
from ..train import Recipe, Score
from ..train.examples import Examples, Tested
from ..train.progress import Progress, silently
from ..train.tasks import Task, choose, find_task
from ..train.training import fit, gather, make_estimator


@dataclass(frozen=True)
class Evaluation:
    """The outcome of `evaluate`."""

    task: str
    classifier: str
    split: str
    recordings: Mapping[str, Score]
    extra: Mapping[str, Mapping[str, Any]]
    """The task's own groups of figures, such as beat detection."""

    @property
    def score(self) -> Score:
        """All test recordings together."""
        return reduce(operator.add, self.recordings.values())

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        return {
            "task": self.task,
            "classifier": self.classifier,
            "split": self.split,
            **self.score.to_dict(),
            **self.extra,
            "recordings": {name: score.to_dict() for name, score in self.recordings.items()},
        }


def evaluate(
    task: str,
    recordings: Sequence[Recording],
    recipe: Recipe | None = None,
    *,
    split: str = "subject",
    progress: Progress = silently,
) -> Evaluation:
    """Train, export and test a model on each fold of a split."""
    job, recipe = find_task(task).under(split.lower()), recipe or Recipe()
    splitter = choose(f"{job.name} split", split, job.splits)
    classifier, _ = make_estimator(job, recipe)
    front_end = job.front_end(recipe)
    examples = gather(job, front_end, recordings, progress)
    folds = splitter(examples, recipe.seed)
    tested: list[tuple[Examples, NDArray[np.intp]]] = []
    for fold in progress(folds.folds, "Training and testing"):
        seeded = replace(recipe, seed=(recipe.seed + fold.seed) % 2**32)
        tested += _test(job, quantise(fit(job, front_end, fold.train, seeded)), fold.test)
    return _sum_up(job, classifier, folds.description, examples, tested)


def evaluate_table(
    table: Table, recordings: Sequence[Recording], *, progress: Progress = silently
) -> Evaluation:
    """Test a finished table. Keeping its training subjects out is up to the caller."""
    job = find_task(table.task)
    examples = gather(job, table.front_end, recordings, progress, for_training=False)
    split = f"all {len(examples)} recordings given"
    return _sum_up(job, table.classifier_name, split, examples, _test(job, table, examples))


def _test(task: Task, table: Table, examples: Sequence[Examples]) -> Tested:
    as_task_label = np.array([task.classes.index(name) for name in table.classes])
    return [(each, as_task_label[table.predict(each.features)]) for each in examples]


def _sum_up(
    task: Task, classifier: str, split: str, examples: Sequence[Examples], tested: Tested
) -> Evaluation:
    scores: dict[str, Score] = {}
    for each, predicted in tested:
        score = Score.of(task.classes, each, predicted)
        scores[each.recording] = (
            scores[each.recording] + score if each.recording in scores else score
        )
    return Evaluation(task.name, classifier, split, scores, task.extra_figures(examples, tested))
