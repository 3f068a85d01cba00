"""Beat times as the int16 words that every engine is given in place of a signal."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

_LONGEST_WORD_MS = 32_767
_WORDS_A_BLOCK = 1 << 16


def interval_blocks(
    beats_s: NDArray[np.float64], gaps_s: Sequence[float] = ()
) -> Iterator[NDArray[np.int16]]:
    """Beat times as the words of `VB_SOURCE_INTERVALS`, or with gaps of its `_WITH_GAPS` form.

    `gaps_s` holds the beats that follow a gap. Times are rounded to the millisecond, rather than
    intervals, so that nothing drifts.
    """
    waits, rests = np.divmod(
        np.diff(np.rint(beats_s * 1000).astype(int), prepend=0), _LONGEST_WORD_MS
    )
    # After a gap, all the time passes in negative words, and a word of 0 is the beat.
    after_gap = np.isin(beats_s, gaps_s) & (rests > 0)
    ends = np.cumsum(waits + 1 + after_gap) - 1
    words = np.full(len(rests) + waits.sum() + after_gap.sum(), -_LONGEST_WORD_MS, np.int16)
    words[ends] = np.where(after_gap, 0, rests)
    words[ends[after_gap] - 1] = -rests[after_gap]
    yield from np.split(words[:, None], range(_WORDS_A_BLOCK, len(words), _WORDS_A_BLOCK))
