"""Pictures as data. Tasks and families say what a report shows, and the report draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Series:
    """Points, or a line through them. One with a name appears in the legend."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    name: str = ""


@dataclass(frozen=True, kw_only=True)
class Panel:
    """One pair of axes. An axis without a label has no unit, and no numbers either."""

    x_label: str = ""
    y_label: str = ""
    lines: Sequence[Series] = ()
    points: Sequence[Series] = ()
    marks: Sequence[tuple[float, str]] = ()
    """Places on the x axis, each with the label that a model gave there."""


@dataclass(frozen=True)
class Chart:
    """Panels under one heading, so many to a row."""

    heading: str
    panels: Sequence[Panel]
    columns: int = 1
