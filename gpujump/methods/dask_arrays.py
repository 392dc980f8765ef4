"""`gpujump.compute` on a Dask array: a task per chunk of rows, and nothing run until asked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend, is_device_array
from gpujump.engine.blocks import Reach, rows_to_cover
from gpujump.engine.choice import BACKENDS, get_backend
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows, as_matrix
from gpujump.errors import InputError, unknown
from gpujump.methods.base import Method
from gpujump.methods.compute import warn_if_column, warn_if_prices
from gpujump.methods.evaluation import column_names, evaluate, reach_of


def compute_lazily(
    returns: Any, methods: Mapping[str, Method], backend: str, *, causal: bool = False
) -> dict[str, Any]:
    """A lazy array per column, chunked like the rows, with chunks of the input's kind.

    A rolling window gets the rows that it needs from neighbouring chunks. A method that fits the
    whole asset, such as a periodicity filter, gets all rows in one task.
    """
    if backend not in ("auto", *BACKENDS):
        raise unknown("backend", backend, ("auto", *BACKENDS))
    matrix = _whole_rows(returns)
    warn_if_column(matrix)
    groups: dict[tuple[bool, bool], dict[str, Method]] = {}
    for label, method in methods.items():
        reach = method._reach(causal)
        groups.setdefault((bool(reach), reach.whole_asset), {})[label] = method

    columns = {}
    for (_, whole_asset), group in groups.items():
        source = matrix.rechunk({0: -1}) if whole_asset else matrix
        threads = 1 if source.numblocks[0] > 1 else None  # Dask runs a chunk on each core
        stacked = _stacked(source, _ChunkTask(group, backend, causal, threads))
        for position, name in enumerate(column_names(group)):
            columns[name] = stacked[position].rechunk((matrix.chunks[0],))
    return {name: columns[name] for name in column_names(methods)}


@dataclass(frozen=True)
class _ChunkTask:
    methods: Mapping[str, Method]
    backend: str
    causal: bool
    threads: int | None

    def __call__(
        self, first_row: int, chunk: Array, before: Array | None, after: Array | None
    ) -> Array:
        """The chunk's values, a row per column of the result."""
        if first_row == 0:
            warn_if_prices(as_matrix(chunk))
        lead = 0 if before is None else len(before)
        returns = _joined(before, chunk, after)
        rows = Rows.of_one_asset(returns, first_row - lead, causal=self.causal)
        found = evaluate(rows, self.methods, get_backend(self.backend, threads=self.threads))
        values = [column[lead : lead + len(chunk)] for column in found.columns.values()]
        return _library(chunk).stack(values)


def _whole_rows(returns: Any) -> Any:
    import dask.array

    if not isinstance(returns, dask.array.Array):
        raise InputError(
            f"compute takes a Dask array, not a {type(returns).__name__}; "
            "convert it with .to_dask_array(lengths=True)"
        )
    as_matrix(np.empty((0,) * returns.ndim, returns.dtype))  # refuses what `compute` refuses
    if np.isnan(returns.shape).any():
        raise InputError("the Dask array's chunk sizes are unknown; call .compute_chunk_sizes()")
    return (returns if returns.ndim == 2 else returns[np.newaxis]).rechunk({1: -1})


def _stacked(matrix: Any, task: _ChunkTask) -> Any:
    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    described = {label: method._identity for label, method in task.methods.items()}
    name = f"gpujump-{tokenize(matrix.name, described, task.backend, task.causal)}"
    chunks = [(matrix.name, number, 0) for number in range(matrix.numblocks[0])]
    reach = reach_of(task.methods, task.causal)
    graph: dict[Any, Any] = {}
    ahead = Reach(returns_before=reach.returns_after)
    befores = _margins(graph, f"before-{name}", chunks, partial(_margin, reach, 1), reach)
    afters = _margins(graph, f"after-{name}", chunks[::-1], partial(_margin, ahead, -1), ahead)
    firsts = np.cumsum((0, *matrix.chunks[0])).tolist()
    for number, keys in enumerate(zip(chunks, befores, afters[::-1], strict=True)):
        graph[name, 0, number] = (partial(task, firsts[number]), *keys)
    return dask.array.Array(
        HighLevelGraph.from_collections(name, graph, dependencies=[matrix]),
        name,
        ((len(column_names(task.methods)),), matrix.chunks[0]),
        meta=_library(matrix._meta).empty((0, 0), np.float64),
    )


def _margins(
    graph: dict[Any, Any], name: str, chunks: list[Any], margin: Any, reach: Reach
) -> list[Any]:
    """For each chunk, the key of the rows that it needs from the chunks before it in the list.

    Each margin builds on the last, since short chunks or flat days can send a window far back.
    """
    if not (reach.returns_before or reach.days_before):
        return [None] * len(chunks)
    keys: list[Any] = [None]
    for number, chunk in enumerate(chunks[:-1]):
        graph[name, number] = (margin, keys[-1], chunk)
        keys.append((name, number))
    return keys


def _margin(reach: Reach, direction: int, farther: Array | None, chunk: Array) -> Array:
    """The last rows (direction 1) or the first rows (direction -1) that cover `reach`."""
    nearest_first = _joined(chunk[::-direction], None if farther is None else farther[::-direction])
    on_host = (Backend().to_host(nearest_first[row]) for row in range(len(nearest_first)))
    count = max(rows_to_cover(on_host, reach.returns_before), reach.days_before)
    return nearest_first[:count][::-direction].copy()


def _joined(*pieces: Array | None) -> Array:
    present = [as_matrix(piece) for piece in pieces if piece is not None]
    return present[0] if len(present) == 1 else _library(present[0]).concatenate(present)


def _library(array: Array) -> Any:
    if not is_device_array(array):
        return np
    import cupy

    return cupy
