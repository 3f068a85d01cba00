"""What a pipeline yields, on the host or on a device."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ._native import lib

HEADER_WORDS = 2


@dataclass(frozen=True, eq=False)
class Decisions:
    """The decisions of one stream, a row each.

    Parameters
    ----------
    time_ms
        Milliseconds from the first sample.
    labels
        Indices into the table's classes.
    flags
        The `VB_FLAG_` bits of `vitalbit.h`.
    features
        The front end's integer features, a column each.
    scores
        The classifier's integer scores, a column a class. The higher, the likelier.

    """

    time_ms: NDArray[np.int64]
    labels: NDArray[np.int32]
    flags: NDArray[np.int32]
    features: NDArray[np.int32]
    scores: NDArray[np.int32]

    @classmethod
    def from_rows(cls, rows: NDArray[np.int32], feature_count: int) -> Self:
        """Unpack decisions as the C library and the firmware send them.

        Parameters
        ----------
        rows
            One stream's rows of words: the time, `label | flags << 16`, the features, the scores.
        feature_count
            How many of a row's words are features.

        Returns
        -------
        Decisions
            The same decisions, with times that do not wrap.

        """
        # Differences in int32 carry the time across the wrap of the device's 32-bit clock.
        steps = np.diff(rows[:, 0], prepend=np.int32(0))
        return cls(
            time_ms=np.cumsum(steps, dtype=np.int64),
            labels=rows[:, 1] & 0xFFFF,
            flags=(rows[:, 1] >> 16) & 0xFFFF,
            features=rows[:, HEADER_WORDS : HEADER_WORDS + feature_count],
            scores=rows[:, HEADER_WORDS + feature_count :],
        )

    @property
    def time_s(self) -> NDArray[np.float64]:
        """Seconds from the first sample."""
        return self.time_ms / 1000

    @property
    def scored(self) -> NDArray[np.bool_]:
        """False where there was too little signal for the label to mean anything."""
        return np.asarray(self.flags & lib.VB_FLAG_UNSCORED == 0)

    def __len__(self) -> int:
        return len(self.time_ms)
