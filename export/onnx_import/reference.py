"""The labels that ONNX Runtime gets from the user's graph, against which a table is checked."""

from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray

from ...train.steps import Floats
from .graph_file import AGAIN, GraphError, inputs_of
from .interpreter import has_probability
from .tensors import Label

_ROWS_AT_ONCE = 1024
_ONLY_FATAL = 4


def labels_of(model: onnx.ModelProto, label: Label, rows: Floats) -> NDArray[np.intp]:
    """For each row, the place among `label.classes` of the graph's own answer."""
    inputs = inputs_of(model.graph)
    edges = np.cumsum([each.width for each in inputs])[:-1]
    batch = max(each.batch for each in inputs) or _ROWS_AT_ONCE
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, _ONLY_FATAL
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    places = []
    try:
        session = onnxruntime.InferenceSession(
            model.SerializeToString(),
            options,
            providers=["CPUExecutionProvider"],
            enable_fallback=False,
        )
        for first in range(0, len(rows), batch):
            block = np.resize(rows[first : first + batch], (batch, rows.shape[1]))
            feeds = {
                each.name: part.reshape(batch, *each.shape).astype(each.dtype)
                for each, part in zip(inputs, np.hsplit(block, edges), strict=True)
            }
            places.append(_places(session.run(None, feeds)[0], label, batch))
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise GraphError(f"ONNX Runtime cannot run it ({str(error)[:300]}). {AGAIN}") from error
    return np.concatenate(places)[: len(rows)]


def _places(output: Any, label: Label, count: int) -> NDArray[np.intp]:
    classes = label.classes.tolist()
    if isinstance(output, list):  # from a ZipMap
        output = np.array([[scores[name] for name in classes] for scores in output])
    output = output.reshape(count, -1)
    if output.shape[1] > 1:
        return np.asarray(output.argmax(axis=1))
    if output.dtype.kind == "f":
        return np.asarray(output[:, 0] > (0.5 if has_probability(label) else 0), np.intp)
    return np.array([classes.index(each) for each in output[:, 0].tolist()])
