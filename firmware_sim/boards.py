"""The boards that the firmware is built for."""

from dataclasses import dataclass
from pathlib import Path

KIB = 1024
RAM_START = 0x2000_0000
STACK_BYTES = 1536
IMAGES = Path(__file__).parent / "images"

_COMMIT_RECORD_BYTES = 16
_FIRMWARE_RAM_BYTES = STACK_BYTES + KIB


@dataclass(frozen=True)
class Board:
    """A chip, and how the firmware divides its memory."""

    name: str
    core: str
    clock_hz: int
    ram_bytes: int
    flash_bytes: int
    page_bytes: int
    slot_bytes: int
    """Of each of the store's two slots, at the end of flash. Devices in the field depend on it."""
    tx_pin: int
    rx_pin: int

    @property
    def store_start(self) -> int:
        """The address of the first slot."""
        return self.flash_bytes - 2 * self.slot_bytes

    @property
    def table_bytes(self) -> int:
        """The largest table that fits."""
        return self.slot_bytes - _COMMIT_RECORD_BYTES

    @property
    def workspace_bytes(self) -> int:
        """The RAM that the firmware leaves to the pipeline."""
        return self.ram_bytes - _FIRMWARE_RAM_BYTES

    @property
    def image(self) -> Path:
        """The ELF file that was built with the package."""
        return IMAGES / f"{self.name}.elf"


# The pins are those wired to the USB bridge of the micro:bit v1 and of the nRF52 DK.
BOARDS = {
    board.name: board
    for board in (
        Board("nrf51822", "cortex-m0", 16_000_000, 16 * KIB, 256 * KIB, 1 * KIB, 64 * KIB, 24, 25),
        Board("nrf52832", "cortex-m4", 64_000_000, 64 * KIB, 512 * KIB, 4 * KIB, 192 * KIB, 6, 8),
    )
}
DEFAULT_BOARD = "nrf52832"


def find_board(name: str) -> Board:
    """The board of that name, in any letter case."""
    try:
        return BOARDS[name.lower()]
    except KeyError:
        raise ValueError(f"there is no board {name!r}. Use one of: {', '.join(BOARDS)}.") from None
