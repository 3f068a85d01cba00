"""Building ONNX graphs from standard operators."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

OPSET = 18


class Graph:
    """Collects nodes and constants. A tensor is its name; anything else becomes a constant."""

    def __init__(self, dtype: type[np.number], prefix: str = "") -> None:
        """Constants take `dtype`, and every name starts with `prefix`."""
        self.dtype = dtype
        self.nodes: list[tuple[str, list[str], list[str], dict[str, Any]]] = []
        self.constants: dict[str, Any] = {}
        self._prefix = prefix

    def op(self, kind: str, *inputs: str | ArrayLike, name: str = "", **attributes: Any) -> str:
        """Add an operator, and return its output."""
        names = [each if isinstance(each, str) else self.constant(each) for each in inputs]
        name = name or f"{self._prefix}{kind.lower()}{len(self.nodes)}"
        self.nodes.append((kind, names, [name], attributes))
        return name

    def constant(self, values: ArrayLike, dtype: type[Any] | None = None) -> str:
        """Add a constant."""
        name = f"{self._prefix}constant{len(self.constants)}"
        self.constants[name] = np.asarray(values).astype(dtype or self.dtype)
        return name

    def indices(self, values: ArrayLike) -> str:
        """Add a constant that is a shape, axes or indices."""
        return self.constant(values, np.int64)

    def columns(self, rows: str, indices: ArrayLike) -> str:
        """`rows[:, indices]`."""
        return self.op("Gather", rows, self.indices(indices), axis=1)

    def clip(self, values: str, low: ArrayLike, high: ArrayLike) -> str:
        """`values` held within bounds.

        ONNX Runtime's int64 Min, Max, Clip and Sign go wrong past 32 bits on some processors, so
        this compares and selects.
        """
        values = self.op("Where", self.op("Less", values, low), low, values)
        return self.op("Where", self.op("Greater", values, high), high, values)

    def round_shift(self, values: str, shift: ArrayLike) -> str:
        """Integer `values / 2**shift`, halves away from zero. Div truncates toward zero."""
        half = 1 << (np.asarray(shift, np.int64) - 1)
        nudge = self.op("Where", self.op("Less", values, 0), -half, half)
        return self.op("Div", self.op("Add", values, nudge), 2 * half)

    def divmod(self, values: str, divisor: int) -> tuple[str, str]:
        """Quotient and remainder, of integers that are not negative."""
        quotient = self.op("Div", values, divisor)
        return quotient, self.op("Sub", values, self.op("Mul", quotient, divisor))

    def reshape(self, values: str, *shape: int) -> str:
        """Each row of `values` in a new shape."""
        return self.op("Reshape", values, self.indices([-1, *shape]))

    def row_sums(self, rows: str, width: int) -> str:
        """One column with each row's sum. ReduceSum would take int64 through double."""
        return self.op("MatMul", rows, np.ones((width, 1)))

    def least(self, rows: str, count: int) -> tuple[str, str]:
        """Each row's `count` least values, and their columns."""
        values = self.op("TopK", rows, self.indices([count]), axis=1, largest=0)
        self.nodes[-1][2].append(columns := f"{values}_columns")
        return values, columns

    def row_minima(self, rows: str) -> str:
        """One column with each row's least value."""
        return self.op("GatherElements", rows, self.op("ArgMin", rows, axis=1), axis=1)
