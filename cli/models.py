"""`train` and `evaluate`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as o
from .console import print_fields, print_json, progress_bars
from .summaries import print_evaluation, print_front


def train(
    task: Annotated[
        str, Argument(help="The task: beats, rhythm, sleep, seizure, assr or features.")
    ],
    data: o.Data,
    output: Annotated[Path, Option("-o", "--output", metavar="M.vbm", help="The file to write.")],
    board: Annotated[str | None, Option(help="Search for the best model that fits it.")] = None,
    max_table_bytes: Annotated[int | None, Option(help="The same, within so many bytes.")] = None,
    max_instructions: Annotated[int | None, Option(help="The same, for one decision.")] = None,
    bits: o.Bits = None,
    *,
    training: o.Training,
    records: o.Records = None,
    reading: o.Reading,
    workers: o.Workers,
) -> None:
    """Train a model on labelled recordings."""
    from ..export import quantise
    from ..runtime import Budget, train_within
    from ..train import parallel, save_model, train

    recipe, recordings = training.recipe(), reading.many(data, records, task)
    with (
        _blaming(training.rules),
        parallel(workers.jobs, workers.scheduler),
        progress_bars() as progress,
    ):
        if (board, max_table_bytes, max_instructions) == (None, None, None):
            trained, search = train(task, recordings, recipe, progress=progress), None
        else:
            budget = Budget(
                board=board or Budget.board,
                table_bytes=max_table_bytes,
                instructions=max_instructions,
            )
            search = train_within(task, recordings, budget, recipe, progress=progress)
            trained = search[0].model
    trained = replace(trained, bits=bits or trained.bits)
    quantise(trained)  # better to refuse it now than at export
    save_model(trained, output)
    if search:
        chosen, front = search
        print_front(front, chosen)
    counts = ", ".join(f"{n:,} {name}" for name, n in trained.provenance["examples"].items())
    print_fields(
        {
            "trained": f"{trained.classifier} for {trained.task}",
            "on": f"{len(trained.provenance['recordings'])} recordings: {counts}",
            "wrote": output,
        }
    )


def evaluate(
    task: Annotated[str, Argument(help="The task; or a model file, to test it as it is.")],
    data: o.Data,
    split: Annotated[str, Option(help="subject, per-subject or paper.")] = "subject",
    *,
    training: o.Training,
    records: o.Records = None,
    reading: o.Reading,
    workers: o.Workers,
    json: o.Json = False,
    report: o.ReportFile = None,
) -> None:
    """Train and test on separate data, and score the exported integer model."""
    from ..export import load_table
    from ..runtime import evaluate, evaluate_table
    from ..train import Recipe, parallel
    from ..train.tasks import TASKS

    is_task = task.lower() in TASKS or not (Path(task).suffix or Path(task).is_file())
    recipe, table = training.recipe(), None if is_task else load_table(task)
    if table is not None and (recipe != Recipe() or split != "subject"):
        raise ValueError(f"{task} is already trained. Drop the training flags, or name a task.")
    recordings = reading.many(data, records, task if table is None else table.task)
    with (
        _blaming(training.rules),
        parallel(workers.jobs, workers.scheduler),
        progress_bars() as progress,
    ):
        if table is None:
            result = evaluate(task, recordings, recipe, split=split, progress=progress)
        else:
            result = evaluate_table(table, recordings, progress=progress)
    if json:
        print_json(result.to_dict())
    else:
        print_evaluation(result)
    if report:
        from .report import Report

        page = Report(f"Evaluation of {task}")
        page.add_evaluation(result)
        if table is not None:
            page.add_model(table, recordings[0])
        page.write(report)


@contextmanager
def _blaming(rules: Path | None) -> Iterator[None]:
    """The estimator sees only the rules' text, so the file's name is added here."""
    from ..train.models.rule_text import RuleError

    try:
        yield
    except RuleError as error:
        raise ValueError(f"{rules}, {error}" if rules else error) from error
