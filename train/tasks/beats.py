"""The `beats` task: normal, supraventricular and ventricular beats, as AAMI EC57 groups them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...recordings import Recording
from ..evaluation import detection
from ..examples import UNLABELLED, Examples, Outcome
from ..features import FrontEnd, beats
from ..recipe import Recipe
from .balance import balanced_draw
from .reference_beats import ReferenceBeats
from .retiming import atrial_runs, fibrillation, retimed
from .span_labels import BY_SPANS, SYMBOLS, has_only_spans, label_by_spans, span_faults
from .task import Figures, Task, choose
from .variations import ecg_variations

# Fusion, paced and unclassifiable beats (F, /, f, Q, ?) belong to no class.
_CLASS_OF_KIND = {kind: index for index, kind in enumerate(SYMBOLS)}


class Beats(Task):
    """One decision for each QRS complex."""

    name = "beats"
    classes = tuple(SYMBOLS)
    classifier = "gmlvq"
    nothing_found = "no beats were found"
    parameters = {  # noqa: RUF012
        "gmlvq": {"prototypes_per_class": 3, "rank": 6, "steepness": 8.0, "epochs": 3},
        "glvq": {"prototypes_per_class": 6, "steepness": 8.0, "epochs": 3},
    }

    def front_end(self, recipe: Recipe, recordings: Sequence[Recording]) -> FrontEnd:
        """There is one set of features."""
        return choose("beats feature set", recipe.features, {"default": beats.front_end})(recipe)

    def examples(self, recording: Recording, front_end: FrontEnd) -> Examples:
        """Our own detected beats, each with the class of the annotated beat that it matches."""
        found = front_end.extract(recording)
        if has_only_spans(recording):
            return label_by_spans(recording, found, _CLASS_OF_KIND)
        reference = ReferenceBeats.of(recording)
        labels = np.full(len(reference.symbols), UNLABELLED)
        for label, symbols in enumerate(SYMBOLS.values()):
            labels[np.isin(reference.symbols, list(symbols))] = label
        return reference.label(recording, labels, found.time_s, found.features)

    def label_faults(self, recording: Recording, examples: Examples) -> Iterable[str]:
        """Unknown labels, and labels on no beat."""
        return span_faults(recording, examples, _CLASS_OF_KIND)

    def variations(self, recording: Recording) -> Iterable[Recording]:
        """Another lead and added noise; and each of the three in two irregular rhythms."""
        views = list(ecg_variations(recording))
        if has_only_spans(recording):
            return views
        made = [
            retimed(view, rhythm, seed)
            for rhythm in (atrial_runs, fibrillation)
            for seed, view in enumerate([recording, *views])
        ]
        return [*views, *(view for view in made if view is not None)]

    def training_set(
        self, examples: Sequence[Examples], random: np.random.Generator
    ) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
        """A false detection does least harm as N, so that is what it is taught as."""
        return balanced_draw(examples, random, class_power=0.85, enough_from_one=30, spurious_as=0)

    def extra_figures(self, examples: Sequence[Examples], tested: Sequence[Outcome]) -> Figures:
        """The detector learns nothing, so it is scored on every recording."""
        annotated = [each for each in examples if each.truth != BY_SPANS]
        return {"detection": detection(annotated)} if annotated else {}
