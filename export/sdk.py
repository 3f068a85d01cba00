"""A folder of C for the user's own firmware, with only what one table needs."""

import re
from os import PathLike
from pathlib import Path

from ..c_kernels._native import lib
from ..recordings.whole_files import write_whole
from . import container
from .c_header import c_header, render
from .table import Table

_LIBRARY = Path(__file__).parent.parent / "c_kernels" / "device"
_TEMPLATES = Path(__file__).with_name("sdk_templates")
_CORE = ("vb_crc32", "vb_decider", "vb_features", "vb_pipeline", "vb_scaler", "vb_table")
_PLACES = {
    "vb_registry.c": "src/vb_registry.c",
    "example.c": "example.c",
    "CMakeLists.txt": "CMakeLists.txt",
    "module.yml": "zephyr/module.yml",
    "library.properties": "library.properties",
    "library.json": "library.json",
}
_STAGE = re.compile(r"^const vb_(?:front_end|classifier) (\w+) = \{(\w+),", re.MULTILINE)
_INCLUDE = re.compile(r'^#include "(\w+)\.h"', re.MULTILINE)


def write_sdk(table: Table, folder: str | PathLike[str]) -> list[Path]:
    """Write the sources, `model.h`, an example, and files for CMake, Zephyr and Arduino."""
    library = {path.name: path.read_text() for path in _LIBRARY.glob("*.[ch]")}
    sections = container.unwrap(table.data)
    front_end, front_end_module = _stage(library, "FRONT_END", sections[lib.VB_TAG_FRONT_END])
    classifier, classifier_module = _stage(library, "CLASSIFIER", sections[lib.VB_TAG_CLASSIFIER])
    needed = _closure(library, {*_CORE, front_end_module, classifier_module})

    contents = {f"src/{name}": library[name] for name in needed} | {"src/model.h": c_header(table)}
    values = {
        "table": table,
        "front_end": front_end,
        "classifier": classifier,
        "sources": sorted([name for name in needed if name.endswith(".c")] + ["vb_registry.c"]),
    }
    for name, place in _PLACES.items():
        contents[place] = render(_TEMPLATES / f"{name}.jinja", **values)
    files = {Path(folder, place): text.encode() for place, text in sorted(contents.items())}
    write_whole(files)
    return list(files)


def _stage(library: dict[str, str], kind: str, section: bytes) -> tuple[str, str]:
    """The symbol and the module of the stage whose id opens `section`."""
    return next(
        (symbol, name.removesuffix(".c"))
        for name, text in library.items()
        for symbol, constant in _STAGE.findall(text)
        if kind in constant and getattr(lib, constant) == int.from_bytes(section[:2], "little")
    )


def _closure(library: dict[str, str], modules: set[str]) -> list[str]:
    """The files of the modules, and of all that they include. `x` is `x.h`, `x.c` and `x_*.c`."""
    files = [name for name in library if any(re.match(rf"{each}[._]", name) for each in modules)]
    included = {module for name in files for module in _INCLUDE.findall(library[name])}
    return files if included <= modules else _closure(library, modules | included)
