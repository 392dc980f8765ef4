"""The batches that the trading hours are inferred from. Reading them is not lost work."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import pyarrow as pa

from gpujump.engine.threads import default_threads, run_tasks
from gpujump.errors import InputError
from gpujump.readers.containers.opening import blamed_on
from gpujump.readers.pieces import Piece
from gpujump.readers.tables import Table, TableReader

_HELD_ROWS = 1 << 21
_ROWS_AHEAD = 1 << 19  # once no more can be held
_SMALL_FILES = 128


def read_ahead(reader: TableReader, pieces: Sequence[Piece]) -> Iterator[Table | Piece]:
    """The pieces in order, as their tables where a few could be read at once.

    The first of those stay with the reader. A piece that is faulty or huge is left to the caller.
    """
    room, start = 0 if reader.selection.has_dates else _HELD_ROWS, 0
    while start < len(pieces):
        if pieces[start].is_small_text:
            group = list(takewhile(lambda p: p.is_small_text, pieces[start : start + _SMALL_FILES]))
            yield from reader.joined(group)
        else:
            group = _next_round(pieces[start : start + default_threads()], max(room, _ROWS_AHEAD))
            for piece, tables in zip(group, _read(reader, group), strict=True):
                rows = sum(len(batch) for table in tables for batch in table.batches)
                if tables and room > rows // 2:
                    reader.hold(piece, tables)
                room -= rows
                yield from tables or [piece]
            if not group:
                yield from (group := [pieces[start]])
        start += len(group)


def _next_round(pieces: Sequence[Piece], rows: int) -> list[Piece]:
    """The first pieces of files that have about so many rows in all."""
    group = []
    for piece in pieces:
        rows -= piece.rows * 7 // 8
        if rows < 0 or not piece.size or piece.is_small_text:
            break
        group.append(piece)
    return group


def _read(reader: TableReader, pieces: list[Piece]) -> list[list[Table]]:
    found: list[list[Table]] = [[] for _ in pieces]

    def read(number: int) -> None:
        tables, rows = [], 0
        with suppress(InputError), blamed_on(pieces[number].label):
            for table in reader.tables(pieces[number]):
                batches: list[pa.RecordBatch] = []
                tables.append(replace(table, batches=batches))
                for batch in table.batches:
                    batches.append(batch)
                    if (rows := rows + len(batch)) > _HELD_ROWS:  # its size belied it
                        return
            found[number] = tables

    run_tasks(read, len(pieces), len(pieces))
    return found
