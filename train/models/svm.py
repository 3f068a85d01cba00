"""Support vector machines, trained by scikit-learn and kept as plain arrays."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from sklearn.svm import SVC

from ..pairs import pair_weights, worst_leads
from .base import Classifier, Floats


class SVM(Classifier):
    """`sklearn.svm.SVC`, with a linear or an RBF kernel, for any number of classes.

    A class's score is its worst decision against any other. That agrees with SVC's vote whenever
    one class wins all its pairs, and unlike a vote it has a margin.

    Parameters
    ----------
    kernel, C, gamma, class_weight : as for SVC.
    max_rows : of more than about this, each class is thinned evenly, to bound the vectors.

    Attributes
    ----------
    vectors_ : the support vectors, class after class; for a linear kernel, each pair's normal.
    vector_counts_ : for each class.
    duals_ : for each vector, its weight against each other class.
    pair_biases_ : for the pairs (0, 1), (0, 2), (1, 2), (0, 3), ...; a lead is the first class's.
    gamma_ : 0 for a linear kernel.

    """

    def __init__(
        self,
        kernel: str = "rbf",
        *,
        C: float = 1.0,
        gamma: str | float = "scale",
        class_weight: str | Mapping[Any, float] | None = None,
        max_rows: int = 5000,
    ) -> None:
        self.max_rows = max_rows
        self.kernel = kernel
        self.C = C
        self.gamma = gamma
        self.class_weight = class_weight

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train an SVC, and keep what it learnt."""
        rows, labels = self._begin_fit(X, y)
        self._check_counts(max_rows=2)
        by_class = [np.flatnonzero(labels == label) for label in range(len(self.classes_))]
        kept = np.sort(np.concatenate([i[:: -(-len(rows) // self.max_rows)] for i in by_class]))
        rows, labels = rows[kept], labels[kept]
        gamma = 1 / (rows.shape[1] * (rows.var() or 1)) if self.gamma == "scale" else self.gamma
        settings = self.get_params() | {"gamma": 1 / rows.shape[1] if gamma == "auto" else gamma}
        del settings["max_rows"]
        self._check_kernel()
        return self.adopt(SVC(**settings).fit(rows, self.classes_[labels]), settings["gamma"])

    def adopt(self, svc: SVC, gamma: float) -> Self:
        """Take what a fitted SVC has learnt."""
        self._check_kernel()
        self.classes_ = svc.classes_
        # For two classes, scikit-learn turns libsvm's signs round.
        classes, sign = len(self.classes_), -1 if len(self.classes_) == 2 else 1
        firsts, seconds = np.triu_indices(classes, 1)
        self.pair_biases_: Floats = sign * svc.intercept_[np.lexsort([firsts, seconds])]
        if self.kernel == "rbf":
            self.vectors_: Floats = svc.support_vectors_
            self.vector_counts_: NDArray[np.intp] = svc.n_support_.astype(np.intp)
            self.duals_: Floats = sign * svc.dual_coef_.T
        else:
            self.vectors_ = sign * svc.coef_
            self.vector_counts_ = np.bincount(firsts, minlength=classes)
            self.duals_ = np.eye(classes - 1)[seconds - 1]
        self.gamma_ = float(gamma) if self.kernel == "rbf" else 0.0
        return self

    def _check_kernel(self) -> None:
        if self.kernel not in {"linear", "rbf"}:
            raise ValueError(f"kernel must be 'linear' or 'rbf', not {self.kernel!r}.")

    def _scores(self, rows: Floats) -> Floats:
        return worst_leads(self.pair_leads(rows), len(self.classes_))

    def pair_leads(self, rows: Floats) -> Floats:
        """For each row and pair of classes, the first's lead."""
        if self.gamma_:
            values = np.exp(-self.gamma_ * cdist(rows, self.vectors_, "sqeuclidean"))
        else:
            values = rows @ self.vectors_.T
        return np.asarray(
            values @ pair_weights(self.duals_, self.vector_counts_) + self.pair_biases_
        )
