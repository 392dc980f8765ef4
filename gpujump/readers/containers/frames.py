"""pandas, Polars and Arrow objects as Arrow tables, without a copy where their types allow."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from gpujump.errors import InputError
from gpujump.readers.containers.columnar import TableSource
from gpujump.readers.containers.datasets import DaskPartition, dataset_sources
from gpujump.readers.containers.source import Source
from gpujump.readers.vocabulary import role_of

DEFAULT_SYMBOL = "asset"
_LIBRARIES = ("pandas", "polars", "dask", "dask_expr")


def _library(value: object) -> str:
    modules = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((name for name in modules if name in _LIBRARIES), "")


def is_frame(value: object) -> bool:
    """Whether a value is a table, and not a path."""
    is_arrow = isinstance(value, pa.Table | pa.RecordBatch) or hasattr(value, "__arrow_c_stream__")
    return is_arrow or _is_dataset(value) or (bool(_library(value)) and hasattr(value, "pipe"))


def _is_dataset(value: object) -> bool:
    module = sys.modules.get("pyarrow.dataset")  # not imported, so there is no dataset
    return module is not None and isinstance(value, module.Dataset)


def frame_sources(data: object) -> list[Source | DaskPartition] | None:
    """The sources of a table, a list of tables or a mapping of symbol to table; else None."""
    if isinstance(data, Mapping):
        if not data or not all(is_frame(frame) for frame in data.values()):
            raise InputError("a mapping must give a pandas, Polars or Arrow table for each symbol")
        named = [(f"the table of {symbol}", str(symbol), frame) for symbol, frame in data.items()]
    elif isinstance(data, list | tuple) and data and all(map(is_frame, data)):
        named = [(f"table {number}", DEFAULT_SYMBOL, frame) for number, frame in enumerate(data, 1)]
    elif is_frame(data):
        named = [("the table", DEFAULT_SYMBOL, data)]
    else:
        return None
    sources: list[Source | DaskPartition] = []
    for label, symbol, frame in named:
        if _library(frame).startswith("dask"):
            partitions = enumerate(frame.to_delayed())
            sources += [
                DaskPartition(f"partition {n} of {label}", symbol, p) for n, p in partitions
            ]
        elif _is_dataset(frame):
            for source in dataset_sources(frame, label):
                source.symbol = symbol if isinstance(data, Mapping) or not source.path else None
                sources.append(source)
        else:
            sources.append(table_source(label, symbol, frame))
    return sources


def table_source(label: str, symbol: str, frame: Any) -> TableSource:
    """A table in memory. `symbol` stands in if it names none."""
    source = TableSource(label, "", _to_arrow(frame))
    source.symbol = symbol
    return source


def _to_arrow(frame: Any) -> pa.Table:
    if _library(frame) == "pandas":
        return _from_pandas(frame)
    if _library(frame) == "polars":
        frame = frame.collect() if hasattr(frame, "collect") else frame
        return (frame.to_frame() if hasattr(frame, "to_frame") else frame).to_arrow()
    return pa.Table.from_batches([frame]) if isinstance(frame, pa.RecordBatch) else pa.table(frame)


def _from_pandas(frame: Any) -> pa.Table:
    import pandas as pd

    if isinstance(frame, pd.Series):
        name = frame.name
        frame = frame.to_frame("price" if name is None or isinstance(name, tuple) else name)
    names = [_name(column) for column in frame.columns]
    values = [frame.iloc[:, position] for position in range(frame.shape[1])]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        is_row_number = index.name is None and index.dtype.kind in "iu" and not (index > 1e8).any()
        if not is_row_number and str(index.name) not in names:
            unnamed = "symbol" if frame.index.nlevels > 1 and index.dtype.kind == "O" else ""
            known = any(role_of(name) == "symbol" for name in names)
            names.insert(0, str(index.name or ("" if known else unnamed)))
            values.insert(0, index)
    return pa.Table.from_arrays([_array(column) for column in values], names)


def _name(column: object) -> str:
    if isinstance(column, tuple):
        return str((str(column[0]), str(column[-1])))
    return str(column)


def _array(values: Any) -> pa.Array:
    import pandas as pd

    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp()
    if values.dtype == object and len(values) and getattr(values.array[0], "tzinfo", None):
        return _as_text(values)  # Arrow would put mixed offsets on the first one's clock
    try:
        return pa.array(values, from_pandas=values.dtype.kind != "f")
    except (pa.ArrowException, OverflowError):
        return _as_text(values)


def _as_text(values: Any) -> pa.Array:
    return pa.array(
        values.astype(str).to_numpy(object), pa.string(), mask=values.isna().__array__()
    )
