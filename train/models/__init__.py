"""Our scikit-learn estimators, and the registry of classifiers."""

from typing import Any

from .anfis import ANFIS
from .bayes import LDA, Bayes
from .fuzzy import FuzzyExpert, FuzzyTree
from .lvq import GLVQ, GMLVQ
from .scaler import ClippedScaler

CLASSIFIERS: dict[str, type[Any]] = {
    "glvq": GLVQ,
    "gmlvq": GMLVQ,
    "fuzzy-expert": FuzzyExpert,
    "fuzzy-tree": FuzzyTree,
    "anfis": ANFIS,
    "bayes": Bayes,
    "lda": LDA,
}

__all__ = [
    "ANFIS",
    "CLASSIFIERS",
    "GLVQ",
    "GMLVQ",
    "LDA",
    "Bayes",
    "ClippedScaler",
    "FuzzyExpert",
    "FuzzyTree",
]
