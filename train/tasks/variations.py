"""Other views of a labelled ECG, so that a model meets more leads and noise than the data has."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...recordings import Channel, Recording
from ...recordings.leads import ecg_leads

_PEAK_WINDOW_S = 2.0
# Each kind's band in Hz, and its RMS as a share of the QRS's height.
_NOISES = {"electrode motion": (1.0, 8.0, 0.05), "muscle": (5.0, 45.0, 0.02)}
_BURST_S = 8.0


def ecg_variations(recording: Recording) -> Iterator[Recording]:
    """The second-best lead, if there is one, and the best lead with simulated noise added."""
    best, *others = ecg_leads(recording)
    if others:
        yield replace(recording, channels=(others[0],))

    def read(start: int, stop: int) -> NDArray[np.float64]:
        clean = best.read(start, stop)
        random = np.random.default_rng([zlib.crc32(recording.name.encode()), start])
        return clean + _qrs_height(clean, best) * _noise(len(clean), best.rate_hz, random)

    yield replace(recording, channels=(replace(best, read=read),))


def _qrs_height(samples: NDArray[np.float64], channel: Channel) -> float:
    windows = max(1, int(len(samples) / (_PEAK_WINDOW_S * channel.rate_hz)))
    heights = np.array([np.ptp(window) for window in np.array_split(samples, windows)])
    known = heights[np.isfinite(heights)]
    return float(np.median(known)) if len(known) else 0.0


def _noise(length: int, rate_hz: float, random: np.random.Generator) -> NDArray[np.float64]:
    """Band-limited noise whose strength comes and goes."""
    from scipy.signal import butter, sosfilt

    total = np.zeros(length)
    bursts = np.arange(length) / (_BURST_S * rate_hz)
    knots = np.arange(int(bursts[-1]) + 2)
    for low_hz, high_hz, strength in _NOISES.values():
        band = [min(low_hz, rate_hz / 8), min(high_hz, rate_hz * 0.45)]
        sections = butter(1, band, "bandpass", fs=rate_hz, output="sos")
        noise = sosfilt(sections, random.standard_normal(length))
        swell = np.interp(bursts, knots, random.exponential(size=len(knots)))
        total += strength * swell * noise / (noise.std() or 1.0)
    return total
