"""Our scikit-learn estimators, and the registry of classifiers."""

from typing import Any

from .anfis import ANFIS
from .bayes import LDA, Bayes
from .fuzzy import FuzzyExpert, FuzzyTree
from .lvq import GLVQ, GMLVQ, LVQ1
from .scaler import ClippedScaler
from .svm import SVM

CLASSIFIERS: dict[str, type[Any]] = {
    "lvq1": LVQ1,
    "glvq": GLVQ,
    "gmlvq": GMLVQ,
    "fuzzy-expert": FuzzyExpert,
    "fuzzy-tree": FuzzyTree,
    "anfis": ANFIS,
    "bayes": Bayes,
    "lda": LDA,
    "svm": SVM,
}

__all__ = [
    "ANFIS",
    "CLASSIFIERS",
    "GLVQ",
    "GMLVQ",
    "LDA",
    "LVQ1",
    "SVM",
    "Bayes",
    "ClippedScaler",
    "FuzzyExpert",
    "FuzzyTree",
]
