"""Wherever a model goes, a `.vbm` or a `.vbt` will do, and so will a shipped model's name."""

from os import PathLike
from pathlib import Path

from ..c_kernels import KernelError
from ..c_kernels._native import lib
from ..train.model import Model
from .quantiser import quantise
from .table import Table

SHIPPED = Path(__file__).with_name("shipped")

_ZIP_MAGIC = b"PK"
_LARGEST_TABLE_BYTES = 1 << 26
_FROM_THE_FUTURE = (lib.VB_ERR_VERSION, lib.VB_ERR_UNSUPPORTED)


def load_table(path: str | PathLike[str]) -> Table:
    """The table in a `.vbt` file, or that of the model in a `.vbm` file."""
    return load_either(_shipped(path, ".vbt"))[0]


def load_either(path: str | PathLike[str]) -> tuple[Table, Model | None]:
    """The table, and the trained model too if the file holds one."""
    path = _shipped(path, ".vbm")
    with Path(path).open("rb") as file:
        data = file.read(_LARGEST_TABLE_BYTES)
    try:
        if not data.startswith(_ZIP_MAGIC):
            return Table(data), None
        from ..train.model_file import load_model  # it brings scikit-learn with it

        model = load_model(path)
        return quantise(model), model
    except KernelError as error:
        remedy = "Upgrade Vitalbit" if error.code in _FROM_THE_FUTURE else "Copy or export it again"
        raise ValueError(f"{path}: {error}. {remedy}.") from None


def _shipped(path: str | PathLike[str], suffix: str) -> str | PathLike[str]:
    """A user's own file of that name comes first."""
    names = {file.stem: file for file in SHIPPED.glob(f"*{suffix}")}
    return path if Path(path).is_file() else names.get(str(path).lower(), path)
