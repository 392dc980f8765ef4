"""A table as a list of parts: Parquet files of a result folder, or Arrow tables in memory."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from io import BytesIO
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gpujump.errors import InputError
from gpujump.results.folder import Stored

PUBLIC_TABLES = ("daily", "jumps", "cojumps", "detections", "repairs", "betas", "revisions")
WHOLE_TABLES = ("betas",)
"""Those that each run writes anew, as one file."""
_FEW_VALUES = [
    *("symbol", "date", "status", "profile", "method", "n", "n_zero", "n_jumps"),
    *("kind", "action", "event", "overnight_event", "table", "revised"),
]


@dataclass(frozen=True)
class Part:
    """Some rows of the table `name`, dated from `first` to `last`.

    They are in the file `path`, or in `table`. `content` is that file's bytes, if at hand.
    """

    name: str
    rows: int
    first: str | None
    last: str | None
    path: str | None = None
    table: pa.Table | None = None
    content: bytes | None = None
    kinds: dict[str, int] | None = None
    """Of a part of ``repairs``, the rows by kind."""

    def overlaps(self, first: np.datetime64, last: np.datetime64) -> bool:
        if self.first is None or self.last is None:
            return False
        return bool(np.datetime64(self.first) <= last and first <= np.datetime64(self.last))

    def read(self, stored: Stored | None, columns: Sequence[str] | None = None) -> pa.Table:
        if self.table is not None:
            return self.table if columns is None else self.table.select(columns)
        assert stored is not None and self.path is not None
        with stored.open(self.path) if self.content is None else BytesIO(self.content) as file:
            try:
                return pq.ParquetFile(file).read(columns)
            except pa.ArrowException as error:
                raise InputError(f"{stored.root / self.path} is damaged: {error}") from None

    def fetched(self, stored: Stored) -> Part:
        assert self.path is not None
        with stored.open(self.path) as file:
            return replace(self, content=file.read())

    def to_dict(self) -> dict[str, Any]:
        stored = {name: getattr(self, name) for name in ("name", "rows", "first", "last", "path")}
        return stored | ({"kinds": self.kinds} if self.kinds else {})


@dataclass(frozen=True)
class PartMaker:
    """Makes one run's parts: as the contents of files, or for a result that stays in memory.

    Names sort by run and then by number, which is the order in which readers take them.
    """

    as_files: bool = False
    run: int = 0
    csv: bool = False

    def make(self, name: str, number: int, table: pa.Table) -> Part:
        first = last = None
        if len(table) and "date" in table.column_names:
            first, last = str(dates_of(table).min()), str(dates_of(table).max())
        kinds = value_counts(table["kind"]) if name == "repairs" else None
        if not self.as_files:
            return Part(name, len(table), first, last, table=table, kinds=kinds)
        folder = "" if name in PUBLIC_TABLES and not self.csv else "details/"
        path = f"{folder}{name}.parquet"
        if name not in WHOLE_TABLES:
            path += f"/part-{self.run:05d}-{number:05d}.parquet"
        pq.write_table(table, sink := pa.BufferOutputStream(), use_dictionary=_FEW_VALUES)
        return Part(
            name, len(table), first, last, path, content=sink.getvalue().to_pybytes(), kinds=kinds
        )


def named(parts: Iterable[Part], name: str) -> list[Part]:
    return [part for part in parts if part.name == name]


def date_column(dates: np.ndarray) -> pa.Array:
    """Midnight timestamps, not Parquet dates: pandas would load those as Python objects."""
    return pa.array(dates.astype("M8[us]"))


def dates_of(table: pa.Table) -> np.ndarray:
    return table["date"].to_numpy().astype("M8[D]")


def value_counts(column: pa.ChunkedArray) -> dict[str, int]:
    return {entry["values"]: entry["counts"] for entry in pc.value_counts(column).to_pylist()}
