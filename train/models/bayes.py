"""Bayes' rule for Gaussian classes."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import softmax
from sklearn.covariance import shrunk_covariance

from .base import Classifier, Floats

_RIDGE = 1e-6  # of the mean variance, so that even a constant class can be inverted


class Bayes(Classifier):
    """A Gaussian with a full covariance for each class. Scores are log posteriors, less a constant.

    Parameters
    ----------
    shrinkage : from 0 to 1, of each covariance toward its mean variance. Above 0, it needs no more
        rows than features.
    pooling : from 0 to 1, of each covariance toward the mean of all. At 1 the scores are linear.
    priors : one for each class in sorted order, `"balanced"`, or None for the data's own shares.

    Attributes
    ----------
    means_, priors_ : for each class.
    whiteners_, offsets_ : a score is `offset - |whitener @ (x - mean)|^2 / 2`.
    coef_, intercept_ : instead, with a pooling of 1; a row for each class.

    """

    def __init__(
        self,
        *,
        shrinkage: float = 0.1,
        pooling: float = 0.0,
        priors: str | Sequence[float] | None = None,
    ) -> None:
        self.shrinkage = shrinkage
        self.pooling = pooling
        self.priors = priors

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Estimate each class's Gaussian."""
        self._check_numbers(shrinkage=1, pooling=1)
        rows, labels = self._begin_fit(X, y)
        fractions = np.bincount(labels) / len(labels)
        self.priors_ = self._priors(fractions)
        self.means_ = np.array([rows[labels == c].mean(axis=0) for c in range(len(fractions))])
        residuals = [rows[labels == c] - mean for c, mean in enumerate(self.means_)]
        per_class = np.array([r.T @ r / len(r) for r in residuals])
        pooled = per_class + self.pooling * (np.tensordot(self.priors_, per_class, 1) - per_class)
        ridge = _RIDGE * (rows.var(axis=0).mean() or 1) * np.eye(rows.shape[1])
        covariances = shrunk_covariance(pooled, self.shrinkage) + ridge
        return self.adopt(self.means_, covariances, self.priors_)

    def adopt(self, means: Floats, covariances: Floats, priors: Floats) -> Self:
        """Take these Gaussians as the fitted ones."""
        self.means_, self.priors_, factors = means, priors, np.linalg.cholesky(covariances)
        whiteners = np.array([solve_triangular(f, np.eye(len(f)), lower=True) for f in factors])

        for stale in ("coef_", "intercept_", "whiteners_", "offsets_"):
            self.__dict__.pop(stale, None)
        if self.pooling == 1:  # the square of x is then the same for every class
            center = self.priors_ @ self.means_
            whitened = (self.means_ - center) @ whiteners[0].T
            self.coef_: Floats = whitened @ whiteners[0]
            squares = np.square(whitened).sum(axis=1)
            self.intercept_: Floats = np.log(self.priors_) - squares / 2 - self.coef_ @ center
        else:
            self.whiteners_: Floats = whiteners
            log_dets = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
            offsets = np.log(self.priors_) - log_dets
            self.offsets_: Floats = offsets - offsets.max()
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The posterior of each class."""
        posteriors: Floats = softmax(self.class_scores(X), axis=1)
        return posteriors

    def _scores(self, rows: Floats) -> Floats:
        if hasattr(self, "coef_"):
            return np.asarray(rows @ self.coef_.T + self.intercept_)
        pairs = zip(self.means_, self.whiteners_, strict=True)
        squares = [np.square((rows - mean) @ whitener.T).sum(axis=1) for mean, whitener in pairs]
        return np.asarray(self.offsets_ - np.column_stack(squares) / 2)

    def _priors(self, fractions: Floats) -> Floats:
        if self.priors is None:
            return fractions
        balanced = isinstance(self.priors, str) and self.priors == "balanced"
        given = np.ones(len(fractions)) if balanced else np.asarray(self.priors)
        if given.shape != fractions.shape or given.dtype.kind not in "if" or not (given > 0).all():
            raise ValueError(
                f"priors must be 'balanced', or {len(fractions)} numbers above 0, "
                f"not {self.priors!r}."
            )
        return np.asarray(given / given.sum())


class LDA(Bayes):
    """`Bayes` with one covariance for all classes, and so with linear scores."""

    pooling = 1.0

    def __init__(
        self, *, shrinkage: float = 0.1, priors: str | Sequence[float] | None = None
    ) -> None:
        self.shrinkage = shrinkage
        self.priors = priors
