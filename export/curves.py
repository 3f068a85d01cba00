"""The classifiers' interpolated curves, for the float reference and for ONNX."""

import numpy as np

from .arithmetic import Floats, nearest, round_shift
from .graph import Graph

TRUE = 2**15
"""1 in Q15."""
Q12 = 2**12

_SIGMOID = nearest(TRUE / (1 + np.exp(np.arange(98) / 8)))
_SIGMOID_END = 12 * Q12
_DECAY = nearest(TRUE * 2 ** -(np.arange(33) / 32))
_DECAY_END = 17 * Q12


def sigmoid(x: Floats) -> Floats:
    """`1 / (1 + e^-x)` in Q15, for Q12."""
    tail = _interpolate(_SIGMOID, np.minimum(np.abs(x), _SIGMOID_END), 9)
    return np.where(x < 0, tail, TRUE - tail)


def decay(x: Floats) -> Floats:
    """`2^-x` in Q15, for Q12 that is not negative."""
    halvings, rest = np.divmod(np.minimum(x, _DECAY_END), Q12)
    return round_shift(_interpolate(_DECAY, rest, 7), halvings)


def sigmoid_graph(graph: Graph, x: str) -> str:
    """`sigmoid` in ONNX."""
    size = graph.op("Abs", graph.clip(x, -_SIGMOID_END, _SIGMOID_END))
    tail = _interpolate_graph(graph, _SIGMOID, size, 9)
    return graph.op("Where", graph.op("Less", x, 0), tail, graph.op("Sub", TRUE, tail))


def decay_graph(graph: Graph, x: str) -> str:
    """`decay` in ONNX."""
    halvings, rest = graph.divmod(graph.clip(x, 0, _DECAY_END), Q12)
    divisor = graph.op("Gather", 2 ** np.arange(_DECAY_END // Q12 + 1), halvings)
    doubled = graph.op("Mul", _interpolate_graph(graph, _DECAY, rest, 7), 2)
    return graph.op("Div", graph.op("Add", doubled, divisor), graph.op("Mul", divisor, 2))


def _interpolate(knots: Floats, position: Floats, shift: int) -> Floats:
    index, past = np.divmod(position.astype(np.intp), 2**shift)
    return knots[index] - round_shift((knots[index] - knots[index + 1]) * past, shift)


def _interpolate_graph(graph: Graph, knots: Floats, position: str, shift: int) -> str:
    index, past = graph.divmod(position, 2**shift)
    fall = graph.op("Mul", graph.op("Gather", -np.diff(knots), index), past)
    return graph.op("Sub", graph.op("Gather", knots, index), graph.round_shift(fall, shift))
