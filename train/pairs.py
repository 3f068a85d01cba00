"""One-against-one decisions. Pairs are numbered (0, 1), (0, 2), (1, 2), (0, 3), ..."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def pairs_of(class_count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each class and each other in turn: their pair, and 1 if the class is its first, or -1."""
    own, turn = np.indices((class_count, class_count - 1))
    other = turn + (turn >= own)
    first, second = np.minimum(own, other), np.maximum(own, other)
    return second * (second - 1) // 2 + first, np.sign(other - own)


def pair_weights(duals: Floats, counts: NDArray[np.intp]) -> Floats:
    """Each vector's weight in every pair, from its weights against the other classes."""
    weights = np.zeros((len(duals), len(counts) * (len(counts) - 1) // 2))
    np.put_along_axis(weights, pairs_of(len(counts))[0].repeat(counts, axis=0), duals, axis=1)
    return weights


def worst_leads(leads: Floats, class_count: int) -> Floats:
    """For each row and class, its least lead over any other."""
    pairs, signs = pairs_of(class_count)
    worst: Floats = (leads[:, pairs] * signs).min(axis=2)
    return worst
