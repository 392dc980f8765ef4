"""Typed tables: Parquet, Feather and what is already in memory."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from gpujump.readers.containers.source import (
    Bounds,
    Columns,
    Deferred,
    Header,
    Part,
    Source,
    T,
    Wanted,
)
from gpujump.readers.problems import CellError
from gpujump.readers.spelling.cells import plain
from gpujump.readers.spelling.labels import tidy
from gpujump.readers.vocabulary import role_of

BATCH_ROWS = 1 << 18
_DECODED_CELLS = 1 << 22  # of a narrow table, a usual row group: each batch costs a fixed time
_SAMPLE_CELLS = 1 << 20
_PAIR = re.compile(r"""\(['"](.*)['"], ['"](.*)['"]\)""")


@lru_cache(maxsize=16)
def _header(names: tuple[str, ...]) -> Header:
    """Read the names that pandas gives to two-level columns, and to columns that have none."""
    if names == tuple(map(str, range(len(names)))):
        return Header(("",) * len(names))
    pairs = [found.groups() if (found := _PAIR.fullmatch(n)) else (n, "") for n in names]
    both = [pair for pair in pairs if pair[1]]
    swap = sum(bool(role_of(b)) for _, b in both) > sum(bool(role_of(a)) for a, _ in both)
    pairs = [pair[::-1] if swap and pair[1] else pair for pair in pairs]
    return Header.of([tidy(name) for name, _ in pairs], [tidy(owner) for _, owner in pairs])


class TypedSource(Source):
    """A table with an Arrow schema."""

    def __init__(self, label: str, path: str, schema: pa.Schema) -> None:
        super().__init__(label, path, _header(tuple(schema.names)))
        self._schema = schema
        self._sample_rows = max(20, min(1000, _SAMPLE_CELLS // max(len(schema), 1)))

    @property
    def key(self) -> Hashable:
        return self.header, tuple(self._schema.types)

    @abstractmethod
    def _runs(self) -> list[pa.RecordBatch]:
        """A few runs of rows."""

    @abstractmethod
    def _batches(self, wanted: Wanted, part: Part | None) -> Iterator[tuple[int, Columns]]:
        """Each batch with the number of rows before it."""

    def sample(self) -> list[pa.Array]:
        table = pa.Table.from_batches(self._runs(), self._schema)
        return [column.combine_chunks() for column in table.columns]

    def read(
        self, wanted: Wanted, convert: Callable[[Columns], T], part: Part | None = None
    ) -> Iterator[T]:
        for before, columns in self._batches(wanted, part):
            try:
                yield convert(columns)
            except CellError as error:
                raise error.at(f"{self.label}, row {before + error.row + 1}") from None


class TableSource(TypedSource):
    """A table in memory, or mapped into it."""

    def __init__(self, label: str, path: str, table: pa.Table) -> None:
        super().__init__(label, path, table.schema)
        self._table = table

    def _runs(self) -> list[pa.RecordBatch]:
        total, rows = self._table.num_rows, self._sample_rows
        starts = (
            range(0, total, rows)
            if total <= 4 * rows
            else [(total - rows) * k // 3 for k in range(4)]
        )
        return [batch for start in starts for batch in self._table.slice(start, rows).to_batches()]

    def _batches(self, wanted: Wanted, part: Part | None) -> Iterator[tuple[int, Columns]]:
        start, stop = part or (0, self._table.num_rows)
        table = self._table.select(wanted.all_columns).slice(start, stop - start)
        for batch in table.to_batches(BATCH_ROWS):
            yield start, dict(zip(wanted.all_columns, batch.columns, strict=True))
            start += batch.num_rows

    def parts(self, rows: int) -> list[tuple[Part, int]]:
        total = self._table.num_rows
        stops = [(start, min(start + rows, total)) for start in range(0, total, rows)]
        return [((start, stop), stop - start) for start, stop in stops]


class FeatherSource(TypedSource):
    """An Arrow IPC file, read a record batch at a time."""

    def __init__(self, label: str, path: str, stream: Any) -> None:
        self._stream, self._file = stream, pa.ipc.open_file(stream)
        super().__init__(label, path, self._file.schema)

    def _runs(self) -> list[pa.RecordBatch]:
        count = self._file.num_record_batches
        batches = [self._file.get_batch(index) for index in sorted({0, count - 1}) if count]
        return TableSource("", "", pa.Table.from_batches(batches, self._schema))._runs()

    def _batches(self, wanted: Wanted, part: Part | None) -> Iterator[tuple[int, Columns]]:
        options = pa.ipc.IpcReadOptions(included_fields=wanted.all_columns)
        file = pa.ipc.open_file(self._stream, options=options)
        start, stop = part or (0, file.num_record_batches)
        size = file.get_batch(0).num_rows if start else 0
        before = start * size  # writers give all batches but the last one size
        for index in range(start, stop):
            batch = file.get_batch(index)
            yield before, dict(zip(wanted.all_columns, batch.columns, strict=True))
            before += batch.num_rows

    def parts(self, rows: int) -> list[tuple[Part, int]]:
        count = self._file.num_record_batches
        return group_runs([self._file.get_batch(0).num_rows] * count, rows) if count else []


class ParquetSource(TypedSource):
    """A Parquet file. Only the wanted columns are decoded, and labels stay dictionaries."""

    def __init__(self, label: str, path: str, stream: Any) -> None:
        import pyarrow.parquet as pq

        self._stream, self._file = stream, pq.ParquetFile(stream, pre_buffer=False)
        super().__init__(label, path, self._file.schema_arrow)

    def _sizes(self) -> list[int]:
        metadata = self._file.metadata
        return [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]

    def _runs(self) -> list[pa.RecordBatch]:
        import pyarrow.parquet as pq

        # With a buffer, only the first pages of a row group are fetched.
        file = pq.ParquetFile(
            self._stream, metadata=self._file.metadata, buffer_size=1 << 16, pre_buffer=False
        )
        groups = [group for group, size in enumerate(self._sizes()) if size]
        chosen = sorted({groups[0], groups[-1]} if groups else ())
        rows = 4 * self._sample_rows // max(len(chosen), 1)
        return [next(file.iter_batches(rows, [group], use_threads=False)) for group in chosen]

    def _batches(self, wanted: Wanted, part: Part | None) -> Iterator[tuple[int, Columns]]:
        import pyarrow.parquet as pq

        all_names = self._schema.names
        names = {column: all_names[column] for column in wanted.columns}
        file, fields = self._file, list(names.values())
        coded = wanted.labels - wanted.plain - wanted.floats
        if labels := [names[c] for c in coded if not pa.types.is_nested(self._schema.types[c])]:
            file = pq.ParquetFile(
                self._stream, metadata=file.metadata, read_dictionary=labels, pre_buffer=False
            )
        sizes = self._sizes()
        start, stop = part or (0, len(sizes))
        before = sum(sizes[:start])
        rows = max(1024, _DECODED_CELLS // max(len(names), 4))
        for group in range(start, stop):
            metadata = file.metadata.row_group(group)
            if wanted.where and not wanted.where(bounds_of(metadata, self._schema)):
                before += sizes[group]
                continue
            first, decoded = before, cache(partial(self._decoded, group, wanted.evidence))
            for batch in file.iter_batches(rows, [group], fields, use_threads=False):
                columns = {column: batch.column(name) for column, name in names.items()}
                yield before, Deferred(columns, partial(_taken, decoded, before - first))
                before += batch.num_rows

    def _decoded(self, group: int, columns: tuple[int, ...]) -> dict[int, pa.ChunkedArray]:
        names = {column: self._schema.names[column] for column in columns}
        table = self._file.read_row_group(group, list(names.values()), use_threads=False)
        return {column: table[name] for column, name in names.items()}

    def parts(self, rows: int) -> list[tuple[Part, int]]:
        return group_runs(self._sizes(), rows)


def _taken(decoded: Callable[[], dict[int, Any]], start: int, rows: np.ndarray) -> Columns:
    return {c: values.take(rows + start).combine_chunks() for c, values in decoded().items()}


def bounds_of(group: Any, schema: pa.Schema) -> Bounds:
    """The bounds in the statistics of a Parquet row group."""

    def bounds(column: int) -> pa.Array | None:
        name, kind = schema.names[column], schema.types[column]
        chunks = map(group.column, range(group.num_columns))
        found = next((chunk.statistics for chunk in chunks if chunk.path_in_schema == name), None)
        if found is None or not found.has_min_max:
            return None
        try:
            return plain(pa.array([found.min, found.max], getattr(kind, "value_type", kind)))
        except (pa.ArrowException, ValueError, OverflowError):
            return None

    return bounds


def group_runs(sizes: list[int], rows: int) -> list[tuple[Part, int]]:
    """Consecutive groups joined into runs of at least `rows` rows."""
    runs, start, total = [], 0, 0
    for stop, size in enumerate(sizes, 1):
        total += size
        if total >= rows or stop == len(sizes):
            runs.append(((start, stop), total))
            start, total = stop, 0
    return runs
