"""The front end of the `features` task: the user's own numbers, as int32."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...c_kernels._native import lib
from ...recordings import SampleFormat
from .front_end import FrontEnd

_COUNTS_IN_RANGE = 2**22


def front_end(names: Sequence[str], rows: NDArray[np.float64]) -> FrontEnd:
    """Each feature gets its own offset and step, so that its scale does not matter."""
    if not 1 <= len(set(names)) == len(names) <= lib.VB_MAX_FEATURES:
        raise ValueError(
            f"a table takes 1 to {lib.VB_MAX_FEATURES} features, each with its own name."
        )
    low, high = rows.min(axis=0), rows.max(axis=0)
    spans = np.where(high > low, high - low, np.maximum(np.abs(high), 1))
    steps = 2.0 ** np.ceil(np.log2(spans / _COUNTS_IN_RANGE))
    offsets = np.rint((low + high) / 2 / steps) * steps
    encoding = tuple(zip(offsets.tolist(), steps.tolist(), strict=True))
    return FrontEnd(
        lib.VB_FRONT_END_FEATURES, SampleFormat(1, 1, ("features",)), tuple(names), b"", encoding
    )
