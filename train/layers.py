"""Dense layers and their activations, which the trained network and its table both use."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Activation:
    """A function of each unit's sum."""

    function: Callable[[Floats], Floats]
    operator: str
    """Its name in ONNX."""
    is_bounded: bool = False
    """Its values lie within +-1."""


ACTIVATIONS = {
    "identity": Activation(np.asarray, "Identity"),
    "relu": Activation(lambda sums: np.maximum(sums, 0), "Relu"),
    "logistic": Activation(lambda sums: (1 + np.tanh(sums / 2)) / 2, "Sigmoid", is_bounded=True),
    "tanh": Activation(np.tanh, "Tanh", is_bounded=True),
}
"""In the order of their numbers in a table."""


@dataclass(frozen=True, eq=False)
class Layer:
    """`activation(weights @ inputs + biases)`, clipped to `+-limit`."""

    weights: Floats
    biases: Floats
    activation: str
    limit: float = np.inf

    def unclipped(self, rows: Floats) -> Floats:
        """The layer's outputs for rows of inputs, before the limit."""
        return ACTIVATIONS[self.activation].function(rows @ self.weights.T + self.biases)
