"""Forests and boosted trees. scikit-learn grows them, and they are kept as plain arrays."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import ensemble
from sklearn.tree import DecisionTreeClassifier

from ..ensembles import Ensemble, Tree
from .base import Classifier, Floats

FORESTS = (DecisionTreeClassifier, ensemble.RandomForestClassifier, ensemble.ExtraTreesClassifier)
BOOSTERS = (ensemble.GradientBoostingClassifier, ensemble.HistGradientBoostingClassifier)

_FARTHEST_COUNT = 2**31 - 2**16


class TreeClassifier(Classifier):
    """A class's score is `weight_` times the sum of the trees' leaves, plus its bias."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Grow the trees."""
        rows, labels = self._begin_fit(X, y)
        grown = self._convert(self._grower().fit(rows, labels))
        self.__dict__.update({k: v for k, v in vars(grown).items() if k not in grown.get_params()})
        return self

    def take(
        self, trees: Iterable[Tree], weight: float, biases: Floats, *, single: bool = True
    ) -> Self:
        """Take these trees as the fitted ones. With `single`, they compare in float32."""
        joined, self._is_strict = Ensemble.of(trees)
        self.__dict__.update(
            {f"{field.name}_": getattr(joined, field.name) for field in fields(joined)}
        )
        self.weight_, self.biases_, self._is_single = weight, np.asarray(biases, np.float64), single
        return self

    def ensemble(self) -> Ensemble:
        """The fitted trees."""
        return Ensemble(*(getattr(self, f"{field.name}_") for field in fields(Ensemble)))

    def move_to_counts(self, zero: Floats, step: Floats, is_whole: NDArray[np.bool_]) -> None:
        """Take whole numbers `n` where the trees took `zero + step * n`, with the same splits.

        Where `is_whole`, an input only ever has such values, and a split is exact. Elsewhere `n`
        is a rounded value, and an input that equals a threshold must still go the same way.
        """
        trees = self.ensemble()
        zero, step, thresholds = zero[trees.inputs], step[trees.inputs], trees.thresholds
        exact = np.clip((thresholds - zero) / step, -_FARTHEST_COUNT, _FARTHEST_COUNT)
        nearest = np.rint(exact)
        value = zero + step * nearest
        value = value.astype(np.float32).astype(np.float64) if self._is_single else value
        is_over = np.where(self._is_strict, value >= thresholds, value > thresholds)
        is_known = is_whole[trees.inputs] | (np.abs(exact - nearest) < 1e-3)
        # Measurements are short decimals, and a threshold between two of them is often a third.
        decimal = np.char.mod("%.6g", thresholds).astype(np.float64).astype(np.float32)
        is_rounded_up = (decimal > thresholds) & (
            decimal - thresholds <= np.spacing(np.abs(decimal))
        )
        is_equal_over = self._is_strict | is_rounded_up & self._is_single
        self.thresholds_ = nearest - np.where(is_known, is_over, is_equal_over) + 0.5

    def _grower(self) -> Any:
        raise NotImplementedError

    def _scores(self, rows: Floats) -> Floats:
        return np.asarray(self.weight_ * self.ensemble().sums(rows) + self.biases_)


class Forest(TreeClassifier):
    """A random forest. A score is the mean over the trees of the class's share of the leaf.

    Parameters
    ----------
    trees
        How many.
    max_leaves
        The most leaves in a tree.
    class_weight
        None, `"balanced"`, or a weight for each class.
    random_state
        Seeds the rows and features that each tree sees.
    """

    _converts = ("DecisionTree", "RandomForest", "ExtraTrees")

    def __init__(
        self,
        trees: int = 24,
        max_leaves: int = 48,
        *,
        class_weight: Any = None,
        random_state: int | None = None,
    ) -> None:
        self.trees, self.max_leaves = trees, max_leaves
        self.class_weight, self.random_state = class_weight, random_state

    def _grower(self) -> Any:
        self._check_counts(trees=1, max_leaves=2)
        return ensemble.RandomForestClassifier(
            self.trees,
            max_leaf_nodes=self.max_leaves,
            class_weight=self.class_weight,
            random_state=self.random_state,
        )

    @classmethod
    def _convert(cls, estimator: Any) -> Any:
        if not isinstance(estimator, FORESTS):
            return None
        grown = [each.tree_ for each in getattr(estimator, "estimators_", [estimator])]
        shares = (tree.value[:, 0] / tree.value[:, 0].sum(axis=1, keepdims=True) for tree in grown)
        trees = map(_tree_of, grown, shares)
        return cls(len(grown)).take(trees, 1 / len(grown), np.zeros(len(estimator.classes_)))


class Boosted(TreeClassifier):
    """Gradient-boosted trees. Scores are log odds: each round adds a tree for each class.

    Parameters
    ----------
    rounds
        How many. Two classes need only one tree a round.
    max_leaves
        The most leaves in a tree.
    learning_rate
        The share of each tree that is added.
    class_weight
        None, `"balanced"`, or a weight for each class.
    random_state
        Seeds the sample from which thresholds are chosen.
    """

    _converts = ("GradientBoosting", "HistGradientBoosting")

    def __init__(
        self,
        rounds: int = 30,
        max_leaves: int = 12,
        *,
        learning_rate: float = 0.15,
        class_weight: Any = None,
        random_state: int | None = None,
    ) -> None:
        self.rounds, self.max_leaves, self.learning_rate = rounds, max_leaves, learning_rate
        self.class_weight, self.random_state = class_weight, random_state

    def _grower(self) -> Any:
        self._check_counts(rounds=1, max_leaves=2)
        return ensemble.HistGradientBoostingClassifier(
            max_iter=self.rounds,
            max_leaf_nodes=self.max_leaves,
            learning_rate=self.learning_rate,
            l2_regularization=1.0,  # or a leaf of near-certain rows takes a huge value
            early_stopping=False,
            class_weight=self.class_weight,
            random_state=self.random_state,
        )

    @classmethod
    def _convert(cls, estimator: Any) -> Any:
        if not isinstance(estimator, BOOSTERS):
            return None
        # With two classes, the one tree of a round gives the second its lead.
        places = np.eye(len(estimator.classes_))[int(len(estimator.classes_) == 2) :]
        # Neither booster has a public name for its starting scores, nor the second for its trees.
        if isinstance(estimator, ensemble.GradientBoostingClassifier):
            if estimator.init not in (None, "zero"):
                raise ValueError(f"{estimator.init!r} cannot be exported. Leave init at None.")
            start = estimator._raw_predict_init(np.zeros((1, estimator.n_features_in_)))[0]
            trees = [
                _tree_of(each.tree_, each.tree_.value[:, 0] * place)
                for stage in estimator.estimators_
                for each, place in zip(stage, places, strict=True)
            ]
            return cls(len(estimator.estimators_)).take(
                trees, estimator.learning_rate, start @ places
            )
        if estimator.is_categorical_ is not None:
            raise ValueError("HistGradientBoosting's categorical features cannot be exported.")
        trees = [
            _histogram_tree(each.nodes, place)
            for stage in estimator._predictors
            for each, place in zip(stage, places, strict=True)
        ]
        start = np.ravel(estimator._baseline_prediction)
        return cls(estimator.n_iter_).take(trees, 1.0, start @ places, single=False)


def _tree_of(grown: Any, values: Floats) -> Tree:
    children = np.column_stack([grown.children_left, grown.children_right])
    return Tree(grown.feature, grown.threshold, children, values)


def _histogram_tree(nodes: NDArray[Any], place: Floats) -> Tree:
    children = np.column_stack([nodes["left"], nodes["right"]]).astype(np.intp)
    children[nodes["is_leaf"] != 0] = -1
    return Tree(
        nodes["feature_idx"], nodes["num_threshold"], children, nodes["value"][:, None] * place
    )
