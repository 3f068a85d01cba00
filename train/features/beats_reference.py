"""The `beats` features in floating point, as `vb_beat_timing.c` and `vb_beat_shape.c` have them.

Nothing is trained on these. They are the definition that the C is tested against.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Floats = NDArray[np.float64]

TICK_MS = 8
_P, _QRS, _T = np.arange(-34, -10), np.arange(-10, 12), np.arange(12, 44)  # ticks from the R peak
_SLIDES = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6)
_LONGEST_RR_MS = 3000


def filtered_ecg(samples: NDArray[np.int16], rate_hz: float) -> Floats:
    """`vb_ecg.c` for a signal with no gaps: 8 ms means, smoothed, with the baseline removed."""
    area = np.append(0, np.cumsum(samples, dtype=np.float64))
    edges = np.arange(0, len(samples) + 1e-6, rate_hz * TICK_MS / 1000)
    means = np.diff(np.interp(edges, np.arange(len(area)), area)) / edges[1]
    steps = np.append([0, 0], np.diff(means)[1:])
    filtered: Floats = lfilter([0.25, 0.5, 0.25], [1, -31 / 32], np.append(steps, np.zeros(200)))
    return filtered[1:]


def beat_features(ecg: Floats, time_ms: NDArray[np.int64]) -> Floats:
    """One row for each of at least two beats, in the order and units of `beats.FEATURES`."""
    shape, timing = _Shape(), _Timing()
    rows: list[list[float]] = []
    aligned_ms: list[float] = []
    for i, now_ms in enumerate(time_ms):
        rr_ms = _interval(now_ms - time_ms[i - 1]) if i else 0
        if rr_ms == _LONGEST_RR_MS:
            for template in shape.templates:
                template.votes /= 16
        features, slide = shape.measure(ecg, now_ms, early=rr_ms < 0.9 * timing.recent)
        rows.append(features)
        aligned_ms.append(now_ms + TICK_MS * slide)
        if i:
            rows[-2][:0] = timing.measure(_intervals(aligned_ms[-3:]), rows[-2][1])
    rows[-1][:0] = timing.measure(_intervals(aligned_ms[-2:]), rows[-1][1])
    return np.array(rows)


def _interval(ms: float) -> float:
    return min(max(ms, 200), _LONGEST_RR_MS)


def _intervals(times_ms: list[float]) -> tuple[float, float]:
    return _interval(times_ms[1] - times_ms[0]), _interval(times_ms[-1] - times_ms[-2])


class _Timing:
    def __init__(self) -> None:
        self.count, self.usual_run = 0, 0
        self.recent = self.long_run = self.slow = 0.0
        self.last: list[float] = []
        self.change, self.steadiness, self.disorder = -4.0, 0.75, 0.2

    def measure(self, intervals_ms: tuple[float, float], qrs_surprise: float) -> list[float]:
        before_ms, after_ms = intervals_ms
        before = np.log2(before_ms)
        if self.count == 0:
            self.recent = self.long_run = before_ms
            self.last, self.slow = [before] * 3, before
        means = [self.last[0], np.log2(self.recent), np.log2(self.long_run), self.slow]
        ratios = np.clip(before - np.array(means), -1, 1)
        surprise = max(np.log2(max(abs(ratios[1]), 1 / 256)) + 1 - self.change, 0)
        features = [
            *ratios,
            *np.clip(ratios[1:3], -0.5, 0),
            np.clip(np.log2(after_ms) - before, -1, 1),
            self.steadiness,
            self.disorder,
            np.copysign(surprise, ratios[1]),
        ]

        self.usual_run = self.usual_run + 1 if qrs_surprise < 2.5 else 0
        if before_ms < _LONGEST_RR_MS:
            self.count += 1
            self.recent += (before_ms - self.recent) / min(self.count, 32)
            self.long_run += (before_ms - self.long_run) / min(self.count, 256)
            self.slow += (before - self.slow) / (4 if before > self.slow else 32)
            if self.usual_run >= 3:
                change = abs(before - self.last[0])
                self.change += (np.log2(change + 0.02) - self.change) / 16
                self.steadiness += ((change < 0.084) - self.steadiness) / 32
            miss = min(abs(before - each) for each in self.last)
            self.disorder += 0.04 * (min(miss / 0.1, 1) - self.disorder)
            self.last = [before, *self.last[:2]]
        return features


@dataclass
class _Template:
    qrs: Floats
    height: float
    votes: float


class _Shape:
    def __init__(self) -> None:
        self.templates: list[_Template] = []
        self.waves: list[Floats] = []  # the usual beat's P and T
        self.usual_distances = np.array([-4.0, -5.0, -4.0])
        self.last_surprise = 0.0

    def measure(self, ecg: Floats, time_ms: int, early: bool) -> tuple[list[float], int]:
        def raw(ticks: NDArray[np.int64]) -> Floats:
            at = time_ms / TICK_MS - 0.5 + ticks
            near = np.arange(max(int(at[0]) - 1, 0), max(int(at[-1]) + 2, 1))
            return np.asarray(np.interp(at, near, ecg[near], left=0))

        baseline, size = raw(_QRS).mean(), np.sqrt(_energy(raw(_QRS))) + 1 / 8
        height = np.log2(size)

        def wave(ticks: NDArray[np.int64]) -> Floats:
            return np.asarray(np.clip((raw(ticks) - baseline) / size, -1, 1))

        if not self.templates:
            self.templates = [_Template(wave(_QRS), height, 1 / 256)]
            self.waves = [wave(_P), wave(_T)]
        slid = np.array([wave(_QRS + slide) for slide in _SLIDES])
        fits = [int(np.square(slid - t.qrs).sum(axis=1).argmin()) for t in self.templates]
        costs = [
            _energy(slid[fit] - template.qrs) + 0.15 * (height - template.height) ** 2
            for fit, template in zip(fits, self.templates, strict=True)
        ]
        votes = np.array([template.votes for template in self.templates])
        usual, own = int(votes.argmax()), int(np.argmin(costs)) if min(costs) < 0.35 else None
        known = self.templates[usual]
        rate = 1 / 32 if own == usual and early else 1 / 8 if votes[own or 0] > 4 else 1 / 2

        waves = [wave(ticks + _SLIDES[fits[usual]]) for ticks in (_P, _T)]
        gaps = [slid[fits[usual]] - known.qrs, waves[0] - self.waves[0], waves[1] - self.waves[1]]
        distances = np.log2(np.add([_energy(gap) for gap in gaps], [0.004, 0.002, 0.002]))
        surprises = distances - self.usual_distances
        if own == usual:
            self.usual_distances += surprises / 16
            self.waves = [mean + rate * gap for mean, gap in zip(self.waves, gaps[1:], strict=True)]
        features = [
            distances[0],
            *surprises,
            _width(slid[0]) - _width(known.qrs),
            abs(height - known.height),
            0.0 if own is None else votes[own] / votes.sum(),
            self.last_surprise,
            np.log2(_energy(self.waves[0][-16:]) + 0.002) - self.usual_distances[1],
        ]
        self.last_surprise = surprises[0]

        vote = (4 - np.clip(_width(slid[0]), 0, 3)) / (12 if early else 3)
        for template in self.templates:
            template.votes *= 63 / 64
        if own is None:
            place = len(votes) if len(votes) < 3 else int(votes.argmin())
            self.templates[place : place + 1] = [_Template(slid[0], height, vote)]
            return features, 0
        match = self.templates[own]
        match.qrs = match.qrs + rate * (slid[fits[own]] - match.qrs)
        match.height += (height - match.height) / 8
        match.votes += vote
        return features, _SLIDES[fits[own]]


def _energy(wave: Floats) -> float:
    return float(np.square(wave - wave.mean()).sum())


def _width(qrs: Floats) -> float:
    return float(np.log2(np.square(qrs).sum() / np.square(np.diff(qrs)).sum()))
