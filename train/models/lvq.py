"""Learning vector quantisation: a row takes the class of its nearest prototype."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import eigh
from scipy.spatial.distance import cdist
from sklearn.utils import check_random_state
from sklearn.utils.class_weight import compute_class_weight

from ...c_kernels.lvq import lvq_epoch
from .base import Classifier, Floats
from .codebook import allocate_prototypes, kmeans_centers, sampling_order


class GLVQ(Classifier):
    """Generalised LVQ (Sato and Yamada, 1996), with any number of prototypes a class.

    Prototypes start at k-means centres of their class. Online gradient descent then lowers
    `sigmoid(steepness * (near - far) / (near + far))`, where `near` and `far` are a row's squared
    distances to the nearest prototype of its own class and of any other.

    Parameters
    ----------
    prototypes_per_class
        The number of prototypes of each class: one count, or one for each class in sorted order.
    n_prototypes
        A total to divide in proportion to class size. It overrides `prototypes_per_class`.
    learning_rate
        The prototypes' step in the first epoch, which then falls linearly. It does not depend on
        the data's scale.
    epochs
        The number of passes over the data.
    steepness
        The slope of the cost's sigmoid. Higher values heed only the rows near a boundary.
    class_weight
        `"balanced"`, or a weight for each label. Rows are visited in proportion to their weight.
    random_state
        The seed, or a NumPy `RandomState`.

    Attributes
    ----------
    prototypes_
        A row for each prototype, in the units of X, class after class.
    prototype_counts_
        The number of prototypes of each of `classes_`.
    cost_
        The mean cost in each epoch.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn.preprocessing import scale
    >>> X, y = load_wine(return_X_y=True)
    >>> X = scale(X)
    >>> GLVQ(prototypes_per_class=2, random_state=0).fit(X, y).prototypes_.shape
    (6, 13)

    """

    _is_lvq1 = False

    def __init__(
        self,
        prototypes_per_class: int | Sequence[int] = 1,
        *,
        n_prototypes: int | None = None,
        learning_rate: float = 0.03,
        epochs: int = 30,
        steepness: float = 4.0,
        class_weight: str | Mapping[Any, float] | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.prototypes_per_class = prototypes_per_class
        self.n_prototypes = n_prototypes
        self.learning_rate = learning_rate
        self.epochs = epochs
        self.steepness = steepness
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the prototypes.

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
        self._check_counts(epochs=0)
        self._check_numbers(learning_rate=1e3, steepness=1e3)
        rows, labels = self._begin_fit(X, y)
        targets = self.classes_[labels]
        weights = compute_class_weight(self.class_weight, classes=self.classes_, y=targets)
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
            raise ValueError("class weights must be finite, not negative, and not all 0.")

        # Train at unit variance, so that one learning rate suits any data.
        center, spread = rows.mean(axis=0), np.sqrt(rows.var(axis=0).mean()) or 1.0
        rows = (rows - center) / spread
        random = check_random_state(self.random_state)
        class_sizes = np.bincount(labels)
        counts = allocate_prototypes(class_sizes, self.prototypes_per_class, self.n_prototypes)
        visits = np.bincount(labels, weights[labels]) / weights[labels].mean()
        counts = np.minimum(counts, np.maximum(np.rint(visits), 1)).astype(np.intp)
        prototypes = np.vstack(
            [kmeans_centers(rows[labels == c], n, random) for c, n in enumerate(counts)]
        )
        self.prototype_counts_ = counts
        self._run_epochs(rows, labels.astype(np.int32), weights[labels], prototypes, random)
        self.prototypes_: Floats = prototypes * spread + center
        return self

    def project(self, rows: Floats) -> Floats:
        """Map rows into the space where distances are measured.

        Parameters
        ----------
        rows
            A row for each example, in the units of X.

        Returns
        -------
        numpy.ndarray
            The rows unchanged, since GLVQ has no projection.

        """
        return rows

    def _scores(self, rows: Floats) -> Floats:
        """Minus the squared distance to each class's nearest prototype."""
        distances = cdist(self.project(rows), self.project(self.prototypes_), "sqeuclidean")
        firsts = np.cumsum(self.prototype_counts_) - self.prototype_counts_
        return -np.minimum.reduceat(distances, firsts, axis=1)

    @property
    def _needs_one_scale(self) -> bool:
        return not hasattr(self, "omega_")  # a projection can take up a scale for each input

    def _change_units(self, middle: Floats, half: Floats) -> None:
        self.prototypes_ = (self.prototypes_ - middle) / half
        if hasattr(self, "omega_"):
            self.omega_ *= half

    def _initial_omega(self, rows: Floats, labels: NDArray[np.int32]) -> tuple[Floats, float]:
        """The projection that training moves in place, and its learning rate."""
        return np.empty((0, rows.shape[1])), 0.0

    def _run_epochs(
        self,
        rows: Floats,
        labels: NDArray[np.int32],
        weights: Floats,
        prototypes: Floats,
        random: np.random.RandomState,
    ) -> None:
        visits = sampling_order(weights, random)
        omega, omega_rate = self._initial_omega(rows[visits], labels[visits])
        class_of = np.repeat(np.arange(len(self.classes_), dtype=np.int32), self.prototype_counts_)
        # The gradient falls as distances grow, and unprojected ones grow with the feature count.
        rate = self.learning_rate * (1 if len(omega) or self._is_lvq1 else rows.shape[1])
        self.cost_ = np.array(
            [
                lvq_epoch(
                    rows,
                    labels,
                    sampling_order(weights, random),
                    prototypes,
                    class_of,
                    omega,
                    prototype_rate=rate * decay,
                    omega_rate=omega_rate * decay,
                    steepness=self.steepness,
                    lvq1=self._is_lvq1,
                )
                for decay in np.linspace(1, 0, self.epochs, endpoint=False)
            ]
        )


class GMLVQ(GLVQ):
    """Generalised matrix LVQ (Schneider, Biehl and Hammer, 2009): GLVQ with a learnt projection.

    Parameters
    ----------
    prototypes_per_class
        The number of prototypes of each class: one count, or one for each class in sorted order.
    n_prototypes
        A total to divide in proportion to class size. It overrides `prototypes_per_class`.
    rank
        The number of rows of the projection: at most, and by default, the number of features.
    start
        The projection's initial axes: `"principal"` components, or Fisher's `"discriminant"` axes,
        which overfit less where a few subjects give many rows.
    shrinkage
        What the discriminant start adds to the variances within classes.
    learning_rate
        The prototypes' step in the first epoch, which then falls linearly. It does not depend on
        the data's scale.
    omega_learning_rate
        The projection's step in the first epoch.
    epochs
        The number of passes over the data.
    steepness
        The slope of the cost's sigmoid. Higher values heed only the rows near a boundary.
    class_weight
        `"balanced"`, or a weight for each label. Rows are visited in proportion to their weight.
    random_state
        The seed, or a NumPy `RandomState`.

    Attributes
    ----------
    omega_
        The projection, with a Frobenius norm of 1. The other attributes are those of `GLVQ`.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn.preprocessing import scale
    >>> X, y = load_wine(return_X_y=True)
    >>> X = scale(X)
    >>> model = GMLVQ(rank=2, random_state=0).fit(X[::2], y[::2])
    >>> model.omega_.shape
    (2, 13)
    >>> model.score(X[1::2], y[1::2]) > 0.9
    True

    """

    def __init__(
        self,
        prototypes_per_class: int | Sequence[int] = 1,
        *,
        n_prototypes: int | None = None,
        rank: int | None = None,
        start: str = "principal",
        shrinkage: float = 0.1,
        learning_rate: float = 0.03,
        omega_learning_rate: float = 0.002,
        epochs: int = 30,
        steepness: float = 4.0,
        class_weight: str | Mapping[Any, float] | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        super().__init__(
            prototypes_per_class,
            n_prototypes=n_prototypes,
            learning_rate=learning_rate,
            epochs=epochs,
            steepness=steepness,
            class_weight=class_weight,
            random_state=random_state,
        )
        self.rank = rank
        self.start = start
        self.shrinkage = shrinkage
        self.omega_learning_rate = omega_learning_rate

    @property
    def feature_importances_(self) -> Floats:
        """Each feature's share of the distance: the diagonal of the relevance matrix."""
        relevances: Floats = np.square(self.omega_).sum(axis=0)
        return relevances

    def project(self, rows: Floats) -> Floats:
        """Map rows into the space where distances are measured.

        Parameters
        ----------
        rows
            A row for each example, in the units of X.

        Returns
        -------
        numpy.ndarray
            The rows times the transpose of `omega_`, with `rank` columns.

        """
        return rows @ self.omega_.T

    def _initial_omega(self, rows: Floats, labels: NDArray[np.int32]) -> tuple[Floats, float]:
        self._check_numbers(omega_learning_rate=1e3, shrinkage=1e3)
        if self.rank is not None:
            self._check_counts(rank=1)
        if self.start not in {"principal", "discriminant"}:
            raise ValueError(f"start must be 'principal' or 'discriminant', not {self.start!r}.")
        centred, within = rows - rows.mean(axis=0), np.eye(rows.shape[1])
        if self.start == "discriminant":
            means = np.zeros((len(self.classes_), rows.shape[1]))
            np.add.at(means, labels, centred / np.bincount(labels)[labels, None])
            residuals = centred - means[labels]
            within = max(self.shrinkage, 1e-9) * within + residuals.T @ residuals / len(rows)
            centred = means[labels] + 0.1 * residuals  # spare axes follow the variance
        axes = eigh(centred.T @ centred, within)[1].T[::-1][: self.rank]
        self.omega_: Floats = np.ascontiguousarray(axes / np.linalg.norm(axes))
        return self.omega_, self.omega_learning_rate


class LVQ1(GLVQ):
    """Kohonen's LVQ1: the nearest prototype moves toward a row of its class, or away from another.

    Dead prototypes, which end up nearest to no training row, are removed; each class keeps one.

    Parameters
    ----------
    prototypes_per_class
        The number of prototypes of each class: one count, or one for each class in sorted order.
    n_prototypes
        A total to divide in proportion to class size. It overrides `prototypes_per_class`.
    learning_rate
        The prototypes' step in the first epoch, which then falls linearly. It does not depend on
        the data's scale.
    epochs
        The number of passes over the data.
    class_weight
        `"balanced"`, or a weight for each label. Rows are visited in proportion to their weight.
    random_state
        The seed, or a NumPy `RandomState`.

    Attributes
    ----------
    prototypes_
        A row for each prototype, in the units of X, class after class.
    prototype_counts_
        The number of prototypes of each of `classes_`.
    cost_
        The error rate in each epoch.

    """

    _is_lvq1 = True
    steepness = 1.0

    def __init__(
        self,
        prototypes_per_class: int | Sequence[int] = 1,
        *,
        n_prototypes: int | None = None,
        learning_rate: float = 0.1,
        epochs: int = 50,
        class_weight: str | Mapping[Any, float] | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.prototypes_per_class = prototypes_per_class
        self.n_prototypes = n_prototypes
        self.learning_rate = learning_rate
        self.epochs = epochs
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the prototypes, and remove the dead ones.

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
        super().fit(X, y)
        rows, _ = self._begin_fit(X, y)
        distances = cdist(rows, self.prototypes_, "sqeuclidean")
        class_of = np.repeat(np.arange(len(self.classes_)), self.prototype_counts_)
        kept = np.isin(np.arange(len(class_of)), distances.argmin(axis=1))
        for label in np.setdiff1d(class_of, class_of[kept]):
            kept[np.where(class_of == label, distances.min(axis=0), np.inf).argmin()] = True
        self.prototypes_ = self.prototypes_[kept]
        self.prototype_counts_ = np.bincount(class_of[kept])
        return self
