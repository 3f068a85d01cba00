"""Fuzzy expert systems (Tsipouras, Exarchos and Fotiadis, 2006): crisp rules, softened, tuned."""

from dataclasses import fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import check_random_state

from ..vocabulary import Vocabulary
from .base import Classifier, Floats
from .multistart import multistart
from .pruned_tree import tree_rules
from .rule_base import MOST_CONDITIONS, RuleBase
from .rule_text import RuleError, parse_rules

# Slopes are in logistic units for each standard deviation of their feature.
_MIN_SLOPE, _MAX_SLOPE, _CRISP_SLOPE = 0.5, 64.0, 2e4
_EXPERT_SLOPE, _TREE_SLOPE = 8.0, 1.0  # initial; a written threshold is trusted more
_SOFTMAX_GAIN = 16.0
_MAX_ROWS = 6000
_MAX_EFFECTIVE_ROWS = 1000  # further rows are mostly more beats of the same patients


class _Fuzzy(Classifier):
    """Tuning and scoring, wherever the rules came from."""

    crisp: bool
    starts: int
    iterations: int
    stiffness: float

    @property
    def rule_base(self) -> RuleBase:
        """The fitted rules. Their arrays are the attributes `inputs_`, `centers_` and so on."""
        return RuleBase(*(getattr(self, f"{field.name}_") for field in fields(RuleBase)))

    def _scores(self, rows: Floats) -> Floats:
        return self.rule_base.scores(rows, len(self.classes_))

    def _change_units(self, middle: Floats, half: Floats) -> None:
        self.centers_: Floats = (self.centers_ - middle[self.inputs_]) / half[self.inputs_]
        self.slopes_: Floats = self.slopes_ * half[self.inputs_]

    def _finish_fit(
        self, rules: RuleBase, rows: Floats, labels: NDArray[np.intp], random: np.random.RandomState
    ) -> Self:
        self._check_counts(starts=0, iterations=1)
        self._check_numbers(stiffness=1e3)
        stds = _feature_stds(rows)[rules.inputs]
        if self.crisp:
            rules = replace(rules, slopes=_CRISP_SLOPE / stds)
        elif self.starts:
            subset = random.permutation(len(rows))[:_MAX_ROWS]
            targets = np.eye(len(self.classes_))[labels[subset]]
            rules = self._tune(rules, rows[subset], targets, stds, random)
        for name, array in vars(rules).items():
            setattr(self, f"{name}_", array)
        return self

    def _tune(
        self,
        rules: RuleBase,
        rows: Floats,
        targets: Floats,
        stds: Floats,
        random: np.random.RandomState,
    ) -> RuleBase:
        """Search centres, log slopes, and the log weights of rules that have no terms."""
        count, free = len(stds), ~rules.terms.any(axis=1)
        initial = np.concatenate(
            [rules.centers / stds, np.log(rules.slopes * stds), np.log(rules.weights[free])]
        )
        sizes = [count, count, free.sum()]
        spread = np.repeat([0.2, 0.6, 0.3], sizes)

        def rules_at(point: Floats) -> RuleBase:
            centers, slopes, free_weights = np.split(point, [count, 2 * count])
            weights = rules.weights.copy()
            weights[free] = np.exp(free_weights)
            return replace(
                rules, centers=centers * stds, slopes=np.exp(slopes) / stds, weights=weights
            )

        def cost(point: Floats) -> tuple[float, Floats]:
            error, centers, slopes, weights = rules_at(point).error(rows, targets, _SOFTMAX_GAIN)
            gradient = np.concatenate([centers * stds, slopes, weights[free]])
            shift = (point - initial) / spread
            penalty = self.stiffness / min(len(rows), _MAX_EFFECTIVE_ROWS)
            return error + penalty * shift @ shift, gradient + 2 * penalty * shift / spread

        seen = rows[:, rules.inputs] / stds
        low, high = np.repeat(np.log([[_MIN_SLOPE, 0.01], [_MAX_SLOPE, 1]]), sizes[1:], axis=1)
        bounds = Bounds(np.append(seen.min(axis=0), low), np.append(seen.max(axis=0), high))
        settings = {"starts": self.starts, "iterations": self.iterations}
        return rules_at(multistart(cost, initial, spread, bounds, random=random, **settings))


class FuzzyExpert(_Fuzzy):
    r"""Rules that a person wrote, with thresholds and softness tuned to the data.

    Parameters
    ----------
    rules
        The text of a rule file. Features go by their column names, or as x0, x1 and so on.
    crisp
        Keep the thresholds as written, and as hard steps.
    starts
        The maximum number of local searches. 0 softens the rules and leaves them untuned.
    iterations
        The maximum number of steps in each search.
    stiffness
        The penalty for moving a parameter from its initial value, in rows' worth of error.
    random_state
        The seed, or a NumPy `RandomState`.

    Examples
    --------
    >>> rules = "fast if x0 > 100\notherwise normal"
    >>> rates, labels = [[60], [75], [110], [140]], ["normal", "normal", "fast", "fast"]
    >>> model = FuzzyExpert(rules, starts=0).fit(rates, labels)
    >>> model.predict([[70], [130]]).tolist()
    ['normal', 'fast']

    """

    def __init__(
        self,
        rules: str = "",
        *,
        crisp: bool = False,
        starts: int = 8,
        iterations: int = 150,
        stiffness: float = 0.3,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.rules = rules
        self.crisp = crisp
        self.starts = starts
        self.iterations = iterations
        self.stiffness = stiffness
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, vocabulary: Vocabulary | None = None) -> Self:
        """Parse the rules, and tune them.

        Parameters
        ----------
        X
            The training rows, with a column for each feature.
        y
            The class of each row.
        vocabulary
            The names and physical units of the columns, where X has been scaled.

        Returns
        -------
        Self
            The fitted estimator.

        Raises
        ------
        ValueError
            If the rules cannot be parsed, a parameter is out of range, or the data is not finite or
            has only one class.

        """
        rows, labels = self._begin_fit(X, y)
        if not isinstance(self.rules, str) or not self.rules.strip():
            raise RuleError("there are no rules for this task. Give them with --rules FILE.")
        width = rows.shape[1]
        words = vocabulary or Vocabulary(
            list(getattr(self, "feature_names_in_", [f"x{i}" for i in range(width)])),
            [""] * width,
            np.zeros(width),
            np.ones(width),
            [str(label) for label in self.classes_],
        )
        rules = parse_rules(self.rules, words, (_EXPERT_SLOPE / _feature_stds(rows)).tolist())
        return self._finish_fit(rules, rows, labels, check_random_state(self.random_state))


class FuzzyTree(_Fuzzy):
    """Rules read off an information-gain tree with C4.5's pruning, then softened and tuned.

    Parameters
    ----------
    max_leaves
        The number of leaves to which the tree may grow, best split first, before it is pruned.
    min_leaf
        The minimum number of rows in a leaf.
    confidence
        The confidence level of the pessimistic error. Lower values prune harder.
    crisp
        Keep the tree's hard splits.
    starts
        The maximum number of local searches. 0 softens the rules and leaves them untuned.
    iterations
        The maximum number of steps in each search.
    stiffness
        The penalty for moving a parameter from its initial value, in rows' worth of error.
    random_state
        The seed, or a NumPy `RandomState`.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn.preprocessing import scale
    >>> X, y = load_wine(return_X_y=True)
    >>> X = scale(X)
    >>> model = FuzzyTree(max_leaves=4, starts=1, random_state=0).fit(X, y)
    >>> len(model.rule_base.labels)  # a rule for each leaf
    4

    """

    def __init__(
        self,
        max_leaves: int = 32,
        *,
        min_leaf: int = 2,
        confidence: float = 0.25,
        crisp: bool = False,
        starts: int = 4,
        iterations: int = 100,
        stiffness: float = 0.15,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.max_leaves = max_leaves
        self.min_leaf = min_leaf
        self.confidence = confidence
        self.crisp = crisp
        self.starts = starts
        self.iterations = iterations
        self.stiffness = stiffness
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Grow and prune the tree, then soften and tune its rules.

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
        self._check_counts(max_leaves=2, min_leaf=1)
        self._check_numbers(max_leaves=MOST_CONDITIONS + 1, confidence=0.5)
        rows, labels = self._begin_fit(X, y)
        random = check_random_state(self.random_state)
        tree = DecisionTreeClassifier(
            criterion="entropy",
            max_leaf_nodes=self.max_leaves,
            min_samples_leaf=self.min_leaf,
            random_state=random,
        )
        rules = tree_rules(tree.fit(rows, labels).tree_, self.confidence)
        rules = replace(rules, slopes=_TREE_SLOPE / _feature_stds(rows)[rules.inputs])
        return self._finish_fit(rules, rows, labels, random)


def _feature_stds(rows: Floats) -> Floats:
    stds = rows.std(axis=0)
    return np.where(stds > 1e-12 * np.abs(rows).max(axis=0), stds, 1.0)
