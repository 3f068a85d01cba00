"""Our scikit-learn estimators, and the registry of classifiers."""

from typing import Any

from .lvq import GLVQ, GMLVQ
from .scaler import ClippedScaler

CLASSIFIERS: dict[str, type[Any]] = {
    "glvq": GLVQ,
    "gmlvq": GMLVQ,
}

__all__ = ["CLASSIFIERS", "GLVQ", "GMLVQ", "ClippedScaler"]
