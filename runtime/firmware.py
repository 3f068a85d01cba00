"""Firmware files for a real board."""

from os import PathLike
from pathlib import Path

from ..export import Table
from ..firmware_sim import find_board
from ..firmware_sim.image_files import image_files, preloaded_store
from ..recordings.whole_files import write_whole
from .device import check_fit
from .link import BAUD


def write_firmware(
    board: str,
    folder: str | PathLike[str],
    table: Table | None = None,
    *,
    tx_pin: int | None = None,
    rx_pin: int | None = None,
    baud: int = BAUD,
) -> list[Path]:
    """Write a board's firmware as `BOARD.elf`, `BOARD.hex` and `BOARD.bin`. No compiler is needed.

    Parameters
    ----------
    board
        The board's name.
    folder
        Where to write. It is made if need be.
    table
        A table to put in the model store, so that the board starts with it.
    tx_pin, rx_pin
        The UART's pins, if they are not the board's defaults.
    baud
        The UART's rate.

    Returns
    -------
    list of Path
        The files that were written.

    Raises
    ------
    ValueError
        If there is no such board, the table does not fit it, or its UART cannot be set so.
    OSError
        If the files cannot be written.

    """
    target, store = find_board(board), {}
    if table is not None:
        check_fit(table, target.name, target.table_bytes, target.workspace_bytes)
        store = preloaded_store(target, table.data, table.crc)
    tx_pin = target.tx_pin if tx_pin is None else tx_pin
    rx_pin = target.rx_pin if rx_pin is None else rx_pin
    pack = target.port.uart_settings
    if pack is None and (tx_pin, rx_pin, baud) != (target.tx_pin, target.rx_pin, BAUD):
        raise ValueError(f"the {target.name}'s UART is fixed. Leave out the pins and the rate.")
    settings = None if pack is None else pack(tx_pin, rx_pin, baud)
    files = {
        Path(folder, target.name + suffix): content
        for suffix, content in image_files(target, settings, store).items()
    }
    write_whole(files)
    return list(files)
