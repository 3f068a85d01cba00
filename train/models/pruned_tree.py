"""A decision tree, pruned as C4.5 prunes, and read off as rules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from .rule_base import RuleBase


def pessimistic_errors(count: float, errors: float, confidence: float) -> float:
    """A leaf's errors at the upper limit of the binomial's one-sided confidence interval."""
    return float(count * betaincinv(errors + 1, count - errors, 1 - confidence))


def tree_rules(tree: Any, confidence: float) -> RuleBase:
    """From scikit-learn's `tree_`: a rule for each leaf, and a condition for each split."""
    splits: list[int] = []
    _prune(tree, 0, confidence, splits)
    splits.sort()
    if not splits:  # one rule that always holds; a table needs a condition, used or not
        label, unused = tree.value[0].argmax(axis=1), np.zeros((1, 1), np.int8)
        return RuleBase(np.zeros(1, np.intp), np.zeros(1), np.ones(1), unused, label, np.ones(1))

    leaves: list[tuple[int, NDArray[np.int8]]] = []
    stack = [(0, np.zeros(len(splits), np.int8))]
    while stack:
        node, terms = stack.pop()
        if node not in splits:
            leaves.append((int(tree.value[node].argmax()), terms))
            continue
        for child, sign in (tree.children_right[node], 1), (tree.children_left[node], -1):
            stack.append((child, np.where(np.equal(splits, node), np.int8(sign), terms)))
    leaves.sort(key=lambda leaf: leaf[0])
    return RuleBase(
        inputs=tree.feature[splits],
        centers=tree.threshold[splits],
        slopes=np.ones(len(splits)),
        terms=np.array([terms for _, terms in leaves]),
        labels=np.array([label for label, _ in leaves]),
        weights=np.ones(len(leaves)),
    )


def _prune(tree: Any, node: int, confidence: float, splits: list[int]) -> float:
    """Add the splits that survive under `node` to `splits`, and return its expected errors."""
    count = tree.n_node_samples[node]
    as_leaf = pessimistic_errors(count, round(count * (1 - tree.value[node].max())), confidence)
    if tree.children_left[node] < 0:
        return as_leaf
    below: list[int] = []
    children = tree.children_left[node], tree.children_right[node]
    as_split = sum(_prune(tree, child, confidence, below) for child in children)
    if as_split < as_leaf:
        splits += [node, *below]
    return min(as_split, as_leaf)
