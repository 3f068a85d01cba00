"""NOR flash behind Nordic's memory controller (NVMC)."""

import random
from pathlib import Path

from .boards import Board
from .faults import Faults, FirmwareFault, Restart
from .flash_file import FlashFile

_READY, _CONFIG, _ERASEPAGE = 0x400, 0x504, 0x508
_READ_ONLY, _WRITE, _ERASE = range(3)
_ERASED_WORD = b"\xff" * 4


class Flash:
    """The model store's flash. Erasing sets a page's bits, and writing only clears them."""

    def __init__(
        self, board: Board, file: Path | None = None, faults: Faults | None = None
    ) -> None:
        """With a `file`, the contents outlive the simulator."""
        self._board = board
        self._faults = faults or Faults()
        self._chance = random.Random(self._faults.seed)
        self._mode = _READ_ONLY
        self.operations = 0
        """Erases and writes so far, with those that were cut off."""
        blank = b"\xff" * (2 * board.slot_bytes)
        if max(self._faults.rot, default=0) >= 8 * len(blank):
            raise ValueError(f"rot names a bit of the store, which has {8 * len(blank):,}.")
        self._file = None if file is None else FlashFile(file, blank, board.name)
        self.cells = bytearray(blank) if self._file is None else self._file.cells
        for bit in self._faults.rot:
            self.cells[bit // 8] ^= 1 << bit % 8

    def close(self) -> None:
        """Let another simulator have the file."""
        if self._file is not None:
            self._file.release()

    def reset(self) -> None:
        """The controller's state after a reset."""
        self._mode = _READ_ONLY

    def read_register(self, offset: int) -> int:
        """A load from the controller, which is never busy."""
        return {_READY: 1, _CONFIG: self._mode}.get(offset, 0)

    def write_register(self, offset: int, value: int) -> range:
        """A store to the controller; returns the addresses that changed."""
        if offset == _CONFIG:
            self._mode = value
        if offset != _ERASEPAGE:
            return range(0)
        return self._change("erase", _ERASE, value, b"\xff" * self._board.page_bytes)

    def program(self, address: int, size: int, value: int) -> range:
        """A store to flash itself; returns the addresses that changed."""
        if size != len(_ERASED_WORD):
            raise FirmwareFault(f"a {size}-byte write to flash at {address:#x}")
        if address >= self._board.store_start and self.read(address, size) != _ERASED_WORD:
            raise FirmwareFault(f"a write to flash that is not erased, at {address:#x}")
        return self._change("write", _WRITE, address, (value % 2**32).to_bytes(4, "little"))

    def read(self, address: int, size: int) -> bytes:
        """Bytes of the store, by their address on the chip."""
        offset = address - self._board.store_start
        return bytes(self.cells[offset : offset + size])

    def _change(self, verb: str, mode: int, address: int, data: bytes) -> range:
        offset = address - self._board.store_start
        if self._mode != mode:
            raise FirmwareFault(f"a flash {verb} that is not enabled, at {address:#x}")
        if not 0 <= offset < len(self.cells) or offset % len(data):
            raise FirmwareFault(f"a flash {verb} that is misaligned or off the store: {address:#x}")
        operation, span = self.operations, slice(offset, offset + len(data))
        self.operations += 1
        if operation in self._faults.tear:
            self.cells[span] = self._torn(bytes(self.cells[span]), data)
        if operation in self._faults.tear or operation in self._faults.cut:
            raise Restart
        self.cells[span] = data
        return range(address, address + len(data))

    def _torn(self, old: bytes, new: bytes) -> bytes:
        """Any share of the bytes has begun to change, and some of the bits of each."""
        share = self._chance.random()
        masks = (self._chance.getrandbits(8) * (self._chance.random() < share) for _ in old)
        return bytes(a ^ (a ^ b) & mask for a, b, mask in zip(old, new, masks, strict=True))
