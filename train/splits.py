"""Ways to divide examples between training and test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..recordings.databases import inter_patient_split
from .examples import Examples

_MOST_FOLDS = 20


@dataclass(frozen=True)
class Fold:
    """One model's worth of an evaluation."""

    train: Sequence[Examples]
    test: Sequence[Examples]


@dataclass(frozen=True)
class Split:
    """Folds, and a phrase that says how they were made."""

    description: str
    folds: Sequence[Fold]


Splitter = Callable[[Sequence[Examples], int], Split]
"""Takes the examples and a seed."""


def by_subject(examples: Sequence[Examples], seed: int) -> Split:
    """Unseen subjects: DS1 to DS2 for MIT-BIH; else each subject, or group of them, in turn."""
    if halves := inter_patient_split([each.recording for each in examples]):
        train, test = ([each for each in examples if each.recording in half] for half in halves)
        description = f"MIT-BIH DS2 ({len(test)} records), trained on DS1 ({len(train)})"
        return Split(description, [Fold(train, test)])

    subjects = sorted({each.subject for each in examples})
    if len(subjects) < 2:
        raise ValueError("--split subject needs at least two subjects. Give more recordings.")
    groups = [subjects[first::_MOST_FOLDS] for first in range(min(len(subjects), _MOST_FOLDS))]
    folds = [_hold_out(examples, [e for e in examples if e.subject in group]) for group in groups]
    return Split(f"{len(subjects)} subjects held out in {len(folds)} folds", folds)


def within_subjects(examples: Sequence[Examples], seed: int) -> Split:
    """A model for each subject, with one recording held out at a time."""
    folds = [
        _hold_out([other for other in examples if other.subject == each.subject], [each])
        for each in examples
    ]
    folds = [fold for fold in folds if fold.train]
    if not folds:
        raise ValueError(
            "--split per-subject needs a subject with two recordings. Use --split subject."
        )
    return Split(f"{len(folds)} recordings held out within their subjects", folds)


def _hold_out(examples: Sequence[Examples], test: Sequence[Examples]) -> Fold:
    return Fold([each for each in examples if each not in test], test)
