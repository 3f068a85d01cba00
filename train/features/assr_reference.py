"""The `assr` features in plain floating point, for one channel, to test the C against."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from .assr import BAND_HZ, Averaging, probe_stride

Floats = NDArray[np.float64]

_BLOCK_SWEEPS = 10


def band_passed(samples: Floats, rate_hz: float) -> Floats:
    """SciPy's own third-order Butterworth, from rest at the first sample."""
    sections = butter(3, BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    return np.asarray(sosfilt(sections, samples - samples[0]))


def averaged(samples_uv: Floats, rate_hz: float, averaging: Averaging) -> tuple[Floats, Floats]:
    """For each window: the averaged sweep, and amplitude, coherence and log2 SNR at each rate.

    Sweeps follow the first stimulus rate, and the hop is a whole number of blocks.
    """
    signal, frames = band_passed(samples_uv, rate_hz), np.arange(len(samples_uv))
    period = 2**32 / round(2**32 * averaging.stimulus_hz[0] / rate_hz)  # as the table holds it
    starts = np.flatnonzero(np.diff(frames // period, prepend=-1))
    probed = frames % probe_stride(rate_hz) == 0

    def sums(values: NDArray[np.generic]) -> Floats:
        return np.add.reduceat(values * probed, starts)[:-1]

    probes = sums(np.ones(len(frames)))
    weights = np.ones(len(probes)) if averaging.plain else _weights(sums(signal**2) / probes)
    weights *= np.maximum.reduceat(np.abs(signal), starts)[:-1] <= averaging.reject_uv
    if averaging.drop_odd:
        weights *= np.diff(starts) == round(period)
    sweeps = signal[np.minimum(starts[:-1, None] + np.arange(round(period)), starts[1:, None] - 1)]
    turns = [np.exp(2j * np.pi * hz * frames / rate_hz) for hz in averaging.stimulus_hz]
    amplitudes = np.column_stack([weights * sums(signal * turn) for turn in turns])

    waves, measures = [], []
    for first in range(0, len(weights) - averaging.window + 1, averaging.hop):
        own = slice(first, first + averaging.window)
        waves.append(np.average(sweeps[own], axis=0, weights=weights[own]))
        blocks = amplitudes[own].reshape(-1, _BLOCK_SWEEPS, len(turns)).sum(axis=1)
        blocks = blocks[blocks.any(axis=1)]
        amplitude = 2 * np.abs(blocks.sum(axis=0)) / (weights[own] @ probes[own])
        coherence = np.abs((blocks / np.abs(blocks)).mean(axis=0))
        snr = (len(blocks) - 1) * np.abs(blocks.mean(axis=0)) ** 2 / blocks.var(axis=0)
        measures.append(np.column_stack([amplitude, coherence, np.log2(snr)]).ravel())
    return np.array(waves), np.array(measures)


def fuse_by_lvq(first: Floats, second: Floats, rate: float = 0.01, epochs: int = 700) -> Floats:
    """The paper's fusion: one prototype, drawn to each of two sweeps in turn.

    It settles within `rate / 4` of their difference from their mean, which the device computes.
    """
    prototype = np.zeros_like(first)
    for _ in range(epochs):
        prototype += rate * (first - prototype)
        prototype += rate * (second - prototype)
    return prototype


def _weights(powers: Floats) -> Floats:
    weights, recent, usual = np.empty(len(powers)), powers[0], powers[0]
    for i, power in enumerate(powers):
        recent += (power - recent) / 4
        weights[i] = min(1, 2 * usual / recent)
        usual += (min(recent, 2 * usual) - usual) / 64
    return weights
