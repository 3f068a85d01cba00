"""Nordic's UART. The firmware's thread uses the registers, and the host's the two ends."""

import threading
from collections import deque

from .flash import FirmwareFault

_STARTRX, _STARTTX, _RXDRDY, _TXDRDY = 0x000, 0x008, 0x108, 0x11C
_ENABLE, _RXD, _TXD = 0x500, 0x518, 0x51C
_ENABLED = 4


class Uart:
    """A serial line with no delay. Firmware that waits for a byte sleeps until one comes."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._incoming: deque[int] = deque()
        self._sent = bytearray()  # by the firmware, and not yet handed to the host
        self._outgoing = bytearray()
        self._registers: dict[int, int] = {}
        self.closed = False

    def reset(self) -> None:
        """The state after a reset."""
        self._registers.clear()
        self._deliver()

    def close(self) -> None:
        """Wake both sides for good."""
        with self._changed:
            self.closed = True
            self._changed.notify_all()

    def read_register(self, offset: int) -> int:
        """A load by the firmware."""
        if offset == _RXD:
            return self._incoming.popleft() if self._incoming else 0
        if offset != _RXDRDY:
            return self._registers.get(offset, 0)
        if not self._incoming:
            self._require(_STARTRX)
            self._deliver()
            with self._changed:
                self._changed.wait_for(lambda: self._incoming or self.closed)
        return int(not self.closed)

    def write_register(self, offset: int, value: int) -> None:
        """A store by the firmware."""
        if offset == _TXD:
            self._require(_STARTTX)
            self._sent.append(value & 0xFF)
            self._registers[_TXDRDY] = 1
        else:
            self._registers[offset] = value

    def send(self, data: bytes) -> None:
        """Bytes from the host."""
        with self._changed:
            self._incoming.extend(data)
            self._changed.notify_all()

    @property
    def waiting(self) -> int:
        """How many bytes the host can take at once."""
        return len(self._outgoing)

    def receive(self, most: int, timeout_s: float | None) -> bytes:
        """Up to `most` bytes for the host, as soon as there are any."""
        with self._changed:
            self._changed.wait_for(lambda: self._outgoing or self.closed, timeout_s)
            data = bytes(self._outgoing[:most])
            del self._outgoing[:most]
        return data

    def _deliver(self) -> None:
        """Waking the host once an answer is whole is far cheaper than once a byte."""
        with self._changed:
            self._outgoing += self._sent
            self._sent.clear()
            self._changed.notify_all()

    def _require(self, task: int) -> None:
        if self._registers.get(_ENABLE) != _ENABLED or task not in self._registers:
            raise FirmwareFault("use of the UART before it was enabled and started")
