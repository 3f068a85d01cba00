"""The options that tasks declare, as flags of the commands that take a task."""

import inspect
from collections.abc import Sequence
from dataclasses import fields
from typing import Annotated, Any, NewType, get_args

from typer import Option

TaskOptions = NewType("TaskOptions", dict[str, Any])
"""Marks the parameter of a command that is given the task's flags, by name."""


def task_flags(arguments: Sequence[str]) -> tuple[list[inspect.Parameter], str]:
    """Every task's flags, of which `--help` shows those of the task among `arguments`.

    The others stay, so that a flag of the wrong task gets that task's clear error. Also returns a
    sentence for the end of the help.
    """
    from ..train.tasks import TASKS

    named = next((TASKS[word.lower()] for word in arguments if word.lower() in TASKS), None)
    parameters: dict[str, inspect.Parameter] = {}
    for task in sorted(TASKS.values(), key=lambda task: task is not named):
        for field in fields(task.options):
            kind, flag = get_args(field.type)
            usual = f"  [default: {field.default}]" if field.default else ""
            option = Option(
                f"--{field.name.replace('_', '-')}",
                help=flag.help + usual,
                metavar=flag.metavar,
                hidden=task is not named,
            )
            annotation: Any = Annotated[kind | None, option]
            parameter = inspect.Parameter(
                field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
            parameters.setdefault(field.name, parameter)
    advice = f"The tasks are {', '.join(TASKS)}. Put one before --help to see its own flags too."
    return list(parameters.values()), "" if named else advice
