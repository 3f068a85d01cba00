"""From a trained model to its table."""

import numpy as np

from ..train.model import Model
from .decider import IntegerDecider
from .families import family_of
from .scaler import IntegerScaler
from .table import Table, assemble

_KNOWN_ANSWERS = 2


def quantise(model: Model) -> Table:
    """The model in fixed point. The same model always gives the same bytes."""
    integers = family_of(model.estimator).quantise(model.estimator, model.scaler.limit)
    center, scale = model.scaler.center_[integers.columns], model.scaler.scale_[integers.columns]
    rows = np.linspace(0, len(model.calibration) - 1, _KNOWN_ANSWERS, dtype=int)
    return assemble(
        task=model.task,
        classifier_name=model.classifier,
        classes=model.classes,
        front_end=model.front_end,
        scaler=IntegerScaler.quantise(
            model.scaler.columns_[integers.columns], center, integers.unit / scale, integers.limit
        ),
        classifier=integers.classifier,
        decider=IntegerDecider.quantise(model.decider, len(model.classes), integers.score_unit),
        questions=model.calibration[rows],
    )
