"""scikit-learn's fitted estimators as our own, with the same decisions."""

import copy
from typing import Any

import numpy as np

from ..train.models.base import Classifier
from .families import FAMILIES


def convert(estimator: Any) -> Any:
    """A new estimator of ours that decides alike, with the indices of the classes as its labels."""
    converted = (family.convert(estimator) for family in FAMILIES)
    is_ours = isinstance(estimator, Classifier)
    ours = copy.deepcopy(estimator) if is_ours else next(filter(None, converted), None)
    if ours is None:
        known = ", ".join(name for family in FAMILIES for name in family.converts)
        raise ValueError(
            f"{estimator!r} cannot be exported. End the Pipeline with one of Vitalbit's "
            f"estimators, or one of: {known}."
        )
    vars(ours).pop("feature_names_in_", None)
    ours.classes_ = np.arange(len(estimator.classes_))
    ours.n_features_in_ = estimator.n_features_in_
    return ours
