"""What the interpreter knows of a tensor: how each row of it follows from a row of features."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...train.ensembles import Tree
from ...train.steps import Affine, Floats
from .graph_file import GraphError, check_width


@dataclass(frozen=True, eq=False)
class Columns:
    """An affine map of the outputs of `source`, or of the features if that is None."""

    map: Affine
    source: "Activated | Grove | None" = None
    is_single: bool = True
    """The graph holds it in float32."""
    arithmetic: NDArray[np.float32] | None = None
    """If each column is one feature, rescaled in float32: the gain, divisor and shift of each
    operation, with the shape (operations, 3, columns). A tree's split depends on their rounding."""

    @classmethod
    def of(cls, source: "Activated | Grove", width: int) -> Self:
        """The outputs of an activation or of trees, as they are."""
        return cls(Affine.identity(width), source)

    @property
    def width(self) -> int:
        """The count of columns."""
        return len(self.map.shift)

    def rescaled(self, gain: Any = 1, divisor: Any = 1, shift: Any = 0) -> Self:
        """Each column times a gain, over a divisor, plus a shift."""
        step = np.array([self.per_column(each) for each in (gain, divisor, shift)])
        arithmetic = None
        if self.arithmetic is not None and self.is_single and (step[:2] > 0).all():
            arithmetic = np.concatenate([self.arithmetic, step[None]], dtype=np.float32)
        return replace(self, map=self.map.scaled(step[0] / step[1], step[2]), arithmetic=arithmetic)

    def per_column(self, constant: Any) -> Floats:
        """A constant with one value, or with one for each column."""
        values = np.asarray(constant, np.float64)
        if values.size not in {1, self.width} or values.size != (1, *values.shape)[-1]:
            raise ValueError(f"a constant of shape {values.shape} meets {self.width} columns")
        return np.resize(values, self.width)

    def times(self, matrix: NDArray[Any]) -> Self:
        """The product with a matrix that has a row for each column."""
        if matrix.ndim != 2 or len(matrix) != self.width:
            raise ValueError(f"a matrix of shape {matrix.shape} meets {self.width} columns")
        check_width(matrix.shape[1])
        return replace(self, map=self.map.then(matrix.astype(np.float64)), arithmetic=None)

    def only(self, indices: NDArray[Any]) -> Self:
        """Some of the columns."""
        check_width(indices.size)
        chosen = np.arange(self.width)[indices.ravel()]
        arithmetic = None if self.arithmetic is None else self.arithmetic[..., chosen]
        return replace(self, map=self.map.only(chosen), arithmetic=arithmetic)

    def beside(self, other: Self) -> Self:
        """These columns, then the other's."""
        if other.source is not self.source:
            raise GraphError(
                "it joins the outputs of different layers or models. Use one chain of layers."
            )
        check_width(self.width + other.width)
        arithmetic = None
        if self.arithmetic is not None and other.arithmetic is not None:
            count = max(len(self.arithmetic), len(other.arithmetic))
            arithmetic = np.zeros((count, 3, self.width + other.width), np.float32)
            arithmetic[:, :2] = 1
            arithmetic[: len(self.arithmetic), :, : self.width] = self.arithmetic
            arithmetic[: len(other.arithmetic), :, self.width :] = other.arithmetic
        return replace(self, map=self.map.beside(other.map), arithmetic=arithmetic)

    def activated(self, function: str) -> "Columns":
        """A function of these columns."""
        return Columns.of(Activated(self, function), self.width)


@dataclass(frozen=True, eq=False)
class Activated:
    """A function of some columns: one of `ACTIVATIONS`, `exp`, or `RANKED`."""

    inputs: Columns = field(repr=False)
    function: str


RANKED = "ranked"
"""Any function of a row, such as softmax, of which we know only that it keeps the row's order."""


@dataclass(frozen=True, eq=False)
class Grove:
    """The sum of some trees' leaves, times `weight`."""

    inputs: Columns
    trees: Sequence[Tree]
    weight: float
    is_forest: bool
    """Its leaves are shares of the classes, and not log odds."""


@dataclass(frozen=True, eq=False)
class Machine:
    """A support vector machine, with libsvm's layout and signs."""

    inputs: Columns
    vectors: Floats
    counts: NDArray[np.intp]
    """The vectors of each class."""
    duals: Floats
    """For each vector, its weight against each other class."""
    biases: Floats
    """For the pairs (0, 1), (0, 2), ... (1, 2) and so on."""
    gamma: float
    """0 for a linear kernel."""


@dataclass(frozen=True, eq=False)
class Label:
    """For each row, the class that has the highest score."""

    scores: Columns | Machine
    classes: NDArray[Any]


class RowTotal:
    """One number for each row, by which a graph normalises that row's scores."""
