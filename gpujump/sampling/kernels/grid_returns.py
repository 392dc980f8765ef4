"""Turns rows of log prices into returns: kernels/sampling/grid_returns.h."""

from __future__ import annotations

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch, scratch_bytes
from gpujump.sampling.ticks import Columns


def returns_launch(cells: np.ndarray, spans: Columns, fresh_only: bool) -> Launch:
    """The launch over all rows. `spans` has ``begins``, ``ends`` and ``bases`` by stretch."""
    sizes = {"width": cells.shape[1], "stretches": spans["begins"].shape[1]}
    fields = {"cells": cells, **spans, **sizes, "fresh_only": int(fresh_only)}
    return Launch(len(cells), np.float64, scratch_bytes((np.float64, cells.shape[1])), fields)


def _twin(items: int, **fields: Any) -> None:
    k = SimpleNamespace(**fields)
    columns, points = np.arange(k.width), np.arange(k.width + 1)
    returns = np.full_like(k.cells, np.nan)
    for begins, ends, bases in zip(k.begins.T, k.ends.T, k.bases.T, strict=True):
        prices = np.column_stack([bases, k.cells])
        prices[np.arange(items), np.minimum(begins, k.width)] = bases
        fresh = prices > -np.inf
        if k.fresh_only:
            moves = np.where(fresh[:, 1:] & fresh[:, :-1], np.diff(prices), 0)
        else:
            latest = np.maximum.accumulate(fresh * points, axis=1)
            moves = np.diff(np.take_along_axis(prices, latest, axis=1))
        np.copyto(returns, moves, where=(columns >= begins[:, None]) & (columns < ends[:, None]))
    k.cells[:] = returns


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    random = np.random.default_rng(2)
    spans: Columns = {
        "begins": np.array([[0, 45], [3, 0], [0, 50], [0, 0]], np.int32),
        "ends": np.array([[35, 80], [30, 0], [0, 51], [0, 0]], np.int32),
        "bases": random.normal(size=(4, 2)),
    }
    for fresh_only, empty in [(False, 0.3), (True, 0.3), (False, 0)]:
        cells = np.where(random.random((4, 80)) < empty, -np.inf, random.normal(size=(4, 80)))
        yield returns_launch(cells, spans, fresh_only)


GRID_RETURNS = Kernel("GridReturns", "sampling/grid_returns.h", _twin, _examples)
