"""What a pipeline yields, on the host or on a device."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ._native import lib

HEADER_WORDS = 2


@dataclass(frozen=True, eq=False)
class Decisions:
    """A run of decisions, one row each."""

    time_ms: NDArray[np.int64]
    labels: NDArray[np.int32]
    """Indices into the table's classes."""
    flags: NDArray[np.int32]
    features: NDArray[np.int32]
    scores: NDArray[np.int32]

    @classmethod
    def from_rows(cls, rows: NDArray[np.int32], feature_count: int) -> Self:
        """Unpack one stream's rows of words: time, label | flags << 16, features, scores."""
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
