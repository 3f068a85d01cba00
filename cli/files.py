"""`fetch` and `export`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as o
from .console import print_files, progress_bars, show


def fetch(
    database: Annotated[str, Argument(help="mitdb, cudb, slpdb, chbmit or siena.")],
    records: o.Records = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="DIR", help="Put it here, not in the user's cache."),
    ] = None,
    source: Annotated[
        str | None, Option(metavar="URL", help="A mirror of PhysioNet's files.")
    ] = None,
) -> None:
    """Download a public database from PhysioNet, and print where it is."""
    from ..recordings.physionet import PHYSIONET, fetch

    with progress_bars() as progress:
        folder = fetch(database, records, output, source=source or PHYSIONET, progress=progress)
    show(folder)


def export(
    model: o.ModelFile,
    output: o.Folder,
    board: Annotated[str | None, Option(help="Refuse a table that this board cannot hold.")] = None,
    bits: o.Bits = None,
    *,
    deciding: o.Deciding,
) -> None:
    """Write a model as a fixed-point table, a C header and ONNX graphs."""
    from ..export import export_model, quantise
    from ..export.loading import load_either
    from ..firmware_sim import find_board
    from ..runtime.device import check_fit

    table, trained = load_either(model)
    if (changes := deciding.changes()) or bits:
        if trained is None:
            raise ValueError(f"{model} is a finished table. To change it, export the .vbm.")
        trained = replace(
            trained, decider=replace(trained.decider, **changes), bits=bits or trained.bits
        )
        table = quantise(trained)
    if board is not None:
        target = find_board(board)
        check_fit(table, target.name, target.table_bytes, target.workspace_bytes)
    print_files(export_model(trained or table, output))
