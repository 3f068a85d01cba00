"""Runs a graph on descriptions of its tensors, to learn how its label follows from its inputs."""

from typing import Any

import numpy as np
import onnx

from ...train.steps import Affine
from .classifiers import CLASSIFIERS, check_class_count, two_sided
from .graph_file import AGAIN, GraphError, array_of, inputs_of
from .operators import OPERATORS
from .tensors import Activated, Columns, Label

_KNOWN = OPERATORS | CLASSIFIERS
_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")
_MOST_NUMBERS = 1 << 25  # in all the tensors' descriptions together
_LONGEST_ARITHMETIC = 32


def interpret(graph: onnx.GraphProto) -> Label:
    """The label of a graph from `read_graph`. Where its output is scores, the highest wins."""
    unknown = dict.fromkeys(
        str(node.op_type) if node.domain in _DOMAINS else f"{node.domain}.{node.op_type}"
        for node in graph.node
        if node.op_type not in _KNOWN or node.domain not in _DOMAINS
    )
    if unknown:
        raise GraphError(
            f"the operator {', '.join(list(unknown)[:8])} cannot be imported. Use a classifier "
            "made of trees, dense layers or a linear model: docs/own-models.md lists the operators."
        )

    tensors: dict[str, Any] = {each.name: array_of(each) for each in graph.initializer}
    inputs = inputs_of(graph)
    features, first = Affine.identity(sum(each.width for each in inputs)), 0
    for each in inputs:
        own = features.only(np.arange(first, first := first + each.width))
        untouched = np.empty((0, 3, each.width), np.float32)
        tensors[each.name] = Columns(own, None, each.dtype != np.float64, untouched)

    numbers = 0
    for node in graph.node:
        outputs = _run(node, [tensors.get(name) if name else None for name in node.input])
        tensors.update(zip(node.output, outputs, strict=False))
        if (numbers := numbers + sum(map(_size, outputs))) > _MOST_NUMBERS:
            raise GraphError("it has too many large layers. Train a smaller model.")
    return _as_label(tensors.get(graph.output[0].name))


def has_probability(label: Label) -> bool:
    """Whether a lone column of scores is a sigmoid's, and so decides at 0.5 rather than at 0."""
    source = label.scores.source if isinstance(label.scores, Columns) else None
    return isinstance(source, Activated) and source.function == "logistic"


def _run(node: onnx.NodeProto, inputs: list[Any]) -> tuple[Any, ...]:
    where = f"its {node.op_type} node" + f" {node.name!r}" * bool(node.name)
    try:
        given = {each.name: onnx.helper.get_attribute_value(each) for each in node.attribute}
        outputs = _KNOWN[node.op_type](given, *inputs)
    except GraphError as error:
        raise GraphError(f"{where} cannot be imported: {error}") from None
    except KeyError as error:
        raise GraphError(f"{where} lacks the attribute {error}. {AGAIN}") from None
    except (ValueError, IndexError, TypeError, AttributeError, OverflowError) as error:
        raise GraphError(f"{where} is malformed ({str(error)[:200]}). {AGAIN}") from error
    return outputs if isinstance(outputs, tuple) else (outputs,)


def _size(tensor: Any) -> int:
    if isinstance(tensor, Label):
        tensor = tensor.scores
    if not isinstance(tensor, Columns):
        return int(getattr(tensor, "size", 0))
    if tensor.arithmetic is not None and len(tensor.arithmetic) > _LONGEST_ARITHMETIC:
        raise GraphError(
            f"it rescales a feature over {_LONGEST_ARITHMETIC} times. Use fewer scalers."
        )
    trees = getattr(tensor.source, "trees", ())
    return tensor.map.matrix.size + sum(tree.values.size for tree in trees) // 4


def _as_label(output: Any) -> Label:
    if isinstance(output, Columns):
        label = Label(output, np.arange(max(output.width, 2)))
        if output.width == 1:
            lead = output.rescaled(shift=-0.5 if has_probability(label) else 0)
            label = Label(two_sided(lead), label.classes)
    elif isinstance(output, Label):
        label = output
    else:
        raise GraphError("its output is neither a label nor scores. Export a classifier.")
    check_class_count(len(label.classes))
    is_short = isinstance(label.scores, Columns) and label.scores.width != len(label.classes)
    if is_short or len(set(label.classes.tolist())) < len(label.classes):
        raise GraphError(f"its labels do not name each of its scores once. {AGAIN}")
    return label
