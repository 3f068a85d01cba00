"""The online training loop of the prototype classifiers."""

import numpy as np
from numpy.typing import NDArray

from ._native import ffi, lib


def lvq_epoch(
    rows: NDArray[np.float64],
    labels: NDArray[np.int32],
    order: NDArray[np.int64],
    prototypes: NDArray[np.float64],
    prototype_labels: NDArray[np.int32],
    omega: NDArray[np.float64],
    *,
    prototype_rate: float,
    omega_rate: float,
    steepness: float,
    lvq1: bool = False,
) -> float:
    """Train prototypes for one pass over the rows. Every array is C-contiguous.

    Parameters
    ----------
    rows, labels
        The training features, and each row's class.
    order
        The indices of the rows to visit, in turn.
    prototypes, prototype_labels
        The prototypes, which are moved in place, and the class of each.
    omega
        GMLVQ's projection, also moved in place. One of no rows means plain Euclidean distance.
    prototype_rate, omega_rate
        The learning rates.
    steepness
        The slope of the sigmoid that turns a relative distance into a cost.
    lvq1
        Whether to use Kohonen's rule, in which only the nearest prototype moves.

    Returns
    -------
    float
        The mean cost of the rows visited.

    """
    buffers = {
        "prototypes": ffi.from_buffer("double[]", prototypes, require_writable=True),
        "prototype_labels": ffi.from_buffer("int32_t[]", prototype_labels),
        "omega": ffi.from_buffer("double[]", omega, require_writable=True),
    }
    settings = {
        "feature_count": rows.shape[1],
        "prototype_count": len(prototypes),
        "rank": len(omega),
        "prototype_rate": prototype_rate,
        "omega_rate": omega_rate,
        "steepness": steepness,
        "lvq1": lvq1,
    }
    cost: float = lib.vb_host_lvq_epoch(
        ffi.new("vb_lvq *", buffers | settings),
        ffi.from_buffer("double[]", rows),
        ffi.from_buffer("int32_t[]", labels),
        ffi.from_buffer("int64_t[]", order),
        len(order),
    )
    if cost < 0:
        raise MemoryError
    return cost
