"""Bringing a signal into a table's range: a scale for raw counts, and an electrode's offset."""

import math

import numpy as np
from numpy.typing import NDArray

from .recording import Channel

_FULL_SCALE = np.iinfo(np.int16).max
_PROBES, _WINDOWS_A_PROBE, _WINDOW_S = 24, 10, 2
_LEAST_SWING_MV = 0.5
_FOLLOWING_S = 8
_FASTEST_RAMP = _FULL_SCALE / 64  # counts a second


def guess_gain(channel: Channel) -> float:
    """The power of ten, in units to a millivolt, that gives an ECG a swing of 0.5 to 5 mV.

    The swing is that of the livelier windows across the recording, so lead-off does not set it.
    """
    window = max(round(_WINDOW_S * channel.rate_hz), 1)
    probe = window * _WINDOWS_A_PROBE
    swings = []
    for start in range(0, channel.length, max(probe, channel.length // _PROBES)):
        values = channel.read(start, min(start + probe, channel.length))
        for part in np.split(values, range(window, len(values), window)):
            if len(known := part[np.isfinite(part)]) and known.max() > known.min():
                swings.append(np.ptp(known))
    if not swings:
        return 1.0
    return 10.0 ** math.floor(math.log10(np.quantile(swings, 0.9) / _LEAST_SWING_MV))


class OffsetRemover:
    """Keeps one channel's baseline inside int16, as an AC-coupled amplifier would.

    It does nothing until a second of signal saturates with its median past half of full scale. So
    a signal in range keeps every sample, and a brief artefact still clips. From then on it follows
    the median along a line without steps, unless the baseline itself leaps out of range.
    """

    def __init__(self, rate_hz: float) -> None:
        self._second = max(round(rate_hz), 1)
        self._offset: float | None = None
        self._has_seen_signal = False

    def remove(self, counts: NDArray[np.float64]) -> float:
        """Take the offset from the next block, in place. Returns it the first time, and else 0."""
        if self._offset is None and not (np.abs(counts) > _FULL_SCALE).any():
            self._has_seen_signal |= not np.isnan(counts).all()
            return 0
        first_found = 0.0
        for part in np.split(counts, range(self._second, len(counts), self._second)):
            if not len(known := part[~np.isnan(part)]):
                continue
            baseline, is_start = float(np.median(known)), not self._has_seen_signal
            self._has_seen_signal = True
            if self._offset is None:
                if np.abs(known).max() <= _FULL_SCALE or abs(baseline) <= _FULL_SCALE / 2:
                    continue
                self._offset, first_found = 0.0, baseline
            if is_start or abs(baseline - self._offset) > _FULL_SCALE:
                self._offset = baseline
            ramp = np.clip((baseline - self._offset) / _FOLLOWING_S, -_FASTEST_RAMP, _FASTEST_RAMP)
            line = self._offset + ramp * np.arange(1, len(part) + 1) / self._second
            part -= np.rint(line)
            self._offset = float(line[-1])
        return first_found
