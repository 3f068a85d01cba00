"""A model that was trained elsewhere, put behind the user's own features or behind a front end."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..train.conversion import Converted, Counts, is_made_of_trees, name_of, on_counts
from ..train.features import FrontEnd, units_of
from ..train.features import rows as own_rows
from ..train.model import Model, check_class_names
from .arithmetic import Floats

AGREEMENT_FLOOR = 0.995

_KEPT_ROWS = 1000
_OFF_THE_GRID = 0.15  # in counts; for numbers that are unrelated to the grid, the median is 0.25


def checked_rows(calibration: ArrayLike, converted: Converted) -> Floats:
    """Calibration rows, with the model's own fills in place of any NaN."""
    rows, fills = np.asarray(calibration, np.float64), converted.before.fills
    if rows.ndim != 2 or rows.shape[1] != len(fills) or len(rows) < 2:
        raise ValueError(
            f"calibration needs two or more rows of {len(fills)} features, not shape {rows.shape}."
        )
    rows = np.where(np.isnan(rows), fills, rows)
    rows[:, ~converted.before.matrix.any(axis=1) & np.isnan(rows).any(axis=0)] = 0  # never used
    for row, column in np.argwhere(~np.isfinite(rows))[:1]:
        raise ValueError(
            f"calibration row {row}, column {column} is {rows[row, column]}. Impute or drop it."
        )
    return rows


def on_own_features(converted: Converted, names: Sequence[str], rows: Floats, source: str) -> Model:
    """A model of the `features` task, whose ranges `rows` set."""
    before = converted.before
    for_trees = is_made_of_trees(converted.estimator) and before.sources is not None
    front_end = own_rows.front_end(names, rows, for_trees=for_trees)
    if not np.isnan(before.fills).all():  # a column without a fill of its own gets its median
        fills = np.where(np.isnan(before.fills), np.median(rows, axis=0), before.fills)
        front_end = replace(front_end, fills=tuple(fills.tolist()))
    offsets, steps = np.transpose(front_end.encoding)
    is_whole = own_rows.are_whole(rows) & (steps <= 1)
    counts = Counts((rows - offsets) / steps, offsets, steps, 0 * steps, is_whole)
    return _model("features", front_end, converted, counts, source)


def front_end_counts(
    names: Sequence[str], rows: Floats, task: str, front_end: FrontEnd
) -> NDArray[np.int32]:
    """Rows of all of a front end's integers, from some of its features in physical units."""
    known = front_end.feature_names
    for name in [name for name in names if name not in known][:1]:
        raise ValueError(
            f"the {task} front end has no feature {name!r}. Calibrate with the rows that "
            f"`vitalbit features {task}` wrote, and give the same flags."
        )
    columns = [known.index(name) for name in names]
    offsets, steps = units_of(front_end)
    exact = np.zeros((len(rows), len(known)))
    exact[:, columns] = (rows - offsets[columns]) / steps[columns]
    whole = np.clip(np.rint(exact), -(2**31) + 1, 2**31 - 1)
    for column in np.flatnonzero(np.median(np.abs(exact - whole), axis=0) > _OFF_THE_GRID)[:1]:
        warnings.warn(
            f"{known[column]} has values that the {task} front end never gives. If the rows were "
            "rescaled before training, the table will be wrong: put the scaler inside the model.",
            stacklevel=3,
        )
    return np.asarray(whole, np.int32)


def behind_front_end(
    converted: Converted,
    names: Sequence[str],
    counts: NDArray[np.int32],
    source: str,
    task: str,
    front_end: FrontEnd,
) -> Model:
    """A model of `task` that takes the features `names`. `counts` are from `front_end_counts`."""
    known = front_end.feature_names
    before = converted.before.on_columns([known.index(name) for name in names], len(known))
    typical = Counts.of_front_end(counts, front_end)
    return _model(task, front_end, replace(converted, before=before), typical, source)


def check_agreement(is_same: NDArray[np.bool_], floor: float) -> None:
    """Refuse a table that gives too few of the calibration rows the model's own label."""
    if (agreement := np.mean(is_same)) < floor:
        raise ValueError(
            f"the table gives the model's label for only {agreement:.1%} of the calibration "
            f"rows, under the floor of {floor:.1%}. Its numbers span more than 16 bits can "
            "hold: scale the features, regularise more (var_smoothing, reg_param, C), or lower "
            "min_agreement (--min-agreement)."
        )


def _model(
    task: str, front_end: FrontEnd, converted: Converted, counts: Counts, source: str
) -> Model:
    check_class_names(map(str, converted.classes))
    scaler, estimator = on_counts(converted.estimator, converted.before, counts)
    kept = counts.rows[:: -(-len(counts.rows) // _KEPT_ROWS)]
    return Model(
        task=task,
        classifier=name_of(estimator),
        classes=tuple(map(str, converted.classes)),
        front_end=front_end,
        scaler=scaler,
        estimator=estimator,
        calibration=np.rint(kept).astype(np.int32),
        provenance={"recordings": [source], "examples": {"rows": len(counts.rows)}, "seed": None},
    )
