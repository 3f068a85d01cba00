"""A user's own fitted scikit-learn Pipeline, to a table."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler
from sklearn.utils.validation import check_is_fitted

from ..train.features import rows as own_rows
from ..train.model import Model, check_class_names
from ..train.models import CLASSIFIERS, ClippedScaler
from .arithmetic import Floats
from .bundle import export_model
from .conversion import convert
from .families import family_of
from .quantiser import quantise
from .table import Table

AGREEMENT_FLOOR = 0.995

_REACH = 2.0  # the table takes inputs this many times as far out as the calibration data
_KEPT_ROWS = 1000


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
        A fitted Pipeline of standard, robust or min-max scalers and then a classifier; or the
        classifier alone.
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
        A fitted Pipeline of standard, robust or min-max scalers and then a classifier; or the
        classifier alone.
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
    steps = [step for _, step in pipeline.steps] if isinstance(pipeline, Pipeline) else [pipeline]
    *scalers, estimator = (step for step in steps if step not in (None, "passthrough"))
    check_is_fitted(estimator)
    ours = convert(estimator)
    family = family_of(ours)
    is_isotropic = family.needs_one_scale(ours)
    check_class_names(map(str, estimator.classes_))
    rows = _checked(calibration, estimator.n_features_in_)
    names = getattr(pipeline, "feature_names_in_", [f"x{i}" for i in range(rows.shape[1])])
    front_end = own_rows.front_end(list(map(str, names)), rows)
    offsets, counts = np.transpose(front_end.encoding)

    # The estimator sees `shift + gain * x`. Ours sees that from -1 to 1 over the calibration data.
    shift, gain = _affine(scalers, rows.shape[1])
    half = np.abs(gain) * np.abs(rows - offsets).max(axis=0)
    half = np.full_like(half, half.max()) if is_isotropic else half
    half = np.where(np.ptp(rows, axis=0) > 0, half, half.max() if is_isotropic else np.abs(gain))
    family.change_units(ours, shift + gain * offsets, half)
    scaler = ClippedScaler(_REACH).fit(rows)
    scaler.center_, scaler.scale_ = np.zeros_like(half), half / (gain * counts)

    features = front_end.encode(rows)
    model = Model(
        task="features",
        classifier=next(name for name, kind in CLASSIFIERS.items() if type(ours) is kind),
        classes=tuple(map(str, estimator.classes_)),
        front_end=front_end,
        scaler=scaler,
        estimator=ours,
        calibration=features[:: -(-len(rows) // _KEPT_ROWS)],
        provenance={
            "recordings": [type(estimator).__name__],
            "examples": {"rows": len(rows)},
            "seed": None,
        },
    )
    agreement = np.mean(
        estimator.classes_[quantise(model).predict(features)] == pipeline.predict(calibration)
    )
    if agreement < min_agreement:
        raise ValueError(
            f"the table gives the Pipeline's label for only {agreement:.1%} of the calibration "
            f"rows, under the floor of {min_agreement:.1%}. Its numbers span more than 16 bits can "
            "hold: scale the features, regularise more (var_smoothing, reg_param, C), or lower "
            "min_agreement."
        )
    return model


def _checked(calibration: ArrayLike, width: int) -> Floats:
    rows = np.asarray(calibration, np.float64)
    if rows.ndim != 2 or rows.shape[1] != width or len(rows) < 2:
        raise ValueError(
            f"calibration needs two or more rows of {width} features, not shape {rows.shape}."
        )
    for row, column in np.argwhere(~np.isfinite(rows))[:1]:
        raise ValueError(
            f"calibration row {row}, column {column} is {rows[row, column]}. Impute or drop it."
        )
    return rows


def _affine(scalers: list[Any], width: int) -> tuple[Floats, Floats]:
    shift, gain = np.zeros(width), np.ones(width)
    for scaler in scalers:
        if isinstance(scaler, MinMaxScaler) and not scaler.clip:
            shift, gain = shift * scaler.scale_ + scaler.min_, gain * scaler.scale_
            continue
        if isinstance(scaler, StandardScaler):
            center = scaler.mean_ if scaler.with_mean else 0
        elif isinstance(scaler, RobustScaler):
            center = scaler.center_ if scaler.with_centering else 0
        else:
            raise ValueError(
                f"{scaler!r} cannot be exported. Before the classifier, use only StandardScaler, "
                "RobustScaler or MinMaxScaler without clip."
            )
        scale = 1 if scaler.scale_ is None else scaler.scale_
        shift, gain = (shift - center) / scale, gain / scale
    return shift, gain
