"""The table's scaler: int32 features in, bounded int16 inputs out."""

import struct
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from ..c_kernels._native import lib
from ..train.ensembles import UNBOUNDED
from .arithmetic import Floats, nearest, round_shift
from .graph import Graph

if TYPE_CHECKING:
    from .families.family import Quantised

_HEADER = struct.Struct("<Hh")
_SCALE = np.dtype([("center", "<i4"), ("gain", "<u2"), ("feature_and_shift", "<u2")])
_GAIN_BITS = 15


@dataclass(frozen=True, eq=False)
class IntegerScaler:
    """`input = clamp(round((features[feature] - center) * gain / 2**shift), +-limit)`."""

    feature: NDArray[np.int64]
    center: NDArray[np.int64]
    gain: NDArray[np.int64]
    shift: NDArray[np.int64]
    limit: int

    @classmethod
    def quantise(
        cls, feature: NDArray[np.intp], center: Floats, factor: Floats, limit: int
    ) -> Self:
        """The scaler nearest to `(features[feature] - center) * factor`."""
        shift = np.clip(_GAIN_BITS - np.frexp(factor)[1], 1, lib.VB_SCALER_MAX_SHIFT)
        gain = np.minimum(nearest(np.ldexp(factor, shift)), 2**16 - 1)
        whole = [column.astype(np.int64) for column in (feature, nearest(center), gain, shift)]
        return cls(whole[0], whole[1], whole[2], whole[3], limit)

    @classmethod
    def feeding(cls, trained: Any, integers: "Quantised") -> Self:
        """The scaler that does for a classifier in integers what a `ClippedScaler` did for it."""
        used = integers.columns
        centers = trained.center_[used] + integers.centers * trained.scale_[used]
        factors = integers.unit / trained.scale_[used]
        return cls.quantise(trained.columns_[used], centers, factors, integers.limit)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        """Read a `SCAL` section."""
        scales = np.frombuffer(payload, _SCALE, _HEADER.unpack_from(payload)[0], _HEADER.size)
        center, gain, packed = (scales[name].astype(np.int64) for name in _SCALE.names or ())
        feature, shift = np.divmod(packed, 1 << lib.VB_SCALER_SHIFT_BITS)
        return cls(feature, center, gain, shift, _HEADER.unpack_from(payload)[1])

    def pack(self) -> bytes:
        """The payload of a `SCAL` section."""
        packed = self.feature << lib.VB_SCALER_SHIFT_BITS | self.shift
        scales = np.rec.fromarrays([self.center, self.gain, packed], dtype=_SCALE)
        return _HEADER.pack(len(scales), self.limit) + scales.tobytes()

    def reference(self, features: Floats) -> Floats:
        """The inputs for rows of features, in float64."""
        scaled = round_shift((features[:, self.feature] - self.center) * self.gain, self.shift)
        return np.clip(scaled, -self.limit, self.limit)

    def errors(
        self, trained: Any, integers: "Quantised", inputs: Floats, of_features: Floats | None = None
    ) -> Floats:
        """The most that each of `inputs` is off from the trained scaler's, in counts.

        `of_features` is the same for the features that they came from, unless those are exact.
        """
        factors = integers.unit / trained.scale_[integers.columns]
        drift = np.abs(np.ldexp(self.gain, -self.shift) - factors) / factors
        is_exact = (factors == 1) & (drift == 0)
        errors = 0.5 * ~is_exact + (np.abs(inputs) + 1) * drift / np.maximum(1 - drift, 1e-9)
        if of_features is not None:
            errors += of_features[:, self.feature] * factors
        if trained.limit >= UNBOUNDED:
            return np.asarray(errors)
        # Clipping never widens a gap, so beyond the limit only the two limits' own gap is left.
        limit = trained.limit * integers.unit
        is_at_limit = np.abs(inputs) + errors >= min(limit, self.limit)
        return np.asarray(errors + is_at_limit * abs(limit - self.limit))

    def graph(self, graph: Graph, features: str) -> str:
        """The inputs that `reference` gives, in ONNX on int64."""
        centred = graph.op("Sub", graph.columns(features, self.feature), self.center)
        scaled = graph.round_shift(graph.op("Mul", centred, self.gain), self.shift)
        return graph.clip(scaled, -self.limit, self.limit)


def float_scaler_graph(graph: Graph, rows: str, trained: Any, name: str = "") -> str:
    """A `ClippedScaler` in ONNX."""
    centred = graph.op("Sub", graph.columns(rows, trained.columns_), trained.center_)
    scaled = graph.op("Div", centred, trained.scale_)
    return graph.op("Clip", scaled, -trained.limit, trained.limit, name=name)
