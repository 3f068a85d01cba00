"""Compiles a piece of C for a Cortex-M, runs it, and counts its instructions and bytes."""

import io
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import capstone
import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from numpy.typing import NDArray
from unicorn import arm_const

from vitalbit.firmware_sim.build import LIBRARY_INCLUDES

Rows = Iterator[list[str]]

NO_SETUP = "void setup(void) {}\n"
CORES = {
    "M0": ["-mcpu=cortex-m0"],
    "M4": ["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"],
}
_FLAGS = ["-O2", "-mthumb", "-nostartfiles", "-ffunction-sections", "-fdata-sections", "-w"]
_LINKING = ["-Wl,--gc-sections,-e,run,-u,setup,-u,input", "--specs=nosys.specs", "-lm"]
_MEMORY, _RETURN = 1 << 23, 0x100


@dataclass(frozen=True)
class Count:
    """The cost of `run`, for each input."""

    instructions: NDArray[np.int64]
    results: list[int]
    flash_bytes: int
    data_bytes: dict[str, int]
    """The size of each variable and constant, by its name."""


def array(kind: str, name: str, values: object) -> str:
    """A constant array in C."""
    numbers = ", ".join(map(repr, np.ravel(values).tolist()))
    return f"__attribute__((aligned(4))) static const {kind} {name}[] = {{{numbers}}};\n"


def count(
    core: str,
    source: str,
    inputs: NDArray[np.generic],
    more: Sequence[str | Path] = (),
    *,
    cpp: bool = False,
) -> Count:
    """Call the source's `setup()`, then `run()` with each row of `inputs` in its `input`."""
    with tempfile.TemporaryDirectory() as folder:
        main, output = Path(folder, "main.cpp" if cpp else "main.c"), Path(folder, "main.elf")
        main.write_text(f"#include <stdint.h>\n{source}")
        command = ["arm-none-eabi-gcc", *CORES[core], *_FLAGS, *LIBRARY_INCLUDES, main, *more]
        subprocess.run([*command, *_LINKING, "-o", output], check=True)
        elf = ELFFile(io.BytesIO(output.read_bytes()))
    entries = list(elf.get_section_by_name(".symtab").iter_symbols())
    symbols = {s.name: s["st_value"] for s in entries}
    data = {s.name: s["st_size"] for s in entries if s["st_info"]["type"] == "STT_OBJECT"}

    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    cpu.mem_map(0, _MEMORY)
    for segment in elf.iter_segments("PT_LOAD"):
        cpu.mem_write(segment["p_vaddr"], segment.data())
    blocks: Counter[tuple[int, int]] = Counter()
    cpu.hook_add(unicorn.UC_HOOK_BLOCK, lambda _cpu, at, size, _data: blocks.update([(at, size)]))
    decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
    lengths: dict[tuple[int, int], int] = {}

    def call(name: str) -> tuple[int, int]:
        blocks.clear()
        cpu.reg_write(arm_const.UC_ARM_REG_SP, _MEMORY)
        cpu.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
        cpu.emu_start(symbols[name] | 1, _RETURN)
        for block in blocks.keys() - lengths.keys():
            lengths[block] = len(list(decoder.disasm_lite(bytes(cpu.mem_read(*block)), block[0])))
        instructions = sum(runs * lengths[block] for block, runs in blocks.items())
        return instructions, cpu.reg_read(arm_const.UC_ARM_REG_R0)

    call("setup")
    calls = []
    for row in inputs:
        cpu.mem_write(symbols["input"], row.tobytes())
        calls.append(call("run"))
    sizes = (s["sh_size"] for s in elf.iter_sections() if s.name in {".text", ".rodata", ".data"})
    costs, results = zip(*calls, strict=True)
    return Count(np.array(costs), list(results), sum(sizes), data)
