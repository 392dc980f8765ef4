"""The quick way for labels and short numbers: Arrow cuts the cells, and a kernel reads them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from gpujump.engine.choice import host_backend
from gpujump.engine.text.encode_labels import ENCODE_LABELS, labels_launch
from gpujump.engine.text.parse_decimals import MOST_DIGITS, PARSE_DECIMALS, decimals_launch
from gpujump.sampling.ticks import pooled

_BYTES_SEEN = 1 << 10
_FEWEST_LABELLED, _MOST_LABELS = 1 << 10, 1 << 14


def short_columns(block: bytes, delimiter: str, columns: Iterable[int], mark: str) -> list[int]:
    """Those of `columns` that hold only short plain numbers in the first lines of a block."""
    if len(block) < _BYTES_SEEN or host_backend("auto").name != "cpu":
        return []
    rows = [line.split(delimiter.encode()) for line in block[:_BYTES_SEEN].splitlines()[:-1]]
    cells = list(zip(*rows, strict=False))
    return [
        column
        for column in columns
        if column < len(cells)
        and max(map(len, cells[column])) <= MOST_DIGITS
        and b"".join(cells[column]).replace(mark.encode(), b"").isdigit()
    ]


def parse_short(cells: pa.Array, mark: str) -> pa.Array:
    """Binary cells as Arrow's CSV reader would give them as floats, or its `ArrowInvalid`."""
    values = pooled(len(cells), "f8")
    host_backend("auto").launch(PARSE_DECIMALS, decimals_launch(*_buffers(cells), mark, values))
    if values.min(initial=0) < 0:
        rows = np.flatnonzero(values < 0)
        values[rows] = _by_arrow(cells.take(rows).to_pylist(), mark)
    return pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(values)])


def encoded(cells: pa.Array) -> pa.DictionaryArray:
    """Text without nulls, as ``dictionary_encode`` gives it."""
    if (backend := host_backend("auto")).name == "cpu" and len(cells) >= _FEWEST_LABELLED:
        codes = pooled(len(cells), "i4")
        backend.launch(
            ENCODE_LABELS, launch := labels_launch(*_buffers(cells), codes, _MOST_LABELS)
        )
        if (count := launch.fields["found"][0]) >= 0:
            names = cells.take(launch.fields["firsts"][:count])
            return pa.DictionaryArray.from_arrays(codes, names, safe=False)
    return cells.dictionary_encode()


def _buffers(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.frombuffer(cells.buffers()[1], np.int32)[cells.offset :][: len(cells) + 1]
    return offsets, np.frombuffer(cells.buffers()[2] or b"", np.uint8)


def _by_arrow(cells: list[bytes], mark: str) -> np.ndarray:
    lines = b"".join(b'"%b"\n' % cell.replace(b'"', b'""') for cell in cells)
    table = arrow_csv.read_csv(
        pa.BufferReader(lines),
        arrow_csv.ReadOptions(column_names=["x"], use_threads=False, block_size=len(lines) + 16),
        arrow_csv.ParseOptions(newlines_in_values=True),
        arrow_csv.ConvertOptions(column_types={"x": pa.float64()}, decimal_point=mark),
    )
    return np.asarray(table["x"].to_numpy())
