"""The front end of the `features` task: the user's own numbers, as int32."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...c_kernels._native import lib
from ...recordings import SampleFormat
from ...recordings.channel_names import listing
from .front_end import FrontEnd

_COUNTS_IN_RANGE = 2**22
_COUNTS_IN_SPREAD = 2**12
_ROWS_TO_TRUST = 50


def are_whole(rows: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each column: whether these rows are good evidence that it only has whole numbers."""
    is_varied = np.ptp(rows, axis=0) >= 2
    return np.asarray(
        (rows == np.rint(rows)).all(axis=0) & is_varied & (len(rows) >= _ROWS_TO_TRUST)
    )


def front_end(
    names: Sequence[str], rows: NDArray[np.float64], *, for_trees: bool = False
) -> FrontEnd:
    """Each feature gets its own offset and step, so that its scale does not matter."""
    if not 1 <= len(set(names)) == len(names) <= lib.VB_MAX_FEATURES:
        raise ValueError(
            f"a table takes 1 to {lib.VB_MAX_FEATURES} features, each with its own name. "
            f"These {len(names):,} are named: {listing(names)}."
        )
    low, high = rows.min(axis=0), rows.max(axis=0)
    spans = np.where(high > low, high - low, np.maximum(np.abs(high), 1))
    steps = 2.0 ** np.ceil(np.log2(spans / _COUNTS_IN_RANGE))
    if for_trees:  # their splits take counts as they are, and are shorter if those fit int16
        spreads = np.subtract(*np.percentile(rows, [75, 25], axis=0))
        spreads = np.where(spreads > 0, spreads, spans)
        steps = np.maximum(2.0 ** np.floor(np.log2(spreads / _COUNTS_IN_SPREAD)), steps / 4)
        steps[are_whole(rows) & (steps < 1)] = 1
    offsets = np.rint((low + high) / 2 / steps) * steps
    encoding = tuple(zip(offsets.tolist(), steps.tolist(), strict=True))
    return FrontEnd(
        lib.VB_FRONT_END_FEATURES, SampleFormat(1, 1, ("features",)), tuple(names), b"", encoding
    )
