"""Arrays with a row per symbol or per date, which add up over partitions and appends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

_LATEST = {b"merge": b"latest"}


@dataclass(frozen=True)
class Totals:
    """`keys` are sorted and distinct. Merging adds `sums`, and keeps the last of `latest`."""

    keys: np.ndarray
    sums: dict[str, np.ndarray] = field(default_factory=dict)
    latest: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.sums[name] if name in self.sums else self.latest[name]

    def total(self, name: str) -> int:
        """Of a column of counts; 0 if the release that wrote it had no such column."""
        return int(self.sums[name].sum()) if name in self.sums else 0

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The row of each key, or -1."""
        if not len(self):
            return np.full(len(keys), -1)
        rows = np.searchsorted(self.keys, keys).clip(max=len(self) - 1)
        return np.where(self.keys[rows] == keys, rows, -1)

    def lookup(self, name: str, keys: np.ndarray) -> np.ndarray | None:
        """A column of `latest` for some keys, NaN for new ones; None if there is no such column."""
        if name not in self.latest:
            return None
        values, rows = self.latest[name], self.find(keys)
        found = np.full((len(rows), *values.shape[1:]), np.nan)
        found[rows >= 0] = values[rows[rows >= 0]]
        return found

    def take(self, rows: np.ndarray) -> Totals:
        return Totals(
            self.keys[rows],
            {name: values[rows] for name, values in self.sums.items()},
            {name: values[rows] for name, values in self.latest.items()},
        )

    @classmethod
    def merge(cls, parts: Sequence[Totals]) -> Totals:
        """A narrower 2-D column is padded on the right: sums with 0, the others with NaN."""
        if len(parts) == 1:
            return parts[0]
        keys = np.unique(np.concatenate([part.keys for part in parts]))
        merged = cls(
            keys,
            _blank([part.sums for part in parts], len(keys), 0),
            _blank([part.latest for part in parts], len(keys), np.nan),
        )
        for part in parts:
            rows = np.searchsorted(keys, part.keys)
            for name, values in part.sums.items():
                merged.sums[name][_corner(rows, values)] += values
            for name, values in part.latest.items():
                merged.latest[name][_corner(rows, values)] = values
        return merged

    def to_table(self, key: str) -> pa.Table:
        keys = pa.array(self.keys, pa.string() if self.keys.dtype == object else None)
        columns = {key: keys} | {
            name: _as_arrow(values) for name, values in (self.sums | self.latest).items()
        }
        fields = [
            pa.field(name, column.type, metadata=_LATEST if name in self.latest else None)
            for name, column in columns.items()
        ]
        return pa.table(list(columns.values()), schema=pa.schema(fields))

    @classmethod
    def from_table(cls, table: pa.Table) -> Totals:
        totals = cls(_as_numpy(table.column(0)))
        for column in list(table.schema)[1:]:
            target = totals.latest if column.metadata == _LATEST else totals.sums
            target[column.name] = _as_numpy(table[column.name])
        return totals


def _corner(rows: np.ndarray, values: np.ndarray) -> tuple[Any, ...]:
    return (rows, *map(slice, values.shape[1:]))


def _blank(parts: list[dict[str, np.ndarray]], rows: int, fill: float) -> dict[str, np.ndarray]:
    blank = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        columns = [part[name] for part in parts if name in part]
        shape = max(column.shape[1:] for column in columns)
        blank[name] = np.full((rows, *shape), fill, np.result_type(*{c.dtype for c in columns}))
    return blank


def _as_arrow(values: np.ndarray) -> pa.Array:
    flat = pa.array(values.ravel())
    return flat if values.ndim == 1 else pa.FixedSizeListArray.from_arrays(flat, values.shape[1])


def _as_numpy(column: pa.ChunkedArray) -> np.ndarray:
    array = column.combine_chunks()
    if pa.types.is_fixed_size_list(array.type):
        return array.flatten().to_numpy().reshape(len(array), array.type.list_size)
    return array.to_numpy(zero_copy_only=False)
