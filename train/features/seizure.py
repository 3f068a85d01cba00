"""The front end of the `seizure` task: `vb_seizure.c`."""

import struct
from collections.abc import Collection

from ...c_kernels._native import lib
from ...recordings import SampleFormat
from .front_end import Feature, FrontEnd

WINDOW_S = 2
RATES_HZ = (64, 2048)

# Named for the frequencies that they hold at 256 Hz: 16-32, 8-16, 4-8, 2-4 and 0-2 Hz.
BANDS = {
    "beta": ("h3", "v3", "d3"),
    "alpha": ("h4", "v4", "d4"),
    "theta": ("h5", "v5", "d5"),
    "delta": ("h6", "v6", "d6"),
    "slow": ("a6",),
}
_DETAILS = ("fast", "gamma", "beta", "alpha", "theta", "delta")
_PARTS = {
    band: [f"{sub_band}_{parameter}" for sub_band in sub_bands for parameter in ("scale", "shape")]
    for band, sub_bands in BANDS.items()
} | {
    "channels": [
        *(
            f"{size}_{measure}"
            for size in (*_DETAILS, "slow", "line_length")
            for measure in ("mean", "highest", "spread", "rise")
        ),
        *(f"{detail}_crest" for detail in _DETAILS),
    ]
}
FEATURES = tuple(Feature(name, "log2", 2**-8) for names in _PARTS.values() for name in names)


def window_length(rate_hz: float) -> int:
    """Frames in a window."""
    return round(WINDOW_S * rate_hz)


def front_end(samples: SampleFormat, parts: Collection[str]) -> FrontEnd:
    """Some of `BANDS` and `channels`, for each window."""
    names = tuple(name for part, own in _PARTS.items() if part in parts for name in own)
    bits = sum(1 << bit for bit, part in enumerate(_PARTS) if part in parts)
    settings = struct.pack("<HH", window_length(samples.rate_hz), bits)
    return FrontEnd(lib.VB_FRONT_END_SEIZURE, samples, names, settings)
