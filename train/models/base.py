"""What all our classifiers have in common: a score for each class, of which the highest wins."""

from abc import ABC, abstractmethod
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

Floats = NDArray[np.float64]

_ROWS_AT_ONCE = 4096


class Classifier(ClassifierMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A scikit-learn classifier whose scores a table can reproduce."""

    _converts: ClassVar[tuple[str, ...]] = ()
    """The scikit-learn estimators that `_convert` takes, in words."""

    def class_scores(self, X: ArrayLike) -> Floats:
        """Score every class.

        Parameters
        ----------
        X
            Rows of the features that it was fitted on.

        Returns
        -------
        ndarray
            A score for each row and class; the higher, the likelier.

        Raises
        ------
        NotFittedError
            Before `fit`.
        """
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        parts = np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
        return np.vstack([self._scores(part) for part in parts])

    def decision_function(self, X: ArrayLike) -> Floats:
        """Score rows as scikit-learn's classifiers do.

        Parameters
        ----------
        X
            Rows of the features that it was fitted on.

        Returns
        -------
        ndarray
            `class_scores`; for two classes, the second's lead over the first.

        Raises
        ------
        NotFittedError
            Before `fit`.
        """
        scores = self.class_scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Label rows.

        Parameters
        ----------
        X
            Rows of the features that it was fitted on.

        Returns
        -------
        ndarray
            The class with the highest score; on a tie, the first.

        Raises
        ------
        NotFittedError
            Before `fit`.
        """
        winners = self.class_scores(X).argmax(axis=1)
        labels: NDArray[Any] = self.classes_[winners]
        return labels

    @abstractmethod
    def _scores(self, rows: Floats) -> Floats:
        """`class_scores` for rows that have been checked."""

    @classmethod
    def _convert(cls, estimator: Any) -> Any:
        """One of this class that decides as a fitted scikit-learn estimator does, or else None."""
        return None

    def _change_units(self, middle: Floats, half: Floats) -> None:
        """Take `z` in place of `middle + half * z`, with the same decisions."""
        raise NotImplementedError

    @property
    def _needs_one_scale(self) -> bool:
        """Whether `_change_units` needs the same `half` for all inputs, as plain distances do."""
        return False

    def _calibrate(self, rows: Floats) -> None:
        """Learn from typical rows any range that a table has to bound."""

    @staticmethod
    def _spread(labels: NDArray[np.intp], most: int) -> NDArray[np.intp]:
        """The indices of about `most` rows, taken evenly from each class."""
        by_class = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        return np.sort(np.concatenate([own[:: -(-len(labels) // most)] for own in by_class]))

    def _begin_fit(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, NDArray[np.intp]]:
        """Check the data and set `classes_`. Returns the rows, and an index into it for each."""
        rows, targets = validate_data(self, X, y, dtype=np.float64, order="C")
        check_classification_targets(targets)
        self.classes_, labels = np.unique(targets, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("training needs at least two classes, and the data has one class.")
        return rows, labels

    def _check_counts(self, **least: int) -> None:
        """Check that each named parameter is a whole number of at least so much."""
        for name, low in least.items():
            check_scalar(getattr(self, name), name, Integral, min_val=low)

    def _check_numbers(self, **most: float) -> None:
        """Check that each named parameter is a number from 0 to so much."""
        for name, high in most.items():
            if np.isnan(check_scalar(getattr(self, name), name, Real, min_val=0, max_val=high)):
                raise ValueError(f"{name} must be a number, not NaN.")
