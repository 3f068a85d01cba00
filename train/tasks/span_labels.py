"""Beats labelled by the rows of a `labels.csv`, for recordings without WFDB annotations."""

from collections.abc import Mapping

import numpy as np

from ...c_kernels import Decisions
from ...recordings import Recording, RecordingError, Spans
from ..examples import UNLABELLED, Examples
from .reference_beats import MATCH_WINDOW_S

BY_SPANS = "spans"
"""The `truth` of such examples: nothing says which beats were missed."""


def has_only_spans(recording: Recording) -> bool:
    """Whether these are its labels."""
    return recording.spans is not None and "atr" not in recording.annotators


def label_by_spans(recording: Recording, found: Decisions, classes: Mapping[str, int]) -> Examples:
    """Each beat takes the label of the span that holds it. A single time stands for its beat.

    `classes` gives the index for each spelling, in lower case. Other labels are left out.
    """
    spans = recording.labelled_spans("labels.csv")
    labels = np.array([classes.get(name.casefold(), UNLABELLED) for name in spans.labels])
    if (labels == UNLABELLED).all():
        raise RecordingError(
            f"{recording.source} has labels such as {str(spans.labels[0])!r}. Use: "
            f"{', '.join(classes).upper()}."
        )
    widening = np.maximum(MATCH_WINDOW_S - (spans.end_s - spans.start_s) / 2, 0)
    wide = Spans(spans.start_s - widening, spans.end_s + widening, spans.labels)
    given = np.append(labels, UNLABELLED)[wide.at(found.time_s)]
    every = Examples(
        recording.name, recording.subject, found.time_s, found.features, given, truth=BY_SPANS
    )
    return every.only(found.scored)
