"""The steps before a Pipeline's classifier, as one affine map with a fill for missing values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn import preprocessing
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline

Floats = NDArray[np.float64]

SUPPORTED = (
    "StandardScaler, RobustScaler, MinMaxScaler or MaxAbsScaler without clip, PCA, SimpleImputer, "
    "a feature selector such as SelectKBest, or a ColumnTransformer of these"
)


@dataclass(frozen=True, eq=False)
class Affine:
    """`outputs = inputs @ matrix + shift`, after each NaN among the inputs has taken its fill."""

    matrix: Floats
    shift: Floats
    fills: Floats
    """For each input; NaN where it has none."""

    @classmethod
    def identity(cls, width: int) -> Self:
        """The map that changes nothing."""
        return cls(np.eye(width), np.zeros(width), np.full(width, np.nan))

    def then(self, matrix: Floats, shift: Floats | float = 0) -> Self:
        """Followed by another map."""
        return replace(self, matrix=self.matrix @ matrix, shift=self.shift @ matrix + shift)

    def scaled(self, gain: Floats | float = 1, shift: Floats | float = 0) -> Self:
        """Each output times its gain, plus its shift."""
        return replace(
            self, matrix=self.matrix * np.asarray(gain), shift=self.shift * np.asarray(gain) + shift
        )

    def standardised(self, center: Floats | float, scale: Floats | float) -> Self:
        """Each output less its centre, over its scale."""
        divisor = np.asarray(scale)
        return replace(self, matrix=self.matrix / divisor, shift=(self.shift - center) / divisor)

    def only(self, outputs: NDArray[Any]) -> Self:
        """Some of the outputs, by their indices or by a mask."""
        return replace(self, matrix=self.matrix[:, outputs], shift=self.shift[outputs])

    def on_columns(self, columns: Sequence[int] | NDArray[np.intp], width: int) -> Self:
        """Taking its inputs from these columns of wider rows, which have no missing values."""
        return self.identity(width).only(np.asarray(columns)).then(self.matrix, self.shift)

    def beside(self, other: Self) -> Self:
        """The outputs of this map, then those of another on the same inputs."""
        if (np.abs(self.fills - other.fills) > 0).any():
            raise ValueError("a column is imputed twice, with different values. Impute it once.")
        matrix, shift = np.hstack([self.matrix, other.matrix]), np.append(self.shift, other.shift)
        return type(self)(matrix, shift, np.fmax(self.fills, other.fills))

    def imputed(self, values: Floats) -> Self:
        """With these in place of missing outputs. An earlier fill comes first."""
        if (sources := self.sources) is None:
            raise ValueError("an imputer cannot be exported after a projection. Impute first.")
        fills, gains = self.fills.copy(), self.matrix[sources, np.arange(len(sources))]
        fills[sources] = np.where(
            np.isnan(fills[sources]), (values - self.shift) / gains, fills[sources]
        )
        return replace(self, fills=fills)

    @property
    def sources(self) -> NDArray[np.intp] | None:
        """The input of each output, if each is just one input, shifted and scaled up or down."""
        is_simple = (np.count_nonzero(self.matrix, axis=0) == 1).all() and (self.matrix >= 0).all()
        return np.asarray(self.matrix.argmax(axis=0)) if is_simple else None


def flattened(estimator: Any) -> Iterator[Any]:
    """The steps of a Pipeline, within a fitted search or another Pipeline too."""
    if hasattr(estimator, "best_estimator_"):
        yield from flattened(estimator.best_estimator_)
    elif isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from flattened(step)
    elif estimator not in (None, "passthrough"):
        yield estimator


def through(step: Any, before: Affine) -> Affine:
    """The map after a fitted step. Raises ValueError, naming a step that is not affine."""
    if isinstance(step, preprocessing.StandardScaler):
        scale = 1 if step.scale_ is None else step.scale_
        return before.standardised(step.mean_ if step.with_mean else 0, scale)
    if isinstance(step, preprocessing.RobustScaler):
        scale = 1 if step.scale_ is None else step.scale_
        return before.standardised(step.center_ if step.with_centering else 0, scale)
    if isinstance(step, preprocessing.MinMaxScaler) and not step.clip:
        return before.scaled(step.scale_, step.min_)
    if isinstance(step, preprocessing.MaxAbsScaler) and not getattr(step, "clip", False):
        return before.standardised(0, step.scale_)
    if isinstance(step, preprocessing.FunctionTransformer) and step.func is None:
        return before  # what a ColumnTransformer makes of "passthrough"
    if isinstance(step, PCA):
        spread = np.maximum(np.sqrt(step.explained_variance_), np.finfo(float).eps)
        axes = step.components_.T / (spread if step.whiten else 1)
        return before.scaled(1, -step.mean_).then(axes)
    if isinstance(step, SelectorMixin):
        return before.only(step.get_support())
    if isinstance(step, SimpleImputer) and _fills_nan(step):
        values = step.statistics_.astype(np.float64)
        return before.imputed(values).only(~np.isnan(values))  # it drops an empty column
    if isinstance(step, ColumnTransformer):
        return _through_columns(step, before)
    raise ValueError(
        f"the step {step!r} cannot be exported. Before the classifier, use {SUPPORTED}."
    )


def _fills_nan(imputer: SimpleImputer) -> bool:
    return imputer.missing_values is np.nan and not imputer.add_indicator


def _through_columns(step: ColumnTransformer, before: Affine) -> Affine:
    import pandas as pd

    names = getattr(step, "feature_names_in_", range(step.n_features_in_))
    places = pd.Series(range(len(names)), index=names)
    joined = before.only(np.empty(0, np.intp))
    for name, transformer, columns in step.transformers_:
        keys = [columns.start, columns.stop] if isinstance(columns, slice) else np.ravel(columns)
        by_name = any(isinstance(key, str) for key in keys)
        chosen = np.ravel((places.loc if by_name else places.iloc)[columns])
        if transformer != "drop" and len(chosen):
            part = before.only(chosen)
            for each in flattened(transformer):
                part = through(each, part)
            joined = joined.beside(part.scaled((step.transformer_weights or {}).get(name, 1)))
    return joined
