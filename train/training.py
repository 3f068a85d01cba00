"""Fitting a model."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.validation import has_fit_parameter

from ..recordings import Recording
from .examples import Examples
from .features import FrontEnd, features_of
from .model import Model
from .models import CLASSIFIERS, ClippedScaler
from .progress import Progress, silently
from .recipe import Recipe
from .tasks import Task, choose, find_task
from .vocabulary import Vocabulary

_CALIBRATION_ROWS_A_CLASS = 200


def train(
    task: str,
    recordings: Sequence[Recording],
    recipe: Recipe | None = None,
    *,
    progress: Progress = silently,
) -> Model:
    """Train a model for `task` on labelled recordings."""
    job, recipe = find_task(task), recipe or Recipe()
    make_estimator(job, recipe)  # refuse a bad recipe before the long work
    front_end = job.front_end(recipe)
    return fit(job, front_end, gather(job, front_end, recordings, progress), recipe)


def gather(
    task: Task,
    front_end: FrontEnd,
    recordings: Sequence[Recording],
    progress: Progress,
    *,
    for_training: bool = True,
) -> list[Examples]:
    """The labelled features of each recording."""
    if not recordings:
        raise ValueError("there are no recordings. Name a folder or some files.")
    gathered = []
    for recording in progress(recordings, "Reading recordings"):
        examples = task.examples(recording, front_end)
        altered = task.variations(recording) if for_training else ()
        variations = tuple(task.examples(each, front_end) for each in altered)
        gathered.append(replace(examples, variations=variations))
    return gathered


def make_estimator(task: Task, recipe: Recipe) -> tuple[str, Any]:
    """The name of the recipe's classifier, and its estimator before fitting."""
    name = (recipe.classifier or task.classifier).lower()
    estimator = choose("classifier", name, CLASSIFIERS)(random_state=recipe.seed)
    for parameter in recipe.parameters:
        choose(f"{name} parameter", parameter, estimator.get_params())
    return name, estimator.set_params(**{**task.parameters.get(name, {}), **recipe.parameters})


def fit(task: Task, front_end: FrontEnd, examples: Sequence[Examples], recipe: Recipe) -> Model:
    """Fit the recipe's classifier to examples. Classes that they lack are left out."""
    labels = np.concatenate([each.labels for each in examples])
    counts = np.bincount(labels[labels >= 0], minlength=len(task.classes))
    seen = {name: int(count) for name, count in zip(task.classes, counts, strict=True) if count}
    if len(seen) < 2:
        raise ValueError(
            f"training needs two of the classes {', '.join(task.classes)}, and "
            f"{', '.join(each.recording for each in examples[:5])}"
            f"{' and the rest' * (len(examples) > 5)} gave "
            f"{'only ' + next(iter(seen)) if seen else 'none'}. Add recordings with another class."
        )
    if absent := [name for name in task.classes if name not in seen]:
        message = f"the training data has no {', '.join(absent)}: the model will never answer that."
        warnings.warn(message, stacklevel=2)

    random = np.random.default_rng(recipe.seed)
    features, labels = task.training_set(examples, random)
    features, labels = features[counts[labels] > 0], labels[counts[labels] > 0]
    labels = np.searchsorted(np.flatnonzero(counts), labels)
    scaler = ClippedScaler().fit(features)
    name, estimator = make_estimator(task, recipe)
    extras = {}
    if has_fit_parameter(estimator, "vocabulary"):
        known = features_of(front_end)
        steps = np.array([feature.step for feature in known])
        units, offsets = [feature.unit for feature in known], steps * scaler.center_
        extras["vocabulary"] = Vocabulary(
            front_end.feature_names, units, offsets, steps * scaler.scale_, list(seen), absent
        )
    try:
        estimator.fit(scaler.transform(features), labels, **extras)
    except TypeError as error:
        raise ValueError(f"{error} Check --set.") from error

    calibration = [
        random.permutation(features[labels == label])[:_CALIBRATION_ROWS_A_CLASS]
        for label in range(len(seen))
    ]
    return Model(
        task=task.name,
        classifier=name,
        classes=tuple(seen),
        front_end=front_end,
        scaler=scaler,
        estimator=estimator,
        calibration=np.vstack(calibration),
        provenance={
            "recordings": [each.recording for each in examples],
            "examples": seen,
            "seed": recipe.seed,
        },
    )
