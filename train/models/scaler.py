"""The scaler that a trained model shares with its table."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data


class ClippedScaler(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Standardises integer features, and clips them.

    A table must bound its inputs. Training with the same bound, and with whole-number centres,
    leaves rounding as the only difference between the two.

    Parameters
    ----------
    limit
        The bound, in standard deviations.
    columns
        The indices of the features to keep, or None for all.

    Attributes
    ----------
    columns_
        The indices of the kept features.
    center_
        The mean of each, rounded to a whole number.
    scale_
        The standard deviation of each, but at least 1.

    """

    def __init__(self, limit: float = 6.0, columns: Sequence[int] | None = None) -> None:
        self.columns = columns
        self.limit = limit

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn each feature's centre and scale.

        Parameters
        ----------
        X
            The training rows, with a column for each feature.
        y
            Ignored.

        Returns
        -------
        Self
            The fitted scaler.

        """
        rows = validate_data(self, X, dtype=np.float64)
        self.columns_ = np.arange(rows.shape[1]) if self.columns is None else np.array(self.columns)
        rows = rows[:, self.columns_]
        self.center_: NDArray[np.float64] = np.rint(rows.mean(axis=0))
        self.scale_: NDArray[np.float64] = np.maximum(rows.std(axis=0), 1.0)
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        """Standardise and clip rows.

        Parameters
        ----------
        X
            A row for each example, with every feature that `fit` was given.

        Returns
        -------
        numpy.ndarray
            The kept features, in standard deviations.

        """
        check_is_fitted(self)
        rows: NDArray[np.float64] = validate_data(self, X, dtype=np.float64, reset=False)
        return np.clip(
            (rows[:, self.columns_] - self.center_) / self.scale_, -self.limit, self.limit
        )
