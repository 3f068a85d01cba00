"""Nordic's nRF51 and nRF52: the UART's settings, and models of the registers that the port uses."""

import struct

from ..faults import FirmwareFault
from ..flash import Flash
from ..uart import Uart
from . import FIRMWARE, Peripheral, Port

_CLOCK, _UART, _NVMC, _GPIO = 0x4000_0000, 0x4000_2000, 0x4001_E000, 0x5000_0000
_HFCLKSTARTED = 0x100
_STARTRX, _STARTTX, _RXDRDY, _TXDRDY = 0x000, 0x008, 0x108, 0x11C
_ENABLE, _RXD, _TXD = 0x500, 0x518, 0x51C
_READY, _CONFIG, _ERASEPAGE = 0x400, 0x504, 0x508
_UART_ENABLED, _UART_FIFO_BYTES = 4, 6
_PINS = range(32)

# Nordic's values for UART.BAUDRATE.
_BAUD_RATES = {
    9600: 0x0027_5000,
    19_200: 0x004E_A000,
    38_400: 0x009D_5000,
    57_600: 0x00EB_F000,
    115_200: 0x01D7_E000,
    230_400: 0x03AF_B000,
    460_800: 0x075F_7000,
    1_000_000: 0x1000_0000,
}


def _uart_settings(tx_pin: int, rx_pin: int, baud: int) -> bytes:
    if tx_pin not in _PINS or rx_pin not in _PINS or tx_pin == rx_pin:
        raise ValueError(f"TX and RX need two pins from 0 to 31, not {tx_pin} and {rx_pin}.")
    if baud not in _BAUD_RATES:
        rates = ", ".join(map(str, _BAUD_RATES))
        raise ValueError(f"the UART has no rate of {baud} baud. Use one of: {rates}.")
    return struct.pack("<3I", tx_pin, rx_pin, _BAUD_RATES[baud])


class _UartRegisters(Peripheral):
    def __init__(self, uart: Uart) -> None:
        super().__init__()
        self._uart = uart

    def read(self, offset: int) -> int:
        if offset == _RXDRDY:
            self._require(_STARTRX)
            return int(self._uart.wait_for_byte())
        return self._uart.read_byte() if offset == _RXD else super().read(offset)

    def write(self, offset: int, value: int) -> None:
        self.registers[offset] = value
        if offset == _TXD:
            self._require(_STARTTX)
            self._uart.write_byte(value & 0xFF, _UART_FIFO_BYTES)
            self.registers[_TXDRDY] = 1

    def _require(self, task: int) -> None:
        if self.registers.get(_ENABLE) != _UART_ENABLED or task not in self.registers:
            raise FirmwareFault("use of the UART before it was enabled and started")


class _FlashController(Peripheral):
    """The non-volatile memory controller (NVMC), which here is never busy."""

    def __init__(self, flash: Flash) -> None:
        super().__init__({_READY: 1})
        self._flash = flash

    def write(self, offset: int, value: int) -> None:
        if offset == _CONFIG:
            self.registers[offset] = value
            self._flash.enabled = {1: "write", 2: "erase"}.get(value)
        elif offset == _ERASEPAGE:
            self._flash.erase(value)


def _peripherals(uart: Uart, flash: Flash) -> dict[int, Peripheral]:
    return {
        _CLOCK: Peripheral({_HFCLKSTARTED: 1}),  # the crystal starts at once
        _UART: _UartRegisters(uart),
        _NVMC: _FlashController(flash),
        _GPIO: Peripheral(),
    }


NRF5 = Port(FIRMWARE / "ports" / "nrf5", uart_settings=_uart_settings, peripherals=_peripherals)
