"""Seizures as events: SzCORE's file of them, and its scores through the `timescoring` package."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...c_kernels._native import lib
from ..examples import Outcome
from ..features.seizure import WINDOW_S
from .task import LabelledRecording

_HOUR_S = 3600
_LEAST_BACKGROUND_S = 12 * _HOUR_S


def events_file(labelled: LabelledRecording) -> bytes:
    """SzCORE's `events.tsv`: each seizure, or else one row of background."""
    decisions, duration_s = labelled.decisions, labelled.recording.duration_s
    edges = np.flatnonzero(np.diff(decisions.flags & lib.VB_FLAG_EVENT, prepend=0, append=0))
    times_s = np.append(decisions.time_s, decisions.time_s[-1:] + WINDOW_S)
    events = [(start, end, "sz") for start, end in times_s[edges].reshape(-1, 2)]
    lines = ["onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration"]
    for start, end, kind in events or [(0, duration_s, "bckg")]:
        lines.append(f"{start:.2f}\t{end - start:.2f}\t{kind}\tn/a\tn/a\tn/a\t{duration_s:.2f}")
    return "\n".join([*lines, ""]).encode()


def event_figures(tested: Sequence[Outcome]) -> dict[str, Any]:
    """Sensitivity, precision, delay and false alarms of the device's own events.

    SzCORE counts an alarm from 30 s before a seizure to 60 s after it. The delay is stricter: from
    the onset to the end of the first flagged window that overlaps the seizure itself.
    """
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring

    seizures = caught = false = 0
    delays_s, background_s = [], 0.0
    for outcome in tested:
        seizures_s, duration_s = outcome.examples.episodes_s, outcome.examples.duration_s
        flagged_s = outcome.examples.time_s[outcome.flags & lib.VB_FLAG_EVENT != 0]
        seconds = np.arange(np.ceil(duration_s)) + 0.5
        ictal = np.zeros(len(seconds), bool)
        for start_s, end_s in () if seizures_s is None else seizures_s:
            ictal |= (seconds >= start_s) & (seconds < end_s)
            within_s = flagged_s[(flagged_s + WINDOW_S > start_s) & (flagged_s < end_s)]
            delays_s += (within_s[:1] + WINDOW_S - start_s).tolist()
        alarmed = np.searchsorted(flagged_s, seconds) > np.searchsorted(
            flagged_s, seconds - WINDOW_S
        )
        score = EventScoring(Annotation(ictal, 1), Annotation(alarmed, 1))
        seizures, caught, false = seizures + score.refTrue, caught + score.tp, false + score.fp
        background_s += float(np.sum(~ictal))

    too_short = f"not given: {background_s / _HOUR_S:.1f} h of background is too short"
    enough = background_s >= _LEAST_BACKGROUND_S
    return {
        "seizures": seizures,
        "caught": caught,
        "flagged_during": len(delays_s),
        "sensitivity": caught / seizures if seizures else None,
        "precision": caught / (caught + false) if caught + false else None,
        "median_delay_s": float(np.median(delays_s)) if delays_s else None,
        "false_alarms": false,
        "false_alarms_a_day": 24 * _HOUR_S * false / background_s if enough else None,
    } | ({} if enough else {"false_alarm_rate": too_short})
