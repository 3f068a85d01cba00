"""The table's scaler: int32 features in, bounded int16 inputs out."""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..c_kernels._native import lib
from .arithmetic import Floats, nearest, round_shift
from .graph import Graph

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
    def unpack(cls, payload: bytes) -> Self:
        """Read a `SCAL` section."""
        scales = np.frombuffer(payload, _SCALE, offset=_HEADER.size)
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

    def graph(self, graph: Graph, features: str) -> str:
        """The inputs that `reference` gives, in ONNX on int64."""
        centred = graph.op("Sub", graph.columns(features, self.feature), self.center)
        scaled = graph.round_shift(graph.op("Mul", centred, self.gain), self.shift)
        return graph.clip(scaled, -self.limit, self.limit)
