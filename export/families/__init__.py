"""The registry of classifier families."""

from typing import Any

from ...train.registries import load
from .family import Family

_PLACES = (
    "prototypes:Prototypes",
    "rules:Rules",
    "anfis:Anfis",
    "linear:Linear",
    "gaussian:Gaussian",
    "svm:Svm",
    "trees:Trees",
    "network:Network",
    "neighbours:Neighbours",
    "projected:Projected",
)
FAMILIES: tuple[type[Family], ...] = tuple(load(__name__, place) for place in _PLACES)
BY_ID = {family.id: family for family in FAMILIES}


def family_of(estimator: Any) -> type[Family]:
    """The family that exports one of our fitted estimators."""
    return next(family for family in FAMILIES if family.takes(estimator))


__all__ = ["BY_ID", "FAMILIES", "Family", "family_of"]
