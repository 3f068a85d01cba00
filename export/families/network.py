"""Network tables: dense layers with weights of 16 or 8 bits, and sums of 32."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...c_kernels._native import lib
from ...train.layers import ACTIVATIONS
from ...train.vocabulary import Vocabulary
from ..arithmetic import INT16_MAX, INT32_MAX, Floats, nearest, round_shift
from ..curves import Q12, TRUE, sigmoid, sigmoid_graph
from ..graph import Graph
from .family import HEADROOM, Family, Quantised, Sizes, even, largest_parts, product_error, rival_of

_COUNT, _LAYER = struct.Struct("<I"), struct.Struct("<HhBBBx")
_BLOCK_UNITS = 4
_MOST_LAYERS = 16
# For each size of weight: how a block's axes (unit / 2, unit % 2, pair, input % 2) are stored.
_STORED_ORDER = {2: (0, 3, 1, 2, 4), 1: (0, 3, 1, 4, 2)}


@dataclass(frozen=True, eq=False)
class IntegerLayer:
    """`activation(round((weights @ inputs + biases) / 2**shift))`, as in `vb_network.h`."""

    weights: Floats
    biases: Floats
    shift: int
    activation: str
    limit: int

    def sums(self, inputs: Floats) -> Floats:
        """Before the activation."""
        return round_shift(inputs @ self.weights.T + self.biases, self.shift)

    def activate(self, sums: Floats) -> Floats:
        """A hidden layer's outputs."""
        if self.activation == "logistic":
            return round_shift(sigmoid(sums), 3)
        if self.activation == "tanh":
            return round_shift(2 * sigmoid(sums) - TRUE, 3)
        return np.clip(sums, self._lowest, self.limit)

    def activate_exactly(self, sums: Floats) -> Floats:
        """What `activate` rounds."""
        if not ACTIVATIONS[self.activation].is_bounded:
            return self.activate(sums)
        return Q12 * ACTIVATIONS[self.activation].function(sums / _curve_unit(self.activation))

    def activate_graph(self, graph: Graph, sums: str) -> str:
        """`activate` in ONNX."""
        if not ACTIVATIONS[self.activation].is_bounded:
            return graph.clip(sums, self._lowest, self.limit)
        curve = sigmoid_graph(graph, sums)
        if self.activation == "tanh":
            curve = graph.op("Sub", graph.op("Mul", curve, 2), TRUE)
        return graph.round_shift(curve, 3)

    @property
    def _lowest(self) -> int:
        return 0 if self.activation == "relu" else -self.limit


@dataclass(frozen=True, eq=False)
class Network(Family):
    """The last layer's sums are the scores."""

    id = lib.VB_CLASSIFIER_NETWORK
    bits = (16, 8)
    sizes = {"mlp": Sizes({"hidden": (4, 8, 16, 32)})}  # noqa: RUF012

    layers: tuple[IntegerLayer, ...]
    weight_size: int

    @staticmethod
    def takes(estimator: Any) -> bool:
        """`MLP`."""
        return hasattr(estimator, "layer_sizes_")

    @classmethod
    def quantise(cls, estimator: Any, input_limit: float) -> Quantised:
        """Weights of 16 bits."""
        return cls.quantise_narrow(estimator, input_limit, 16)

    @classmethod
    def quantise_narrow(cls, estimator: Any, input_limit: float, bits: int) -> Quantised:
        """For each layer, the largest weights whose sums fit, and the shift that suits the next."""
        trained, top = estimator.layers(), 2 ** (bits - 1) - 1
        if len(trained) > _MOST_LAYERS or estimator.layer_sizes_.max() > lib.VB_MAX_FEATURES:
            raise ValueError(
                f"a table takes at most {_MOST_LAYERS} layers of {lib.VB_MAX_FEATURES:,} units. "
                "Train a smaller network."
            )
        limit = first_limit = _input_counts(trained[0].weights, top)
        unit, layers = limit / input_limit, []
        for layer, following in zip(trained, [*trained[1:], None], strict=True):
            sizes = np.abs(layer.weights) + 1e-30
            reach = (sizes.sum(axis=1) * limit + np.abs(layer.biases) * unit).max()
            room = HEADROOM * INT32_MAX / 2 ** (following is not None) - limit * sizes.shape[1] / 2
            finest = min(top / sizes.max(), room / reach) * unit  # counts in one unit of a sum
            if following is None:
                shift, limit, sum_unit = 1, INT16_MAX, finest / 2
            elif ACTIVATIONS[layer.activation].is_bounded:
                limit, sum_unit = Q12, _curve_unit(layer.activation)
                shift = int(np.clip(np.log2(finest / sum_unit), 1, 30))
            else:
                most = _input_counts(following.weights, top)
                shift = int(np.clip(np.ceil(np.log2(finest * layer.limit / most)), 1, 30))
                limit = int(np.clip(finest * layer.limit / 2**shift, 1, most))
                sum_unit = limit / layer.limit
            weights = nearest(layer.weights * sum_unit * 2**shift / unit)
            if np.abs(weights).max() > top:
                raise ValueError(
                    f"this network's weights are too large for {bits} bits. Regularise it."
                )
            biases = nearest(layer.biases * sum_unit * 2**shift)
            layers.append(IntegerLayer(weights, biases, shift, layer.activation, limit))
            unit = Q12 if ACTIVATIONS[layer.activation].is_bounded else sum_unit
        columns = np.arange(estimator.n_features_in_)
        classifier = cls(tuple(layers), bits // 8)
        return Quantised(classifier, columns, first_limit / input_limit, first_limit, unit)

    @classmethod
    def unpack(cls, parameters: bytes, input_count: int, class_count: int) -> Self:
        """Take each layer's blocks apart, and drop their padding."""
        layers, offset, sizes = [], _COUNT.size, []
        for _ in range(_COUNT.unpack_from(parameters)[0]):
            units, limit, activation, shift, size = _LAYER.unpack_from(parameters, offset)
            padded, width = units + -units % _BLOCK_UNITS, even(input_count)
            biases = np.frombuffer(parameters, "<i4", padded, offset + _LAYER.size)
            offset += _LAYER.size + biases.nbytes
            weights = np.empty((padded, width))
            stored = _in_stored_order(weights, size)
            stored[:] = np.frombuffer(parameters, f"<i{size}", weights.size, offset).reshape(
                stored.shape
            )
            name = list(ACTIVATIONS)[activation]
            layers.append(
                IntegerLayer(
                    weights[:units, :input_count], 1.0 * biases[:units], shift, name, limit
                )
            )
            offset, input_count = offset + weights.size * size, units
            sizes.append(size)
        return cls(tuple(layers), max(sizes))

    def pack(self) -> bytes:
        """Each layer's units are padded to whole blocks, and its inputs to pairs."""
        parts = [_COUNT.pack(len(self.layers))]
        for layer in self.layers:
            units, width = layer.weights.shape
            activation, spare = list(ACTIVATIONS).index(layer.activation), -units % _BLOCK_UNITS
            weights = np.pad(layer.weights, [(0, spare), (0, width % 2)])
            parts += [
                _LAYER.pack(units, layer.limit, activation, layer.shift, self.weight_size),
                np.pad(layer.biases, (0, spare)).astype("<i4").tobytes(),
                _in_stored_order(weights, self.weight_size)
                .astype(f"<i{self.weight_size}")
                .tobytes(),
            ]
        return b"".join(parts)

    def reference(self, inputs: Floats) -> Floats:
        """A layer at a time."""
        *_, (_, _, scores) = self._forward(inputs)
        return scores

    def integer_graph(self, graph: Graph, inputs: str) -> str:
        """The steps of `reference`."""
        for layer in self.layers:
            sums = graph.op("Add", graph.op("MatMul", inputs, layer.weights.T), layer.biases)
            sums = graph.round_shift(sums, layer.shift)
            inputs = sums if layer is self.layers[-1] else layer.activate_graph(graph, sums)
        return inputs

    @staticmethod
    def float_graph(graph: Graph, inputs: str, estimator: Any) -> str:
        """The trained layers, each clipped at its limit."""
        for layer in estimator.layers():
            sums = graph.op("Add", graph.op("MatMul", inputs, layer.weights.T), layer.biases)
            outputs = graph.op(ACTIVATIONS[layer.activation].operator, sums)
            inputs = graph.op("Clip", outputs, -layer.limit, layer.limit)
        return inputs

    def error_bound(
        self, estimator: Any, scales: Quantised, inputs: Floats, errors: Floats
    ) -> Floats:
        """An activation only rises, so a unit's output lies between those of its sum's bounds."""
        for layer, own_inputs, sums in self._forward(inputs):
            errors = product_error(layer.weights, layer.shift, own_inputs, errors) + 0.25
            if layer is not self.layers[-1]:
                outputs = layer.activate(sums)
                gaps = (
                    np.abs(layer.activate_exactly(sums + side * errors) - outputs)
                    for side in (-1, 1)
                )
                errors = np.maximum(*gaps)
        return errors

    def summary(self) -> str:
        """The width of each layer."""
        widths = [self.layers[0].weights.shape[1], *(len(layer.biases) for layer in self.layers)]
        kinds = dict.fromkeys(layer.activation for layer in self.layers[:-1])
        shape = "-".join(map(str, widths))
        return f"layers of {shape} {', '.join(kinds)} units, {8 * self.weight_size}-bit"

    def describe(self, words: Vocabulary) -> list[str]:
        """The inputs that move each class's score most, around the middle of their range."""
        slopes = self._slopes(np.zeros(self.layers[0].weights.shape[1]))
        return [
            f"{name}: "
            + ", ".join(
                f"{'high' if row[i] > 0 else 'low'} {words.features[i]}"
                for i in np.argsort(-np.abs(row))[:6]
            )
            for name, row in zip(words.classes, slopes - slopes.mean(axis=0), strict=True)
        ]

    def explain(self, inputs: Floats, label: int, words: Vocabulary) -> list[str]:
        """Each input's part in the lead, by integrated gradients from the middle of its range."""
        rival, heading = rival_of(self.reference(inputs[None])[0], label, words)
        slopes = np.mean(
            [self._slopes(share * inputs) for share in (np.arange(32) + 0.5) / 32], axis=0
        )
        parts = (slopes[label] - slopes[rival]) * inputs
        return [heading, *largest_parts(parts, inputs, "the middle", np.zeros_like(inputs), words)]

    def _forward(self, inputs: Floats) -> Iterator[tuple[IntegerLayer, Floats, Floats]]:
        """Each layer, with its inputs and its sums."""
        for layer in self.layers:
            sums = layer.sums(inputs)
            yield layer, inputs, sums
            inputs = layer.activate(sums)

    def _slopes(self, inputs: Floats) -> Floats:
        """How each score changes with each input, at one row."""
        slopes = np.eye(len(inputs))
        for layer, _, sums in self._forward(inputs[None]):
            slopes = np.ldexp(layer.weights, -layer.shift) @ slopes
            if layer is not self.layers[-1]:
                slopes *= (
                    layer.activate_exactly(sums + 0.5) - layer.activate_exactly(sums - 0.5)
                ).T
        return slopes


def _curve_unit(activation: str) -> int:
    """Counts in one unit of a sum, for the sigmoid: tanh(x) is 2 sigmoid(2x) - 1."""
    return Q12 * (2 if activation == "tanh" else 1)


def _input_counts(weights: Floats, top: int) -> int:
    """The limit of a layer's inputs that shares the 31 bits of its sums fairly with its weights."""
    sizes = np.abs(weights) + 1e-30
    room = INT32_MAX / 2 / (sizes.sum(axis=1).max() / sizes.max())
    return int(min(INT16_MAX, max(np.sqrt(room), room / top)))


def _in_stored_order(weights: Floats, size: int) -> Floats:
    """A view of padded rows, in the order of `vb_dense` or `vb_dense8`."""
    blocks = weights.reshape(-1, 2, 2, weights.shape[1] // 2, 2)
    return blocks.transpose(_STORED_ORDER[size])
