"""The one conversion from a recording to the int16 frames that every engine is given."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .leads import ECG, ecg_leads
from .montage import find_channel
from .recording import Channel, Recording, RecordingError

MISSING = np.iinfo(np.int16).min

_BLOCK_FRAMES = 1 << 18
_TOO_MANY_CLIPPED = 0.05
_FILTER_REACH = 10  # of SciPy's resampling filter, in samples of the slower rate


@dataclass(frozen=True)
class SampleFormat:
    """What a table expects of its samples."""

    rate_hz: float
    scale_nanovolts: int
    """Of one count."""
    channels: tuple[str, ...] = (ECG,)

    def blocks(self, recording: Recording) -> Iterator[NDArray[np.int16]]:
        """The recording in this format, in consecutive blocks with one frame a row.

        Values beyond int16 saturate, and missing ones become `MISSING`.
        """
        channels = [self._pick(recording, name) for name in self.channels]
        gains = [self._counts_per_unit(recording, channel) for channel in channels]
        length = min(math.ceil(c.length * _ratio(c, self.rate_hz)) for c in channels)
        if length == 0:
            raise RecordingError(f"{recording.source} holds no samples.")
        for start in range(0, length, _BLOCK_FRAMES):
            stop = min(start + _BLOCK_FRAMES, length)
            counts = np.column_stack([_resample(c, self.rate_hz, start, stop) for c in channels])
            counts = np.rint(counts * gains)
            if np.mean(np.abs(counts) >= -MISSING) > _TOO_MANY_CLIPPED:
                limit_mv = -MISSING * self.scale_nanovolts / 1e6
                warnings.warn(
                    f"{recording.source} often passes the table's range of {limit_mv:.3g} mV. "
                    "Check --unit, or train with a larger --scale-uv.",
                    stacklevel=1,
                )
            counts = np.clip(counts, MISSING + 1, -MISSING - 1)
            yield np.nan_to_num(counts, copy=False, nan=MISSING).astype(np.int16)

    def _pick(self, recording: Recording, name: str) -> Channel:
        if name == ECG or (recording.chosen and len(self.channels) == 1):
            return ecg_leads(recording)[0]
        channel = find_channel(recording, name)
        if channel is None:
            raise recording.lacks(
                f"channel {name}", "Use a recording with it, or train with --channels."
            )
        return channel

    def _counts_per_unit(self, recording: Recording, channel: Channel) -> float:
        nanovolts = channel.nanovolts
        if nanovolts is None:
            raise RecordingError(
                f"{recording.source}: channel {channel.name} is in {channel.unit!r}, which is not "
                "a voltage. Give its unit with --unit."
            )
        return nanovolts / self.scale_nanovolts


def _ratio(channel: Channel, rate_hz: float) -> Fraction:
    """Output samples for each input sample; exact for rates with two decimals up to 1 kHz."""
    return Fraction(rate_hz / channel.rate_hz).limit_denominator(100_000)


def _resample(channel: Channel, rate_hz: float, start: int, stop: int) -> NDArray[np.float64]:
    """Samples `start` to `stop` of the channel at `rate_hz`."""
    up, down = _ratio(channel, rate_hz).as_integer_ratio()
    if up == down:
        exact = channel.read(start, stop)
        return np.where(np.isfinite(exact), exact, np.nan)

    from scipy.signal import resample_poly  # slow to import, and often not needed

    # Read a margin that covers the filter, from a sample that both rates share.
    margin = _FILTER_REACH * max(up, down) // up + 1
    first = max(0, start * down // up - margin) // down * down
    values = channel.read(first, min(channel.length, stop * down // up + margin))
    known = np.isfinite(values)
    if not known.any():
        return np.full(stop - start, np.nan)
    if not known.all():
        values = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])

    # The filter's phases differ slightly in gain, which would turn an offset into a ripple.
    offset = np.median(values)
    wanted = np.arange(start, stop) - first * up // down
    resampled: NDArray[np.float64] = resample_poly(values - offset, up, down, padtype="edge")
    nearest = np.minimum((wanted * down + up // 2) // up, len(values) - 1)
    return np.where(known[nearest], resampled[wanted] + offset, np.nan)
