"""Fuzzy rules: sigmoid conditions, joined by product, and gathered by probabilistic OR."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_expit

Floats = NDArray[np.float64]

MOST_CONDITIONS = 128
_JUST_UNDER_ONE = 1 - 1e-12


@dataclass(frozen=True, eq=False)
class RuleBase:
    """Condition `c` is `sigmoid(slopes[c] * (row[inputs[c]] - centers[c]))`."""

    inputs: NDArray[np.intp]
    centers: Floats
    slopes: Floats
    terms: NDArray[np.int8]
    """A row for each rule: 1 for each condition that it needs, -1 for each complement, else 0."""
    labels: NDArray[np.intp]
    weights: Floats
    """Each rule's weight: 1, except that a rule with no terms has this strength everywhere."""

    def scores(self, rows: Floats, class_count: int) -> Floats:
        """For each row and class, the OR of the class's rules."""
        return self._forward(rows, class_count)[2]

    def error(
        self, rows: Floats, targets: Floats, sharpness: float
    ) -> tuple[float, Floats, Floats, Floats]:
        """The mean squared error of the softened decision, and its gradients.

        A hard decision has no gradient, so a softmax of the scores stands in for it. The gradients
        are by the centres, and by the logarithms of the slopes and of the weights.
        """
        logits, strengths, scores = self._forward(rows, targets.shape[1])
        probs = np.exp(sharpness * scores)
        probs /= probs.sum(axis=1, keepdims=True)
        residual = probs - targets

        by_score = sharpness * probs * (residual - (residual * probs).sum(axis=1, keepdims=True))
        by_log_strength = (by_score * (1 - scores))[:, self.labels] * strengths / (1 - strengths)
        by_log_strength *= 2 / len(rows)
        memberships = 0.5 + 0.5 * np.tanh(logits / 2)
        by_logit = by_log_strength @ (self.terms > 0) * (1 - memberships)
        by_logit -= by_log_strength @ (self.terms < 0) * memberships
        return (
            float(np.square(residual).sum() / len(rows)),
            -by_logit.sum(axis=0) * self.slopes,
            (by_logit * logits).sum(axis=0),
            by_log_strength.sum(axis=0),
        )

    def _forward(self, rows: Floats, class_count: int) -> tuple[Floats, Floats, Floats]:
        logits = (rows[:, self.inputs] - self.centers) * self.slopes
        # log(1 - sigmoid(x)) is log(sigmoid(x)) - x.
        logs = log_expit(logits) @ (self.terms != 0).T - logits @ (self.terms < 0).T
        strengths = np.exp(np.minimum(logs, 0)) * self.weights * _JUST_UNDER_ONE
        members = self.labels[:, None] == np.arange(class_count)
        return logits, strengths, -np.expm1(np.log1p(-strengths) @ members)
