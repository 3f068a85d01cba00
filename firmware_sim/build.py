"""Cross-compiles the firmware. Packaging runs this, so it imports nothing but `boards`."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from .boards import BOARDS, STACK_BYTES, Board

FIRMWARE = Path(__file__).parent / "firmware"
LIBRARY = Path(__file__).parent.parent / "c_kernels" / "device"
LIBRARY_SOURCES = sorted(LIBRARY.glob("*/*.c"), key=lambda path: path.name)
LIBRARY_INCLUDES = sorted({f"-I{path.parent}" for path in LIBRARY.rglob("*.h")})

C_FLAGS = (
    *(
        "-std=c99",
        "-O2",
        "-fno-unroll-loops",
        "-ffreestanding",
        "-fno-unwind-tables",
        "-fomit-frame-pointer",
    ),
    *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"),
    "-Wl,-e,on_reset",  # Zig would override the script's ENTRY, which is where a debugger starts
    *("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"),
)


def zig(board: Board) -> list[str]:
    """The command of the Clang that the `ziglang` package carries."""
    target = ["-target", "thumb-freestanding-eabi", f"-mcpu={board.core.replace('-', '_')}"]
    return [sys.executable, "-m", "ziglang", "cc", *target]


def gcc(board: Board) -> list[str]:
    """The command of Arm's GNU toolchain."""
    return ["arm-none-eabi-gcc", "-mthumb", f"-mcpu={board.core}", "-nostartfiles"]


def build_image(board: Board, output: Path, compiler: Sequence[str] | None = None) -> None:
    """Compile and link the firmware for `board` into the ELF file `output`."""
    macros = {
        "BOARD_NAME": f'"{board.name}"',
        "PAGE_SIZE": board.page_bytes,
        "TX_PIN": board.tx_pin,
        "RX_PIN": board.rx_pin,
    }
    sizes = {
        "flash_size": board.flash_bytes,
        "store_size": 2 * board.slot_bytes,
        "ram_size": board.ram_bytes,
        "stack_size": STACK_BYTES,
        "workspace_size": board.workspace_bytes,
    }
    output.parent.mkdir(parents=True, exist_ok=True)
    script = output.with_suffix(".ld")
    script.write_text(
        "".join(f"{name} = {size};\n" for name, size in sizes.items())
        + (FIRMWARE / "firmware.ld").read_text()
    )
    sources = [*sorted(FIRMWARE.glob("*.c")), *LIBRARY_SOURCES]
    command = [
        *(compiler or zig(board)),
        *C_FLAGS,
        *(f"-D{name}={value}" for name, value in macros.items()),
        *(*LIBRARY_INCLUDES, "-T", script, "-o", output),
        *sources,
    ]
    try:
        subprocess.run([str(word) for word in command], check=True)
    finally:
        script.unlink()


def build_images(folder: Path) -> None:
    """Build every board's image into `folder`."""
    for board in BOARDS.values():
        build_image(board, folder / board.image.name)
