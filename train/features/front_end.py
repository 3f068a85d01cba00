"""A front end of the C library, with its settings. Training runs the code that the device runs."""

import struct
from dataclasses import dataclass

from ...c_kernels import Decisions, Kernel
from ...recordings import Recording, SampleFormat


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

    def extract(self, recording: Recording) -> Decisions:
        """The times, flags and features of a recording's events, with no scores."""
        return Kernel.of_front_end(*self.sections()).run(self.format.blocks(recording))
