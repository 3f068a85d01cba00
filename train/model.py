"""A trained model, in float64."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .decider import Decider
from .features import FrontEnd
from .features.front_end import in_order

if TYPE_CHECKING:
    from .models import ClippedScaler


UNSCORED, UNSURE = "unscored", "unsure"
"""What results say in place of a class."""


def check_class_names(classes: Iterable[str]) -> None:
    """Refuse to make a model whose answers could not be told from `UNSCORED` or `UNSURE`."""
    for name in {UNSCORED, UNSURE}.intersection(classes):
        raise ValueError(
            f"a class cannot be named {name!r}: results use that word where the model gives no "
            "class. Rename the label, or remove its rows."
        )


@dataclass(frozen=True, eq=False)
class Model:
    """A front end, a scaler and a fitted estimator, with a record of where they came from."""

    task: str
    classifier: str
    classes: tuple[str, ...]
    """The estimator's labels are indices into these."""
    front_end: FrontEnd
    scaler: "ClippedScaler"
    estimator: Any
    calibration: NDArray[np.int32]
    """Some training rows of each class, on which an export is checked."""
    provenance: Mapping[str, Any]
    """The recordings, the count of each class and the seed."""
    decider: Decider = field(default_factory=Decider)
    bits: int = 16
    """Of the table's prototypes: 16, or 8."""

    def __post_init__(self) -> None:
        if self.bits not in {8, 16}:
            raise ValueError(f"--bits must be 8 or 16, not {self.bits}.")

    def scores(self, features: ArrayLike) -> NDArray[np.float64]:
        """A score for each class, for each row of the front end's features."""
        features = in_order(features, self.front_end.feature_names)
        if not np.size(features):
            return np.empty((0, len(self.classes)))
        scores: NDArray[np.float64] = self.estimator.class_scores(self.scaler.transform(features))
        return scores

    def predict(self, features: ArrayLike) -> NDArray[np.intp]:
        """An index into `classes` for each row, taken alone: that of the highest score."""
        labels: NDArray[np.intp] = self.scores(features).argmax(axis=1)
        return labels
