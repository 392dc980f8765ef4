"""Counts and picks the values of a matrix that has NaNs: the Survey and Pick kernels.

As array code, these few questions cost a GPU dozens of launches, each with a module to compile.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.gpu_module import part_of_warp
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.row_plan import example_returns


class Survey(NamedTuple):
    """Host arrays of float64, by row. NaNs count for nothing."""

    n: np.ndarray
    moves: np.ndarray
    """Values that are not zero."""
    adjacent_moves: np.ndarray
    squares: np.ndarray
    largest: np.ndarray
    """In size."""
    tested: np.ndarray
    hits: np.ndarray
    """Values that reach `bars[tested]` in size."""


def survey(
    matrix: Array, backend: Backend, bars: np.ndarray | None = None, tested: Array | None = None
) -> Survey:
    """One launch and one wait. By default, each value of a row counts as `tested`."""
    return Survey(*backend.to_host(start_survey(backend.asarray(matrix), backend, bars, tested)))


def start_survey(
    matrix: Array, backend: Backend, bars: np.ndarray | None = None, tested: Array | None = None
) -> Array:
    """The lines of a `Survey`, on the backend's side."""
    launch = _survey_launch(matrix, backend, bars, tested)
    backend.launch(SURVEY, launch)
    return launch.fields["out"]


def _survey_launch(matrix: Array, backend: Backend, bars: Array, tested: Array) -> Launch:
    rows, width = matrix.shape
    fields = {
        "matrix": matrix,
        "bars": None if bars is None else backend.asarray(bars),
        "tested": tested,
        "out": backend.xp.empty((len(Survey._fields), rows)),
        "rows": rows,
        "width": width,
    }
    scratch = scratch_bytes((matrix.dtype, width + 1))
    return Launch(rows, matrix.dtype, scratch, fields, threads=part_of_warp(scratch))


def close_ranks(matrix: Array, keys: Array, offsets: np.ndarray, backend: Backend) -> Array:
    """The matrix's values where `keys` are not NaN, for the rows that `offsets` give room."""
    if offsets[-1] == matrix.size:
        return matrix.ravel()
    listed = backend.xp.empty(int(offsets[-1]), matrix.dtype)
    backend.launch(PICK, _pick_launch(keys, offsets, matrix, backend, listed=listed))
    return listed


def open_ranks(listed: Array, keys: Array, offsets: np.ndarray, backend: Backend) -> Array:
    """Undoes `close_ranks`, with NaN for what it left out."""
    if listed.size == keys.size:
        return listed.reshape(keys.shape)
    matrix = backend.xp.empty(keys.shape, listed.dtype)
    backend.launch(PICK, _pick_launch(keys, offsets, listed, backend, spread=matrix))
    return matrix


def list_hits(
    keys: Array, matrix: Array, found: Survey, bars: np.ndarray, backend: Backend
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """On the host, for each hit in a survey of `keys`: row, column, size and matrix value."""
    counts = found.hits.astype(np.int64)
    offsets, total = np.append(0, np.cumsum(counts)), int(counts.sum())
    kinds = {"columns": np.int64, "listed_keys": keys.dtype, "listed": keys.dtype}
    lists = {name: backend.xp.empty(total, kind) for name, kind in kinds.items()}
    if total:
        by_row = backend.asarray(bars[found.tested.astype(np.int64)])
        backend.launch(PICK, _pick_launch(keys, offsets, matrix, backend, bars=by_row, **lists))
    columns, sizes, values = backend.fetch(*lists.values())
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, columns, np.abs(sizes, dtype=np.float64), values.astype(np.float64)


def _pick_launch(
    keys: Array, offsets: np.ndarray, source: Array, backend: Backend, **others: Array
) -> Launch:
    fields: dict[str, Any] = dict.fromkeys(field.name for field in PICK.fields) | others
    fields |= {"keys": keys, "offsets": backend.asarray(offsets, np.int64), "source": source}
    return Launch(len(keys), keys.dtype, 0, fields | {"width": keys.shape[1]})


def _survey_twin(
    items: int, *, matrix: np.ndarray, bars: Array, tested: Array, out: np.ndarray, **_: object
) -> None:
    sizes = np.abs(matrix)
    moved, n = sizes > 0, np.count_nonzero(sizes == sizes, axis=1)
    out[:3] = n, moved.sum(axis=1), (moved[:, 1:] & moved[:, :-1]).sum(axis=1)
    out[3] = np.square(matrix, dtype=np.float64).sum(axis=1, where=moved)
    out[4] = np.fmax.reduce(sizes, axis=1, initial=0)
    out[5], out[6] = n if tested is None else tested, 0
    if bars is not None:
        out[6] = (sizes >= bars.astype(matrix.dtype)[out[5].astype(np.int64), None]).sum(axis=1)


def _pick_twin(
    items: int, *, keys: np.ndarray, bars: Array, offsets: np.ndarray, source: np.ndarray, **to: Any
) -> None:
    kept = np.abs(keys) >= (0 if bars is None else bars.astype(keys.dtype)[:, None])
    kept[np.diff(offsets) == 0] = False
    if to["spread"] is not None:
        to["spread"][:], to["spread"][kept] = np.nan, source
        return
    to["listed"][:] = source[kept]
    if to["columns"] is not None:
        to["listed_keys"][:], to["columns"][:] = keys[kept], np.nonzero(kept)[1]


def _survey_examples(dtype: np.dtype) -> Iterator[Launch]:
    bars = np.linspace(0, 2e-3, 71)
    for options in ((None, None), (bars, None), (bars, np.arange(10.0) * 7)):
        yield _survey_launch(example_returns(dtype, 70), Backend(), *options)


def _pick_examples(dtype: np.dtype) -> Iterator[Launch]:
    keys = example_returns(dtype, 70)
    matrix = np.arange(keys.size, dtype=dtype).reshape(keys.shape)
    for bars in (None, np.linspace(0, 2e-3, len(keys))):
        counts = (np.abs(keys) >= (0 if bars is None else bars.astype(dtype)[:, None])).sum(axis=1)
        offsets = np.append(0, np.cumsum(counts * (np.arange(len(keys)) != 5)))
        listed = np.arange(offsets[-1], dtype=dtype)
        lists = {"listed": listed, "listed_keys": listed, "columns": listed.astype(np.int64)}
        lists = {"listed": listed} if bars is None else lists
        yield _pick_launch(keys, offsets, matrix, Backend(), bars=bars, **lists)
        yield _pick_launch(keys, offsets, listed, Backend(), bars=bars, spread=matrix)


SURVEY = Kernel("Survey", "rows/survey.h", _survey_twin, _survey_examples)
PICK = Kernel("Pick", "rows/pick.h", _pick_twin, _pick_examples)
