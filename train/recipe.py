"""The choices that, with the data, determine a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train. Whatever is left at None takes the task's default.

    Raises
    ------
    ValueError
        If `seed` or `scale_uv` is out of range.

    Examples
    --------
    >>> Recipe(classifier="glvq", parameters={"prototypes_per_class": 4}).features
    'default'
    """

    classifier: Any = None
    """A name that `--model` takes, such as `gmlvq`. Or any scikit-learn estimator, Pipeline or
    search that `from_pipeline` takes: a clone is fitted to the features in their physical units."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """Arguments of the classifier's estimator, over the task's defaults."""
    features: str = "default"
    """The task's set of features: `default` or `paper`."""
    rate_hz: float | None = None
    """The rate of the samples that the device will be given."""
    scale_uv: float | None = None
    """The microvolts in one count of those samples."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The task's own settings, named as its flags are, such as `groups` for sleep."""
    decider: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `Decider`, over the task's defaults."""
    seed: int = 0
    """The same data and seed give the same model."""
    cache: Path | None = None
    """A folder that keeps features between runs. It changes no result."""

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**32:
            raise ValueError(f"--seed must be from 0 to {2**32 - 1}, not {self.seed}.")
        if self.scale_uv is not None and not 0.001 <= self.scale_uv <= 1000:
            raise ValueError(f"--scale-uv must be from 0.001 to 1000, not {self.scale_uv:g}.")
