"""ONNX's operators on columns, constants and labels, short of the classifiers."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto

from .graph_file import GraphError, array_of
from .tensors import RANKED, Activated, Columns, Label, RowTotal

Attributes = Mapping[str, Any]
Operator = Callable[..., Any]
"""Takes a node's attributes and then its inputs. Returns its output, or a tuple of them."""

_FLOATS = (TensorProto.FLOAT, TensorProto.DOUBLE)


def columns(tensor: Any) -> Columns:
    """An input that must be computed from the features."""
    if not isinstance(tensor, Columns):
        raise GraphError(
            "it is given a label or a constant where features or scores belong. Export the "
            "classifier alone."
        )
    return tensor


def constant(tensor: Any) -> NDArray[Any]:
    """An input that must not depend on the features."""
    if not isinstance(tensor, np.ndarray):
        raise GraphError(
            "it combines two tensors that both depend on the features. Use one chain of layers."
        )
    return tensor


def class_labels(given: Attributes) -> NDArray[Any]:
    """The labels that a classifier or a ZipMap lists."""
    if names := given.get("classlabels_strings"):
        return np.array([name.decode() for name in names])
    return np.array(given.get("classlabels_int64s") or given["classlabels_ints"], np.int64)


def _check_axis(axis: Any) -> None:
    if np.ravel(axis).tolist() not in ([1], [-1]):
        raise GraphError(f"it works along axis {axis}, and the features lie along axis 1. Use 1.")


def _constant(given: Attributes) -> NDArray[Any]:
    (value,) = given.values()
    return array_of(value) if isinstance(value, TensorProto) else np.array(value)


def _unchanged(given: Attributes, tensor: Any, *rest: Any) -> Any:
    return tensor


def _cast(given: Attributes, tensor: Any) -> Any:
    if isinstance(tensor, np.ndarray) and given["to"] == TensorProto.FLOAT:
        return tensor.astype(np.float32)
    if not isinstance(tensor, Columns):
        return tensor
    if given["to"] not in _FLOATS:
        raise GraphError("it rounds features or scores. Keep them as float32 or float64.")
    return replace(tensor, is_single=given["to"] == TensorProto.FLOAT)


def _reshape(given: Attributes, tensor: Any, shape: Any) -> Any:
    if isinstance(tensor, np.ndarray):
        return tensor.reshape(constant(shape))
    if isinstance(tensor, Columns):
        row = constant(shape)[1:].tolist()
        if row not in ([-1], [0], [tensor.width]) and (row or tensor.width > 1):
            raise GraphError(f"it gives rows the shape {row[:8]}. Keep each row flat.")
    return tensor


def _add(given: Attributes, left: Any, right: Any) -> Any:
    if isinstance(right, Columns) or isinstance(left, np.ndarray):
        left, right = right, left
    if isinstance(left, RowTotal):
        return left
    if isinstance(right, RowTotal):
        return columns(left).activated(RANKED)
    return columns(left).rescaled(shift=constant(right))


def _subtract(given: Attributes, left: Any, right: Any) -> Columns:
    if isinstance(left, np.ndarray):
        return columns(right).rescaled(gain=-1, shift=left)
    return columns(left).rescaled(shift=-constant(right))


def _multiply(given: Attributes, left: Any, right: Any) -> Any:
    if isinstance(left, np.ndarray):
        left, right = right, left
    return left if isinstance(left, RowTotal) else columns(left).rescaled(gain=constant(right))


def _divide(given: Attributes, left: Any, right: Any) -> Columns:
    if isinstance(right, RowTotal):
        return columns(left).activated(RANKED)
    return columns(left).rescaled(divisor=constant(right))


def _negate(given: Attributes, tensor: Any) -> Any:
    return -tensor if isinstance(tensor, np.ndarray) else columns(tensor).rescaled(gain=-1)


def _reciprocal(given: Attributes, tensor: Any) -> Columns:
    """skl2onnx spells some sigmoids as 1 / (1 + exp(-x))."""
    source, step = columns(tensor).source, tensor.map
    is_one_more = np.array_equal(step.matrix, np.eye(tensor.width)) and (step.shift == 1).all()
    if not (isinstance(source, Activated) and source.function == "exp" and is_one_more):
        raise GraphError("it is understood only as part of a sigmoid. Take it out of the model.")
    return source.inputs.rescaled(gain=-1).activated("logistic")


def _gemm(given: Attributes, rows: Any, matrix: Any, biases: Any = None) -> Columns:
    if given.get("transA"):
        raise GraphError("it transposes the rows. Put the rows first, and the weights second.")
    weights = constant(matrix).T if given.get("transB") else constant(matrix)
    shift = 0 if biases is None else given.get("beta", 1.0) * constant(biases)
    return columns(rows).times(weights).rescaled(gain=given.get("alpha", 1.0), shift=shift)


def _batch_normalisation(given: Attributes, rows: Any, *learnt: Any) -> Columns:
    gain, shift, mean, variance = map(constant, learnt)
    spread = np.sqrt(variance.astype(np.float64) + given.get("epsilon", 1e-5))
    return columns(rows).rescaled(shift=-mean).rescaled(gain, spread, shift)


def _scaler(given: Attributes, rows: Any) -> Columns:
    centred = replace(columns(rows), is_single=True).rescaled(
        shift=np.negative(given.get("offset", 0.0))
    )
    return centred.rescaled(gain=given.get("scale", 1.0))


def _imputer(given: Attributes, rows: Any) -> Columns:
    if not np.isnan(given.get("replaced_value_float", 0.0)):
        raise GraphError("it replaces a value other than NaN. Mark missing values with NaN.")
    if columns(rows).source is not None or rows.map.sources is None:
        raise GraphError("it comes after a projection or a layer. Impute first.")
    fills = rows.per_column(given["imputed_value_floats"])
    return replace(columns(rows), map=rows.map.imputed(fills))


def _pick(given: Attributes, tensor: Any, indices: Any) -> Columns | Label:
    """Some columns; or, from a constant list, the name of each label."""
    if isinstance(indices, Label):
        return replace(indices, classes=constant(tensor).ravel()[indices.classes])
    return columns(tensor).only(constant(indices))


def _gather(given: Attributes, tensor: Any, indices: Any) -> Columns | Label:
    if not isinstance(indices, Label):
        _check_axis(given.get("axis", 0))
    return _pick(given, tensor, indices)


def _slice(given: Attributes, rows: Any, *limits: Any) -> Columns:
    # Before opset 10, the limits were attributes.
    lists = [*limits, None, None] if limits else map(given.get, ("starts", "ends", "axes", ""))
    starts, ends, axes, steps = [*lists][:4]
    axes = range(len(starts)) if axes is None else axes
    chosen = np.arange(columns(rows).width)
    for index, axis in enumerate(axes):
        if axis != 0 or starts[index] != 0:  # a slice of all the rows changes nothing
            _check_axis(axis)
            chosen = chosen[starts[index] : ends[index] : 1 if steps is None else steps[index]]
    return columns(rows).only(chosen)


def _concatenate(given: Attributes, *parts: Any) -> Columns:
    _check_axis(given["axis"])
    return reduce(Columns.beside, map(columns, parts))


def _activation(function: str) -> Operator:
    return lambda given, rows: columns(rows).activated(function)


def _softmax(given: Attributes, scores: Any) -> Columns:
    _check_axis(given.get("axis", 1))
    return columns(scores).activated(RANKED)


def _row_total(given: Attributes, tensor: Any, *axes: Any) -> RowTotal:
    return RowTotal()


def _argmax(given: Attributes, scores: Any) -> Label:
    _check_axis(given.get("axis", 0))
    return Label(columns(scores), np.arange(scores.width))


OPERATORS: dict[str, Operator] = {
    "Constant": _constant,
    **dict.fromkeys(("Identity", "Dropout", "Flatten", "Squeeze"), _unchanged),
    "Cast": _cast,
    "Reshape": _reshape,
    "Sqrt": lambda given, tensor: np.sqrt(constant(tensor)),
    "Transpose": lambda given, tensor: np.transpose(constant(tensor), given.get("perm")),
    "Add": _add,
    "Sub": _subtract,
    "Mul": _multiply,
    "Div": _divide,
    "Neg": _negate,
    "MatMul": _gemm,
    "Gemm": _gemm,
    "BatchNormalization": _batch_normalisation,
    "Scaler": _scaler,
    "Imputer": _imputer,
    "ArrayFeatureExtractor": _pick,
    "Gather": _gather,
    "Slice": _slice,
    "Concat": _concatenate,
    "Relu": _activation("relu"),
    "Tanh": _activation("tanh"),
    "Sigmoid": _activation("logistic"),
    "Exp": _activation("exp"),
    "Reciprocal": _reciprocal,
    **dict.fromkeys(("Softmax", "LogSoftmax", "Normalizer"), _softmax),
    **dict.fromkeys(("ReduceSum", "Not"), _row_total),
    "ArgMax": _argmax,
    "ZipMap": lambda given, scores: Label(columns(scores), class_labels(given)),
}
