"""An ONNX file, checked for its size and cut down to the nodes that its label depends on."""

import math
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError  # type: ignore[import-untyped, unused-ignore]
from numpy.typing import NDArray
from onnx import TensorProto

from ...recordings.whole_files import note_input

LARGEST_FILE_BYTES = 32 << 20
MOST_NODES = 2000
MOST_COLUMNS = 1024

AGAIN = "Convert the model to ONNX again."

_INPUT_TYPES: dict[int, Any] = {
    TensorProto.FLOAT: np.float32,
    TensorProto.DOUBLE: np.float64,
    TensorProto.INT32: np.int32,
    TensorProto.INT64: np.int64,
}
_LABEL_TYPES = (TensorProto.INT64, TensorProto.INT32, TensorProto.STRING)


class GraphError(ValueError):
    """The graph cannot be imported. The message gives the cause and the remedy."""


@dataclass(frozen=True)
class Input:
    """One of a graph's inputs, whose first axis is the rows."""

    name: str
    dtype: Any
    batch: int
    """The number of rows that it must be given at once, or 0 for any."""
    shape: tuple[int, ...]
    """Of one row."""

    @property
    def width(self) -> int:
        """The features in one row."""
        return math.prod(self.shape)


def read_graph(path: Path) -> onnx.ModelProto:
    """The file's model, with one output and only the nodes that lead to it, in running order."""
    note_input(path)
    with path.open("rb") as file:
        data = file.read(LARGEST_FILE_BYTES + 1)
    if len(data) > LARGEST_FILE_BYTES:
        raise GraphError(
            f"it is over the limit of {LARGEST_FILE_BYTES >> 20} MiB. Train a smaller model."
        )
    try:
        model = onnx.ModelProto.FromString(data)
    except DecodeError:
        model = onnx.ModelProto()
    graph = model.graph
    if not graph.node or not graph.output:
        raise GraphError(f"it is damaged, or is not an ONNX model. {AGAIN}")
    if len(graph.node) > MOST_NODES:
        raise GraphError(
            f"it has {len(graph.node):,} nodes, over the limit of {MOST_NODES:,}. "
            "Train a smaller model."
        )
    tensors = [*graph.initializer, *(each.t for node in graph.node for each in node.attribute)]
    if any(each.external_data or each.data_location == each.EXTERNAL for each in tensors):
        raise GraphError(
            "it keeps its weights in other files (external data). Save it as one file, with "
            "onnx.save(onnx.load(FILE), NEW_FILE)."
        )

    # A label is preferred to scores, and a tensor of scores to a ZipMap's dictionaries.
    output = min(
        graph.output,
        key=lambda each: (
            each.type.tensor_type.elem_type not in _LABEL_TYPES,
            not each.type.HasField("tensor_type"),
        ),
    )
    nodes = _leading_to(output.name, graph)
    used = {name for node in nodes for name in node.input}
    constants = {each.name: each for each in graph.initializer if each.name in used}
    inputs = [each for each in graph.input if each.name not in constants]
    unused = {each.name for each in graph.initializer}
    cut = onnx.GraphProto(
        name="imported",
        node=nodes,
        input=[each for each in inputs if each.name not in unused],
        output=[onnx.ValueInfoProto(name=output.name)],
        initializer=constants.values(),
    )
    # Up to version 3 of the format, each constant had to be listed among the inputs.
    version = min(max(model.ir_version, 4), 10)
    return onnx.ModelProto(ir_version=version, opset_import=model.opset_import, graph=cut)


def inputs_of(graph: onnx.GraphProto) -> list[Input]:
    """The inputs, whose columns side by side are the model's features."""
    inputs = []
    for each in graph.input:
        tensor = each.type.tensor_type
        batch, *shape = [axis.dim_value for axis in tensor.shape.dim][:8] or [0]
        if tensor.elem_type not in _INPUT_TYPES:
            raise GraphError(
                f"its input {each.name!r} is not a tensor of numbers. Give the model numbers only."
            )
        if not shape or min(shape) < 1 or batch > MOST_COLUMNS:
            raise GraphError(
                f"its input {each.name!r} does not have the shape [rows, features], with a fixed "
                "count of features. Convert the model with a shape such as [None, 19]."
            )
        inputs.append(Input(each.name, _INPUT_TYPES[tensor.elem_type], max(batch, 0), (*shape,)))
    check_width(sum(each.width for each in inputs))
    return inputs


def check_width(width: int) -> None:
    """Refuse a tensor with no columns, or with too many, before any memory is spent on it."""
    if not 1 <= width <= MOST_COLUMNS:
        raise GraphError(
            f"it has a tensor of {width:,} columns, and the limit is 1 to {MOST_COLUMNS:,}. "
            "Use fewer features or units."
        )


def array_of(tensor: TensorProto) -> NDArray[Any]:
    """A constant's values. Its shape must not claim more than the file holds."""
    if min(tensor.dims, default=0) < 0 or math.prod(tensor.dims[:32]) > tensor.ByteSize():
        raise GraphError(f"the constant {tensor.name!r} is smaller than its shape says. {AGAIN}")
    try:
        return onnx.numpy_helper.to_array(tensor)
    except (ValueError, TypeError, LookupError) as error:
        raise GraphError(f"the constant {tensor.name!r} is damaged ({error}). {AGAIN}") from None


def _leading_to(output: str, graph: onnx.GraphProto) -> list[onnx.NodeProto]:
    given = {"", *(each.name for each in graph.input), *(each.name for each in graph.initializer)}
    makers: dict[str, int] = {}
    for index, node in enumerate(graph.node):
        for name in filter(None, node.output):
            if name in makers or name in given:
                raise GraphError(f"the tensor {name!r} is made twice. {AGAIN}")
            makers[name] = index

    needs: dict[int, list[int]] = {}
    wanted = [output]
    while wanted:
        if (name := wanted.pop()) in given:
            continue
        if name not in makers:
            raise GraphError(f"no node makes the tensor {name!r}. {AGAIN}")
        if (index := makers[name]) not in needs:
            needs[index] = [makers[each] for each in graph.node[index].input if each in makers]
            wanted += graph.node[index].input
    try:
        return [graph.node[index] for index in TopologicalSorter(needs).static_order()]
    except CycleError:
        raise GraphError(f"its nodes form a cycle. {AGAIN}") from None
