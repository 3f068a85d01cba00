"""Describes the cffi binding to setuptools. The headers are the only statement of the interface."""

import os
import re
from pathlib import Path

from cffi import FFI

DEVICE, HOST = Path("c_kernels/device"), Path("c_kernels/host")
HEADERS = [
    DEVICE / "vitalbit.h",
    DEVICE / "vb_format.h",
    DEVICE / "vb_stages.h",
    DEVICE / "vb_wire.h",
    DEVICE / "vb_resonator.h",
    HOST / "vb_host.h",
]

# No fused multiply-add: training must give the same bits with and without vector instructions.
FLAGS = ["-std=c99", "-O3", "-ffp-contract=off", "-fno-wrapv", "-fvisibility=hidden", "-Wall"]


def declarations(header: Path) -> str:
    """A header without its preprocessor lines, which cffi does not read."""
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", header.read_text(), flags=re.DOTALL)
    return re.sub(r"^#.*", "", text, flags=re.MULTILINE)


ffi = FFI()
ffi.cdef("".join(map(declarations, HEADERS)))
ffi.set_source(
    "vitalbit.c_kernels._native",
    "".join(f'#include "{header.name}"\n' for header in HEADERS),
    sources=[str(path) for folder in (DEVICE, HOST) for path in sorted(folder.glob("*.c"))],
    depends=[str(path) for folder in (DEVICE, HOST) for path in sorted(folder.glob("*.h"))],
    include_dirs=[str(DEVICE), str(HOST)],
    extra_compile_args=["/O2"] if os.name == "nt" else FLAGS,
)
