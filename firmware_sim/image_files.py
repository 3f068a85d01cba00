"""The packaged image as files for a programmer, with its UART set up and its store filled."""

import io
import struct
import zlib
from collections.abc import Mapping

from elftools.elf.constants import P_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.enums import ENUM_P_TYPE_BASE
from intelhex import IntelHex

from .boards import Board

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
_PINS = range(32)
_SEGMENT = struct.Struct("<8I")


def uart_settings(tx_pin: int, rx_pin: int, baud: int) -> bytes:
    """The bytes of the port's `uart_settings`."""
    if tx_pin not in _PINS or rx_pin not in _PINS or tx_pin == rx_pin:
        raise ValueError(f"TX and RX need two pins from 0 to 31, not {tx_pin} and {rx_pin}.")
    if baud not in _BAUD_RATES:
        rates = ", ".join(map(str, _BAUD_RATES))
        raise ValueError(f"the UART has no rate of {baud} baud. Use one of: {rates}.")
    return struct.pack("<3I", tx_pin, rx_pin, _BAUD_RATES[baud])


def preloaded_store(board: Board, table: bytes, crc: int) -> dict[int, bytes]:
    """Bytes by address. The other slot's record is blanked, or a table left there might win."""
    record = struct.pack("<2I", 1, crc)
    record += struct.pack("<I", zlib.crc32(record)) + b"VBS1"
    other = board.store_start + board.slot_bytes
    return {board.store_start: record + table, other: b"\xff" * len(record)}


def image_files(board: Board, settings: bytes, store: Mapping[int, bytes]) -> dict[str, bytes]:
    """The contents of each file, by its suffix."""
    elf = ELFFile(io.BytesIO(board.image.read_bytes()))
    text = elf.get_section_by_name(".text")
    (symbol,) = elf.get_section_by_name(".symtab").get_symbol_by_name("uart_settings")
    code = bytearray(text.data())
    code[symbol["st_value"] : symbol["st_value"] + len(settings)] = settings

    flash, listing = IntelHex(), io.StringIO()
    for address, data in {0: code, **store}.items():
        flash.puts(address, bytes(data))
    flash.write_hex_file(listing)

    elf.stream.seek(text["sh_offset"])
    elf.stream.write(code)
    return {
        ".elf": _with_segments(elf, store),
        ".hex": listing.getvalue().encode(),
        ".bin": flash.tobinstr(),
    }


def _with_segments(elf: ELFFile, contents: Mapping[int, bytes]) -> bytes:
    """Append the contents, and a new table of just the segments that go to flash."""
    file, load = bytearray(elf.stream.getvalue()), ENUM_P_TYPE_BASE["PT_LOAD"]
    headers = [
        elf.structs.Elf_Phdr.build(segment.header)
        for segment in elf.iter_segments("PT_LOAD")
        if segment["p_paddr"] == 0 and segment["p_filesz"]
    ]
    file += bytes(-len(file) % 4)
    for address, data in contents.items():
        place, size = (len(file), address, address), len(data)
        headers.append(_SEGMENT.pack(load, *place, size, size, P_FLAGS.PF_R, 4))
        file += data
    elf.header.e_phoff, elf.header.e_phnum = len(file), len(headers)
    header = elf.structs.Elf_Ehdr.build(elf.header)
    return bytes(header + file[len(header) :] + b"".join(headers))
