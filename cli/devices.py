"""`sim` and `flash`."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from . import options as o
from .console import progress_bars, say

if TYPE_CHECKING:
    from ..export import Table
    from ..runtime import Device


def sim(
    board: o.Board = "nrf52832",
    flash: Annotated[Path | None, Option(metavar="FILE", help="Keep its flash here.")] = None,
    tcp: Annotated[bool, Option("--tcp", help="Listen on loopback instead of a pty.")] = False,
) -> None:
    """Simulate a board until interrupted. The first line of output is its port."""
    from ..firmware_sim import find_board
    from ..firmware_sim.bridge import Bridge
    from ..firmware_sim.simulator import Simulator

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        Simulator(find_board(board), flash) as simulator,
        Bridge(simulator, tcp=tcp) as bridge,
        suppress(KeyboardInterrupt),
    ):
        print(bridge.port, flush=True)
        say(f"A simulated {simulator.board.name} is listening. Ctrl-C stops it.")
        while simulator.fault is None:
            time.sleep(0.2)
        say(f"error: the firmware faulted: {simulator.fault}")
        raise Exit(1)


def flash(
    table: o.ModelFile, port: Annotated[str, Option(metavar="URL", help=o.PORT_HELP)]
) -> None:
    """Put a table on a device. If that fails, the device keeps its model."""
    from ..export import load_table
    from ..runtime import Device

    loaded = load_table(table)
    with Device(port) as device, progress_bars() as progress:
        device.flash(loaded, progress=progress)
        board = device.info().board
    print(f"The {board} on {port} holds {table}: {len(loaded.data):,} bytes, CRC {loaded.crc:08x}")


@contextmanager
def connect(port: str | None, table: "Table", flash: bool) -> "Iterator[Device | None]":
    """The device of `--port`, if there is one, with the table on it if `--flash` or simulated."""
    from ..runtime import Device

    if port is None:
        if flash:
            raise ValueError("--flash needs a device. Add --port.")
        yield None
        return
    with Device(port) as device:
        if flash or port.lower().startswith("sim://"):
            device.flash(table)
        yield device
