"""Our scikit-learn estimators, and the registry of classifiers."""

from typing import Any

from .anfis import ANFIS
from .fuzzy import FuzzyExpert, FuzzyTree
from .lvq import GLVQ, GMLVQ
from .scaler import ClippedScaler

CLASSIFIERS: dict[str, type[Any]] = {
    "glvq": GLVQ,
    "gmlvq": GMLVQ,
    "fuzzy-expert": FuzzyExpert,
    "fuzzy-tree": FuzzyTree,
    "anfis": ANFIS,
}

__all__ = ["ANFIS", "CLASSIFIERS", "GLVQ", "GMLVQ", "ClippedScaler", "FuzzyExpert", "FuzzyTree"]
