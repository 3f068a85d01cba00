"""Lets a command take a dataclass of flags, so that commands share flags without repeating them."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from typing import Any

from .task_flags import TaskOptions


def spread(
    command: Callable[..., None], task_flags: Sequence[inspect.Parameter] = ()
) -> Callable[..., None]:
    """The command as Typer should see it, with each group of flags replaced by its members."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, tuple[Any, list[str]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(kind := parameter.annotation) and callable(kind):
            fields = inspect.signature(kind).parameters
            groups[name] = kind, list(fields)
            parameters += fields.values()
        elif kind is TaskOptions:
            groups[name] = _those_given, [flag.name for flag in task_flags]
            parameters += task_flags
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        made = {
            name: kind(**{field: given.pop(field) for field in fields})
            for name, (kind, fields) in groups.items()
        }
        command(**given, **made)

    named = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    gathered.__signature__ = inspect.Signature(named)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in named}
    return gathered


def _those_given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}
