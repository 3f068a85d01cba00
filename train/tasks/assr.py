"""The `assr` task, after Khuwaja, Haghighi and Hatzinakos: the user's own classes, from sweeps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...recordings import Recording, RecordingError, SampleFormat, Spans
from ...recordings.sampling import TRIGGER
from ..evaluation import error_rates
from ..examples import UNLABELLED, Examples, Outcome
from ..features import FrontEnd, assr
from ..recipe import Recipe
from ..splits import Fold, Split, by_subject, within_subjects
from .eeg import eeg_channels, table_rate_hz
from .task import Figures, Task, choose, unknown_labels

_DEFAULT_SCALE_UV = 0.1  # +-3.3 mV
_LABELS = "a labels.csv, EDF+ annotations or a marker column"


def _by_halves(examples: Sequence[Examples], seed: int) -> Split:
    """The first half of each run of one label against the second, less the windows that overlap."""
    train, test = [], []
    for each in examples:
        runs = np.cumsum(np.diff(each.labels, prepend=UNLABELLED) != 0)
        middles_s = np.array([each.time_s[runs == run].mean() for run in runs])
        train.append(each.only(each.time_s + each.truth / 2 <= middles_s))
        test.append(each.only(each.time_s - each.truth / 2 > middles_s))
    return Split(
        "the later half of each labelled stretch; subjects are shared", [Fold(train, test)]
    )


class Assr(Task):
    """One decision for each hop of the window."""

    name = "assr"
    classes = ()
    classifier = "lvq1"
    options = (
        *("channels", "trigger", "stimulus", "window", "hop", "fusion", "drop_odd", "plain"),
        *("reject_uv", "notch", "false_positives", "trial"),
    )
    splits = {  # noqa: RUF012
        "subject": by_subject,
        "per-subject": within_subjects,
        "paper": _by_halves,
    }
    _trial_s: float | None = None

    def prepared(self, recipe: Recipe, recordings: Sequence[Recording], split: str = "") -> Task:
        """The classes are whatever the labels say."""
        task = Assr()
        task._trial_s = recipe.options.get("trial")
        return task.with_classes(
            sorted({str(n) for each in recordings for n in task._spans(each).labels})
        )

    def front_end(self, recipe: Recipe, recordings: Sequence[Recording]) -> FrontEnd:
        """At the first recording's own rate; on its first channel, unless the recipe names two."""
        given = dict(recipe.options)
        channels = eeg_channels(recipe, recordings)[: None if "channels" in given else 1]
        own_hz = min(
            channel.rate_hz for channel in SampleFormat(1, 1, channels).pick(recordings[0])
        )
        if own_hz < assr.RATES_HZ[0]:
            raise RecordingError(
                f"{recordings[0].source} is sampled at {own_hz:g} Hz, too slowly for the stimulus. "
                f"ASSR needs {assr.RATES_HZ[0]} Hz."
            )
        samples = SampleFormat(
            table_rate_hz(recipe, min(own_hz, assr.RATES_HZ[1]), assr.RATES_HZ),
            round(1000 * (recipe.scale_uv or _DEFAULT_SCALE_UV)),
            channels + ((TRIGGER + given["trigger"],) if "trigger" in given else ()),
        )
        same = ("window", "hop", "drop_odd", "plain", "reject_uv", "false_positives")
        averaging = assr.Averaging(
            fused=choose("fusion", given.get("fusion", "concat"), {"concat": False, "mean": True}),
            notch_hz=given.get("notch"),
            **{name: given[name] for name in same if name in given},
        )
        if "stimulus" in given:
            averaging = replace(averaging, stimulus_hz=_rates(given["stimulus"]))
        sweeps = choose("assr feature set", recipe.features, {"default": False, "paper": True})
        return assr.front_end(samples, averaging, sweeps)

    def examples(self, recording: Recording, front_end: FrontEnd) -> Examples:
        """Windows that lie wholly within one span; of a trial, only the last such window."""
        found, spans, window_s = (
            front_end.extract(recording),
            self._spans(recording),
            assr.window_s(front_end),
        )
        inside = replace(spans, end_s=spans.end_s - window_s + 1e-3).at(found.time_s)
        if not len(found) or inside.max() < 0:
            raise RecordingError(
                f"{recording.source} has no label that lasts a window, {window_s:.1f} s. "
                "Lower --window, or give markers a length with --trial."
            )
        if self._trial_s:
            inside[np.append(np.diff(inside) == 0, False)] = -1
        known = [self.classes.index(n) if n in self.classes else UNLABELLED for n in spans.labels]
        labels = np.array([*known, UNLABELLED])[inside]
        every = Examples(recording.name, recording.subject, found.time_s, found.features, labels)
        return replace(every, missed=labels[~found.scored], truth=window_s).only(found.scored)

    def label_faults(self, recording: Recording, examples: Examples) -> Iterable[str]:
        """Labels that a finished model has no class for."""
        unknown = [name for name in self._spans(recording).labels if name not in self.classes]
        return unknown_labels(unknown, f"The model's classes are {', '.join(self.classes)}.")

    def candidates(
        self, classifier: str, front_end: FrontEnd, examples: Sequence[Examples]
    ) -> Sequence[Mapping[str, Any]]:
        """The paper gives LVQ1 a prototype for each subject and class."""
        subjects = len({each.subject for each in examples})
        return [{"prototypes_per_class": subjects} if classifier == "lvq1" else {}]

    def extra_figures(self, examples: Sequence[Examples], tested: Sequence[Outcome]) -> Figures:
        """For two classes, the error rates of accepting the second."""
        return (
            {f"accepting_{self.classes[1]}": error_rates(tested)} if len(self.classes) == 2 else {}
        )

    def _spans(self, recording: Recording) -> Spans:
        spans = recording.labelled_spans(_LABELS)
        return replace(spans, end_s=spans.start_s + self._trial_s) if self._trial_s else spans


def _rates(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(word) for word in str(text).split(","))
    except ValueError:
        raise ValueError(f"--stimulus takes rates in Hz between commas, not {text!r}.") from None
