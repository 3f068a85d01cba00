"""A table's integer graph, run by ONNX Runtime."""

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from ..export import Table, integer_onnx

_ROWS_AT_ONCE = 4096


class OnnxEngine:
    """Scores features with the graph that `export` writes as `model.int.onnx`."""

    def __init__(self, table: Table) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(
            integer_onnx(table).SerializeToString(), options, providers=["CPUExecutionProvider"]
        )

    def scores(self, features: NDArray[np.int32]) -> NDArray[np.int32]:
        """One row of scores for each of at least one row of features."""
        parts = np.split(features, range(_ROWS_AT_ONCE, len(features), _ROWS_AT_ONCE))
        return np.vstack([self._session.run(["scores"], {"features": part})[0] for part in parts])
