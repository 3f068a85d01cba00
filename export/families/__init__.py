"""The registry of classifier families."""

from .anfis import Anfis
from .family import Family
from .prototypes import Prototypes
from .rules import Rules

FAMILIES: tuple[type[Family], ...] = (
    Prototypes,
    Rules,
    Anfis,
)

BY_ID = {family.id: family for family in FAMILIES}
BY_CLASSIFIER = {name: family for family in FAMILIES for name in family.classifiers}

__all__ = ["BY_CLASSIFIER", "BY_ID", "Family"]
