"""Telling raw samples of an ECG from RR intervals of the same size, by their shape alone."""

import numpy as np

from .beat_lists import PLAUSIBLE_RR_S
from .sheet import Floats

JUDGED_VALUES = 12_000

_LONG = 2500
_MAINS_PERIODS = (2, 3, 5, 7, 10, 18, 36)  # about, in samples, at 100 Hz to 2 kHz
_FEWEST_BEATS = 7


def looks_like_a_signal(values_s: Floats) -> bool:
    """Whether numbers of an interval's size are more like raw samples of an ECG.

    An ECG is quiet but for sharp peaks, each of which takes several samples to rise. Intervals
    wander by a percent or more from beat to beat, and an ectopic beat jumps there and back.
    """
    known = values_s[np.isfinite(values_s)]
    values = np.clip(known, *PLAUSIBLE_RR_S)
    if len(values) <= 100 or np.mean(values != known) > 0.1:
        return True
    steps = _changes(values, 1)
    usual_step = np.median(np.abs(steps)) / np.median(values)
    # In exercise, intervals barely change from beat to beat either, but they drift far.
    drifts = np.mean(_changes(values, 100) ** 2) < 0.3 * values.var() and values.std() > 0.01
    if usual_step < 0.0035 and len(values) >= _LONG and not drifts:
        return True  # an idle input, or a smooth wave

    # Over twice the lag, a jump's fourth power at most doubles, whereas a slope's grows 16-fold.
    powers = np.array([np.mean(_changes(values, lag) ** 4) for lag in (1, 2, 4, 8, 16)])
    has_slopes = (powers[1:] > 2.3 * powers[:-1]).any()
    if _is_peaked(steps) and not has_slopes:
        return False
    step_power = np.mean(steps**2)
    is_smooth = (
        np.mean(_changes(values, 2) ** 2) > 2.5 * step_power or step_power < 0.06 * values.var()
    )
    if has_slopes and _is_peaked(_changes(values, 4)) and (is_smooth or usual_step < 0.0075):
        return True
    return any(_has_regular_peaks(values, period) for period in _MAINS_PERIODS)


def _has_regular_peaks(values: Floats, period: int) -> bool:
    """Whether peaks come at a heart's pace, once hum of this period and noise are averaged away."""
    window = np.bartlett(2 * period + 1)
    slopes = _changes(np.convolve(values, window, "valid"), period)
    if len(slopes) < 100 * period or not _is_peaked(slopes):
        return False
    steep = np.flatnonzero(np.abs(slopes) > 0.6 * np.quantile(np.abs(slopes), 0.995))
    peaks = steep[np.diff(steep, prepend=-np.inf) > 10 * period]
    spaces = np.diff([0, *peaks, len(slopes)])
    usual = np.median(spaces)
    is_regular = spaces[1:-1].std() < 0.3 * usual if len(peaks) >= _FEWEST_BEATS else False
    return bool(is_regular and usual < 100 * period and spaces.max() < 2.5 * usual)


def _changes(values: Floats, lag: int) -> Floats:
    return values[lag:] - values[:-lag]


def _is_peaked(changes: Floats) -> bool:
    """Their kurtosis is twice that of noise."""
    return bool(np.mean(changes**4) > 6 * np.mean(changes**2) ** 2)
