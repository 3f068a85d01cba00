"""Sugeno tables: Gaussian premises, linear outputs, and their weighted mean."""

import struct
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...c_kernels._native import lib
from ...train.vocabulary import Vocabulary
from ..arithmetic import INT16_MAX, Floats, nearest, round_shift
from ..curves import decay, decay_graph
from ..graph import Graph
from .family import (
    HEADROOM,
    INPUT_LIMIT,
    Family,
    Quantised,
    Sizes,
    even,
    pack_rows,
    product_error,
    weight_shift,
)

_HEADER = struct.Struct("<HhBBBx")
_MOST_RULES = 255
_SHARE = 2**14
_TO_HALVINGS = np.sqrt(0.5 / np.log(2))  # exp(-u^2 / 2) = 2^-(u * this)^2
_FEATURES_NAMED = 4


@dataclass(frozen=True, eq=False)
class Anfis(Family):
    """Arrays are by rule, then class, then input."""

    id = lib.VB_CLASSIFIER_ANFIS
    sizes = {"anfis": Sizes({"rules_per_class": (1, 2, 4)})}  # noqa: RUF012

    reach: int
    gain_shift: int
    distance_shift: int
    weight_shift: int
    centers: Floats
    gains: Floats
    weights: Floats
    biases: Floats

    @staticmethod
    def takes(estimator: Any) -> bool:
        """`ANFIS`."""
        return hasattr(estimator, "widths_")

    @classmethod
    def quantise(cls, estimator: Any, input_limit: float) -> Quantised:
        """Give distances and outputs all the bits that the worst input leaves."""
        if len(estimator.centers_) > _MOST_RULES:
            raise ValueError(f"a table holds at most {_MOST_RULES} rules. Lower rules_per_class.")
        width, unit = estimator.n_features_in_, INPUT_LIMIT / input_limit
        reach = estimator.reach * _TO_HALVINGS
        bits = int(np.log2(HEADROOM * np.sqrt(2**30 / width) / reach))
        gains = _TO_HALVINGS * 2**bits / (unit * estimator.widths_)
        gain_shift = int(np.clip(np.log2(INT16_MAX / gains.max()), 1, 30))

        biases = np.abs(estimator.biases_)
        span = np.abs(estimator.weights_).sum(axis=2) * input_limit + biases
        scale = HEADROOM * INT16_MAX / max(span.max() / 2, biases.max())
        weights = estimator.weights_ * scale / unit
        shift = weight_shift(weights)
        classifier = cls(
            reach=round(reach * 2**bits),
            gain_shift=gain_shift,
            distance_shift=2 * bits - 12,
            weight_shift=shift,
            centers=nearest(estimator.centers_ * unit),
            gains=np.minimum(nearest(gains * 2**gain_shift), INT16_MAX),
            weights=nearest(weights * 2**shift),
            biases=nearest(estimator.biases_ * scale),
        )
        return Quantised(classifier, np.arange(width), unit, INPUT_LIMIT, scale * _SHARE)

    @classmethod
    def unpack(cls, parameters: bytes, input_count: int, class_count: int) -> Self:
        """Split each rule's words, and drop the padding."""
        count, reach, *shifts = _HEADER.unpack_from(parameters)
        words = np.frombuffer(parameters, "<i2", offset=_HEADER.size).astype(np.float64)
        rows, biases = np.split(words.reshape(count, -1), [-even(class_count)], axis=1)
        rows = rows.reshape(count, 2 + class_count, -1)[:, :, :input_count]
        arrays = rows[:, 0], rows[:, 1], rows[:, 2:], biases[:, :class_count]
        return cls(reach, shifts[0], shifts[1], shifts[2], *arrays)

    def pack(self) -> bytes:
        """Rule after rule."""
        shifts = self.gain_shift, self.distance_shift, self.weight_shift
        rules = zip(self.centers, self.gains, self.weights, self.biases, strict=True)
        return _HEADER.pack(len(self.centers), self.reach, *shifts) + b"".join(
            pack_rows(np.vstack([centers, gains, weights]), biases[None])
            for centers, gains, weights, biases in rules
        )

    def reference(self, inputs: Floats) -> Floats:
        """The outputs, weighted by the rules' shares."""
        scores: Floats = (self._shares(inputs)[:, :, None] * self._outputs(inputs)).sum(axis=1)
        return scores

    def integer_graph(self, graph: Graph, inputs: str) -> str:
        """The steps of `reference`, with a dimension for the rules."""
        rules, classes, width = self.weights.shape
        offsets = graph.op("Sub", graph.reshape(inputs, 1, width), self.centers)
        offsets = graph.round_shift(graph.op("Mul", offsets, self.gains), self.gain_shift)
        offsets = graph.clip(offsets, -self.reach, self.reach)
        distances = graph.reshape(graph.row_sums(graph.op("Mul", offsets, offsets), width), rules)
        behind = graph.op("Sub", distances, graph.row_minima(distances))
        strengths = decay_graph(graph, graph.round_shift(behind, self.distance_shift))
        shares = graph.op(
            "Div", graph.op("Mul", strengths, _SHARE), graph.row_sums(strengths, rules)
        )
        outputs = graph.op("MatMul", inputs, self.weights.reshape(-1, width).T)
        outputs = graph.op(
            "Add", graph.round_shift(outputs, self.weight_shift), self.biases.ravel()
        )
        return _weighted_sum(graph, shares, outputs, rules, classes)

    @staticmethod
    def float_graph(graph: Graph, inputs: str, estimator: Any) -> str:
        """A softmax over the rules."""
        rules, classes, width = estimator.weights_.shape
        offsets = graph.op("Sub", graph.reshape(inputs, 1, width), estimator.centers_)
        offsets = graph.op("Div", offsets, estimator.widths_)
        offsets = graph.op("Clip", offsets, -estimator.reach, estimator.reach)
        distances = graph.reshape(graph.row_sums(graph.op("Mul", offsets, offsets), width), rules)
        shares = graph.op("Softmax", graph.op("Mul", distances, -0.5), axis=1)
        outputs = graph.op("MatMul", inputs, estimator.weights_.reshape(-1, width).T)
        outputs = graph.op("Add", outputs, estimator.biases_.ravel())
        return _weighted_sum(graph, shares, outputs, rules, classes)

    def error_bound(
        self, estimator: Any, scales: Quantised, inputs: Floats, errors: Floats
    ) -> Floats:
        """Carry each offset's least and most through to the rules' shares."""
        gaps = np.abs(inputs[:, None] / scales.unit - estimator.centers_)
        weakest, strongest = (
            -np.square(
                np.clip(
                    (gaps + way * errors[:, None] / scales.unit) / estimator.widths_,
                    0,
                    estimator.reach,
                )
            ).sum(axis=2)
            / 2
            for way in (1, -1)
        )
        top = strongest.max(axis=1, keepdims=True)
        weakest, strongest = np.exp(weakest - top), np.exp(strongest - top)
        least = _SHARE * weakest / strongest.sum(axis=1, keepdims=True)
        most = _SHARE * np.minimum(strongest / weakest.sum(axis=1, keepdims=True), 1)
        shares = self._shares(inputs)
        moved = np.maximum(most - shares, shares - least)[:, :, None] * np.abs(
            self._outputs(inputs)
        )
        slack = 0.5 + np.stack(
            [product_error(w, self.weight_shift, inputs, errors) for w in self.weights], axis=1
        )
        return np.asarray((moved + most[:, :, None] * slack).sum(axis=1))

    def summary(self) -> str:
        """The counts of rules and inputs."""
        return "{} Sugeno rules over {} inputs".format(*self.centers.shape)

    def describe(self, words: Vocabulary) -> list[str]:
        """Each premise, narrowest memberships first, and the class that wins at its centre."""
        lines = []
        for rule, centers in enumerate(self.centers):
            label = words.classes[self._outputs(centers[None])[0, rule].argmax()]
            near = (self._premise(rule, i, words) for i in np.argsort(-np.abs(self.gains[rule])))
            lines.append(f"rule {rule + 1} ({label} at its centre): {', '.join(near)}")
        return lines

    def explain(self, inputs: Floats, label: int, words: Vocabulary) -> list[str]:
        """The rules with most say, and the inputs on which the first beat the second."""
        shares = self._shares(inputs[None])[0] / _SHARE
        votes = self._outputs(inputs[None])[0].argmax(axis=1)
        ranked = np.argsort(-shares, kind="stable")[:2]
        lines = [
            f"rule {rule + 1} fired at {shares[rule]:.3f}, for {words.classes[votes[rule]]}"
            for rule in ranked
        ]
        first, last = (np.square(self._offsets(inputs[None], rule)[0]) for rule in ranked[[0, -1]])
        lines[1:1] = [
            f"  {self._premise(ranked[0], i, words)}: it is {words.value(i, inputs[i])}"
            for i in np.argsort(first - last)[:_FEATURES_NAMED]
        ]
        return lines

    def _offsets(self, inputs: Floats, rule: int) -> Floats:
        offsets = round_shift((inputs - self.centers[rule]) * self.gains[rule], self.gain_shift)
        return np.clip(offsets, -self.reach, self.reach)

    def _shares(self, inputs: Floats) -> Floats:
        rules = range(len(self.centers))
        distances = np.column_stack(
            [np.square(self._offsets(inputs, r)).sum(axis=1) for r in rules]
        )
        behind = distances - distances.min(axis=1, keepdims=True)
        strengths = decay(round_shift(behind, self.distance_shift))
        shares: Floats = strengths * _SHARE // strengths.sum(axis=1, keepdims=True)
        return shares

    def _outputs(self, inputs: Floats) -> Floats:
        return (
            round_shift(np.tensordot(inputs, self.weights, (1, 2)), self.weight_shift) + self.biases
        )

    def _premise(self, rule: int, index: int, words: Vocabulary) -> str:
        shift = self.gain_shift + (self.distance_shift + 12) / 2
        width = _TO_HALVINGS * 2**shift / max(abs(self.gains[rule, index]), 1)
        center = words.value(index, self.centers[rule, index])
        return f"{words.features[index]} near {center} ~ {words.span(index, width)}"


def _weighted_sum(graph: Graph, shares: str, outputs: str, rules: int, classes: int) -> str:
    weighted = graph.op("Mul", graph.columns(shares, np.arange(rules).repeat(classes)), outputs)
    return graph.op("MatMul", weighted, np.tile(np.eye(classes), (rules, 1)))
