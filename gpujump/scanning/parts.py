"""A table as a list of parts: Parquet files of a result folder, or Arrow tables in memory."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gpujump.errors import InputError
from gpujump.scanning.folder import Stored
from gpujump.scanning.location import Location

PUBLIC_TABLES = ("daily", "jumps", "cojumps", "detections")
_FEW_VALUES = ["symbol", "date", "status", "profile", "method", "n", "n_zero", "n_jumps"]


@dataclass(frozen=True)
class Part:
    """Some rows of the table `name`, dated from `first` to `last`."""

    name: str
    rows: int
    first: str | None
    last: str | None
    path: str | None = None
    table: pa.Table | None = None

    def overlaps(self, first: np.datetime64, last: np.datetime64) -> bool:
        if self.first is None or self.last is None:
            return False
        return bool(np.datetime64(self.first) <= last and first <= np.datetime64(self.last))

    def read(self, stored: Stored | None, columns: Sequence[str] | None = None) -> pa.Table:
        if self.table is not None:
            return self.table if columns is None else self.table.select(columns)
        assert stored is not None and self.path is not None
        with stored.open(self.path) as file:
            try:
                return pq.ParquetFile(file).read(columns)
            except pa.ArrowException as error:
                raise InputError(f"{stored.root / self.path} is damaged: {error}") from None

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "table"}


@dataclass(frozen=True)
class Sink:
    """Where one run's parts go: under `staging`, or without it, back to the caller.

    Names sort by run and then by partition, which is the order in which readers take them.
    """

    staging: Location | None = None
    run: int = 0
    csv: bool = False

    def put(self, name: str, number: int, table: pa.Table) -> Part:
        dates = table["date"].to_numpy().astype("M8[D]")
        first, last = (str(dates.min()), str(dates.max())) if len(dates) else (None, None)
        if self.staging is None:
            return Part(name, len(table), first, last, table=table)
        folder = "" if name in PUBLIC_TABLES and not self.csv else "details/"
        path = f"{folder}{name}.parquet/part-{self.run:05d}-{number:05d}.parquet"
        with (self.staging / path).writing() as file:
            pq.write_table(table, file, use_dictionary=_FEW_VALUES)
        return Part(name, len(table), first, last, path)

    def put_all(self, number: int, tables: dict[str, pa.Table]) -> list[Part]:
        """Empty tables are left out, except as a first part: a reader needs the columns."""
        very_first = self.run == number == 0
        return [
            self.put(k, number, table) for k, table in tables.items() if very_first or len(table)
        ]


def named(parts: Iterable[Part], name: str) -> list[Part]:
    return [part for part in parts if part.name == name]


def date_column(dates: np.ndarray) -> pa.Array:
    """Midnight timestamps, not Parquet dates: pandas would load those as Python objects."""
    return pa.array(dates.astype("M8[us]"))
