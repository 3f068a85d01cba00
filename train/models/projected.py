"""One of our classifiers behind a linear projection, as a Pipeline with PCA becomes."""

from typing import Any, Self

from numpy.typing import ArrayLike

from .base import Classifier, Floats
from .scaler import ClippedScaler

PREFIX = "projected-"
"""Before the inner classifier's name, in `Model.classifier`."""


class Projected(Classifier):
    """`inner` scores `scaler.transform(rows @ projection_.T)`. It is only ever converted to."""

    projection_: Floats
    scaler: ClippedScaler
    inner: Any

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Refuse, since the projection is the user's to choose."""
        raise TypeError("fit a Pipeline with PCA, and convert that.")

    def _scores(self, rows: Floats) -> Floats:
        scores: Floats = self.inner.class_scores(self.scaler.transform(rows @ self.projection_.T))
        return scores
