"""Registries: one line for each task, classifier or family, which names its module and class."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, TypeVar

Choice = TypeVar("Choice")


def load(package: str, place: str) -> Any:
    """The object at `module:name` within a package."""
    return resolve_name(f"{package}.{place}")


def choose(kind: str, name: str, choices: Mapping[str, Choice]) -> Choice:
    """`choices[name]`, or an error that lists the names."""
    for key in name, name.lower():
        if key in choices:
            return choices[key]
    raise ValueError(f"there is no {kind} {name!r}. Use one of: {', '.join(choices)}.")
