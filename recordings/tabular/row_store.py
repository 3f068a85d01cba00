"""Parsed rows, kept in a temporary file so that a long recording costs no memory."""

import tempfile
import threading
import weakref

import numpy as np

from .sheet import Floats

_BYTES_IN_MEMORY = 1 << 22
_BYTES_AT_ONCE = 1 << 23


class RowStore:
    """Rows of `width` floats, which any thread may read once they are all appended."""

    def __init__(self, width: int) -> None:
        self.length, self._width, self._lock = 0, width, threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __getstate__(self) -> tuple[int, bytes]:
        """Its rows travel with it to a cluster's workers."""
        with self._lock:
            self._file.seek(0)
            return self._width, self._file.read()

    def __setstate__(self, state: tuple[int, bytes]) -> None:
        RowStore.__init__(self, state[0])
        self.append(np.frombuffer(state[1]).reshape(-1, state[0]))

    def append(self, rows: Floats) -> None:
        """Add rows at the end."""
        self._file.write(np.ascontiguousarray(rows, np.float64).tobytes())
        self.length += len(rows)

    def read(self, column: int, start: int, stop: int) -> Floats:
        """Rows `start` to `stop` of one column."""
        row_bytes, stop = 8 * self._width, min(stop, self.length)
        step, values = _BYTES_AT_ONCE // row_bytes, np.empty(max(stop - start, 0))
        with self._lock:
            self._file.seek(row_bytes * start)
            for done in range(0, len(values), step):
                rows = self._file.read(row_bytes * min(step, len(values) - done))
                values[done : done + step] = np.frombuffer(rows)[column :: self._width]
        return values
