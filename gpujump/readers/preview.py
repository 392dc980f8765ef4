"""The batches that the trading hours are inferred from. Reading them is not lost work."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np
import pyarrow as pa

from gpujump.engine.threads import default_threads
from gpujump.errors import InputError
from gpujump.readers.containers.opening import blamed_on
from gpujump.readers.pieces import Piece
from gpujump.readers.tables import Table, TableReader

_HELD_ROWS = 1 << 21
_ROWS_AHEAD = 1 << 20
_SMALL_FILES = 128
_GLIMPSES = 8


def spread(pieces: Sequence[Piece]) -> list[Piece]:
    """An order whose first few come from all over the input.

    Small parts of a file stay in runs, or they might each show only some hours of a day.
    """
    runs: list[list[Piece]] = []
    for piece in pieces:
        follows = runs and piece.part and piece.origin is runs[-1][0].origin
        if not follows or piece.rows + sum(one.rows for one in runs[-1]) > _ROWS_AHEAD:
            runs.append([])
        runs[-1].append(piece)
    order = np.argsort(np.arange(len(runs)) * 0.6180339887 % 1, kind="stable")
    return [piece for number in order.tolist() for piece in runs[number]]


def read_ahead(reader: TableReader, pieces: Sequence[Piece]) -> Iterator[Table | Piece]:
    """The pieces in order, as their tables where threads could read them ahead.

    A piece that is faulty or huge is left to the caller.
    """
    for is_small, group in groupby(pieces, key=lambda piece: piece.is_small_text):
        own = list(group)
        if not is_small:
            yield from _on_threads(reader, own)
        for start in range(0, len(own) * is_small, _SMALL_FILES):
            yield from reader.joined(own[start : start + _SMALL_FILES])


def _on_threads(reader: TableReader, pieces: list[Piece]) -> Iterator[Table | Piece]:
    waiting, threads = deque(pieces), default_threads()
    ahead: deque[tuple[Piece, Future[list[Table]]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        while waiting or ahead:
            while waiting and len(ahead) < threads:
                if ahead and sum(one.rows for one, _ in ahead) + waiting[0].rows > _ROWS_AHEAD:
                    break
                piece = waiting.popleft()
                ahead.append((piece, pool.submit(_read, reader, piece)))
            piece, future = ahead.popleft()
            if not (tables := future.result()):
                yield piece
            yield from tables


def _read(reader: TableReader, piece: Piece) -> list[Table]:
    """The tables, which stay with the reader while it has room. Empty if they cannot be had."""
    tables, rows = [], 0
    if not piece.size or piece.rows > _HELD_ROWS:
        return []
    with suppress(InputError), blamed_on(piece.label):
        for table in reader.tables(piece):
            batches: list[pa.RecordBatch] = []
            tables.append(replace(table, batches=batches))
            for batch in table.batches:
                batches.append(batch)
                if (rows := rows + len(batch)) > _HELD_ROWS:  # its size belied it
                    return []
        if reader.held_rows + rows // 2 < _HELD_ROWS and not reader.selection.has_dates:
            reader.hold(piece, tables)
        return tables
    return []


def with_times(
    reader: TableReader, pieces: Sequence[Piece], are_sought: Callable[[np.ndarray], bool]
) -> Iterator[Piece]:
    """Those of a few pieces, from both ends and between, where a glimpse finds the times sought.

    Small files are left out, since a look at their hours draws hundreds from all over.
    """
    large = [piece for piece in pieces if not piece.is_small_text]
    chosen = [*large[::-1][:3], *large[1:3], *spread(large)[::-1]]
    for piece in list({piece.index: piece for piece in chosen}.values())[:_GLIMPSES]:
        is_sought = False
        with suppress(InputError), blamed_on(piece.label):
            for source in reader.sources(piece):
                batches = reader.batches(source, source.glimpse(piece.part), reader.selection)[1]
                if (first := next(batches, None)) is not None:
                    is_sought = are_sought(first["time"].to_numpy())
                break
        if is_sought:
            yield piece
