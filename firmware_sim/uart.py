"""Nordic's UART. The firmware's thread uses the registers, and the host's the two ends."""

import random
import threading
import time
from collections import deque

from .faults import Faults, FirmwareFault, Restart, garble

_STARTRX, _STARTTX, _RXDRDY, _TXDRDY = 0x000, 0x008, 0x108, 0x11C
_ENABLE, _RXD, _TXD = 0x500, 0x518, 0x51C
_ENABLED = 4
_FIFO_BYTES = 6
_BOOT_TEXT = b"\xff\0\xfeBootloader 1.0\r\nStarting..."


class Uart:
    """A serial line with no delay. Firmware that waits for a byte sleeps until one comes.

    Sending a byte takes as long as one takes to arrive. So whatever the host sends while the
    firmware answers piles up in the receive FIFO, and what does not fit there is lost.
    """

    def __init__(self, faults: Faults | None = None) -> None:
        self._faults = faults or Faults()
        self._chance_in, self._chance_out = (random.Random(self._faults.seed + n) for n in (1, 2))
        self._awake_at = time.monotonic() + self._faults.boot
        self._fifo_level = 0
        self.bytes_in = self.bytes_out = self.overruns = 0
        self._changed = threading.Condition()
        self._incoming: deque[int] = deque()
        self._sent = bytearray()  # by the firmware, and not yet handed to the host
        self._outgoing = bytearray()
        self._registers: dict[int, int] = {}
        self.closed = False

    def reset(self) -> None:
        """The state after a reset."""
        self._registers.clear()
        if self._faults.boot:
            self._sent += _BOOT_TEXT
        self._deliver()

    def close(self) -> None:
        """Wake both sides for good."""
        with self._changed:
            self.closed = True
            self._changed.notify_all()

    def read_register(self, offset: int) -> int:
        """A load by the firmware."""
        if offset == _RXD:
            return self._take()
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
            self.bytes_out += 1
            self._pass_a_byte_time()
            self._registers[_TXDRDY] = 1
        else:
            self._registers[offset] = value

    def send(self, data: bytes) -> None:
        """Bytes from the host."""
        if time.monotonic() < self._awake_at:
            return
        with self._changed:
            self._incoming.extend(garble(data, self._faults.noise, self._chance_in))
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

    def _take(self) -> int:
        byte = self._incoming.popleft() if self._incoming else 0
        self._fifo_level = max(self._fifo_level - 1, 0)
        self.bytes_in += 1
        if self.bytes_in - 1 in self._faults.reset:
            raise Restart
        return byte

    def _pass_a_byte_time(self) -> None:
        if len(self._incoming) <= self._fifo_level:
            return
        if self._fifo_level < _FIFO_BYTES:
            self._fifo_level += 1
            return
        with self._changed:
            del self._incoming[_FIFO_BYTES]
        self.overruns += 1

    def _deliver(self) -> None:
        """Waking the host once an answer is whole is far cheaper than once a byte."""
        with self._changed:
            self._outgoing += garble(bytes(self._sent), self._faults.noise, self._chance_out)
            self._sent.clear()
            self._changed.notify_all()

    def _require(self, task: int) -> None:
        if self._registers.get(_ENABLE) != _ENABLED or task not in self._registers:
            raise FirmwareFault("use of the UART before it was enabled and started")
