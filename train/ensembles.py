"""Decision trees as flat arrays, which the trained model and its table both use."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

UNBOUNDED = 2.0**31
"""The limit of the scaler before trees, which clips nothing: only a split's side matters."""


@dataclass(frozen=True, eq=False)
class Tree:
    """One tree as a library has it: its nodes in any order, with the root first."""

    inputs: NDArray[Any]
    thresholds: NDArray[Any]
    children: NDArray[Any]
    """For each node: the child at or under the threshold, then the child over it. -1 for a leaf."""
    values: Floats
    """For each node that is a leaf, what it adds to each class's score."""
    is_strict: NDArray[np.bool_] | bool = False
    """For each node: an input that equals the threshold counts as over it."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """All the nodes of some trees. A child comes after its parent, and a leaf is its own child."""

    roots: Indices
    inputs: Indices
    thresholds: Floats
    children: Indices
    values: Floats

    def __post_init__(self) -> None:
        own = np.arange(len(self.children))[:, None]
        if not ((self.children > own).all(axis=1) | (self.children == own).all(axis=1)).all():
            raise ValueError("a tree leads back to one of its own nodes")

    @classmethod
    def of(cls, trees: Iterable[Tree]) -> tuple[Self, NDArray[np.bool_]]:
        """Join trees. Also returns `is_strict` for each node."""
        parts, roots, count = [], [], 0
        for tree in trees:
            order = _parents_first(tree.children)
            numbers = np.zeros(len(tree.children), np.intp)
            numbers[order] = count + np.arange(len(order))
            is_split = tree.children[order, 0] >= 0
            parts.append(
                (
                    np.where(is_split, tree.inputs[order], 0).astype(np.intp),
                    np.where(is_split, tree.thresholds[order], 0).astype(np.float64),
                    np.where(
                        is_split[:, None], numbers[tree.children[order]], numbers[order, None]
                    ),
                    np.where(is_split[:, None], 0.0, tree.values[order]),
                    np.broadcast_to(tree.is_strict, len(numbers))[order],
                )
            )
            roots.append(count)
            count += len(order)
        *arrays, is_strict = map(np.concatenate, zip(*parts, strict=True))
        return cls(np.array(roots), *arrays), is_strict

    @property
    def is_split(self) -> NDArray[np.bool_]:
        """For each node."""
        return np.asarray(self.children[:, 0] != np.arange(len(self.children)))

    @property
    def depth(self) -> int:
        """The most splits between a root and a leaf."""
        depth, nodes, is_split = 0, self.roots, self.is_split
        while len(nodes := np.unique(self.children[nodes[is_split[nodes]]])):
            depth += 1
        return depth

    def descend(self, rows: Floats) -> Iterator[Indices]:
        """The node of each row and tree at each level, from the roots until all are leaves."""
        nodes, is_split = np.tile(self.roots, (len(rows), 1)), self.is_split
        yield nodes
        while is_split[nodes].any():
            is_over = np.take_along_axis(rows, self.inputs[nodes], 1) > self.thresholds[nodes]
            yield (nodes := self.children[nodes, is_over.astype(np.intp)])

    def leaves(self, rows: Floats) -> Indices:
        """The leaf that each row reaches in each tree."""
        for nodes in self.descend(rows):  # noqa: B007
            pass
        return nodes

    def sums(self, rows: Floats) -> Floats:
        """For each row and class, the sum over the trees, in their order."""
        sums = np.zeros((len(rows), self.values.shape[1]))
        for leaves in self.leaves(rows).T:
            sums += self.values[leaves]
        return sums


def _parents_first(children: NDArray[Any]) -> Indices:
    levels, count = [np.zeros(1, np.intp)], 1
    while len(below := children[levels[-1]][children[levels[-1], 0] >= 0].ravel()):
        levels.append(below)
        if (count := count + len(below)) > len(children) or below.min() < 0:
            raise ValueError("a tree leads back to one of its own nodes")
    return np.concatenate(levels).astype(np.intp)
