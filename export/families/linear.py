"""Linear tables: a row of weights and a bias for each class."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...c_kernels._native import lib
from ...train.vocabulary import Vocabulary
from ..arithmetic import INT16_MAX, INT32_MAX, Floats, nearest, round_shift
from ..graph import Graph
from .family import HEADROOM, Family, Quantised, largest_parts, pack_rows, product_error, rival_of


@dataclass(frozen=True, eq=False)
class Linear(Family):
    """`scores = round(weights @ inputs / 2) + biases`."""

    id = lib.VB_CLASSIFIER_LINEAR

    biases: Floats
    weights: Floats

    @staticmethod
    def takes(estimator: Any) -> bool:
        """Whatever has linear scores."""
        return hasattr(estimator, "coef_")

    @classmethod
    def quantise(cls, estimator: Any, input_limit: float) -> Quantised:
        """Share the 31 bits of a sum between inputs and weights, so that both err alike."""
        weights, biases = estimator.coef_, estimator.intercept_
        sizes = np.abs(weights) + 1e-30
        spread = sizes.sum(axis=1).max() / np.linalg.norm(sizes, axis=1).max()
        limit = int(min(INT16_MAX, np.sqrt(INT32_MAX / spread / np.sqrt(weights.shape[1]))))
        unit = limit / input_limit
        # Each weight can round up by a half.
        room = (INT32_MAX - 1) / limit - weights.shape[1] / 2
        gain = HEADROOM * min(
            INT16_MAX / sizes.max(),
            room / sizes.sum(axis=1).max(),
            INT32_MAX / (unit * np.abs(biases).max() + 1e-30),
        )
        scale = gain * unit / 2
        classifier = cls(nearest(biases * scale), nearest(weights * gain))
        return Quantised(classifier, np.arange(weights.shape[1]), unit, limit, scale)

    @classmethod
    def unpack(cls, parameters: bytes, input_count: int, class_count: int) -> Self:
        """Biases, then weights."""
        biases = np.frombuffer(parameters, "<i4", class_count)
        weights = np.frombuffer(parameters, "<i2", offset=biases.nbytes).reshape(class_count, -1)
        return cls(biases.astype(np.float64), weights[:, :input_count].astype(np.float64))

    def pack(self) -> bytes:
        """Biases, then weights."""
        return self.biases.astype("<i4").tobytes() + pack_rows(self.weights)

    def reference(self, inputs: Floats) -> Floats:
        """One product."""
        return round_shift(inputs @ self.weights.T, 1) + self.biases

    def integer_graph(self, graph: Graph, inputs: str) -> str:
        """One product."""
        sums = graph.op("MatMul", inputs, self.weights.T)
        return graph.op("Add", graph.round_shift(sums, 1), self.biases)

    @staticmethod
    def float_graph(graph: Graph, inputs: str, estimator: Any) -> str:
        """One product."""
        return graph.op("Add", graph.op("MatMul", inputs, estimator.coef_.T), estimator.intercept_)

    def error_bound(
        self, estimator: Any, scales: Quantised, inputs: Floats, errors: Floats
    ) -> Floats:
        """The error of one product, and of the rounded bias."""
        return product_error(self.weights, 1, inputs, errors) + 0.5

    def summary(self) -> str:
        """The count of inputs."""
        return f"linear in {self.weights.shape[1]} inputs"

    def describe(self, words: Vocabulary) -> list[str]:
        """The features whose usual variation moves each class's score most."""
        return [
            f"{name}: "
            + ", ".join(
                f"{'high' if row[i] > 0 else 'low'} {words.features[i]}"
                for i in np.argsort(-np.abs(row))[:6]
            )
            for name, row in zip(
                words.classes, self.weights - self.weights.mean(axis=0), strict=True
            )
        ]

    def explain(self, inputs: Floats, label: int, words: Vocabulary) -> list[str]:
        """The lead over the runner-up, and each feature's part in it, measured from its mean."""
        rival, heading = rival_of(self.reference(inputs[None])[0], label, words)
        parts = (self.weights[label] - self.weights[rival]) * inputs / 2
        return [heading, *largest_parts(parts, inputs, "the mean", np.zeros_like(inputs), words)]
