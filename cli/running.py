"""`run`, `verify` and `profile`."""

from collections import Counter
from dataclasses import asdict

from typer import Exit

from . import options as o
from .console import percent, print_fields, print_json, progress_bars
from .devices import connect
from .summaries import print_figures, print_verification


def run(
    table: o.ModelFile,
    data: o.Data,
    output: o.Folder,
    port: o.Port = None,
    flash: o.Flash = False,
    records: o.Records = None,
    *,
    reading: o.Reading,
    seconds: o.Seconds = None,
) -> None:
    """Label recordings, on the host or on a device. Writes a CSV for each."""
    from ..export import load_table
    from ..recordings.whole_files import write_whole
    from ..runtime import run
    from ..runtime.results import as_csv, label_names
    from ..train.tasks import TASKS

    loaded = load_table(table)
    recordings = reading.many(data, records, loaded.task, seconds)
    name, count = Counter(recording.name for recording in recordings).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} recordings would be written to {name}.csv. Run them apart.")
    with connect(port, loaded, flash) as device, progress_bars() as progress:
        for recording in progress(recordings, "Running"):
            decisions = run(loaded, recording, device, progress=progress)
            path = output / f"{recording.name}.csv"
            write_whole({path: as_csv(loaded, decisions).encode()})
            labels = label_names(loaded, decisions)
            counts = Counter(labels)
            listed = (
                f"{counts[name]:,} {name}" for name in dict.fromkeys([*loaded.classes, *counts])
            )
            print(f"{path}: {', '.join(listed)}")
            print_figures(TASKS[loaded.task].summarise(labels))


def verify(
    model: o.ModelFile,
    data: o.Data,
    port: o.Port = None,
    flash: o.Flash = False,
    records: o.Records = None,
    *,
    reading: o.Reading,
    seconds: o.Seconds = None,
    json: o.Json = False,
) -> None:
    """Check that reference, C kernel, ONNX and device agree bit for bit; exit 1 if not."""
    from ..export.loading import load_either
    from ..runtime import verify

    table, trained = load_either(model)
    recordings = reading.many(data, records, table.task, seconds)
    with connect(port, table, flash) as device, progress_bars() as progress:
        result = verify(trained or table, recordings, device, progress=progress)
    if json:
        print_json(result.to_dict())
    else:
        print_verification(result)
    if not result.passed:
        raise Exit(1)


def profile(
    table: o.ModelFile,
    recording: o.OneRecording,
    board: o.Board = "nrf52832",
    baud: o.Baud = 115_200,
    *,
    reading: o.Reading,
    seconds: o.Seconds = 60,
    json: o.Json = False,
) -> None:
    """Count a table's instructions and bytes on a simulated board."""
    from ..export import load_table
    from ..runtime import profile

    loaded = load_table(table)
    opened = reading.one(recording, loaded.task, seconds)
    with progress_bars() as progress:
        cost = profile(loaded, opened, board, baud=baud, progress=progress)
    if json:
        print_json(asdict(cost))
        return
    print_fields(
        {
            "board": f"{cost.board}, simulated",
            "ran": f"{cost.samples:,} samples, {cost.decisions:,} decisions",
            "instructions a sample": f"{cost.instructions_per_sample:,.1f}, all included",
            "instructions a decision": f"{cost.instructions_per_decision:,.0f}, classifier alone",
            "RAM": f"{cost.ram_bytes:,} bytes, of which {cost.stack_bytes} are stack",
            "table": f"{cost.table_bytes:,} bytes",
            "CPU load": f"{percent(cost.cpu_load)}, an estimate",
            "line load": f"{percent(cost.line_load)} at {baud:,} baud",
            "real time": "keeps up"
            if cost.keeps_up
            else "falls behind"
            if cost.cpu_load >= 1
            else "the board keeps up, but not over this line",
        }
    )
