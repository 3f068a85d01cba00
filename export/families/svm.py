"""Support vector tables: kernel values, a weighted sum for each pair, and each class's worst."""

import struct
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...c_kernels._native import lib
from ...train.pairs import pair_weights, pairs_of, worst_leads
from ...train.vocabulary import Vocabulary
from ..arithmetic import INT16_MAX, INT32_MAX, Floats, nearest, round_shift
from ..curves import Q12, TRUE, decay, decay_graph
from ..graph import Graph
from .family import (
    HEADROOM,
    INPUT_LIMIT,
    Family,
    Quantised,
    Sizes,
    distance_unit,
    even,
    largest_parts,
    pack_rows,
    product_error,
    rival_of,
    weight_shift,
)

_HEADER = struct.Struct("<BBBx")


@dataclass(frozen=True, eq=False)
class Svm(Family):
    """The fields of `vb_svm.c`."""

    id = lib.VB_CLASSIFIER_SVM
    sizes = {"svm": Sizes({"max_rows": (100, 400, 1600)})}  # noqa: RUF012

    is_radial: int
    kernel_shift: int
    score_shift: int
    counts: NDArray[np.intp]
    biases: Floats
    vectors: Floats
    duals: Floats

    @staticmethod
    def takes(estimator: Any) -> bool:
        """`SVM`."""
        return hasattr(estimator, "duals_")

    @classmethod
    def quantise(cls, estimator: Any, input_limit: float) -> Quantised:
        """For the RBF, scale the inputs so that gamma becomes a shift."""
        vectors = estimator.vectors_
        if estimator.gamma_:
            halvings = estimator.gamma_ * Q12 / np.log(2)  # in one squared unit of distance
            finest = distance_unit(input_limit + np.abs(vectors).max(axis=0))
            shift = min(int(np.floor(np.log2(finest**2 / halvings))), 30)
            if shift < 1:
                raise ValueError(
                    f"a gamma of {estimator.gamma_:g} is too sharp for 16 bits. Lower it."
                )
            unit, value_unit = np.sqrt(halvings * 2**shift), float(TRUE)
            vectors, limit = vectors * unit, int(np.ceil(input_limit * unit))
        else:
            unit, limit = INPUT_LIMIT / input_limit, INPUT_LIMIT
            value_unit = HEADROOM * TRUE / (input_limit * np.abs(vectors).sum(axis=1).max() + 1e-30)
            shift = weight_shift(vectors * value_unit / unit)
            vectors = vectors * value_unit / unit * 2**shift

        gain = INT16_MAX / np.abs(estimator.duals_).max()
        largest = gain * (
            TRUE * np.abs(estimator.duals_).sum()
            + value_unit * np.abs(estimator.pair_biases_).max()
        )
        score_shift = max(int(np.ceil(np.log2(largest / INT32_MAX / HEADROOM))), 1)
        scale = gain * value_unit / 2**score_shift
        classifier = cls(
            bool(estimator.gamma_),
            shift,
            score_shift,
            estimator.vector_counts_,
            nearest(estimator.pair_biases_ * scale),
            nearest(vectors),
            nearest(estimator.duals_ * gain),
        )
        return Quantised(classifier, np.arange(vectors.shape[1]), unit, limit, scale)

    @classmethod
    def unpack(cls, parameters: bytes, input_count: int, class_count: int) -> Self:
        """Counts, biases, vectors, duals."""
        header = _HEADER.unpack_from(parameters)
        counts = np.frombuffer(parameters, "<u2", class_count, _HEADER.size).astype(np.intp)
        offset = _HEADER.size + 2 * even(class_count)
        biases = np.frombuffer(parameters, "<i4", class_count * (class_count - 1) // 2, offset)
        words = np.frombuffer(parameters, "<i2", offset=offset + biases.nbytes).astype(np.float64)
        vectors, duals = np.split(words, [counts.sum() * even(input_count)])
        return cls(
            header[0],
            header[1],
            header[2],
            counts,
            biases.astype(np.float64),
            vectors.reshape(-1, even(input_count))[:, :input_count],
            duals.reshape(-1, even(class_count - 1))[:, : class_count - 1],
        )

    def pack(self) -> bytes:
        """Counts, biases, vectors, duals."""
        header = _HEADER.pack(self.is_radial, self.kernel_shift, self.score_shift)
        biases = self.biases.astype("<i4").tobytes()
        return header + pack_rows(self.counts[None]) + biases + pack_rows(self.vectors, self.duals)

    def reference(self, inputs: Floats) -> Floats:
        """Values, leads, worst leads."""
        sums = self._values(inputs) @ pair_weights(self.duals, self.counts)
        return worst_leads(round_shift(sums, self.score_shift) + self.biases, len(self.counts))

    def integer_graph(self, graph: Graph, inputs: str) -> str:
        """The steps of `reference`, in ONNX."""
        values = graph.round_shift(
            _products(graph, inputs, self.vectors, self.is_radial), self.kernel_shift
        )
        values = decay_graph(graph, values) if self.is_radial else values
        sums = graph.op("MatMul", values, pair_weights(self.duals, self.counts))
        leads = graph.op("Add", graph.round_shift(sums, self.score_shift), self.biases)
        return _worst_leads(graph, leads, len(self.counts))

    @staticmethod
    def float_graph(graph: Graph, inputs: str, estimator: Any) -> str:
        """The steps of `reference`, without the rounding."""
        values = _products(graph, inputs, estimator.vectors_, estimator.gamma_)
        if estimator.gamma_:
            values = graph.op("Exp", graph.op("Mul", values, -estimator.gamma_))
        sums = graph.op("MatMul", values, pair_weights(estimator.duals_, estimator.vector_counts_))
        leads = graph.op("Add", sums, estimator.pair_biases_)
        return _worst_leads(graph, leads, len(estimator.classes_))

    def error_bound(
        self, estimator: Any, scales: Quantised, inputs: Floats, errors: Floats
    ) -> Floats:
        """For the RBF, by Cauchy-Schwarz in the kernel's space, where rounding errors cancel."""
        weights, values = pair_weights(self.duals, self.counts), np.abs(self._values(inputs))
        if self.is_radial:
            per_count = TRUE / 2**self.score_shift
            ideal = pair_weights(estimator.duals_, self.counts) * scales.score_unit
            gamma = estimator.gamma_ / scales.unit**2
            vectors = np.vstack([estimator.vectors_ * scales.unit, self.vectors])
            norms, drifts = _kernel_norms(
                vectors,
                gamma,
                np.vstack([ideal, 0 * ideal]),
                np.vstack([ideal, -weights * per_count]),
            )
            moved = np.sqrt(2 * gamma) * np.linalg.norm(errors, axis=1, keepdims=True)
            # The curve is within 1.8e-4 of its value, and within 1 for its last rounding.
            curve = np.ldexp((1 + 1.8e-4 * values) @ np.abs(weights), -self.score_shift)
            leads = moved * norms + drifts + curve + 1
        else:
            slack = product_error(self.vectors, self.kernel_shift, inputs, errors)
            leads = np.ldexp(slack @ np.abs(weights), -self.score_shift) + 1
        return np.asarray(leads[:, pairs_of(len(self.counts))[0]].max(axis=2))

    def summary(self) -> str:
        """The kernel, and the count of vectors."""
        count, width = self.vectors.shape
        return (
            f"{count} {'RBF support vectors' if self.is_radial else 'planes'} in {width} dimensions"
        )

    def describe(self, words: Vocabulary) -> list[str]:
        """Each class's share of the vectors."""
        kind = "support vectors" if self.is_radial else "planes against later classes"
        return [f"{name}: {n} {kind}" for name, n in zip(words.classes, self.counts, strict=True)]

    def explain(self, inputs: Floats, label: int, words: Vocabulary) -> list[str]:
        """The lead over the runner-up, and how much of it goes when each feature is at its mean."""
        rival, heading = rival_of(self.reference(inputs[None])[0], label, words)
        scores = self.reference(np.vstack([inputs, inputs * (1 - np.eye(len(inputs)))]))
        leads = scores[:, label] - scores[:, rival]
        return [
            heading,
            *largest_parts(leads[0] - leads[1:], inputs, "the mean", 0 * inputs, words),
        ]

    def _values(self, inputs: Floats) -> Floats:
        products = inputs @ self.vectors.T
        if not self.is_radial:
            return round_shift(products, self.kernel_shift)
        norms = np.square(inputs).sum(axis=1, keepdims=True) + np.square(self.vectors).sum(axis=1)
        return decay(round_shift(norms - 2 * products, self.kernel_shift))


def _kernel_norms(vectors: Floats, gamma: float, *sums: Floats) -> list[Floats]:
    """The norm, in the RBF's space, of each column's weighted sum of the vectors."""
    from scipy.spatial.distance import cdist

    kernel = np.exp(-gamma * cdist(vectors, vectors, "sqeuclidean"))
    # The last term covers float64's own error, in sums that nearly cancel.
    return [
        np.sqrt(
            np.abs((each * (kernel @ each)).sum(axis=0)) + 1e-14 * np.abs(each).sum(axis=0) ** 2
        )
        for each in sums
    ]


def _products(graph: Graph, inputs: str, vectors: Floats, is_radial: float) -> str:
    """Squared distances to the vectors, or else dot products with them."""
    if not is_radial:
        return graph.op("MatMul", inputs, vectors.T)
    rest = graph.op(
        "Add", graph.op("MatMul", inputs, -2 * vectors.T), np.square(vectors).sum(axis=1)
    )
    return graph.op("Add", rest, graph.row_sums(graph.op("Mul", inputs, inputs), vectors.shape[1]))


def _worst_leads(graph: Graph, leads: str, class_count: int) -> str:
    signed = (
        graph.op("Mul", graph.columns(leads, p), s)
        for p, s in zip(*pairs_of(class_count), strict=True)
    )
    return graph.op("Concat", *map(graph.row_minima, signed), axis=1)
