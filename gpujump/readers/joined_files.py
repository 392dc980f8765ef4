"""A batch of small files that were read as one, with each row's file in the column ``file``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from gpujump.panel import Notes
from gpujump.sampling import Partial, Scheme, gather, reasons

if TYPE_CHECKING:
    from gpujump.engine.backend import Backend

_TAG = 6  # digits


def slices(batch: pa.RecordBatch, count: int) -> list[list[pa.RecordBatch]]:
    """The batches of each file: one, or none if it has no row left."""
    edges = np.searchsorted(batch["file"].to_numpy(), np.arange(count + 1)).tolist()
    rows = batch.drop_columns("file")
    return [[rows.slice(start, stop - start)] * (stop > start) for start, stop in pairwise(edges)]


def are_regular(batch: pa.RecordBatch, length: int) -> bool:
    """Whether no file goes mostly back in time, and with a `length`, each has bars that long."""
    files, gaps = batch["file"].to_numpy(), np.diff(batch["time"].to_numpy(), append=0)
    starts = np.flatnonzero(np.diff(files, prepend=-1))
    gaps[starts - 1] = 0  # the last row of each file

    def count(rows: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows.view(np.int8), starts, dtype=np.int32)

    rises = count(gaps > 0)
    if gaps.min() < 0 and (count(gaps < 0) > rises / 4).any():
        return False
    return not length or bool((3 * count(gaps == length) >= rises).all())


def gather_apart(
    batch: pa.RecordBatch,
    orders: Sequence[int],
    scheme: Scheme,
    notes: Notes,
    backend: str | Backend,
) -> list[Partial] | None:
    """Each file's partial, from one pass in which a symbol's name starts with its file's number.

    None if sampling notes more than rows outside the hours, which could not be shared out.
    """
    files, symbols = batch["file"].to_numpy(), batch["symbol"]
    names = symbols.dictionary.to_pylist()
    pairs = pa.array(files * np.int64(len(names)) + symbols.indices.to_numpy()).dictionary_encode()
    owners = [divmod(pair, len(names)) for pair in pairs.dictionary.to_pylist()]
    tagged = pa.array([f"{file:0{_TAG}}{names[code]}" for file, code in owners])
    column = pa.DictionaryArray.from_arrays(pairs.indices, tagged)
    whole = gather([batch.set_column(0, "symbol", column)], scheme, backend=backend)
    outside = np.zeros(len(orders), int)
    if whole.notes.dropped:
        times = batch["time"].to_numpy()
        stretches = scheme.timetable_of(times).locate(times, scheme.before, scheme.after)
        outside = np.bincount(files[stretches < 0], minlength=len(orders))
    dropped = {reasons.OUTSIDE_HOURS: int(outside.sum())} if outside.any() else {}
    if len(whole.repairs) or whole.notes != Notes(dropped=dropped, counts={"rows": len(batch)}):
        return None
    parts = whole.split([f"{file:0{_TAG}}" for file in range(1, len(orders))])
    sizes = np.bincount(files, minlength=len(orders)).tolist()
    return [
        replace(
            part,
            blocks=_untagged(part.blocks, order),
            marks=_untagged(part.marks, order),
            notes=replace(
                notes, dropped={reasons.OUTSIDE_HOURS: lost} if lost else {}, counts={"rows": rows}
            ),
        )
        for part, order, rows, lost in zip(parts, orders, sizes, outside.tolist(), strict=True)
    ]


def _untagged(blocks: Sequence[tuple[tuple[int, int], Any]], order: int) -> tuple[Any, ...]:
    return tuple(
        ((order, number), replace(block, names=[name[_TAG:] for name in block.names]))
        for (_, number), block in blocks
    )
