"""Fitted scikit-learn estimators and Pipelines as our own, on a front end's integer features."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .ensembles import UNBOUNDED
from .features import FrontEnd, units_of
from .models import CLASSIFIERS, ClippedScaler
from .models.base import Classifier
from .models.projected import PREFIX, Projected
from .models.trees import BOOSTERS, FORESTS, TreeClassifier
from .steps import Affine, Floats, flattened, through

_REACH = 2.0  # a table takes inputs this many times as far out as the calibration data
_COMPONENT_COUNTS = 2**17  # the farthest that a projection can reach


@dataclass(frozen=True, eq=False)
class Counts:
    """Typical rows of a front end's features, and how they relate to the user's numbers."""

    rows: Floats
    """In counts, which need not be rounded."""
    offsets: Floats
    steps: Floats
    """The user's number is `offset + step * count`."""
    centers: Floats
    """Whole counts near the middle of each feature's range."""
    is_whole: NDArray[np.bool_]
    """For each feature: the user's number is always that of a whole count."""

    @classmethod
    def of_front_end(cls, rows: NDArray[Any], front_end: FrontEnd) -> "Counts":
        """Rows of all of a front end's features, whose physical units are the user's."""
        return cls.of_features(rows.astype(np.float64), *units_of(front_end))

    @property
    def values(self) -> Floats:
        """The rows as the user's numbers."""
        return self.offsets + self.steps * self.rows

    @classmethod
    def of_features(cls, rows: Floats, offsets: Floats, steps: Floats) -> "Counts":
        """Counts that a table computes, and so are whole."""
        centers = np.rint((rows.min(axis=0) + rows.max(axis=0)) / 2)
        return cls(rows, offsets, steps, centers, np.ones(rows.shape[1], bool))


@dataclass(frozen=True, eq=False)
class Converted:
    """A model from elsewhere: the map of its first steps, then one of our estimators."""

    before: Affine
    estimator: Any
    classes: NDArray[Any]
    """The model's own labels. The estimator's are indices into them."""

    @classmethod
    def of(cls, before: Affine, estimator: Any, classes: ArrayLike) -> "Converted":
        """Also tell the estimator of its inputs and its labels."""
        vars(estimator).pop("feature_names_in_", None)
        estimator.classes_, estimator.n_features_in_ = (
            np.arange(np.size(classes)),
            len(before.shift),
        )
        return cls(before, estimator, np.asarray(classes))


def convert(pipeline: Any) -> Converted:
    """A fitted Pipeline, search or lone classifier. A ValueError names what is in the way."""
    *steps, estimator = flattened(pipeline)
    if hasattr(estimator, "cv_results_"):
        raise ValueError(f"{type(estimator).__name__} kept no best model. Fit it with refit=True.")
    check_is_fitted(estimator)
    is_ours = isinstance(estimator, Classifier)
    if not is_ours and not isinstance(getattr(estimator, "classes_", np.empty(0)), np.ndarray):
        raise ValueError(f"{estimator!r} has several outputs, and cannot be exported.")
    converted = (kind._convert(estimator) for kind in CLASSIFIERS.values())
    ours = (
        copy.deepcopy(estimator) if is_ours else next((e for e in converted if e is not None), None)
    )
    if ours is None:
        known = dict.fromkeys(name for kind in CLASSIFIERS.values() for name in kind._converts)
        raise ValueError(
            f"{estimator!r} cannot be exported. End the Pipeline with one of Vitalbit's "
            f"estimators, or one of these classifiers: {', '.join(known)}."
        )

    # A step that is not ours may not know its width, and is about to be refused.
    before = Affine.identity(getattr([*steps, estimator][0], "n_features_in_", 0))
    for step in steps:
        before = through(step, before)
    return Converted.of(before, ours, estimator.classes_)


def name_of(estimator: Any) -> str:
    """One of our estimators as `Model.classifier` names it."""
    if isinstance(estimator, Projected):
        return PREFIX + name_of(estimator.inner)
    return next(name for name, kind in CLASSIFIERS.items() if type(estimator) is kind)


def is_made_of_trees(classifier: Any) -> bool:
    """For a classifier's name, or an estimator that may not be fitted yet."""
    if isinstance(classifier, str):
        return issubclass(CLASSIFIERS.get(classifier.lower(), object), TreeClassifier)
    if isinstance(classifier, Pipeline):
        return is_made_of_trees(classifier[-1])
    if hasattr(classifier, "refit"):  # a search
        return is_made_of_trees(classifier.estimator)
    return isinstance(classifier, (TreeClassifier, *FORESTS, *BOOSTERS))


def on_counts(estimator: Any, before: Affine, counts: Counts) -> tuple[ClippedScaler, Any]:
    """A scaler and an estimator that take counts, where ours took `before` of the user's numbers.

    The estimator is changed in place, and perhaps put behind a projection.
    """
    if (sources := before.sources) is None:
        return _behind_a_projection(estimator, before, counts)
    gain = before.matrix[sources, np.arange(len(sources))]
    zero, step = before.shift + gain * counts.offsets[sources], gain * counts.steps[sources]
    is_identity = np.array_equal(sources, np.arange(counts.rows.shape[1]))
    scaler = ClippedScaler(_REACH, None if is_identity else sources.tolist()).fit(counts.rows)
    if isinstance(estimator, TreeClassifier):  # its splits are exact, so nothing is scaled
        estimator.move_to_counts(zero, step, counts.is_whole[sources])
        scaler.limit, scaler.center_, scaler.scale_ = UNBOUNDED, 0 * zero, np.ones(len(zero))
        return scaler, estimator

    # Ours sees from -1 to 1 over the calibration rows.
    rows, centers = counts.rows[:, sources], counts.centers[sources]
    half = step * np.abs(rows - centers).max(axis=0)
    if estimator._needs_one_scale:
        half = np.full_like(half, half.max() or 1)
    else:
        half = np.where(np.ptp(rows, axis=0) > 0, half, gain)
    estimator._change_units(zero + step * centers, half)
    scaler.center_, scaler.scale_ = centers, half / step
    estimator._calibrate(scaler.transform(counts.rows))
    return scaler, estimator


def _behind_a_projection(
    estimator: Any, before: Affine, counts: Counts
) -> tuple[ClippedScaler, Any]:
    used = np.flatnonzero(before.matrix.any(axis=1))
    scaler = ClippedScaler(_REACH, used.tolist()).fit(counts.rows)
    scaler.center_ = counts.centers[used]
    scaler.scale_ = np.maximum(np.abs(counts.rows[:, used] - scaler.center_).max(axis=0), 1)

    # Each component gets the step at which its farthest value is the same count.
    axes = before.matrix[used].T * counts.steps[used] * scaler.scale_
    steps = (_REACH * np.abs(axes).sum(axis=1) + 1e-30) / _COMPONENT_COUNTS
    offsets = (counts.offsets + counts.steps * counts.centers) @ before.matrix + before.shift
    outer = Projected()
    outer.projection_ = axes / steps[:, None]
    outer.classes_, outer.n_features_in_ = estimator.classes_, len(used)
    components = scaler.transform(counts.rows) @ outer.projection_.T
    inner = Counts.of_features(components, offsets, steps)
    outer.scaler, outer.inner = on_counts(estimator, Affine.identity(len(steps)), inner)
    return scaler, outer
