"""Our scikit-learn estimators, and the registry of classifiers."""

from typing import Any

from ..registries import load
from .scaler import ClippedScaler

_PLACES = {
    "lvq1": "lvq:LVQ1",
    "glvq": "lvq:GLVQ",
    "gmlvq": "lvq:GMLVQ",
    "fuzzy-expert": "fuzzy:FuzzyExpert",
    "fuzzy-tree": "fuzzy:FuzzyTree",
    "anfis": "anfis:ANFIS",
    "bayes": "bayes:Bayes",
    "lda": "bayes:LDA",
    "svm": "svm:SVM",
    "forest": "trees:Forest",
    "boosted": "trees:Boosted",
    "mlp": "network:MLP",
    "knn": "neighbours:KNN",
}
CLASSIFIERS: dict[str, type[Any]] = {name: load(__name__, at) for name, at in _PLACES.items()}

__all__ = ["CLASSIFIERS", "ClippedScaler"]
