"""The `seizure` task, after Quintero-Rincon et al."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...recordings import Recording, SampleFormat, Spans
from ..decider import Decider
from ..evaluation import Score
from ..examples import UNLABELLED, Examples, Outcome
from ..features import FrontEnd, seizure
from ..recipe import Recipe
from .eeg import eeg_channels, table_rate_hz
from .seizure_events import Seizures, event_figures
from .task import COLUMNS, Figures, Task, choose, unknown_labels

_DEFAULT_RATE_HZ = 256
_DEFAULT_SCALE_UV = 0.25  # +-8 mV
_ENOUGH_SPECIFICITY = 0.91
_LIKELIEST = "paper-ml"
_LABEL_FILES = "a labels.csv, an events.tsv or its CHB-MIT summary"

_SEIZURE = re.compile(r"(?!(non?|pre|post|inter))(.*seiz.*|sz.*|..sz|ictal.*|1)")
_END = re.compile(r".*(ends?|ended|stops?|off(set)?)")
_BACKGROUND = re.compile(r"background|bckg|normal|(non?|pre|post|inter)(seiz.*|ictal)|0")


class Seizure(Task):
    """One decision for each window of 2 s."""

    name = "seizure"
    classes = ("background", "seizure")
    classifier = "bayes"
    options = ("channels", "band")
    parameters = {  # noqa: RUF012
        "bayes": {"priors": "balanced"},
        "lda": {"priors": "balanced"},
        "gmlvq": {"rank": 2, "start": "discriminant", "epochs": 5, "class_weight": "balanced"},
        "glvq": {"prototypes_per_class": 4, "class_weight": "balanced"},
    }

    def prepared(self, recipe: Recipe, recordings: Sequence[Recording], split: str = "") -> Task:
        """Maximum likelihood can be evaluated, but no device computes it."""
        if recipe.features != _LIKELIEST:
            return self
        if not split:
            raise ValueError(f"--features {_LIKELIEST} is for evaluate only. Train with paper.")
        return _LikeliestSeizure()

    def front_end(self, recipe: Recipe, recordings: Sequence[Recording]) -> FrontEnd:
        """The paper's bands, or one of them; by default with the features of single channels."""
        sets = {"default": ["channels"], "paper": [], _LIKELIEST: []}
        extra = choose("seizure feature set", recipe.features, sets)
        bands = {band: [band] for band in seizure.BANDS} | {"all": list(seizure.BANDS)}
        samples = SampleFormat(
            table_rate_hz(recipe, _DEFAULT_RATE_HZ, seizure.RATES_HZ),
            round(1000 * (recipe.scale_uv or _DEFAULT_SCALE_UV)),
            eeg_channels(recipe, recordings),
        )
        return seizure.front_end(
            samples, choose("band", recipe.options.get("band", "all"), bands) + extra
        )

    def examples(self, recording: Recording, front_end: FrontEnd) -> Examples:
        """A window takes the label at its middle: background, where only seizures are marked."""
        found = front_end.extract(recording)
        seizures, background = seizure_spans(recording)
        middles_s = found.time_s + seizure.WINDOW_S / 2
        labels = np.zeros(len(found), np.intp)
        if len(background.labels):
            labels[background.at(middles_s) < 0] = UNLABELLED
        labels[seizures.at(middles_s) >= 0] = 1
        truth = Seizures(np.column_stack([seizures.start_s, seizures.end_s]), recording.duration_s)
        features = self._features(recording, front_end, found.features)
        every = Examples(recording.name, recording.subject, found.time_s, features, labels)
        return replace(every, missed=labels[~found.scored], truth=truth).only(found.scored)

    def label_faults(self, recording: Recording, examples: Examples) -> Iterable[str]:
        """Stretches that are labelled as neither seizure nor background."""
        spans = recording.labelled_spans(_LABEL_FILES)
        lasting = spans.labels[spans.end_s > spans.start_s]
        unknown = [
            label
            for label in lasting
            if not any(known.fullmatch(_word(label)) for known in (_SEIZURE, _BACKGROUND))
        ]
        return unknown_labels(unknown, "If any is a seizure, label it seizure.")

    def candidates(
        self, classifier: str, front_end: FrontEnd, examples: Sequence[Examples]
    ) -> Sequence[Mapping[str, Any]]:
        """One covariance or partly two; on all features, or without some kinds of them."""
        if classifier != "bayes":
            return super().candidates(classifier, front_end, examples)
        kinds: list[tuple[str, ...]] = [()]
        if len({each.subject for each in examples}) > 1:  # some kinds do not carry over to others
            kinds += [
                ("rise",),
                ("mean", "highest", "spread", "rise", "crest"),
                ("scale", "mean", "highest"),
            ]
        subsets = dict.fromkeys(
            tuple(i for i, name in enumerate(front_end.feature_names) if not name.endswith(dropped))
            for dropped in kinds
        )
        return [
            {"pooling": pooling, COLUMNS: list(subset)}
            for pooling in (1.0, 0.8)
            for subset in subsets
        ]

    def deciders(self, classifier: str) -> Sequence[Decider]:
        """Two windows of three make an event. Log odds also get a choice of thresholds."""
        thresholds = (
            (0, 0.5, -0.5, 1, -1, 1.5, -1.5, 2, -2, 3) if classifier in {"bayes", "lda"} else (0,)
        )
        return [
            Decider(memory, threshold, votes=2, window=3, refractory_s=90)
            for memory in (0.4, 0.7)
            for threshold in thresholds
        ]

    def merit(self, score: Score) -> float:
        """Background far outlasts seizures, so specificity comes first, up to a point."""
        sensitivity, specificity = (
            score.sensitivity("seizure") or 0,
            score.specificity("seizure") or 0,
        )
        return sensitivity + specificity + 2 * min(specificity, _ENOUGH_SPECIFICITY)

    def extra_figures(self, examples: Sequence[Examples], tested: Sequence[Outcome]) -> Figures:
        """Events, by SzCORE's rules."""
        return {"events": event_figures(tested)}

    def _features(self, recording: Recording, front_end: FrontEnd, found: Any) -> Any:
        return found


class _LikeliestSeizure(Seizure):
    """With the paper's own estimator, in floating point, in place of the device's."""

    def _features(self, recording: Recording, front_end: FrontEnd, found: Any) -> Any:
        from ..features.seizure_reference import cut_windows, likeliest_ggd, sub_bands

        frames = np.concatenate(list(front_end.format.blocks(recording)))
        if not len(found):
            return found
        windows = cut_windows(frames, seizure.window_length(front_end.format.rate_hz))
        every = np.hstack([likeliest_ggd(band) for band in sub_bands(windows)])
        names = [feature.name for feature in seizure.FEATURES]
        return np.rint(256 * every[:, [names.index(n) for n in front_end.feature_names]]).astype(
            np.int32
        )


def _word(label: str) -> str:
    return re.sub(r"[\W_]", "", label.casefold())


def seizure_spans(recording: Recording) -> tuple[Spans, Spans]:
    """Its seizures, and whatever is labelled as background. A bare onset runs to the next end."""
    spans = recording.labelled_spans(_LABEL_FILES)
    words = list(map(_word, spans.labels))
    is_seizure, is_end, is_background = (
        np.array([pattern.fullmatch(word) is not None for word in words], bool)
        for pattern in (_SEIZURE, _END, _BACKGROUND)
    )
    seizures = spans.only(is_seizure & ~is_end)
    ends_s = np.append(spans.start_s[is_seizure & is_end], np.nan)
    next_end_s = ends_s[np.searchsorted(ends_s[:-1], seizures.start_s)]
    seizures = replace(
        seizures, end_s=np.where(seizures.end_s > seizures.start_s, seizures.end_s, next_end_s)
    )
    for start_s in seizures.start_s[np.isnan(seizures.end_s)]:
        raise ValueError(
            f"{recording.source}: the seizure at {start_s:g} s has no end. Give it a duration."
        )
    return seizures, spans.only(is_background & (spans.end_s > spans.start_s))
