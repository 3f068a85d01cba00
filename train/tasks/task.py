"""What a task must say: its front end, its labels, its default classifier and its splits."""

import copy
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...recordings import Recording
from ..decider import Decider
from ..evaluation import Score
from ..examples import Examples, Outcome
from ..features import FrontEnd
from ..recipe import Recipe
from ..splits import Splitter, by_subject, within_subjects
from .balance import balanced_draw

COLUMNS = "columns"
"""In a candidate, the indices of the only features to use."""

_MOST_LISTED = 8

Choice = TypeVar("Choice")
Figures = dict[str, dict[str, Any]]
"""Named groups. Integers are counts, floats are shares unless their name ends in a unit."""


class Task(ABC):
    """A job that models are trained for. The registry holds one instance of each."""

    name: ClassVar[str]
    classes: tuple[str, ...]
    classifier: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    """The keys of `Recipe.options` that it reads."""
    nothing_found: ClassVar[str] = "there was too little signal to score any of it"
    """What to say of a recording that gives no scored decision."""
    reads_tables: ClassVar[bool] = False
    """Its data is tables of features, not signals."""
    parameters: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """For each classifier, the arguments that suit this task."""
    class_power: ClassVar[float | None] = None
    """See `balanced_draw`. With None, training takes the labelled rows as they are."""
    splits: ClassVar[Mapping[str, Splitter]] = {
        "subject": by_subject,
        "per-subject": within_subjects,
    }

    def prepared(self, recipe: Recipe, recordings: Sequence[Recording], split: str = "") -> "Task":
        """The task as the recipe, the data's labels or a split's protocol have it."""
        return self

    def with_classes(self, classes: Sequence[str]) -> "Task":
        """The same task with these classes."""
        task = copy.copy(self)
        task.classes = tuple(classes)
        return task

    @abstractmethod
    def front_end(self, recipe: Recipe, recordings: Sequence[Recording]) -> FrontEnd:
        """The front end that the recipe asks for, and that suits the recordings."""

    @abstractmethod
    def examples(self, recording: Recording, front_end: FrontEnd) -> Examples:
        """Run the front end over a recording, and label what it finds."""

    def label_faults(self, recording: Recording, examples: Examples) -> Iterable[str]:
        """A sentence for each way in which some of the recording's labels went unused."""
        return ()

    def variations(self, recording: Recording) -> Iterable[Recording]:
        """Altered copies of a recording, with the same labels, to train on as well."""
        return ()

    def training_set(
        self, examples: Sequence[Examples], random: np.random.Generator
    ) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
        """The features and labels to fit."""
        if self.class_power is not None:
            return balanced_draw(examples, random, self.class_power)
        labelled = [each.only(each.labels >= 0) for each in examples]
        return (
            np.vstack([each.features for each in labelled]),
            np.concatenate([each.labels for each in labelled]),
        )

    def candidates(
        self, classifier: str, front_end: FrontEnd, examples: Sequence[Examples]
    ) -> Sequence[Mapping[str, Any]]:
        """Sets of further arguments, of which training chooses one as it does a decider."""
        return [{}]

    def deciders(self, classifier: str) -> Sequence[Decider]:
        """If there are several, training chooses one by cross-validation among its subjects."""
        return [Decider()]

    def merit(self, score: Score) -> float:
        """What that choice makes as large as it can."""
        return (score.kappa or 0) + (score.balanced_accuracy or 0)

    def extra_figures(self, examples: Sequence[Examples], tested: Sequence[Outcome]) -> Figures:
        """The task's own figures, from all the examples and from those that were tested."""
        return {}

    def summarise(self, labels: Sequence[str]) -> Mapping[str, float | None]:
        """Figures about one recording, from its decisions."""
        return {}


def unknown_labels(labels: Iterable[str], advice: str) -> list[str]:
    """The fault of labels that mean nothing to a task, with a count of each; none if none are."""
    counts = Counter(map(str, labels))
    listed = [f"{name!r} ({count:,})" for name, count in counts.most_common(_MOST_LISTED)]
    rest = [f"{len(counts) - _MOST_LISTED:,} more"] * (len(counts) > _MOST_LISTED)
    return [f"these labels are not used: {', '.join(listed + rest)}. {advice}"] * bool(counts)


def choose(kind: str, name: str, choices: Mapping[str, Choice]) -> Choice:
    """`choices[name]`, or an error that lists the names."""
    for key in name, name.lower():
        if key in choices:
            return choices[key]
    raise ValueError(f"there is no {kind} {name!r}. Use one of: {', '.join(choices)}.")
