"""Running a table over a recording."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..c_kernels import Decisions
from ..export import Table
from ..recordings import Recording
from ..train.progress import Progress, silently
from .device import Device
from .link import DeviceError

_SAMPLES_PER_STEP = 4096


def run(
    table: Table,
    recording: Recording,
    device: Device | None = None,
    *,
    progress: Progress = silently,
) -> Decisions:
    """The table's decisions, from the C kernel, or from a device that holds that table."""
    if device is None:
        return table.kernel.run(*table.front_end.stream(recording))
    if not (info := device.info()).holds(table):
        why = ", and has a damaged slot" * ("damaged" in info.slots)
        raise DeviceError(
            f"the device on {device.port} does not hold this table{why}. Add --flash."
        )
    return replay(table, recording, device, progress)


def replay(table: Table, recording: Recording, device: Device, progress: Progress) -> Decisions:
    """Stream a recording to a device in the format of `table`, whatever table it holds."""
    blocks, source = table.front_end.stream(recording)

    def steps() -> Iterator[NDArray[np.int16]]:
        for block in blocks:
            parts = np.array_split(block, block.size // _SAMPLES_PER_STEP + 1)
            yield from progress(parts, f"Streaming {recording.name}")

    return device.run(steps(), source)
