"""From a stream of scores to labels and events: the trained model's side of `vb_decider.c`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_LONGEST_WINDOW = 32
_LONGEST_REFRACTORY_S = 86_400


@dataclass(frozen=True)
class Decider:
    """How a stream of scores becomes labels and events.

    Each class's score is smoothed by an exponential moving average, and the highest gives the
    label.

    Raises
    ------
    ValueError
        If a field is out of range.
    """

    memory: float = 0.0
    """The weight of the past in a smoothed score, from 0 to under 1, in steps of 1/256."""
    threshold: float = 0.0
    """Added to the first class's score: how far another must lead it to win."""
    margin: float = 0.0
    """A label that leads by less than this is flagged as unsure."""
    votes: int = 0
    """How many labels within the window make an event; 0 for no events."""
    window: int = 0
    """An event is under way while `votes` of the last `window` labels are not the first class."""
    refractory_s: float = 0.0
    """An event that starts this soon after the last raises no new alarm."""

    def __post_init__(self) -> None:
        if not 0 <= self.memory <= 255 / 256:
            raise ValueError(f"--smoothing must be from 0 to under 1, not {self.memory:g}.")
        if not np.isfinite(self.threshold) or not 0 <= self.margin < np.inf:
            raise ValueError("--threshold must be finite, and --margin too, and not negative.")
        if not (
            self.votes == self.window == 0 or 1 <= self.votes <= self.window <= _LONGEST_WINDOW
        ):
            raise ValueError(
                f"--votes takes K/N with 1 <= K <= N <= {_LONGEST_WINDOW}, "
                f"not {self.votes}/{self.window}."
            )
        if not 0 <= self.refractory_s <= _LONGEST_REFRACTORY_S:
            raise ValueError(f"--refractory must be from 0 s to a day, not {self.refractory_s:g}.")
        object.__setattr__(self, "memory", round(self.memory * 256) / 256)

    def labels(self, scores: NDArray[np.float64]) -> NDArray[np.intp]:
        """Label one stream.

        Parameters
        ----------
        scores
            A row of class scores for each decision, in order of time.

        Returns
        -------
        ndarray
            The index of the winning class for each row.
        """
        smoothed = scores + self.threshold * (np.arange(scores.shape[1]) == 0)
        if self.memory and len(scores):
            from scipy.signal import lfilter

            moves = lfilter([1 - self.memory], [1, -self.memory], smoothed - smoothed[0], axis=0)
            smoothed = smoothed[0] + moves
        labels: NDArray[np.intp] = smoothed.argmax(axis=1)
        return labels
