"""The `sleep` task, after Tawakal et al.: a stage every 30 s from the heart alone."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ...recordings import Recording
from ..decider import Decider
from ..examples import UNLABELLED, Examples
from ..features import FrontEnd, sleep
from ..recipe import Recipe
from ..splits import by_subject, pooled_folds, within_subjects
from .hypnogram import SCHEMES, night_summary, stage_labels, unknown_stages
from .task import Task, choose, unknown_labels

_PAPER_GROUPS = ("hrv", "edr", "raw")


class Sleep(Task):
    """One decision for each epoch."""

    name = "sleep"
    classes = SCHEMES[3]
    classifier = "gmlvq"
    nothing_found = "no epoch of 30 s had enough beats to be scored"
    options = ("classes", "groups")
    class_power: ClassVar[float | None] = 0.5
    parameters = {  # noqa: RUF012
        "gmlvq": {"start": "discriminant", "omega_learning_rate": 0.0, "epochs": 3},
        "glvq": {"n_prototypes": 192},
    }
    splits = {  # noqa: RUF012
        "subject": by_subject,
        "per-subject": within_subjects,
        "paper": pooled_folds,
    }

    def prepared(self, recipe: Recipe, recordings: Sequence[Recording], split: str = "") -> Task:
        """With the number of classes that the recipe asks for."""
        schemes = {str(count): classes for count, classes in SCHEMES.items()}
        classes = choose("count of sleep classes", str(recipe.options.get("classes", 3)), schemes)
        return (_PaperSleep() if split == "paper" else self).with_classes(classes)

    def front_end(self, recipe: Recipe, recordings: Sequence[Recording]) -> FrontEnd:
        """HRV and its context; for `paper`, no context, and every group that the data allows."""
        context = choose(
            "sleep feature set", recipe.features, {"default": ["context"], "paper": []}
        )
        has_ecg = all(recording.beats_s is None for recording in recordings)
        names = recipe.options.get("groups", "all" if has_ecg and not context else "hrv")
        known = {name: (name,) for name in _PAPER_GROUPS} | {"all": _PAPER_GROUPS}
        groups = [g for name in names.split(",") for g in choose("group", name.strip(), known)]
        if not has_ecg and set(groups) != {"hrv"}:
            raise ValueError(
                "edr and raw need the ECG, and this data has only beat times. Use --groups hrv."
            )
        return sleep.front_end(recipe, groups + context)

    def examples(self, recording: Recording, front_end: FrontEnd) -> Examples:
        """Each scored epoch, with its stage. A labelled epoch that is not scored is a miss."""
        found = front_end.extract(recording)
        stages = stage_labels(recording, self.classes)
        labels = np.append(stages, np.full(len(found), UNLABELLED))[: len(found)]
        missed = np.append(labels[~found.scored], stages[len(found) :])
        every = Examples(
            recording.name, recording.subject, found.time_s, found.features, labels, missed
        )
        return every.only(found.scored)

    def label_faults(self, recording: Recording, examples: Examples) -> Iterable[str]:
        """Stages that fit none of the classes."""
        advice = "Use W, N1, N2, N3 and R, or their usual names."
        return unknown_labels(unknown_stages(recording, self.classes), advice)

    def candidates(
        self, classifier: str, front_end: FrontEnd, examples: Sequence[Examples]
    ) -> Sequence[Mapping[str, Any]]:
        """Fisher's axes, more or less shrunk, under one prototype a class or several."""
        if classifier != "gmlvq":
            return super().candidates(classifier, front_end, examples)
        rank = max(len(self.classes) - 1, 2)
        return [
            {"rank": rank, "shrinkage": shrinkage, "prototypes_per_class": count}
            for shrinkage in (0.02, 0.1)
            for count in (4, 1)
        ]

    def deciders(self, classifier: str) -> Sequence[Decider]:
        """More or less smoothing."""
        return [Decider(memory) for memory in (0.0, 0.25, 0.5, 0.75)]

    def summarise(self, labels: Sequence[str]) -> Mapping[str, float | None]:
        """Total sleep time, efficiency, latency and wake after onset."""
        return night_summary(labels)


class _PaperSleep(Sleep):
    """The paper's GLVQ, on epochs in their own proportions, with nothing smoothed."""

    classifier = "glvq"
    class_power = None
    parameters = {name: {"n_prototypes": 192} for name in ("glvq", "gmlvq")}  # noqa: RUF012

    def candidates(
        self, classifier: str, front_end: FrontEnd, examples: Sequence[Examples]
    ) -> Sequence[Mapping[str, Any]]:
        """Nothing is chosen."""
        return Task.candidates(self, classifier, front_end, examples)

    def deciders(self, classifier: str) -> Sequence[Decider]:
        """Nothing is smoothed."""
        return Task.deciders(self, classifier)
