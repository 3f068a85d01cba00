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
    kernel
        `"rbf"` or `"linear"`.
    C
        The penalty on margin violations. Higher values regularise less.
    gamma
        The RBF kernel's coefficient, or `"scale"` or `"auto"` as for SVC.
    class_weight
        `"balanced"`, or a factor on `C` for each label.
    max_rows
        Larger training sets are thinned evenly to about this size, to bound the number of support
        vectors.

    Attributes
    ----------
    vectors_
        The support vectors, class after class; for a linear kernel, each pair's normal.
    vector_counts_
        The number of vectors of each class.
    duals_
        For each vector, its weight against each other class.
    pair_biases_
        The bias of each pair of classes, in the order (0, 1), (0, 2), (1, 2), (0, 3) and so on.
    gamma_
        The kernel's coefficient, or 0 for a linear kernel.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn.preprocessing import scale
    >>> X, y = load_wine(return_X_y=True)
    >>> X = scale(X)
    >>> SVM(C=10).fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9
    True

    """

    _converts = ("SVC (linear or rbf)",)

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
        """Train an SVC, and keep what it learnt as arrays.

        Parameters
        ----------
        X
            The training rows, with a column for each feature.
        y
            The class of each row.

        Returns
        -------
        Self
            The fitted estimator.

        Raises
        ------
        ValueError
            If a parameter is out of range, or the data is not finite or has only one class.

        """
        rows, labels = self._begin_fit(X, y)
        self._check_counts(max_rows=2)
        kept = self._spread(labels, self.max_rows)
        rows, labels = rows[kept], labels[kept]
        gamma = 1 / (rows.shape[1] * (rows.var() or 1)) if self.gamma == "scale" else self.gamma
        settings = self.get_params() | {"gamma": 1 / rows.shape[1] if gamma == "auto" else gamma}
        del settings["max_rows"]
        self._check_kernel()
        return self.adopt(SVC(**settings).fit(rows, self.classes_[labels]), settings["gamma"])

    def adopt(self, svc: SVC, gamma: float) -> Self:
        """Take what a fitted SVC has learnt.

        Parameters
        ----------
        svc
            A fitted SVC whose kernel is this estimator's.
        gamma
            The RBF coefficient that it was fitted with, as a number.

        Returns
        -------
        Self
            The fitted estimator.

        Raises
        ------
        ValueError
            If the kernel is neither linear nor RBF.

        """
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

    @classmethod
    def _convert(cls, estimator: Any) -> Any:
        is_svc = isinstance(estimator, SVC)  # whose fitted gamma has no public name
        return cls(estimator.kernel).adopt(estimator, estimator._gamma) if is_svc else None

    @property
    def _needs_one_scale(self) -> bool:
        return bool(self.gamma_)

    def _change_units(self, middle: Floats, half: Floats) -> None:
        """Radial vectors are points, which move. Linear ones are weights, which scale."""
        if self.gamma_:
            self.vectors_ = (self.vectors_ - middle) / half
            self.gamma_ *= half[0] ** 2
        else:
            self.pair_biases_ = self.pair_leads(middle[None])[0]
            self.vectors_ = self.vectors_ * half

    def _check_kernel(self) -> None:
        if self.kernel not in {"linear", "rbf"}:
            raise ValueError(f"kernel must be 'linear' or 'rbf', not {self.kernel!r}.")

    def _scores(self, rows: Floats) -> Floats:
        return worst_leads(self.pair_leads(rows), len(self.classes_))

    def pair_leads(self, rows: Floats) -> Floats:
        """Compute the one-against-one decision values.

        Parameters
        ----------
        rows
            A row for each example.

        Returns
        -------
        numpy.ndarray
            A column for each pair of classes, in the order of `pair_biases_`. A positive value
            favours the pair's first class.

        """
        if self.gamma_:
            values = np.exp(-self.gamma_ * cdist(rows, self.vectors_, "sqeuclidean"))
        else:
            values = rows @ self.vectors_.T
        return np.asarray(
            values @ pair_weights(self.duals_, self.vector_counts_) + self.pair_biases_
        )
