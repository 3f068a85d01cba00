"""Prototype tables: a class scores minus the squared distance to its nearest prototype."""

import struct
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...c_kernels._native import lib
from ..arithmetic import INT16_MAX, INT32_MAX, Floats, nearest, round_shift
from ..graph import Graph
from .family import Family, Quantised

_HEADER = struct.Struct("<HH")
_HEADROOM = 0.99  # for what rounding adds to a bound


@dataclass(frozen=True, eq=False)
class Prototypes(Family):
    """`point = round(projection @ inputs / 2**shift)`, or the inputs if it has no rows."""

    id = lib.VB_CLASSIFIER_PROTOTYPES
    classifiers = ("glvq", "gmlvq")

    projection: Floats
    shift: int
    counts: NDArray[np.intp]
    prototypes: Floats

    @classmethod
    def quantise(cls, estimator: Any, input_limit: float) -> Quantised:
        """Scale so that the farthest input from any prototype just fits."""
        width = estimator.n_features_in_
        omega = getattr(estimator, "omega_", np.empty((0, width)))
        codebook = estimator.project(estimator.prototypes_)
        reach = input_limit * (np.abs(omega).sum(axis=1) if len(omega) else np.ones(width))
        span = reach + np.abs(codebook).max(axis=0)
        unit = _HEADROOM * min(INT16_MAX / span.max(), np.sqrt(INT32_MAX / (span @ span)))

        limit, shift = int(input_limit * unit), 1
        if len(omega):
            limit = INT16_MAX // 2
            omega = omega * unit * input_limit / limit
            room = min(INT16_MAX / np.abs(omega).max(), INT32_MAX / (reach.max() * unit + 1))
            shift = min(int(np.log2(_HEADROOM * room)), 30)
        else:
            unit = limit / input_limit
        classifier = cls(
            nearest(omega * 2**shift), shift, estimator.prototype_counts_, nearest(codebook * unit)
        )
        return Quantised(classifier, np.arange(width), np.full(width, limit / input_limit), limit)

    @classmethod
    def unpack(cls, parameters: bytes, input_count: int, class_count: int) -> Self:
        """Split the words, and drop the padding."""
        rank, shift = _HEADER.unpack_from(parameters)
        words = np.frombuffer(parameters, "<i2", offset=_HEADER.size)
        counts, rest = np.split(words, [_even(class_count)])
        projection, prototypes = np.split(rest.astype(np.float64), [rank * _even(input_count)])
        width = rank or input_count
        return cls(
            projection.reshape(rank, _even(input_count))[:, :input_count],
            shift,
            counts[:class_count].view("<u2").astype(np.intp),
            prototypes.reshape(-1, _even(width))[:, :width],
        )

    def pack(self) -> bytes:
        """Each row is padded with a zero to an even length."""
        return _HEADER.pack(len(self.projection), self.shift) + b"".join(
            np.pad(rows, [(0, 0), (0, rows.shape[1] % 2)]).astype(np.int64).astype("<i2").tobytes()
            for rows in (self.counts[None], self.projection, self.prototypes)
        )

    def points(self, inputs: Floats) -> Floats:
        """Rows of inputs in the prototypes' space."""
        if not len(self.projection):
            return inputs
        return round_shift(inputs @ self.projection.T, self.shift)

    def reference(self, inputs: Floats) -> Floats:
        """Every distance, one prototype at a time."""
        points = self.points(inputs)
        scores = np.full((len(points), len(self.counts)), -np.inf)
        owners = np.repeat(np.arange(len(self.counts)), self.counts)
        for owner, prototype in zip(owners, self.prototypes, strict=True):
            distance = np.square(points - prototype).sum(axis=1)
            scores[:, owner] = np.maximum(scores[:, owner], -distance)
        return scores

    def integer_graph(self, graph: Graph, inputs: str) -> str:
        """Project, then search."""
        if len(self.projection):
            inputs = graph.round_shift(graph.op("MatMul", inputs, self.projection.T), self.shift)
        return _search(graph, inputs, self.prototypes, self.counts)

    @staticmethod
    def float_graph(graph: Graph, inputs: str, estimator: Any) -> str:
        """The same, around the codebook's centre, so that float32 keeps its digits."""
        center = estimator.prototypes_.mean(axis=0)
        inputs = graph.op("Sub", inputs, center)
        if hasattr(estimator, "omega_"):
            inputs = graph.op("MatMul", inputs, estimator.omega_.T)
        codebook = estimator.project(estimator.prototypes_ - center)
        return _search(graph, inputs, codebook, estimator.prototype_counts_)

    def summary(self) -> str:
        """The count of prototypes, and their width."""
        projected = f", projected from {self.projection.shape[1]}" * bool(len(self.projection))
        count, width = self.prototypes.shape
        return f"{count} prototypes in {width} dimensions{projected}"


def _search(graph: Graph, points: str, codebook: Floats, counts: NDArray[np.intp]) -> str:
    """Scores through `|x - p|^2 = |x|^2 + (|p|^2 - 2 x.p)`, which needs only MatMul."""
    least = []
    for own in np.split(codebook, np.cumsum(counts)[:-1]):
        rest = graph.op("Add", graph.op("MatMul", points, -2 * own.T), np.square(own).sum(axis=1))
        least.append(graph.row_minima(rest))
    norms = graph.row_sums(graph.op("Mul", points, points), codebook.shape[1])
    return graph.op("Neg", graph.op("Add", graph.op("Concat", *least, axis=1), norms))


def _even(count: int) -> int:
    return count + count % 2
