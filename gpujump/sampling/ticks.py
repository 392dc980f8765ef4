"""Prices as NumPy columns."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.panel.labels import unite_names

if TYPE_CHECKING:
    import pyarrow as pa

Columns = dict[str, np.ndarray]

_NUMBERS = frozenset(["price", "open", "high", "low", "size", "bid", "ask"])


def take(columns: Columns, rows: np.ndarray | slice) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def concat(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def run_starts(*keys: np.ndarray) -> np.ndarray:
    """A mask of the rows at which any key differs from the row before."""
    starts = np.ones(len(keys[0]), bool)
    starts[1:] = keys[0][1:] != keys[0][:-1]
    for key in keys[1:]:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def run_bounds(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each run of equal keys, and the row after its last."""
    edges = np.append(np.flatnonzero(run_starts(*keys)), len(keys[0]))
    return edges[:-1], edges[1:]


def unroll(starts: np.ndarray, lengths: np.ndarray, step: int = 1) -> np.ndarray:
    """``start, start + step, ...`` with `length` terms for each start, one after another."""
    offsets = np.cumsum(lengths, dtype=np.int64) - lengths
    return np.repeat(starts - offsets * step, lengths) + np.arange(lengths.sum()) * step


def is_usable(prices: np.ndarray) -> np.ndarray:
    return (prices > 0) & (prices < np.inf)


def decode(column: Any) -> tuple[np.ndarray, list[str]]:
    """The int32 codes and the values of an Arrow text column. A null is the empty text."""
    import pyarrow as pa

    if not pa.types.is_dictionary(column.type):
        column = column.dictionary_encode()
    values = [value or "" for value in column.dictionary.to_pylist()]
    codes = column.indices
    if codes.null_count:
        codes = codes.cast(pa.int32()).fill_null(len(values))
        values.append("")
    return np.ascontiguousarray(codes.to_numpy(), np.int32), values


def floats(column: Any) -> np.ndarray:
    """An Arrow number column as float64, with NaN for a null."""
    return np.ascontiguousarray(column.to_numpy(zero_copy_only=False), np.float64)


def pooled(count: int, dtype: str) -> np.ndarray:
    """An empty array from Arrow's pool, which reuses memory where NumPy faults in new pages."""
    import pyarrow as pa

    return np.frombuffer(pa.allocate_buffer(count * np.dtype(dtype).itemsize), dtype)


def _contracts(column: Any) -> np.ndarray:
    """A number for each contract that is the same in every batch; 0 where none is named."""
    import pyarrow as pa

    is_text = pa.types.is_dictionary(column.type)
    codes, names = decode(column if is_text else column.cast(pa.string()))
    return np.array([zlib.crc32(str(n).encode()) for n in names], np.uint32).view(np.int32)[codes]


@dataclass(frozen=True, eq=False)
class Ticks:
    """Rows in file order: ``symbol`` (a position in `names`), ``time``, ``price`` and others."""

    names: Sequence[str]
    columns: Columns

    @classmethod
    def from_batch(cls, batch: pa.RecordBatch) -> Ticks:
        """A batch's symbols, times and numbers, without a copy where the types allow."""
        symbol, names = decode(batch.column("symbol"))
        if len(set(names)) < len(names):
            distinct, (codes,) = unite_names([names])
            symbol, names = codes[symbol], list(distinct)
        time = batch.column("time").to_numpy(zero_copy_only=False).view(np.int64)
        numbers = _NUMBERS.intersection(batch.schema.names)
        columns = {name: floats(batch.column(name)) for name in sorted(numbers)}
        if "contract" in batch.schema.names:
            columns["contract"] = _contracts(batch.column("contract"))
        return cls(names, {"symbol": symbol, "time": time, **columns})

    @classmethod
    def concat(cls, parts: Sequence[Ticks], absent: Mapping[str, Any] | None = None) -> Ticks:
        """The columns that all parts have or that `absent` has a value for, with sorted names."""
        wanted = {n: v for n, v in (absent or {}).items() if any(n in part for part in parts)}
        parts = [
            part.with_columns(
                **{n: np.full(len(part), v) for n, v in wanted.items() if n not in part}
            )
            for part in parts
        ]
        names, recodes = unite_names([part.names for part in parts])
        shared = [name for name in parts[0].columns if all(name in p.columns for p in parts)]
        recoded = [
            {name: part[name] for name in shared} | {"symbol": codes[part["symbol"]]}
            for part, codes in zip(parts, recodes, strict=True)
        ]
        return cls(names, concat(recoded))

    def __len__(self) -> int:
        return len(self.columns["time"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def take(self, rows: np.ndarray | slice) -> Ticks:
        return Ticks(self.names, take(self.columns, rows))

    def span(self) -> tuple[int, int]:
        """The earliest and the latest time."""
        return int(self["time"].min()), int(self["time"].max())

    def with_columns(self, **columns: np.ndarray) -> Ticks:
        return Ticks(self.names, self.columns | columns)

    def only(self, *columns: str) -> Ticks:
        return Ticks(self.names, {n: v for n, v in self.columns.items() if n in columns})

    def without(self, *columns: str) -> Ticks:
        return Ticks(self.names, {n: v for n, v in self.columns.items() if n not in columns})

    def by_symbol_and_time(self) -> Ticks:
        """Sorted, with equal timestamps still in file order."""
        ticks = self
        if (ticks["symbol"][1:] < ticks["symbol"][:-1]).any():
            ticks = ticks.take(stable_order(ticks["symbol"], len(ticks.names)))
        back = np.flatnonzero(ticks["time"][1:] < ticks["time"][:-1])
        if (ticks["symbol"][back] == ticks["symbol"][back + 1]).any():
            ticks = ticks.take(np.lexsort((ticks["time"], ticks["symbol"])))
        return ticks

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in self.columns.values())

    def sizes(self) -> np.ndarray:
        """The number of prices held for each name."""
        return np.bincount(self["symbol"], minlength=len(self.names))

    def compacted(self) -> Ticks:
        """With only the names in use."""
        return Ticks(*compact(self.names, self.columns))

    def split(self, groups: np.ndarray) -> dict[int, Ticks]:
        """The rows of each group, given the group of each name."""
        return {
            group: Ticks(*compact(self.names, take(self.columns, rows)))
            for group, rows in rows_by_group(groups[self["symbol"]]).items()
        }


def stable_order(codes: np.ndarray, count: int) -> np.ndarray:
    """A stable argsort of codes below `count`; a radix sort where they fit in 16 bits."""
    return np.argsort(codes.astype(np.uint16) if count <= 2**16 else codes, kind="stable")


def rows_by_group(groups: np.ndarray) -> dict[int, np.ndarray]:
    """The rows of each group that has any, in their original order."""
    order = stable_order(groups, int(groups.max(initial=0)) + 1)
    bounds = zip(*run_bounds(groups[order]), strict=True)
    return {int(groups[order[start]]): order[start:stop] for start, stop in bounds}


def compact(names: Sequence[str], columns: Columns) -> tuple[list[str], Columns]:
    """Only the names in use, and the columns with ``symbol`` renumbered to match."""
    used = np.zeros(len(names), bool)
    used[columns["symbol"]] = True
    codes = np.cumsum(used, dtype=np.int32) - 1
    kept = [names[code] for code in np.flatnonzero(used).tolist()]
    return kept, columns | {"symbol": codes[columns["symbol"]]}
