"""Tables that are not in memory yet: the fragments of a pyarrow dataset, and Dask's partitions."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import pyarrow as pa

from gpujump.readers.containers.columnar import (
    BATCH_ROWS,
    TableSource,
    TypedSource,
    bounds_of,
    group_runs,
)
from gpujump.readers.containers.source import Columns, Part, Source, Wanted
from gpujump.readers.files import label_of


def dataset_sources(dataset: Any, label: str) -> list[Source]:
    """A source for each fragment, with the dataset's filter and partition columns."""
    import pyarrow.dataset as ds

    # Arrow has no public way to the filter, nor to the fragments of a filtered dataset.
    where = dataset._scan_options.get("filter")
    fragments = list(dataset._get_fragments(where))
    if not fragments or not all(isinstance(one, ds.FileFragment) and one.path for one in fragments):
        return [TableSource(label, "", dataset.to_table())]
    return [FragmentSource(fragment, dataset.schema, where) for fragment in fragments]


class FragmentSource(TypedSource):
    """One file of a dataset. It is opened only when read, and pickles as a reference."""

    def __init__(self, fragment: Any, schema: pa.Schema, where: Any) -> None:
        is_local = fragment.filesystem.type_name == "local"
        path = os.path.abspath(fragment.path) if is_local else fragment.path
        super().__init__(label_of(path), path, schema)
        self._fragment, self._where = fragment, where
        self._has_groups = hasattr(fragment, "row_groups")

    def _scan(self, fragment: Any, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        batches = fragment.to_batches(
            schema=self._schema,
            columns=names,
            filter=self._where,
            batch_size=rows,
            batch_readahead=1,
            use_threads=False,
        )
        return (batch for batch in batches if batch.num_rows)

    def _groups(self, part: Part | None = None) -> list[Any]:
        return list(self._fragment.row_groups[slice(*part or (None,))])

    def _subset(self, group: Any) -> Any:
        """A row group at a time, since Arrow's scanner reads far ahead."""
        return self._fragment.subset(row_group_ids=[group.id])

    def _runs(self) -> list[pa.RecordBatch]:
        def first_run(fragments: Iterable[Any]) -> list[pa.RecordBatch]:
            scans = (self._scan(f, self._schema.names, 2 * self._sample_rows) for f in fragments)
            return list(islice(chain.from_iterable(scans), 1))

        if not self._has_groups:
            return first_run([self._fragment])
        first = first_run(map(self._subset, self._groups()))
        last = first_run(map(self._subset, self._groups()[:0:-1])) if first else []
        return first if last == first else first + last

    def _batches(self, wanted: Wanted, part: Part | None) -> Iterator[tuple[int, Columns]]:
        fragments, before = [self._fragment], 0
        if self._has_groups:
            before = sum(group.num_rows for group in self._groups((0, part[0]))) if part else 0
            fragments = [self._subset(g) for g in self._groups(part) if self._is_wanted(g, wanted)]
        names = [self._schema.names[column] for column in wanted.all_columns]
        for fragment in fragments:
            for batch in self._scan(fragment, names, BATCH_ROWS):
                yield before, dict(zip(wanted.all_columns, batch.columns, strict=True))
                before += batch.num_rows

    def _is_wanted(self, group: Any, wanted: Wanted) -> bool:
        return not wanted.where or wanted.where(bounds_of(group.metadata, self._schema))

    def parts(self, rows: int) -> list[tuple[Part, int]]:
        sizes = [group.num_rows for group in self._groups()] if self._has_groups else []
        return group_runs(sizes, rows)


class DaskPartition:
    """One partition of a Dask DataFrame. A pickle of it leaves the graph behind."""

    path = ""

    def __init__(self, label: str, symbol: str, delayed: Any) -> None:
        self.label, self.symbol, self.delayed = label, symbol, delayed

    def __reduce__(self) -> tuple[Any, ...]:
        return DaskPartition, (self.label, self.symbol, None)
