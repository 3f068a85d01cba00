"""`firmware` and `sdk`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as o
from .console import print_files


def firmware(
    output: o.Folder,
    board: o.Board = "nrf52832",
    table: Annotated[Path | None, Option(metavar="MODEL", help="Put this in the store.")] = None,
    tx_pin: Annotated[
        int | None, Option(help="The UART's transmit pin, if not the board's usual.")
    ] = None,
    rx_pin: Annotated[
        int | None, Option(help="The UART's receive pin, if not the board's usual.")
    ] = None,
    baud: o.Baud = 115_200,
) -> None:
    """Write the firmware as ELF, Intel HEX and BIN."""
    from ..export import load_table
    from ..runtime import write_firmware

    loaded = load_table(table) if table else None
    print_files(write_firmware(board, output, loaded, tx_pin=tx_pin, rx_pin=rx_pin, baud=baud))


def sdk(table: o.ModelFile, output: o.Folder) -> None:
    """Write the C that one table needs, with an example and build files."""
    from ..export import load_table, write_sdk

    print_files(write_sdk(load_table(table), output))
