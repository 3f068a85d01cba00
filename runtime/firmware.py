"""Firmware files for a real board."""

from os import PathLike
from pathlib import Path

from ..export import Table
from ..firmware_sim import find_board
from ..firmware_sim.image_files import image_files, preloaded_store, uart_settings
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
    """Write `BOARD.elf`, `.hex` and `.bin`, with `table` in the store if one is given."""
    target, store = find_board(board), {}
    if table is not None:
        check_fit(table, target.name, target.table_bytes, target.workspace_bytes)
        store = preloaded_store(target, table.data, table.crc)
    settings = uart_settings(
        target.tx_pin if tx_pin is None else tx_pin,
        target.rx_pin if rx_pin is None else rx_pin,
        baud,
    )
    files = {
        Path(folder, target.name + suffix): content
        for suffix, content in image_files(target, settings, store).items()
    }
    write_whole(files)
    return list(files)
