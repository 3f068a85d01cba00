"""A user's own fitted scikit-learn Pipeline, to a table."""

from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from ..train.conversion import convert
from ..train.features.front_end import in_order
from ..train.model import Model
from ..train.steps import flattened
from .bundle import export_model
from .foreign import AGREEMENT_FLOOR, check_agreement, checked_rows, on_own_features
from .quantiser import quantise
from .table import Table


def export_pipeline(
    pipeline: Any,
    calibration: ArrayLike,
    folder: str | PathLike[str],
    *,
    min_agreement: float = AGREEMENT_FLOOR,
) -> Table:
    """Write a fitted scikit-learn Pipeline's table, C header and ONNX graphs.

    Parameters
    ----------
    pipeline
        A fitted Pipeline or search, or a classifier alone. docs/own-models.md lists the steps and
        the classifiers.
    calibration
        Typical rows, which set each feature's range.
    folder
        Where the files go. It is made if it does not exist.
    min_agreement
        The least share of the calibration rows for which the table must give the Pipeline's own
        label.

    Returns
    -------
    Table
        The table that was written.

    Raises
    ------
    ValueError
        If a step cannot be exported, or the agreement is too low.
    OSError
        If a file cannot be written.
    """
    model = from_pipeline(pipeline, calibration, min_agreement=min_agreement)
    export_model(model, folder)
    return quantise(model)


def from_pipeline(
    pipeline: Any, calibration: ArrayLike, *, min_agreement: float = AGREEMENT_FLOOR
) -> Model:
    """Convert a fitted scikit-learn Pipeline to a model that decides as it does.

    Parameters
    ----------
    pipeline
        A fitted Pipeline or search, or a classifier alone. docs/own-models.md lists the steps and
        the classifiers.
    calibration
        Typical rows, which set each feature's range.
    min_agreement
        The least share of the calibration rows for which the table must give the Pipeline's own
        label.

    Returns
    -------
    Model
        A model of the `features` task.

    Raises
    ------
    ValueError
        If a step cannot be exported, or the agreement is too low.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.naive_bayes import GaussianNB
    >>> rows, labels = load_iris(return_X_y=True)
    >>> model = from_pipeline(GaussianNB().fit(rows, labels), rows)
    >>> model.predict(model.front_end.encode(rows[[0, 50, 100]])).tolist()
    [0, 1, 2]
    """
    converted = convert(pipeline)
    if hasattr(pipeline, "feature_names_in_"):
        names = list(map(str, pipeline.feature_names_in_))
        calibration = in_order(calibration, names)
    else:
        names = [f"x{i}" for i in range(len(converted.before.fills))]
    rows = checked_rows(calibration, converted)
    source = type(list(flattened(pipeline))[-1]).__name__
    model = on_own_features(converted, names, rows, source)
    theirs = pipeline.predict(calibration)
    labels = converted.classes[quantise(model).predict(model.front_end.encode(rows))]
    check_agreement(labels == theirs, min_agreement)
    return model
