"""Sleep stages: their many spellings, and the sums that describe a night."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...recordings import Recording, RecordingError, Spans
from ..examples import UNLABELLED
from ..features.sleep import EPOCH_S

SCHEMES = {2: ("Wake", "Sleep"), 3: ("Wake", "NREM", "REM"), 4: ("Wake", "Light", "Deep", "REM")}

# Each spelling, without "sleep stage" and punctuation, and the classes that it can stand for.
_STAGES = {
    r"w|wake|awake|wk|s?0": {"Wake"},
    r"r|rem|5": {"REM", "Sleep"},
    r"(s|n|nrem)?[12]|light": {"Light", "NREM", "Sleep"},
    r"(s|n|nrem)?[34]|deep|sws": {"Deep", "NREM", "Sleep"},
    r"nrem|nonrem": {"NREM", "Sleep"},
    r"a?sleep": {"Sleep"},
}
_NO_STAGE = re.compile(r"|mt?|movement(time)?|un(known|scored)|art[ei]fact")


def stage_labels(recording: Recording, classes: Sequence[str]) -> NDArray[np.intp]:
    """The class at the middle of each epoch. Movement and unknown stages are `UNLABELLED`."""
    spans = _stage_spans(recording)
    known = {text: _class_of(text, classes) for text in set(spans.labels)}
    if max(known.values(), default=UNLABELLED) < 0:
        raise RecordingError(
            f"{recording.source} has no sleep stages that fit the classes {', '.join(classes)} "
            f"(found: {', '.join(sorted(known)[:6])}). Check its labels, or --classes."
        )
    spans = spans.only(np.array([known[text] >= 0 for text in spans.labels]))
    middles_s = (np.arange(round(recording.duration_s / EPOCH_S)) + 0.5) * EPOCH_S
    return np.array([*map(known.get, spans.labels), UNLABELLED])[spans.at(middles_s)]


def unknown_stages(recording: Recording, classes: Sequence[str]) -> list[str]:
    """Labels of an epoch or more that are neither one of `classes` nor a word for no stage."""
    spans = _stage_spans(recording)
    lasting = spans.labels[spans.end_s - spans.start_s >= EPOCH_S].tolist()
    unused = {text for text in set(lasting) if _class_of(text, classes) == UNLABELLED}
    return [text for text in lasting if text in unused and not _NO_STAGE.fullmatch(_word(text))]


def night_summary(labels: Sequence[str]) -> dict[str, float | None]:
    """The usual figures of a hypnogram. Unscored epochs count only as time in bed."""
    awake = np.array(labels, str) == "Wake"
    asleep = np.isin(labels, [name for scheme in SCHEMES.values() for name in scheme[1:]])
    onset = int(asleep.argmax()) if asleep.any() else None
    minutes = EPOCH_S / 60
    return {
        "total_sleep_time_min": int(asleep.sum()) * minutes,
        "sleep_efficiency": float(asleep.mean()) if len(labels) else None,
        "sleep_latency_min": None if onset is None else onset * minutes,
        "wake_after_onset_min": None if onset is None else int(awake[onset:].sum()) * minutes,
    }


def _stage_spans(recording: Recording) -> Spans:
    if recording.spans is not None or "st" not in recording.annotators:
        return recording.labelled_spans(f"{recording.name}.st, a hypnogram EDF or a labels.csv")
    marks = recording.annotations("st")
    starts_s = marks.time_s // EPOCH_S * EPOCH_S
    words = np.array([note.partition(" ")[0] for note in marks.notes], str)
    return Spans(starts_s, starts_s + EPOCH_S, words)


def _word(text: str) -> str:
    word = re.sub(r"[\W_]", "", text.casefold())
    return re.sub(r"^(sleep)?stage|(?<=.)sleep$", "", word) if word != "asleep" else word


def _class_of(text: str, classes: Sequence[str]) -> int:
    word = _word(text)
    fits = next((names for spelling, names in _STAGES.items() if re.fullmatch(spelling, word)), ())
    return next((i for i, name in enumerate(classes) if name in fits), UNLABELLED)
