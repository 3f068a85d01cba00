"""From an interpreted graph to one of our estimators."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...train.conversion import Converted
from ...train.layers import ACTIVATIONS, Layer
from ...train.models.bayes import LDA
from ...train.models.network import MLP
from ...train.models.svm import SVM
from ...train.models.trees import Boosted, Forest
from ...train.steps import Affine
from .classifiers import two_sided
from .graph_file import GraphError
from .tensors import Activated, Columns, Grove, Label, Machine

_TIE_BREAK = 1e-4  # of one tree's vote, which is a few counts of a table's leaf


def convert(label: Label, order: NDArray[np.intp]) -> Converted:
    """The model with its classes in a new order: `order` lists their places in the graph."""
    estimator: Any
    if isinstance(label.scores, Machine):
        before, estimator = _features(label.scores.inputs), _svm(label.scores, order)
    else:
        scores = _raw(label.scores).only(order)
        _check_finite(scores.map.matrix, scores.map.shift)
        if isinstance(scores.source, Grove):
            before = _features(scores.source.inputs)
            estimator = _trees(scores.source, scores.map, order)
        else:
            before, estimator = _dense(scores)
    return Converted.of(before, estimator, label.classes[order])


def _raw(scores: Columns) -> Columns:
    """Scores in the same order, from before any last softmax or sigmoid."""
    while isinstance(source := scores.source, Activated) and source.function != "relu":
        matrix, shift = scores.map.matrix, scores.map.shift
        is_alike = np.array_equal(matrix, matrix[0, 0] * np.eye(scores.width)) and not np.ptp(shift)
        if is_alike and matrix[0, 0] > 0:
            scores = source.inputs
        elif matrix.shape == (1, 2) and source.function == "logistic":  # such as 1 - p beside p
            slope = matrix[0, 1] - matrix[0, 0]
            if not 0 < (tie := (shift[0] - shift[1]) / slope) < 1:
                raise GraphError("it gives every row the same label. Check how it was converted.")
            lead = source.inputs.rescaled(shift=np.log((1 - tie) / tie))
            scores = two_sided(lead.rescaled(gain=np.sign(slope)))
        else:
            break
    return scores


def _check_finite(*arrays: Any) -> None:
    if not all(np.isfinite(each).all() for each in arrays):
        raise GraphError("it holds NaN or infinity, or divides by zero. Train the model again.")


def _features(inputs: Columns) -> Affine:
    if inputs.source is not None:
        raise GraphError(
            "a step before its classifier, such as a Normalizer or another model, is not linear. "
            "Use only scalers, PCA, imputers and column selection there."
        )
    _check_finite(inputs.map.matrix, inputs.map.shift)
    return inputs.map


def _trees(grove: Grove, after: Affine, order: NDArray[np.intp]) -> Any:
    trees = [replace(tree, values=tree.values @ after.matrix) for tree in grove.trees]
    biases = after.shift
    if grove.is_forest and (np.diff(order) < 0).any():  # a tie still goes to the graph's first
        biases = biases - _TIE_BREAK * grove.weight * order
    estimator = Forest(len(trees)) if grove.is_forest else Boosted(len(trees))
    return estimator.take(trees, grove.weight, biases, single=grove.inputs.is_single)


def _dense(scores: Columns) -> tuple[Affine, Any]:
    """A linear model or a network. All that comes before the first layer is folded into it."""
    layers: list[Layer] = []
    function = "identity"
    while True:
        _check_finite(scores.map.matrix, scores.map.shift)
        layers.insert(0, Layer(scores.map.matrix.T, scores.map.shift, function))
        if (source := scores.source) is None:
            break
        if isinstance(source, Grove) or source.function not in ACTIVATIONS:
            raise GraphError(
                "it computes further with the output of a Softmax, a Normalizer, an Exp or trees. "
                "Between layers, use Relu, Tanh or Sigmoid."
            )
        scores, function = source.inputs, source.function

    first = layers[0]
    if not len(used := np.flatnonzero(first.weights.any(axis=0))):
        raise GraphError("its scores depend on no feature. Train the model again.")
    before = replace(Affine.identity(first.weights.shape[1]), fills=scores.map.fills).only(used)
    layers[0] = replace(first, weights=first.weights[:, used])
    if len(layers) == 1:
        return before, LDA._of_weights(layers[0].weights, first.biases)
    return before, MLP([len(each.biases) for each in layers[:-1]], first.activation).take(layers)


def _svm(machine: Machine, order: NDArray[np.intp]) -> Any:
    _check_finite(machine.vectors, machine.duals, machine.biases, machine.gamma)
    count = len(order)
    owners, classes = np.repeat(np.arange(count), machine.counts)[:, None], np.arange(count)
    firsts, seconds = np.triu_indices(count, 1)

    # Signed in favour of the vector's own class, or of the row's, these do not depend on the order.
    pulls, leads = np.zeros((len(owners), count)), np.zeros((count, count))
    pulls[owners != classes] = machine.duals.ravel()
    pulls *= np.sign(classes - owners)
    leads[firsts, seconds], leads[seconds, firsts] = machine.biases, -machine.biases

    moved = np.argsort(np.argsort(order)[owners[:, 0]], kind="stable")
    owners = np.repeat(classes, machine.counts[order])[:, None]
    vectors, duals = machine.vectors[moved], pulls[moved][:, order] * np.sign(classes - owners)
    pair_weights = duals[:, seconds] * (owners == firsts) + duals[:, firsts] * (owners == seconds)
    sign = -1 if count == 2 else 1  # as scikit-learn has it
    fitted = SimpleNamespace(
        classes_=classes,
        support_vectors_=vectors,
        n_support_=machine.counts[order],
        dual_coef_=sign * duals[owners != classes].reshape(-1, count - 1).T,
        coef_=sign * pair_weights.T @ vectors,
        intercept_=sign * leads[order[firsts], order[seconds]],
    )
    return SVM("rbf" if machine.gamma else "linear").adopt(fitted, machine.gamma)
