"""A front end of the C library, with its settings. Training runs the code that the device runs."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...c_kernels import Decisions, Kernel
from ...c_kernels._native import lib
from ...recordings import Recording, SampleFormat
from ...recordings.intervals import interval_blocks


@dataclass(frozen=True)
class Feature:
    """What one integer of a front end's output means."""

    name: str
    unit: str
    step: float
    """The value of one count, in `unit`."""


@dataclass(frozen=True)
class FrontEnd:
    """All that stands between a recording and feature vectors."""

    id: int
    """A `VB_FRONT_END_` number."""
    format: SampleFormat
    feature_names: tuple[str, ...]
    settings: bytes = b""
    """As the table holds them."""

    def sections(self) -> tuple[bytes, bytes]:
        """The payloads of a table's `INPT` and `FRNT` sections."""
        rate_millihertz, channels = round(self.format.rate_hz * 1000), len(self.format.channels)
        return (
            struct.pack("<IIHxx", rate_millihertz, self.format.scale_nanovolts, channels),
            struct.pack("<HH", self.id, len(self.feature_names)) + self.settings,
        )

    def stream(self, recording: Recording) -> tuple[Iterator[NDArray[np.int16]], int]:
        """The words that every engine is given for a recording, and their `vb_source`."""
        if recording.beats_s is not None and self._kernel().takes(lib.VB_SOURCE_INTERVALS):
            return interval_blocks(recording.beats_s), lib.VB_SOURCE_INTERVALS
        return self.format.blocks(recording), lib.VB_SOURCE_SIGNAL

    def extract(self, recording: Recording) -> Decisions:
        """The times, flags and features of a recording's events, with no scores."""
        return self._kernel().run(*self.stream(recording))

    def _kernel(self) -> Kernel:
        return Kernel.of_front_end(*self.sections())
