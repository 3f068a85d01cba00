"""The classifiers of `ai.onnx.ml`. Each gives a label and scores."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...c_kernels._native import lib
from ...train.ensembles import Tree
from ...train.steps import Floats
from .graph_file import AGAIN, GraphError, array_of
from .operators import Attributes, Operator, class_labels, columns
from .tensors import RANKED, Columns, Grove, Label, Machine

MOST_TREE_NODES = 250_000
MOST_TREES = 10_000

_LEAF = b"LEAF"
_SPLITS = (b"BRANCH_LEQ", b"BRANCH_LT", b"BRANCH_GT", b"BRANCH_GTE")
_LARGEST_SINGLE = float(np.finfo(np.float32).max)


def _classes(given: Attributes) -> NDArray[Any]:
    classes = class_labels(given)
    check_class_count(len(classes))
    return classes


def check_class_count(count: int) -> None:
    """Refuse a model whose classes a table cannot hold."""
    if not 2 <= count <= lib.VB_MAX_CLASSES:
        raise GraphError(
            f"it has {count:,} classes, and a table takes 2 to {lib.VB_MAX_CLASSES}. "
            "Train it on that many."
        )


def two_sided(lead: Columns) -> Columns:
    """Two classes' scores, from the lead of the second."""
    return lead.times(np.array([[-0.5, 0.5]]))


def _outputs(given: Attributes, scores: Columns, classes: NDArray[Any]) -> tuple[Label, Columns]:
    is_raw = given.get("post_transform", b"NONE") == b"NONE"
    return Label(scores, classes), scores if is_raw else scores.activated(RANKED)


def _linear(given: Attributes, rows: Any) -> tuple[Label, Columns]:
    classes = _classes(given)
    weights = np.reshape(given["coefficients"], (-1, columns(rows).width))
    scores = rows.times(weights.T).rescaled(shift=given.get("intercepts", 0))
    return _outputs(given, two_sided(scores) if scores.width == 1 else scores, classes)


def _support_vectors(given: Attributes, rows: Any) -> tuple[Label]:
    classes, kernel = _classes(given), given.get("kernel_type", b"LINEAR").decode()
    if kernel not in {"LINEAR", "RBF"}:
        raise GraphError(f"its kernel is {kernel}. Use a linear or an RBF kernel.")
    counts = np.reshape(given["vectors_per_class"], len(classes))
    gamma = given["kernel_params"][0] if kernel == "RBF" else 0.0
    if counts.min() < 0 or (kernel == "RBF" and not gamma > 0):
        raise ValueError("a count of vectors, or gamma, is out of range")
    machine = Machine(
        columns(rows),
        np.reshape(given["support_vectors"], (counts.sum(), rows.width)),
        counts,
        np.reshape(given["coefficients"], (len(classes) - 1, counts.sum())).T,
        np.reshape(given["rho"], len(classes) * (len(classes) - 1) // 2),
        gamma,
    )
    return (Label(machine, classes),)


def _tree_ensemble(given: Attributes, rows: Any) -> tuple[Label, Columns]:
    classes, nodes = _classes(given), _Nodes(given, columns(rows).width)
    voted, weights = np.array(given["class_ids"], np.intp), _numbers(given, "class_weights")
    if voted.min() < 0 or voted.max() >= len(classes) or not np.isfinite(weights).all():
        raise ValueError("a leaf's class or weight is out of range")
    values = np.zeros((len(nodes.keys), len(classes)))
    np.add.at(values, (nodes.find(given["class_treeids"], given["class_nodeids"]), voted), weights)
    starts = _numbers(given, "base_values")
    if len(starts) not in {0, len(classes)} and (len(starts), len(classes)) != (1, 2):
        raise ValueError(f"it has {len(starts)} base values for {len(classes)} classes")
    starts = np.resize(starts, len(classes))

    # A forest's leaves come divided by the count of trees. Undoing that, and its rounding, keeps
    # a tied vote tied.
    count = len(nodes.roots)
    is_forest = given.get("post_transform", b"NONE") == b"NONE" and weights.min() >= 0
    if is_forest:
        values = np.round(values * count, 6)
    if len(classes) == 2 and np.ptp(voted) == 0:
        # Whichever class the leaves name, their sum is the second's: its share, or its log odds.
        second, start = values[:, voted[0]], starts[voted[0]]
        values = np.column_stack([1 - second if is_forest else 0 * second, second])
        starts = np.array([-start if is_forest else 0, start])

    inputs, thresholds = _before_rescaling(rows, nodes)
    trees = [
        Tree(
            nodes.inputs[root:end],
            thresholds[root:end],
            np.maximum(nodes.children[root:end] - root, -1),
            values[root:end],
            nodes.is_strict[root:end],
        )
        for root, end in zip(nodes.roots, [*nodes.roots[1:], len(values)], strict=True)
    ]
    grove = Grove(inputs, trees, 1 / count if is_forest else 1.0, bool(is_forest))
    return _outputs(given, Columns.of(grove, len(classes)).rescaled(shift=starts), classes)


class _Nodes:
    """The nodes of all the trees, checked. Each tree's lie together, with its root first."""

    def __init__(self, given: Attributes, width: int) -> None:
        trees = np.array(given["nodes_treeids"], np.int64)
        self.roots = np.flatnonzero(np.append(True, np.diff(trees) != 0))
        if len(trees) > MOST_TREE_NODES or len(self.roots) > MOST_TREES:
            raise GraphError(
                f"it has {len(trees):,} nodes in {len(self.roots):,} trees, and the limits are "
                f"{MOST_TREE_NODES:,} and {MOST_TREES:,}. Train fewer or smaller trees."
            )
        self.keys = _keys(trees, given["nodes_nodeids"])
        self._order = np.argsort(self.keys)
        if len(np.unique(self.keys)) < len(trees) or len(np.unique(trees)) < len(self.roots):
            raise ValueError("a node or a tree is listed twice")

        for mode in set(given["nodes_modes"]) - {_LEAF, *_SPLITS}:
            raise GraphError(
                f"it has a split of the kind {mode.decode()}, as a categorical feature makes. "
                "Train on numbers, with a column for each category."
            )
        modes = np.reshape(given["nodes_modes"], len(trees))
        is_split = modes != _LEAF
        self.is_strict = np.isin(modes, [b"BRANCH_LT", b"BRANCH_GTE"])
        self.inputs = np.where(is_split, np.reshape(given["nodes_featureids"], len(trees)), 0)
        thresholds = np.where(is_split, _numbers(given, "nodes_values").reshape(len(trees)), 0)
        self.thresholds = np.clip(thresholds, -_LARGEST_SINGLE / 2, _LARGEST_SINGLE / 2)
        if self.inputs.min() < 0 or self.inputs.max() >= width or np.isnan(thresholds).any():
            raise ValueError(f"a split has no threshold, or is on none of the {width} features")

        self.children = np.full((len(trees), 2), -1)
        for side, name in enumerate(("nodes_truenodeids", "nodes_falsenodeids")):
            numbers = np.reshape(given[name], len(trees))
            self.children[is_split, side] = self.find(trees[is_split], numbers[is_split])
        is_reversed = np.isin(modes, [b"BRANCH_GT", b"BRANCH_GTE"])
        self.children[is_reversed] = self.children[is_reversed, ::-1]
        if np.bincount(np.append(self.children[is_split], self.roots)).max() > 1:
            raise GraphError(f"a tree leads back to one of its own nodes. {AGAIN}")

    def find(self, trees: Any, numbers: Any) -> NDArray[np.intp]:
        """The places of nodes, from their trees and their numbers within them."""
        keys = _keys(trees, numbers)
        found = self._order[np.searchsorted(self.keys, keys, sorter=self._order) % len(self.keys)]
        if (self.keys[found] != keys).any():
            raise ValueError("a tree refers to a node that it does not have")
        return found


def _keys(trees: Any, numbers: Any) -> NDArray[np.int64]:
    pairs = np.array([trees, numbers], np.int64)
    if ((pairs < 0) | (pairs >= 2**31)).any():
        raise ValueError("the number of a tree or a node is out of range")
    return np.asarray(pairs[0] << 31 | pairs[1])


def _numbers(given: Attributes, name: str) -> Floats:
    tensor = given.get(f"{name}_as_tensor")
    return np.array(given.get(name, []) if tensor is None else array_of(tensor), np.float64).ravel()


def _before_rescaling(rows: Columns, nodes: _Nodes) -> tuple[Columns, Floats]:
    """The features themselves, with thresholds that split them as the graph splits `rows`.

    XGBoost's thresholds are values of the data, so the last bit of a scaler's float32 arithmetic
    decides their side. That arithmetic never falls as its input rises, which allows a bisection.
    """
    arithmetic = rows.arithmetic
    if arithmetic is None or not len(arithmetic):
        return rows, nodes.thresholds

    def single(rank: NDArray[np.int64]) -> NDArray[np.float32]:
        return np.copysign(np.abs(rank).astype(np.int32).view(np.float32), rank, dtype=np.float32)

    farthest = int(np.float32(_LARGEST_SINGLE / 2).view(np.int32))
    over = np.full(len(nodes.inputs), farthest, np.int64)
    under = -over
    while (over - under > 1).any():
        middle = (under + over) // 2
        values = single(middle)
        for step in arithmetic:
            gain, divisor, shift = step[:, nodes.inputs]
            values = values * gain / divisor + shift
        is_over = np.where(nodes.is_strict, values >= nodes.thresholds, values > nodes.thresholds)
        under, over = np.where(is_over, under, middle), np.where(is_over, middle, over)
    chosen = replace(rows.map, matrix=np.sign(rows.map.matrix), shift=np.zeros(rows.width))
    thresholds = single(under + nodes.is_strict).astype(np.float64)
    return Columns(chosen), thresholds


CLASSIFIERS: dict[str, Operator] = {
    "LinearClassifier": _linear,
    "SVMClassifier": _support_vectors,
    "TreeEnsembleClassifier": _tree_ensemble,
}
