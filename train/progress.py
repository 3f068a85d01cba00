"""How long work tells its caller where it is."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

Progress = Callable[[Sequence[Any], str], Iterable[Any]]
"""Wraps the steps of long work, given a description, as `rich.progress.track` does."""


def silently(steps: Sequence[Any], description: str) -> Iterable[Any]:
    """The `Progress` that shows nothing."""
    return steps
