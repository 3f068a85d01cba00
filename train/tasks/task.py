"""What a task must say: its front end, its labels, its default classifier and its splits."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...recordings import Recording
from ..examples import Examples, Tested
from ..features import FrontEnd
from ..recipe import Recipe
from ..splits import Splitter, by_subject, within_subjects

Choice = TypeVar("Choice")
Figures = dict[str, dict[str, Any]]
"""Named groups. Integers are counts, names that end in `_s` are times, and the rest are shares."""


class Task(ABC):
    """A job that models are trained for. The registry holds one instance of each."""

    name: ClassVar[str]
    classes: ClassVar[tuple[str, ...]]
    classifier: ClassVar[str]
    parameters: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """For each classifier, the arguments that suit this task."""
    splits: ClassVar[Mapping[str, Splitter]] = {
        "subject": by_subject,
        "per-subject": within_subjects,
    }

    def under(self, split: str) -> "Task":
        """The task as a split's protocol has it, if that asks for other examples."""
        return self

    @abstractmethod
    def front_end(self, recipe: Recipe) -> FrontEnd:
        """The front end that the recipe asks for."""

    @abstractmethod
    def examples(self, recording: Recording, front_end: FrontEnd) -> Examples:
        """Run the front end over a recording, and label what it finds."""

    def variations(self, recording: Recording) -> Iterable[Recording]:
        """Altered copies of a recording, with the same labels, to train on as well."""
        return ()

    def training_set(
        self, examples: Sequence[Examples], random: np.random.Generator
    ) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
        """The features and labels to fit."""
        labelled = [each.only(each.labels >= 0) for each in examples]
        return (
            np.vstack([each.features for each in labelled]),
            np.concatenate([each.labels for each in labelled]),
        )

    def extra_figures(self, examples: Sequence[Examples], tested: Tested) -> Figures:
        """The task's own figures, from all the examples and from those that were tested."""
        return {}


def choose(kind: str, name: str, choices: Mapping[str, Choice]) -> Choice:
    """`choices[name]`, or an error that lists the names."""
    if name.lower() not in choices:
        raise ValueError(f"there is no {kind} {name!r}. Use one of: {', '.join(choices)}.")
    return choices[name.lower()]
