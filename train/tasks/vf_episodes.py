"""Scoring ventricular fibrillation (VF) by episode and by time, rather than by beat."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..examples import Examples
from .task import Figures

_DEADLINE_S = 10.0
_DETECTOR_DELAY_S = 1.5
_LONGEST_HOLD_S = 3.0


def vf_figures(tested: Sequence[tuple[Examples, NDArray[np.bool_]]]) -> Figures:
    """Figures for each folder, given which decisions were VF.

    A decision stands until the next, for 3 s at most. An episode is flagged when a VF decision
    about a moment within it leaves the device: the detector's delay after the next beat.
    """
    figures = {}
    for folder in sorted({each.folder for each, _ in tested if each.episodes_s is not None}):
        delays_s, wrong_s, clear_s = [], 0.0, 0.0
        for each, flagged in tested:
            if each.folder != folder or each.episodes_s is None:
                continue
            until_s = np.append(each.time_s[1:], each.duration_s)[: len(each.time_s)]
            until_s = np.minimum(until_s, each.time_s + _LONGEST_HOLD_S)[flagged]
            from_s = each.time_s[flagged]
            wrong_s += (until_s - from_s).sum()
            clear_s += each.duration_s
            for start_s, end_s in each.episodes_s:
                wrong_s -= (
                    np.clip(until_s, start_s, end_s) - np.clip(from_s, start_s, end_s)
                ).sum()
                clear_s -= end_s - start_s
                first_s = until_s[(from_s >= start_s) & (from_s <= end_s)].min(initial=np.inf)
                delays_s.append(first_s + _DETECTOR_DELAY_S - start_s)
        caught = [delay for delay in delays_s if delay <= _DEADLINE_S]
        figures[f"vf_{folder}".rstrip("_")] = {
            "episodes": len(delays_s),
            "flagged_in_time": len(caught),
            "median_delay_s": float(np.median(caught)) if caught else None,
            "time_wrongly_flagged": float(wrong_s / clear_s) if clear_s > 0 else None,
        }
    return figures
