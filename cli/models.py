"""`train` and `evaluate`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as o
from .console import print_fields, print_json, progress_bars
from .summaries import print_evaluation


def train(
    task: Annotated[str, Argument(help="The task: beats, rhythm, sleep, seizure or assr.")],
    data: o.Data,
    output: Annotated[Path, Option("-o", "--output", metavar="M.vbm", help="The file to write.")],
    *,
    training: o.Training,
    records: o.Records = None,
    reading: o.Reading,
) -> None:
    """Train a model on labelled recordings."""
    from ..train import save_model, train

    recipe = training.recipe()
    recordings = reading.many(data, records)
    with _blaming(training.rules), progress_bars() as progress:
        trained = train(task, recordings, recipe, progress=progress)
    save_model(trained, output)
    counts = ", ".join(f"{n:,} {name}" for name, n in trained.provenance["examples"].items())
    print_fields(
        {
            "trained": f"{trained.classifier} for {trained.task}",
            "on": f"{len(recordings)} recordings: {counts}",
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
    json: o.Json = False,
) -> None:
    """Train and test on separate data, and score the exported integer model."""
    from ..export import load_table
    from ..runtime import evaluate, evaluate_table
    from ..train import Recipe
    from ..train.tasks import TASKS

    recipe = training.recipe()
    recordings = reading.many(data, records)
    with _blaming(training.rules), progress_bars() as progress:
        if task.lower() in TASKS or not (Path(task).suffix or Path(task).is_file()):
            result = evaluate(task, recordings, recipe, split=split, progress=progress)
        elif recipe != Recipe() or split != "subject":
            raise ValueError(f"{task} is already trained. Drop the training flags, or name a task.")
        else:
            result = evaluate_table(load_table(task), recordings, progress=progress)
    if json:
        print_json(result.to_dict())
    else:
        print_evaluation(result)


@contextmanager
def _blaming(rules: Path | None) -> Iterator[None]:
    """The estimator sees only the rules' text, so the file's name is added here."""
    from ..train.models.rule_text import RuleError

    try:
        yield
    except RuleError as error:
        raise ValueError(f"{rules}, {error}" if rules else error) from error
