"""An assertion for hardware-in-the-loop tests."""

from os import PathLike

from ..export import Table, quantise
from ..export.loading import load_either
from ..recordings import Recording, open_recording
from ..train import Model
from .device import Device
from .verification import Verification, verify


def assert_bit_exact(
    device: Device,
    model: Model | Table | str | PathLike[str],
    recording: Recording | str | PathLike[str],
    *,
    flash: bool = True,
) -> Verification:
    """Replay a recording, and fail at the first bit in which the device differs from the host.

    The device is given the table first, unless it holds it already or `flash` is false.
    """
    __tracebackhide__ = True
    if not isinstance(model, Model | Table):
        table, trained = load_either(model)
        model = trained or table
    table = model if isinstance(model, Table) else quantise(model)
    if not isinstance(recording, Recording):
        recording = open_recording(recording, tables=table.task == "features")
    if flash and not device.info().holds(table):
        device.flash(table)
    result = verify(model, [recording], device)
    if not result.passed:
        raise AssertionError(f"{result.failure} ({result.mismatches} of {result.compared} differ)")
    return result
