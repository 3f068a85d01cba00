"""`fetch`, `export` and `inspect`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as o
from .console import print_fields, print_files, progress_bars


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
    print(folder)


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


def inspect(file: o.ModelFile) -> None:
    """Show what a model or a table holds."""
    from ..export.loading import load_either

    table, trained = load_either(file)
    samples = table.front_end.format
    fields: dict[str, object] = {
        "task": table.task,
        "classes": ", ".join(table.classes),
        "input": f"{', '.join(samples.channels)} at {samples.rate_hz:g} Hz, "
        f"{samples.scale_nanovolts / 1000:g} uV a count",
        "features": ", ".join(table.front_end.feature_names),
        "classifier": f"{table.classifier_name}: {table.stages[1].summary()}",
        "label": table.decider.summary(),
        "table": f"{len(table.data):,} bytes, CRC {table.crc:08x}",
        "workspace": f"{table.kernel.workspace_bytes:,} bytes of RAM",
    }
    if trained is not None:
        origin = trained.provenance
        fields["trained on"] = " ".join(origin["recordings"])
        fields["examples"] = ", ".join(f"{n:,} {name}" for name, n in origin["examples"].items())
        fields["seed"] = origin["seed"]
    print_fields(fields)
    print("", *table.describe(), sep="\n")
