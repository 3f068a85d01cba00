"""The registry of tasks."""

from .assr import Assr
from .beats import Beats
from .features import Features
from .rhythm import Rhythm
from .seizure import Seizure
from .sleep import Sleep
from .task import Task, choose

TASKS: dict[str, Task] = {
    task.name: task
    for task in (
        Beats(),
        Rhythm(),
        Sleep(),
        Seizure(),
        Assr(),
        Features(),
    )
}


def find_task(name: str) -> Task:
    """The task of that name."""
    return choose("task", name, TASKS)


__all__ = ["TASKS", "Task", "choose", "find_task"]
