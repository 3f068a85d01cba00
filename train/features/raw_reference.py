"""The sleep task's 15 features of raw samples in plain floating point, to test the C against."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import detrend, lfilter, welch

Floats = NDArray[np.float64]

_SEGMENT = 256
_LAGS, _SCALES = np.arange(1, 11), 4 << np.arange(7)


def raw_epochs(samples: NDArray[np.int16], rate_hz: int) -> Floats:
    """The high-passed signal, with one row for each whole epoch's whole segments."""
    pole = 1 - 2 / 2 ** np.ceil(np.log2(rate_hz))
    signal = lfilter([1, -1], [1, -pole], samples.astype(np.float64) - samples[0])
    length = 30 * rate_hz
    epochs: Floats = signal[: len(signal) // length * length].reshape(-1, length)
    return epochs[:, : length // _SEGMENT * _SEGMENT]


def raw_features(x: Floats) -> Floats:
    """`vb_sleep_raw.c` for one epoch. Sums are taken as means, and powers are in counts^2 a bin."""
    slope, count = np.diff(x), len(x)
    powers = welch(x, nperseg=_SEGMENT, noverlap=0, detrend=False)[1] / _SEGMENT
    shares = powers / powers.sum()
    sizes = [x**2, x**4, np.abs(slope), x[1:-1] ** 2 - x[2:] * x[:-2]]
    lengths = [np.abs(x[lag:] - x[:-lag]).mean() for lag in _LAGS]
    ripples = [detrend(np.cumsum(x).reshape(-1, scale)).std() for scale in _SCALES]
    mobility = slope.std() / x.std()
    turns = np.count_nonzero(np.diff(slope < 0))
    return np.array(
        [
            *np.log2([size.mean() for size in sizes]),
            np.log2(powers.max()),
            powers.argmax(),
            *np.log2([powers.mean(), np.median(powers)]),
            -(shares @ np.log2(shares)) / np.log2(len(shares)),
            np.log(count - 1) / np.log(np.abs(x - x[0]).max() / np.abs(slope).mean()),
            np.polyfit(np.log(_SCALES), np.log(ripples), 1)[0],
            2 - np.polyfit(np.log(_LAGS), np.log(lengths), 1)[0],
            *np.log2([mobility, np.diff(slope).std() / slope.std() / mobility]),
            np.log(count) / np.log(count**2 / (count + 0.4 * turns)),
        ]
    )
