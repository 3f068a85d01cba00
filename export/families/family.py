"""What a classifier must say to go the whole way to a device."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import Floats
from ..graph import Graph


@dataclass(frozen=True, eq=False)
class Quantised:
    """A classifier in integers, and the scale at which it wants its inputs."""

    classifier: "Family"
    columns: NDArray[np.intp]
    """The estimator's input that feeds each of the table's."""
    counts: Floats
    """For each of the table's inputs, the counts in one unit of the estimator's."""
    limit: int


class Family(ABC):
    """The integer parameters of one kind of classifier: the contents of a `CLSF` section."""

    id: ClassVar[int]
    """A `VB_CLASSIFIER_` number."""
    classifiers: ClassVar[tuple[str, ...]]
    """The names of the estimators that it exports."""

    @classmethod
    @abstractmethod
    def quantise(cls, estimator: Any, input_limit: float) -> Quantised:
        """The finest integers that cannot overflow for inputs within `+-input_limit`."""

    @classmethod
    @abstractmethod
    def unpack(cls, parameters: bytes, input_count: int, class_count: int) -> Self:
        """Read parameters that `vb_table_open` has accepted."""

    @abstractmethod
    def pack(self) -> bytes:
        """The parameters as the table holds them."""

    @abstractmethod
    def reference(self, inputs: Floats) -> Floats:
        """The float reference: scores in float64, with every intermediate a whole number."""

    @abstractmethod
    def integer_graph(self, graph: Graph, inputs: str) -> str:
        """The same scores in ONNX, on int64."""

    @staticmethod
    @abstractmethod
    def float_graph(graph: Graph, inputs: str, estimator: Any) -> str:
        """The trained estimator's `class_scores` in ONNX."""

    @abstractmethod
    def summary(self) -> str:
        """Its size, in a phrase."""
