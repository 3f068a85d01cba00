"""ANFIS (Jang, 1993): a first-order Sugeno system, trained by the hybrid rule."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve
from scipy.special import softmax
from sklearn.utils import check_random_state

from .base import Classifier, Floats
from .codebook import kmeans_centers

_MAX_OFFSET = 8.0  # from a rule's centre, in widths
_MIN_WIDTH, _MAX_WIDTH = 0.2, 20.0  # in standard deviations
_MAX_ROWS = 6000


class ANFIS(Classifier):
    """Rules with a Gaussian premise over all inputs, and a linear output for each class.

    Rules start at k-means centres of each class, since a grid over many inputs would not fit a
    device. Each epoch solves for the outputs by least squares, and then moves the premises down the
    gradient. Strengths are normalised by a softmax, which cannot divide by zero.

    Parameters
    ----------
    rules_per_class
        The number of clusters, and so of rules, for each class.
    epochs
        The number of rounds of least squares and gradient descent.
    learning_rate
        Adam's step for the premises, in standard deviations.
    ridge
        The penalty on the outputs' weights, in rows' worth of error.
    random_state
        The seed, or a NumPy `RandomState`.

    Attributes
    ----------
    centers_
        The centres of the Gaussians, with a row for each rule, in the units of X.
    widths_
        Their standard deviations, laid out like `centers_`.
    weights_
        The outputs' weights, by rule, class and feature.
    biases_
        The outputs' constants, by rule and class.

    """

    reach = _MAX_OFFSET
    """A membership falls no further beyond this many widths from its centre."""

    def __init__(
        self,
        rules_per_class: int = 2,
        *,
        epochs: int = 15,
        learning_rate: float = 0.03,
        ridge: float = 0.1,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.rules_per_class = rules_per_class
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.ridge = ridge
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Cluster each class, then train the premises and the outputs.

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
        self._check_counts(rules_per_class=1, epochs=0)
        self._check_numbers(learning_rate=10, ridge=1e9)
        rows, labels = self._begin_fit(X, y)
        random = check_random_state(self.random_state)
        mean, spread = rows.mean(axis=0), np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), 1)
        rows = (rows - mean) / spread

        by_class = [rows[labels == label] for label in range(len(self.classes_))]
        count = self.rules_per_class
        centers = np.vstack([kmeans_centers(r, min(count, len(r)), random) for r in by_class])
        premises = np.stack([centers, np.zeros_like(centers)])  # centres and log widths
        subset = random.permutation(len(rows))[:_MAX_ROWS]
        rows, targets = rows[subset], np.eye(len(self.classes_))[labels[subset]]

        momentum, mean_square = np.zeros_like(premises), np.zeros_like(premises)
        for epoch in range(1, self.epochs + 1):
            gradient = premise_gradient(
                rows, targets, premises, self._solve(rows, targets, premises)
            )
            momentum += 0.2 * (gradient - momentum)
            mean_square += (np.square(gradient) - mean_square) / epoch
            premises -= self.learning_rate * momentum / (np.sqrt(mean_square) + 1e-12)
            premises[0] = np.clip(premises[0], rows.min(axis=0), rows.max(axis=0))
            premises[1] = np.clip(premises[1], *np.log([_MIN_WIDTH, _MAX_WIDTH]))

        outputs = self._solve(rows, targets, premises)
        self.centers_: Floats = premises[0] * spread + mean
        self.widths_: Floats = np.exp(premises[1]) * spread
        self.weights_: Floats = outputs[:, :-1].transpose(0, 2, 1) / spread
        self.biases_: Floats = outputs[:, -1] - self.weights_ @ mean
        return self

    def _scores(self, rows: Floats) -> Floats:
        strengths, _ = _firing_strengths(rows, self.centers_, self.widths_)
        outputs = np.tensordot(rows, self.weights_, (1, 2)) + self.biases_
        scores: Floats = np.einsum("nr,nrc->nc", strengths, outputs)
        return scores

    def _change_units(self, middle: Floats, half: Floats) -> None:
        self.biases_, self.weights_ = self.biases_ + self.weights_ @ middle, self.weights_ * half
        self.centers_, self.widths_ = (self.centers_ - middle) / half, self.widths_ / half

    def _solve(self, rows: Floats, targets: Floats, premises: Floats) -> Floats:
        """The least-squares outputs, by rule, feature and class; the last feature is a constant."""
        strengths, _ = _firing_strengths(rows, premises[0], np.exp(premises[1]))
        design = (strengths[:, :, None] * _with_ones(rows)[:, None]).reshape(len(rows), -1)
        normal = design.T @ design + max(self.ridge, 1e-6) * np.eye(design.shape[1])
        outputs: Floats = solve(normal, design.T @ targets, assume_a="pos")
        return outputs.reshape(strengths.shape[1], -1, targets.shape[1])


def premise_gradient(rows: Floats, targets: Floats, premises: Floats, outputs: Floats) -> Floats:
    """Half the squared error's gradient by the centres and by the logs of the widths."""
    widths = np.exp(premises[1])
    strengths, offsets = _firing_strengths(rows, premises[0], widths)
    consequents = np.tensordot(_with_ones(rows), outputs, (1, 1))
    scores = np.einsum("nr,nrc->nc", strengths, consequents)
    errors = scores - targets
    by_log_strength = strengths * np.einsum("nrc,nc->nr", consequents - scores[:, None], errors)
    by_offset = by_log_strength[:, :, None] * np.where(np.abs(offsets) < _MAX_OFFSET, offsets, 0)
    return np.stack([by_offset.sum(axis=0) / widths, (by_offset * offsets).sum(axis=0)])


def _firing_strengths(rows: Floats, centers: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Each rule's normalised firing strength, and each row's offsets from the centres in widths."""
    offsets = np.clip((rows[:, None] - centers) / widths, -_MAX_OFFSET, _MAX_OFFSET)
    return softmax(-0.5 * np.square(offsets).sum(axis=2), axis=1), offsets


def _with_ones(rows: Floats) -> Floats:
    return np.column_stack([rows, np.ones(len(rows))])
