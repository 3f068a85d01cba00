"""`features`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as o
from .console import print_fields, progress_bars
from .task_flags import TaskOptions


def features(
    task: Annotated[str, Argument(help="Whose front end to run.")],
    data: o.Data,
    output: Annotated[
        Path, Option("-o", "--output", metavar="ROWS.csv", help="The file to write.")
    ],
    *,
    front: o.FrontEndFlags,
    task_options: TaskOptions,
    records: o.Records = None,
    reading: o.Reading,
) -> None:
    """Write a front end's features in physical units, to train a model elsewhere."""
    from ..recordings.whole_files import check_outputs, write_whole
    from ..runtime.feature_files import as_csv, labelled_rows
    from ..train.tasks import TASKS, find_task

    if find_task(task).reads_tables:
        others = ", ".join(name for name, each in TASKS.items() if not each.reads_tables)
        raise ValueError(f"the {task} task has no front end to run. Use one of: {others}.")
    recordings = reading.many(data, records, task)
    check_outputs([output])
    with progress_bars() as progress:
        front_end, parts = labelled_rows(task, recordings, front.recipe(task_options), progress)
    counts = Counter(label or "unlabelled" for part in parts for label in part.labels)
    if not counts:
        raise ValueError(
            f"there are no rows: {find_task(task).nothing_found}. See how a recording was read "
            "with: vitalbit inspect"
        )
    write_whole({output: as_csv(front_end, parts)})
    samples = front_end.format
    print_fields(
        {
            "features": f"{len(front_end.feature_names)}, from {','.join(samples.channels)} at "
            f"{samples.rate_hz:g} Hz",
            "rows": f"{len(parts)} recordings: "
            + ", ".join(f"{count:,} {name}" for name, count in counts.most_common()),
            "wrote": output,
        }
    )
