"""The rounding rule, for the quantisers and the float reference."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

INT16_MAX = 2**15 - 1
INT32_MAX = 2**31 - 1


def nearest(values: ArrayLike) -> Floats:
    """The nearest whole numbers, with halves away from zero."""
    exact = np.asarray(values, np.float64)
    rounded: Floats = np.trunc(exact + np.copysign(0.5, exact))
    return rounded


def round_shift(values: ArrayLike, shift: ArrayLike) -> Floats:
    """`values / 2**shift`, rounded. It is exact for whole numbers under 2^52."""
    return nearest(np.ldexp(np.asarray(values, np.float64), -np.asarray(shift, np.int32)))
