"""The k nearest neighbours."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.neighbors import KNeighborsClassifier

from .base import Classifier, Floats

_MOST_NEIGHBOURS = 64


class KNN(Classifier):
    """A class's score is the sum of the weights of its rows among the `k` nearest.

    Parameters
    ----------
    k
        How many rows vote, at most 64.
    weights
        `uniform`, or `distance` for one over the distance.
    max_rows
        About the most training rows to keep. Each class keeps its share.
    """

    _converts = ("KNeighbors (Euclidean)",)

    def __init__(self, k: int = 5, weights: str = "uniform", *, max_rows: int = 600) -> None:
        self.k, self.weights, self.max_rows = k, weights, max_rows

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Keep the rows, or an even spread of them."""
        rows, labels = self._begin_fit(X, y)
        self._check_counts(k=1, max_rows=1)
        kept = self._spread(labels, self.max_rows)
        return self._keep(rows[kept], labels[kept])

    def _keep(self, rows: Floats, labels: ArrayLike) -> Self:
        if self.weights not in {"uniform", "distance"} or self.k > _MOST_NEIGHBOURS:
            raise ValueError(
                f"k-NN takes at most {_MOST_NEIGHBOURS} neighbours, with the weights 'uniform' or "
                f"'distance'; not {self.k} and {self.weights!r}."
            )
        self.neighbours_, self.labels_ = np.array(rows, np.float64), np.asarray(labels, np.intp)
        # Nearer than this, all distances weigh the same, as they must in a table.
        self.nearest_ = 1e-4 * float(np.ptp(self.neighbours_, axis=0).max() or 1)
        return self

    def _scores(self, rows: Floats) -> Floats:
        distances = cdist(rows, self.neighbours_)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : self.k]
        weights = 1 / np.maximum(np.take_along_axis(distances, nearest, 1), self.nearest_)
        votes = np.eye(len(self.classes_))[self.labels_[nearest]]
        return np.asarray(
            (votes * (weights[..., None] if self.weights == "distance" else 1)).sum(1)
        )

    @classmethod
    def _convert(cls, estimator: Any) -> Any:
        if (
            not isinstance(estimator, KNeighborsClassifier)
            or estimator.effective_metric_ != "euclidean"
        ):
            return None
        ours = cls(
            estimator.n_neighbors, estimator.weights or "uniform", max_rows=len(estimator._y)
        )
        return ours._keep(estimator._fit_X, estimator._y)  # it has no public name for its rows

    @property
    def _needs_one_scale(self) -> bool:
        return True

    def _change_units(self, middle: Floats, half: Floats) -> None:
        self._keep((self.neighbours_ - middle) / half, self.labels_)
