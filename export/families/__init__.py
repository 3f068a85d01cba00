"""The registry of classifier families."""

from typing import Any

from .anfis import Anfis
from .family import Family
from .gaussian import Gaussian
from .linear import Linear
from .prototypes import Prototypes
from .rules import Rules
from .svm import Svm

FAMILIES: tuple[type[Family], ...] = (
    Prototypes,
    Rules,
    Anfis,
    Linear,
    Gaussian,
    Svm,
)
BY_ID = {family.id: family for family in FAMILIES}


def family_of(estimator: Any) -> type[Family]:
    """The family that exports one of our fitted estimators."""
    return next(family for family in FAMILIES if family.takes(estimator))


__all__ = ["BY_ID", "Family", "family_of"]
