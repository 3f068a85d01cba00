"""A firmware image, read from its ELF file."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from elftools.elf.elffile import ELFFile


@dataclass(frozen=True)
class Image:
    """The bytes that go to the start of flash, and the address of each function."""

    code: bytes
    functions: dict[str, int]


@cache
def load_image(path: Path) -> Image:
    """Read an image that `build_image` made."""
    if not path.is_file():
        raise FileNotFoundError(f"the firmware image {path} is missing. Install Vitalbit again.")
    with path.open("rb") as file:
        elf = ELFFile(file)
        functions = {
            symbol.name: symbol["st_value"] & ~1  # the low bit marks Thumb code
            for symbol in elf.get_section_by_name(".symtab").iter_symbols()
            if symbol["st_info"]["type"] == "STT_FUNC"
        }
        return Image(elf.get_section_by_name(".text").data(), functions)
