"""Values that wait for their next task: in memory while they fit, and then in a nameless file."""

from __future__ import annotations

import io
import os
import pickle
import tempfile
import threading
from dataclasses import dataclass, fields, is_dataclass
from typing import IO, Any

import numpy as np

MEMORY_BYTES = 64 << 20
_SMALL_BYTES = 1 << 12


@dataclass(frozen=True)
class Held:
    """A value in memory or, with `spans`, its outline, whose arrays are at those places on disk."""

    value: Any
    nbytes: int = 0
    spans: list[tuple[int, int]] | None = None


class Spill:
    """Only the raw bytes of arrays reach the disk, so nothing read back from it can run code."""

    def __init__(self, folder: str | None) -> None:
        self._folder = folder
        self._free = MEMORY_BYTES
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def put(self, value: Any) -> Held:
        nbytes = _bytes_of(value)
        with self._lock:
            if nbytes <= self._free or nbytes < min(_SMALL_BYTES, MEMORY_BYTES):
                self._free -= nbytes
                return Held(value, nbytes)
        buffers: list[pickle.PickleBuffer] = []
        _Outliner(outline := io.BytesIO(), protocol=5, buffer_callback=buffers.append).dump(value)
        with self._lock:
            file = self._opened()
            file.seek(0, os.SEEK_END)
            spans = [(file.tell(), file.write(buffer.raw())) for buffer in buffers]
        return Held(outline.getvalue(), spans=spans)

    def get(self, held: Held) -> Any:
        if held.spans is None:
            return held.value
        buffers: list[Any] = [np.empty(length, np.uint8) for _, length in held.spans]
        with self._lock:
            file: Any = self._opened()
            for (offset, _), buffer in zip(held.spans, buffers, strict=True):
                file.seek(offset)
                file.readinto(buffer)
        return pickle.loads(held.value, buffers=buffers)

    def release(self, held: Held) -> None:
        with self._lock:
            self._free += held.nbytes

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            if self._folder is not None:
                os.makedirs(self._folder, exist_ok=True)
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        return self._file


class _Outliner(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """NumPy hands over no buffer for dates, but does for the same bytes as integers."""
        if type(value) is np.ndarray and value.dtype.kind in "mM":
            return np.ndarray.view, (value.view(np.int64), value.dtype)
        return NotImplemented


def _bytes_of(value: Any) -> int:
    if isinstance(nbytes := getattr(value, "nbytes", None), int):
        return nbytes
    if isinstance(value, dict):
        return sum(map(_bytes_of, value.values()))
    if isinstance(value, list | tuple):
        return 0 if value and isinstance(value[0], str) else sum(map(_bytes_of, value))
    if is_dataclass(value):
        return sum(_bytes_of(getattr(value, item.name)) for item in fields(value))
    return 0
