"""`demo`: the whole path, from recordings to a verified device."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from . import options as o
from .console import percent, print_fields, progress_bars

if TYPE_CHECKING:
    from ..recordings import Recording

_PROFILED_S = 60


def demo(
    data: Annotated[
        Path | None, Option(metavar="DIR", help="MIT-BIH, or other labelled ECG. Else simulated.")
    ] = None,
    output: o.Folder = Path("vitalbit-demo"),
) -> None:
    """Train a beat classifier, export it, flash it to both simulated boards and verify it."""
    from ..export import export_model, quantise
    from ..firmware_sim import BOARDS
    from ..recordings import find_recordings, write_ecg_cohort
    from ..runtime import Device, evaluate_table, profile, run, verify
    from ..train import save_model, train
    from .report import Report

    if data is None:
        folder = output / "simulated"
        write_ecg_cohort(folder)
    else:
        folder = data / "mitdb" if (data / "mitdb").is_dir() else data
    training, test = _divide(find_recordings(folder))

    with progress_bars() as progress:
        model = train("beats", training, progress=progress)
        save_model(model, output / "beats.vbm")
        export_model(model, output)
        table = quantise(model)
        evaluation = evaluate_table(table, test, progress=progress)
        score = evaluation.score
        origin = folder if data else "SIMULATED ECG, which says nothing about patients"
        summary: dict[str, object] = {
            "data": origin,
            "recordings": f"{len(training)} to train on, {len(test)} others to test on",
            "accuracy": percent(score.accuracy),
        }
        for name in score.classes:
            shares = percent(score.sensitivity(name)), percent(score.precision(name))
            summary[f"  {name} beats"] = "sensitivity {:>8}, precision {:>8}".format(*shares)
        summary["table"] = f"{len(table.data):,} bytes"

        failures = []
        for board in BOARDS:
            with Device(f"sim://{board}") as device:
                device.flash(table, progress=progress)
                check = verify(model, test[:1], device, progress=progress)
            cost = profile(table, test[0].head(_PROFILED_S), board, progress=progress)
            summary[f"{board} (sim)"] = (
                f"{check.mismatches} mismatches in {check.compared:,} beats, "
                f"{cost.instructions_per_sample:.0f} instructions a sample, "
                f"{cost.ram_bytes:,} bytes of RAM"
            )
            failures += [check.failure] if check.failure else []
    summary |= {"FAILED": failures[0]} if failures else {}
    page = Report("Vitalbit's demo: beat classification")
    page.add_text("Summary", lambda: print_fields(summary))
    page.add_recording(table, test[0], run(table, test[0]))
    page.add_evaluation(evaluation)
    page.add_model(table, test[0])
    page.write(output / "report.html")
    print_fields(summary | {"files": output, "report": output / "report.html"})
    if failures:
        raise Exit(1)


def _divide(recordings: "list[Recording]") -> "tuple[list[Recording], list[Recording]]":
    """DS1 and DS2 of MIT-BIH; otherwise a third of the subjects are kept for the test."""
    from ..recordings.databases import inter_patient_split

    names = [(recording.origin.database, recording.name) for recording in recordings]
    held_out = sorted({recording.subject for recording in recordings})[1::3]
    if not held_out:
        raise ValueError("the demo needs at least two subjects. Give --data a larger folder.")
    train, test = inter_patient_split(names) or (
        [each.name for each in recordings if each.subject not in held_out],
        [each.name for each in recordings if each.subject in held_out],
    )
    return [r for r in recordings if r.name in train], [r for r in recordings if r.name in test]
